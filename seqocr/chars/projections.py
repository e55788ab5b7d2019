"""Rachidi's route to a page's lines: Sauvola's threshold, the skew by Hough's transform, and the row projection."""

from typing import Literal

import numpy as np

from seqocr.geometry.shapes import LineShape
from seqocr.imaging.binarise import sauvola
from seqocr.imaging.ink import Grey, Polarity, is_light_ink

_ANGLES = np.radians(sorted(np.arange(-15, 15.01, 0.2), key=abs))
_MOST_POINTS = 30_000
_EMPTY_ROW = 0.03  # of the fullest row
_LOWEST_LINE = 0.4  # of the usual line's height; anything lower is a rule or a row of dots


def lines_by_projection(grey: Grey, polarity: Polarity = "auto") -> list[LineShape]:
    """The lines of one upright column, from top to bottom."""
    window = 2 * max(min(grey.shape) // 40, 15) + 1
    is_light = polarity == "light" or (polarity == "auto" and is_light_ink(grey, window // 2))
    rows, columns = np.nonzero(sauvola(255 - grey if is_light else grey, window))
    if not rows.size:
        return []
    points = np.column_stack([columns, rows]) + 0.5
    sample = points[:: len(points) // _MOST_POINTS + 1]
    # Hough's accumulator is most uneven at the angle along which the ink lines up.
    distances = (sample @ (-np.sin(angle), np.cos(angle)) for angle in _ANGLES)
    votes = [np.square(np.bincount((across - across.min()).astype(int))).sum() for across in distances]
    angle = _ANGLES[int(np.argmax(votes))]
    axes = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    along, across = axes @ points.T
    levels = (across - across.min()).astype(int)
    profile = np.bincount(levels)
    bands = np.flatnonzero(np.diff(profile > _EMPTY_ROW * profile.max(), prepend=False, append=False)).reshape(-1, 2)
    heights = bands[:, 1] - bands[:, 0]
    ink: Literal["dark", "light"] = "light" if is_light else "dark"
    shapes = []
    for top, bottom in bands[heights > _LOWEST_LINE * np.quantile(heights, 0.75)].tolist():
        inside = along[(levels >= top) & (levels < bottom)]
        height = bottom - top
        middle = across.min() + (top + bottom) / 2
        ends = np.array([(inside.min() - height / 3, middle), (inside.max() + height / 3, middle)])
        shapes.append(LineShape(ends @ axes, height, polarity=ink))
    return shapes
