"""Measures of a whole character's grey-level co-occurrence matrix. `texture` has those for sliding windows."""

import numpy as np
from numpy.typing import NDArray
from skimage.feature import graycomatrix

from seqocr.features.moments import Vector
from seqocr.features.texture import GREY_LEVELS
from seqocr.imaging.ink import Grey

_FIRST, _SECOND = np.indices((GREY_LEVELS, GREY_LEVELS)).reshape(2, -1, 1)
_RACHIDI = ("energy", "contrast", "correlation", "entropy", "homogeneity")


def haralick_measures(image: Grey) -> dict[str, NDArray[np.float64]]:
    """Each with the neighbour to the right, then below. Pairs count both ways."""
    levels = image // (256 // GREY_LEVELS)
    chances = graycomatrix(levels, [1], [0, np.pi / 2], GREY_LEVELS, symmetric=True, normed=True).reshape(-1, 2)

    def expected(values: NDArray[np.number]) -> NDArray[np.float64]:
        return np.asarray((values * chances).sum(axis=0))

    mean, distance = expected(_FIRST), np.abs(_FIRST - _SECOND)
    variance, contrast = expected((_FIRST - mean) ** 2), expected(distance**2)
    return {
        "autocorrelation": expected(_FIRST * _SECOND),
        "correlation": 1 - contrast / (2 * np.maximum(variance, 1e-9)),
        "cluster_prominence": expected((_FIRST + _SECOND - 2 * mean) ** 4),
        "contrast": contrast,
        "dissimilarity": expected(distance),
        "cluster_shade": expected((_FIRST + _SECOND - 2 * mean) ** 3),
        "energy": expected(chances),
        "homogeneity": expected(1 / (1 + distance)),
        "entropy": -expected(np.log(np.maximum(chances, 1e-12))),
        "maximum_probability": chances.max(axis=0),
        "mean": mean,
        "variance": variance,
    }


def five_measures(image: Grey) -> Vector:
    """Rachidi's, with the neighbour to the right."""
    measures = haralick_measures(image)
    return np.array([measures[name][0] for name in _RACHIDI])


def all_measures(image: Grey) -> Vector:
    """The ten that Sampath and Gomathi name, and two that make up their count of 24."""
    return np.concatenate(list(haralick_measures(image).values()))
