"""Haralick's measures of grey-level co-occurrence, for one character or for thousands of small windows at once."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

Values = NDArray[np.floating]

GREY_LEVELS = 8
TEXTURE_NAMES = ("contrast", "energy", "homogeneity", "correlation")  # those of a sliding window

_LEAST_VARIANCE = 1e-4


class Cooccurrence:
    """Each property is one measure, with a value for each matrix."""

    def __init__(self, counts: Values) -> None:
        """`counts` is (matrices, levels, levels). Pairs count both ways."""
        levels = counts.shape[1]
        both_ways = (counts + counts.transpose(0, 2, 1)).reshape(len(counts), levels**2)
        self._probabilities: Values = both_ways / both_ways.sum(axis=1, keepdims=True)
        self._first, self._second = np.indices((levels, levels), counts.dtype).reshape(2, -1)
        self._distance = np.abs(self._first - self._second)

    def measures(self, names: Sequence[str]) -> Values:
        """The named measures, as (names, matrices)."""
        return np.array([getattr(self, name) for name in names])

    def _expected(self, values: Values) -> Values:
        return np.asarray(self._probabilities @ values)

    def _cluster_moment(self, power: int) -> Values:
        deviations = self._first + self._second - 2 * self.mean[:, None]
        return np.asarray((self._probabilities * deviations**power).sum(axis=1))

    @cached_property
    def mean(self) -> Values:
        return self._expected(self._first)

    @cached_property
    def contrast(self) -> Values:
        return self._expected(self._distance**2)

    @property
    def variance(self) -> Values:
        return self._expected(self._first**2) - self.mean**2

    @property
    def correlation(self) -> Values:
        """1 for a flat image. In a symmetric matrix, contrast is twice the variance less the covariance."""
        return np.asarray(1 - self.contrast / (2 * np.maximum(self.variance, _LEAST_VARIANCE)))

    @property
    def autocorrelation(self) -> Values:
        return self._expected(self._first * self._second)

    @property
    def dissimilarity(self) -> Values:
        return self._expected(self._distance)

    @property
    def homogeneity(self) -> Values:
        return self._expected(1 / (1 + self._distance))

    @property
    def energy(self) -> Values:
        return np.asarray(np.square(self._probabilities).sum(axis=1))

    @property
    def entropy(self) -> Values:
        logarithms = np.log(np.maximum(self._probabilities, 1e-12))
        return np.asarray(-(self._probabilities * logarithms).sum(axis=1))

    @property
    def maximum_probability(self) -> Values:
        return np.asarray(self._probabilities.max(axis=1))

    @property
    def cluster_shade(self) -> Values:
        return self._cluster_moment(3)

    @property
    def cluster_prominence(self) -> Values:
        return self._cluster_moment(4)
