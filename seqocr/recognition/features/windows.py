"""What a line network takes: pixels, or the sliding-window features of Naz et al. and Es-Saady et al.

Images have paper 0 and ink 255. Results are (features, windows). docs/papers.md says where they differ from the papers.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray

from seqocr.core.imaging.ink import Grey

Matrix = NDArray[np.float32]

PIXELS_PER_FRAME = 4

Values = NDArray[np.floating]

GREY_LEVELS = 8
TEXTURE_NAMES = ("contrast", "energy", "homogeneity", "correlation")  # those of a sliding window

_LEAST_VARIANCE = 1e-4

FOREGROUND_ABOVE = 127
STATISTIC_NAMES = (
    "horizontal_edges",
    "vertical_edges",
    "foreground",
    "density",
    "row_projection_mean",
    "row_projection_variance",
    "column_projection_mean",
    "column_projection_variance",
    "pixel_sum",
    *TEXTURE_NAMES,
    "centre_x",
    "centre_y",
)

BASELINE_NAMES = (
    "density",
    "transitions",
    "centre_shift",
    "centre_from_baseline",
    "density_above",
    "density_below",
    "transitions_above",
    "transitions_below",
    "density_on_baseline",
)
_CELL_HEIGHT = 4


@dataclass(frozen=True)
class InputLayout:
    """A kind of input: a matrix with these named rows, and a column for each window."""

    names: tuple[str, ...]
    extract: Callable[[Grey, int, int], Matrix]
    window: int
    stride: int
    rows_per_cell: int  # in the MDLSTM's grid
    is_features: bool = True

    @property
    def columns_per_frame(self) -> int:
        """Narrow windows share a frame, so that every input gives CTC about as many."""
        return max(PIXELS_PER_FRAME // self.stride, 1)


def _pixels(image: Grey, window: int, stride: int) -> Matrix:
    return image * np.float32(1 / 255)


def pixel_layout(height: int, window: int, zones: int) -> InputLayout:
    names = tuple(f"row_{number + 1}" for number in range(height))
    return InputLayout(names, _pixels, window=1, stride=1, rows_per_cell=4, is_features=False)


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


def window_count(width: int, window: int, stride: int) -> int:
    return max((width - window) // stride + 1, 0)


def window_columns(values: Matrix, window: int, stride: int) -> Matrix:
    """(..., width) to (window, ..., windows): every window's first column, then its second, and so on."""
    span = window_count(values.shape[-1], window, stride) * stride
    return np.stack([values[..., offset : offset + span : stride] for offset in range(window)])


def share_of(part: Matrix, whole: Matrix) -> Matrix:
    """The part over the whole; 0 where the whole is 0, as in a blank window."""
    return np.asarray(part / np.where(whole > 0, whole, 1), np.float32)


def _sobel_magnitudes(ink: Matrix) -> Matrix:
    """(2, width): each column's sum for horizontal edges, and for vertical ones."""
    padded = np.pad(ink, 1)
    down = padded[2:] - padded[:-2]
    across = padded[:, 2:] - padded[:, :-2]
    horizontal = down[:, :-2] + 2 * down[:, 1:-1] + down[:, 2:]
    vertical = across[:-2] + 2 * across[1:-1] + across[2:]
    return np.stack([np.abs(horizontal).sum(axis=0), np.abs(vertical).sum(axis=0)])


def _co_occurrences(image: Grey, window: int, stride: int) -> Matrix:
    """(windows, levels, levels). The neighbour is the pixel below, which even a one-pixel window has."""
    levels = image // (256 // GREY_LEVELS)
    width = image.shape[1]
    pairs = levels[:-1] * GREY_LEVELS + levels[1:] + np.arange(width) * GREY_LEVELS**2
    by_column = np.bincount(pairs.ravel(), minlength=width * GREY_LEVELS**2).reshape(width, -1).astype(np.float32)
    by_window: Matrix = window_columns(by_column.T, window, stride).sum(axis=0).T
    return by_window.reshape(-1, GREY_LEVELS, GREY_LEVELS)


