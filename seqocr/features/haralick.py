"""The descriptors that Rachidi and Sampath take from a character's grey-level co-occurrence matrix (GLCM)."""

from collections.abc import Sequence

import numpy as np
from skimage.feature import graycomatrix

from seqocr.features.moments import Vector
from seqocr.features.shape import sauvola_mask
from seqocr.features.texture import GREY_LEVELS, Cooccurrence
from seqocr.imaging.ink import Grey

_RACHIDI = ("energy", "contrast", "correlation", "entropy", "homogeneity")
_SAMPATH = (
    *("autocorrelation", "correlation", "cluster_prominence", "contrast", "dissimilarity"),
    *("cluster_shade", "energy", "homogeneity", "entropy", "maximum_probability"),
)
_DISTANCES = (1, 4, 16, 32)  # pixels, from a stroke's edge to half the character
_DIRECTIONS = (0, 45, 90, 135)


def _cooccurrence(image: Grey, levels: int, distances: Sequence[int], degrees: Sequence[int]) -> Cooccurrence:
    counts = graycomatrix(image, distances, np.radians(degrees), levels)
    return Cooccurrence(counts.reshape(levels, levels, -1).transpose(2, 0, 1).astype(float))


def neighbour_cooccurrence(image: Grey) -> Cooccurrence:
    """Two matrices: of each pixel with the one to its right, and with the one below."""
    return _cooccurrence(image // (256 // GREY_LEVELS), GREY_LEVELS, [1], [0, 90])


def five_measures(image: Grey) -> Vector:
    """Rachidi's five values, with the neighbour to the right."""
    return neighbour_cooccurrence(image).measures(_RACHIDI)[:, 0]


def five_measures_at_offsets(image: Grey) -> Vector:
    """Rachidi's five measures of the binarised character, in Haralick's four directions and at four distances."""
    return _cooccurrence(sauvola_mask(image).astype(np.uint8), 2, _DISTANCES, _DIRECTIONS).measures(_RACHIDI).ravel()


def all_measures(image: Grey) -> Vector:
    """The ten that Sampath and Gomathi name, and two that make up their count of 24."""
    return neighbour_cooccurrence(image).measures([*_SAMPATH, "mean", "variance"]).ravel()
