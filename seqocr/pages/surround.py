"""Find the table or cloth around a photographed page, whose pattern passes for text."""

import numpy as np
from PIL import Image
from scipy import ndimage

from seqocr.imaging.binarise import enclosed
from seqocr.imaging.ink import Grey

_WORKING_SIDE, _WINDOW = 240, 5
_ROUGH, _ROUGH_BY_NOISE = 0.02, 2.2  # a share of the shade, and a multiple of the smoothest paper's roughness
_LEAST_PAPER, _LEAST_SURROUND = 0.1, 0.04  # shares of the image


def with_plain_surround(grey: Grey) -> Grey | None:
    """The page is taken to be the largest smooth region, its margins, and all that they enclose. That may be wrong."""
    step = max(grey.shape) // _WORKING_SIDE + 1
    sample = grey[::step, ::step].astype(np.float32)
    shade = ndimage.uniform_filter(sample, _WINDOW)
    roughness = ndimage.uniform_filter(np.abs(sample - shade) / np.maximum(shade, 64), _WINDOW)
    labels, _ = ndimage.label(roughness < max(_ROUGH, _ROUGH_BY_NOISE * float(np.percentile(roughness, 10))))
    margins = labels == np.bincount(labels[labels > 0], minlength=2)[1:].argmax() + 1
    outside = ~enclosed(margins)
    if margins.mean() < _LEAST_PAPER or outside.mean() < _LEAST_SURROUND:
        return None
    cover = np.asarray(Image.fromarray(outside).resize(grey.shape[::-1]))
    return np.where(cover, np.uint8(np.median(sample[margins])), grey)
