"""Haralick's measures of grey-level co-occurrence, for thousands of small windows at once."""

import numpy as np
from numpy.typing import NDArray

GREY_LEVELS = 8
TEXTURE_NAMES = ("contrast", "energy", "homogeneity", "correlation")

_FIRST, _SECOND = np.indices((GREY_LEVELS, GREY_LEVELS), np.float32).reshape(2, -1)
_DISTANCE = np.abs(_FIRST - _SECOND)


def texture(counts: NDArray[np.float32]) -> NDArray[np.float32]:
    """(windows, levels, levels) counts to (4, windows). Pairs count both ways; a flat window has correlation 1."""
    both_ways = (counts + counts.transpose(0, 2, 1)).reshape(len(counts), GREY_LEVELS**2)
    chances = both_ways / both_ways.sum(axis=1, keepdims=True)
    contrast, mean = chances @ _DISTANCE**2, chances @ _FIRST
    variance = chances @ _FIRST**2 - mean**2
    # For a symmetric matrix, contrast is twice (variance - covariance).
    correlation = 1 - contrast / (2 * np.maximum(variance, 1e-4))
    return np.array(
        [contrast, np.square(chances).sum(axis=1), chances @ (1 / (1 + _DISTANCE)), correlation], np.float32
    )
