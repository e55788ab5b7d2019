"""A sample's pixels: its whole image, or its line cut out of a page."""

from functools import lru_cache
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw

from seqocr.datasets.sample import Outline, Sample
from seqocr.errors import ImageError
from seqocr.imaging.decode import load_grey
from seqocr.imaging.ink import Grey


@lru_cache(maxsize=4)
def _page(path: Path, changed_at: int) -> Grey:
    return load_grey(path)


def load_region(path: Path, outline: Outline) -> Grey:
    """What lies outside the outline takes the shade of the paper inside."""
    if not outline or not path.is_file():
        return load_grey(path)
    page = _page(path, path.stat().st_mtime_ns)
    points = np.rint(np.clip(outline, 0, 1) * page.shape[::-1]).astype(int)
    (left, top), (right, bottom) = points.min(axis=0), points.max(axis=0)
    if right - left < 2 or bottom - top < 2:
        raise ImageError(f"{path}: a line's outline encloses nothing of the image; check the XML")
    mask = Image.new("1", (right - left, bottom - top))
    ImageDraw.Draw(mask).polygon((points - (left, top)).ravel().tolist(), fill=1, outline=1)
    crop, inside = page[top:bottom, left:right], np.asarray(mask)
    return np.where(inside, crop, np.uint8(np.median(crop[inside] if inside.any() else crop)))


def load_sample(sample: Sample) -> Grey:
    return load_region(sample.image, sample.outline)
