"""Masks, by Sauvola's local threshold."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from seqocr.imaging.ink import Grey

Mask = NDArray[np.bool_]

_SAUVOLA_K = 0.3
_FAINTEST = 50


def sauvola(grey: Grey, window: int) -> Mask:
    """True where a pixel is darker than mean x (1 + k x (deviation / 128 - 1)) of its window."""
    values = grey.astype(np.float32)
    mean = ndimage.uniform_filter(values, window)
    deviation = np.sqrt(np.maximum(ndimage.uniform_filter(values * values, window) - mean * mean, 0))
    return np.asarray(values < mean * (1 + _SAUVOLA_K * (deviation / 128 - 1)))


def binarise(ink: Grey, window: int) -> Mask:
    """The ink of an ink map. Sauvola's threshold alone would hollow out broad strokes."""
    return (sauvola(255 - ink, window) & (ink > _FAINTEST)) | (ink > 255 - _FAINTEST)
