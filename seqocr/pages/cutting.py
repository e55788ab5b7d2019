"""Cut a line out of its page for a recogniser. Reading and ground truth both come through here."""

from collections.abc import Sequence
from dataclasses import replace

import cv2
import numpy as np

from seqocr.geometry.shapes import LineShape
from seqocr.geometry.strips import Strip, cut_strip
from seqocr.imaging.colour import Picture, contrasting_grey
from seqocr.imaging.ink import Grey


def _within_outline(grey: Grey, strip: Strip) -> Grey:
    """What lies outside the line's polygon takes the shade of the paper inside."""
    inside = np.zeros(grey.shape, np.uint8)
    cv2.fillPoly(inside, [np.rint(strip.from_picture(strip.shape.polygon)).astype(np.int32)], (1,))
    return np.where(inside, grey, np.uint8(np.median(grey[inside > 0] if inside.any() else grey)))


def cut_line(picture: Picture, shape: LineShape, page: Sequence[LineShape] = ()) -> Strip:
    """The line as a level grey strip. `page` holds the page's lines, and may hold this one."""
    strip = cut_strip(picture, shape)
    grey = contrasting_grey(strip.pixels)
    return replace(strip, pixels=grey if shape.outline is None else _within_outline(grey, strip))
