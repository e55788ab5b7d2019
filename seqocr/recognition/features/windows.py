"""The sliding-window features of Naz et al. Images have paper 0 and ink 255; results are (features, windows).

docs/comparing.md says how the paper's loose definitions are read.
"""

from functools import partial

import numpy as np

from seqocr.core.imaging.ink import Grey
from seqocr.recognition.features.layout import InputLayout, Matrix
from seqocr.recognition.features.texture import GREY_LEVELS, TEXTURE_NAMES, Cooccurrence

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
