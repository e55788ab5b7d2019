"""Quick tests of whether an image may be more than one line. Page analysis, which costs far more, settles it."""

from collections.abc import Sequence

import numpy as np

from seqocr.imaging.ink import Grey
from seqocr.imaging.line import LONG_LINE_ASPECT, NormalisedLine
from seqocr.results import Line

TALLEST_PLAIN_LINE = 200  # a taller image is taken for a line only on evidence
_PROBES = 24
_MOST_STROKES_IN_A_LINE = 7
_SURE, _ALL_THE_INK, _FEWEST_CHARACTERS = 0.9, 0.95, 3


def _has_second_hump(line: NormalisedLine) -> bool:
    """In the row profile. A small one at the image's edge is a sliver of a neighbouring line."""
    rows = np.convolve(line.profile, np.ones(len(line.profile) // 16 + 1))
    flanks = np.minimum(np.maximum.accumulate(rows), np.maximum.accumulate(rows[::-1])[::-1])
    valley = (rows < 0.5 * flanks) & (flanks > 0.1 * rows.max())
    masses = np.add.reduceat(rows, [0, *np.flatnonzero(valley[1:] & ~valley[:-1])])
    enough = np.full(len(masses), 0.1)
    enough[[0, -1]] = [0.7 if touches else 0.1 for touches in line.touches_edge]
    return bool((masses >= enough * masses.max()).sum() > 1)


def _crosses_many_strokes(grey: Grey) -> bool:
    """On some probe from top to bottom."""
    height, width = grey.shape
    probes = grey[:, width // (2 * _PROBES) :: width // _PROBES + 1].astype(np.float32)
    reach = height // 16 + 1
    totals = np.pad(probes, ((reach + 1, reach), (0, 0)), mode="edge").cumsum(axis=0)
    contrast = probes - (totals[2 * reach + 1 :] - totals[:height]) / (2 * reach + 1)
    most = 0.3 * max(float(np.abs(contrast).max()), 20)
    strokes = [(marked[1:] & ~marked[:-1]).sum(axis=0).max(initial=0) for marked in (contrast < -most, contrast > most)]
    return bool(max(strokes) > _MOST_STROKES_IN_A_LINE)


def may_be_page(grey: Grey, line: NormalisedLine | None) -> bool:
    """At a line's scale a page is a few humps of ink, or a blur, or even blank."""
    if line is None:
        return len(grey) > TALLEST_PLAIN_LINE
    is_squat = line.right - line.left < LONG_LINE_ASPECT * (line.bottom - line.top)
    return _has_second_hump(line) or ((is_squat or len(grey) > TALLEST_PLAIN_LINE) and _crosses_many_strokes(grey))


def may_be_whole_line(grey: Grey, line: NormalisedLine | None) -> bool:
    """Whether a reading as one line is worth trying, on an image that may be a page."""
    if line is None or line.ink_share < _ALL_THE_INK:
        return False
    is_long = line.right - line.left >= LONG_LINE_ASPECT * (line.bottom - line.top)
    return is_long or len(grey) <= TALLEST_PLAIN_LINE


def is_sure(lines: Sequence[Line]) -> bool:
    """Dots make humps, and coarse paper makes strokes, but two lines read as one make doubtful text."""
    return any(line.confidence >= _SURE and len(line.text) >= _FEWEST_CHARACTERS for line in lines)
