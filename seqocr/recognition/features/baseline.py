"""The nine baseline window features of Es-Saady et al."""

import numpy as np

from seqocr.core.imaging.ink import Grey
from seqocr.recognition.features.layout import InputLayout, Matrix
from seqocr.recognition.features.windows import FOREGROUND_ABOVE, share_of, window_columns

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
