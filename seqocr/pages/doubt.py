"""Quick tests of what an image holds: one line, perhaps a page, or no text. Page analysis costs far more."""

from collections.abc import Sequence

import numpy as np
from PIL import Image

from seqocr.imaging.ink import Grey
from seqocr.imaging.line import LONG_LINE_ASPECT, NormalisedLine
from seqocr.results import Box, Line, mean_confidence

TALLEST_PLAIN_LINE = 200  # a taller image is taken for a line only on evidence
_PROBES = 24
_MOST_STROKES_IN_A_LINE = 7
_SURE, _ALL_THE_INK, _FEWEST_CHARACTERS = 0.9, 0.95, 3
_LEAST_CONFIDENCE, _LEAST_CONFIDENCE_OF_A_FEW_WORDS, _SHORT_LINE = 0.67, 0.8, 12
_GARBLED = 0.78
_NO_ROOM_FOR_ANOTHER = 0.75  # of the image's height
_MOST_UNEVEN_GROUND = 0.12  # of the contrast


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


def _is_long(line: NormalisedLine) -> bool:
    return line.right - line.left >= LONG_LINE_ASPECT * (line.bottom - line.top)


def may_be_page(grey: Grey, line: NormalisedLine | None) -> bool:
    """At a line's scale a page is a few humps of ink, or a blur, or even blank."""
    if line is None:
        return len(grey) > TALLEST_PLAIN_LINE
    has_room = not _is_long(line) or len(grey) > TALLEST_PLAIN_LINE
    return _has_second_hump(line) or (has_room and _crosses_many_strokes(grey))


def may_be_whole_line(grey: Grey, line: NormalisedLine | None) -> bool:
    """Whether a reading as one line is worth trying, on an image that may be a page."""
    if line is None or (line.ink_share < _ALL_THE_INK and line.bottom - line.top < _NO_ROOM_FOR_ANOTHER * len(grey)):
        return False
    return _is_long(line) or len(grey) <= TALLEST_PLAIN_LINE


def is_sure(lines: Sequence[Line]) -> bool:
    """Dots make humps, and coarse paper makes strokes, but two lines read as one make doubtful text."""
    return any(line.confidence >= _SURE and len(line.text) >= _FEWEST_CHARACTERS for line in lines)


def is_garbled(lines: Sequence[Line]) -> bool:
    """Two lines of Nastaliq may overlap so far that only their reading gives them away."""
    return any(line.confidence < _GARBLED and len(line.text) > _FEWEST_CHARACTERS for line in lines)


def is_cropped_to_a_line(grey: Grey, lines: Sequence[Line]) -> bool:
    """Then even a doubtful reading is wanted."""
    height, width = grey.shape
    return height <= TALLEST_PLAIN_LINE or (bool(lines) and (width >= 2 * height or is_sure(lines)))


def _unevenness(grey: Grey, box: Box) -> float:
    """Of the ground in a frame around the box, as a share of the contrast inside. Quartiles overlook stray strokes."""
    left, top, right, bottom = box
    rim = (bottom - top) // 2 + 1
    region = Image.fromarray(grey[max(top - rim, 0) : bottom + rim, max(left - rim, 0) : right + rim])
    small = np.asarray(region.reduce(rim // 6 + 1))
    frame = np.concatenate([small[:2].ravel(), small[-2:].ravel(), small[:, :2].ravel(), small[:, -2:].ravel()])
    return float(np.ptp(np.percentile(frame, [25, 75]))) / max(int(np.ptp(small)), 1)


def is_text(lines: Sequence[Line], grey: Grey) -> bool:
    """A photograph also yields lines, but doubtful ones, or a few letters on an uneven ground."""
    confidence = mean_confidence(lines)
    if sum(len(line.text) for line in lines) > _SHORT_LINE * len(lines):
        return confidence >= _LEAST_CONFIDENCE
    if confidence < _LEAST_CONFIDENCE_OF_A_FEW_WORDS:
        return False
    return bool(np.median([_unevenness(grey, line.box) for line in lines]) < _MOST_UNEVEN_GROUND)