def window_statistics(image: Grey, window: int, stride: int) -> Matrix:
    """The features of Naz et al., as (features, windows)."""
    height = len(image)
    ink = image * np.float32(1 / 255)
    rows = window_columns(ink, window, stride).sum(axis=0)
    columns = window_columns(ink.sum(axis=0), window, stride)
    foreground = window_columns((image > FOREGROUND_ABOVE).astype(np.float32), window, stride)
    by_row, by_column = foreground.sum(axis=0), foreground.sum(axis=1)
    count = by_row.sum(axis=0)
    features = [
        *window_columns(_sobel_magnitudes(ink), window, stride).sum(axis=0),
        count,
        count / (height * window),
        rows.mean(axis=0),
        rows.var(axis=0),
        columns.mean(axis=0),
        columns.var(axis=0),
        columns.sum(axis=0),
        *Cooccurrence(_co_occurrences(image, window, stride)).measures(TEXTURE_NAMES),
        share_of((np.arange(window, dtype=np.float32) + 0.5) @ by_column, count * window),
        share_of((np.arange(height, dtype=np.float32) + 0.5) @ by_row, count * height),
    ]
    return np.array(features, np.float32)


def zone_names(window: int, zones: int) -> tuple[str, ...]:
    return tuple(
        f"zone_{row + 1}_{column + 1}_of_{whole}"
        for row in range(zones)
        for column in range(min(zones, window))
        for whole in ("ink", "area")
    )


def window_zones(image: Grey, window: int, stride: int, zones: int) -> Matrix:
    """Each zone's foreground over the window's foreground, and over its area. No zone is under a pixel wide."""
    height = len(image)
    across = min(zones, window)
    foreground = (image > FOREGROUND_ABOVE) * image * np.float32(1 / 255)
    bands = np.add.reduceat(foreground, np.arange(zones) * height // zones, axis=0)
    sums = np.add.reduceat(window_columns(bands, window, stride), np.arange(across) * window // across, axis=0)
    both = np.stack([share_of(sums, sums.sum(axis=(0, 1))), sums / (height * window)])  # (2, across, zones, windows)
    return both.transpose(2, 1, 0, 3).reshape(2 * across * zones, -1).astype(np.float32)


def statistics_layout(height: int, window: int, zones: int) -> InputLayout:
    return InputLayout(STATISTIC_NAMES, window_statistics, window, stride=window, rows_per_cell=3)


def overlapping_layout(height: int, window: int, zones: int) -> InputLayout:
    return InputLayout(STATISTIC_NAMES, window_statistics, window, stride=window // 2, rows_per_cell=3)


def zoning_layout(height: int, window: int, zones: int) -> InputLayout:
    names = zone_names(window, zones)
    extract = partial(window_zones, zones=zones)
    return InputLayout(names, extract, window, stride=window, rows_per_cell=len(names) // zones)


def baseline_features(image: Grey, window: int, stride: int, baseline: int | None = None) -> Matrix:
    """(9, windows). The baseline is by default the row with the most ink, and a blank window's centre is on it."""
    foreground = (image > FOREGROUND_ABOVE).astype(np.float32)
    height = len(image)
    baseline = int(foreground.sum(axis=1).argmax()) if baseline is None else baseline
    rows = window_columns(foreground, window, stride).sum(axis=0)
    area = height * window
    count = rows.sum(axis=0)
    inked_cells = np.add.reduceat(rows, np.arange(0, height, _CELL_HEIGHT), axis=0) > 0
    changes = inked_cells[1:] != inked_cells[:-1]
    baseline_cell = baseline // _CELL_HEIGHT
    centre = share_of((baseline - np.arange(height, dtype=np.float32)) @ rows, count)
    features = [
        count / area,
        changes.sum(axis=0),
        np.diff(centre, prepend=centre[:1]),
        centre / height,
        rows[:baseline].sum(axis=0) / area,
        rows[baseline + 1 :].sum(axis=0) / area,
        changes[:baseline_cell].sum(axis=0),
        changes[baseline_cell:].sum(axis=0),
        rows[baseline] / window,
    ]
    return np.array(features, np.float32)


def baseline_layout(height: int, window: int, zones: int) -> InputLayout:
    return InputLayout(BASELINE_NAMES, baseline_features, window, stride=window, rows_per_cell=3)
