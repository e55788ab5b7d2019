"""What the layout network sees: where each piece lies on the straightened page, and what its text says of its role.

The page is straightened, and mirrored if need be, so that reading runs towards greater x in every script.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property, lru_cache
from typing import NamedTuple, get_args

import numpy as np
from numpy.typing import NDArray

from seqocr.core.geometry.shapes import LineShape, Points
from seqocr.core.text.bidi import Direction
from seqocr.core.text.marks import BULLET, ENDS_SENTENCE, ITEM_NUMBER, is_number
from seqocr.core.text.scripts import LATIN, SCRIPTS, joins
from seqocr.pages.found import END_MARGIN, weighted_median
from seqocr.transcript import RegionKind

KIND = "layout model"
SCRAP = "scrap"  # of the next column, at the edge of a clipping
KINDS: tuple[str, ...] = (*get_args(RegionKind), SCRAP)

Values = NDArray[np.float64]

Bounds = tuple[float, float, float, float]


class Link(IntEnum):
    """How a piece follows the one before it."""

    LINE = 0  # in the same line
    WRAP = 1  # in the next line of the same cell
    CELL = 2  # in the next cell of a row, or the second half of a verse
    ROW = 3  # in the next line or row of the same region
    REGION = 4


class Piece(NamedTuple):
    """A line, a part of one, or a picture. It runs from (`start`, `y_start`) to (`end`, `y_end`)."""

    start: float
    end: float
    y_start: float
    y_end: float
    height: float
    script: str = ""
    is_picture: bool = False
    text: str = ""  # empty before it is read
    advance: float = 0  # its length for each character
    stroke: float = 0  # the thickness of its strokes, or 0 if that is not known

    def is_level_with(self, following: "Piece") -> bool:
        """Whether the two could be cut out as one line."""
        return abs(following.y_start - self.y_end) < max(self.height, following.height)


@dataclass(frozen=True)
class PiecedPage:
    """`edges` is the picture's box. A rule is its two ends, as x, y, x and y."""

    pieces: Sequence[Piece]
    edges: tuple[float, float, float, float]
    rules: Sequence[tuple[float, float, float, float]] = ()


class Column(IntEnum):
    """The first columns of the features, from which the network works out how each two pieces stand to one another."""

    IS_REAL = 0  # and not padding
    START = 1
    END = 2
    Y_START = 3
    Y_END = 4
    HALF_HEIGHT = 5
    SIZE = 6
    WEIGHT = 7
    PITCH = 8
    RULE_BELOW = 9
    RULE_AFTER = 10
    SCRIPT = 11
    LAST_LETTERS = 12
    LAST_LETTER = 13
    ABOVE = 14  # the row of its nearest neighbour on each side
    BELOW = 15
    BEFORE = 16
    AFTER = 17


_CUES = (
    ITEM_NUMBER,
    BULLET,
    re.compile(r"^\W{0,2}\d"),
    re.compile(r"^[-–—]"),
    re.compile(r"""^["“”«»'‘’]"""),
    re.compile(r"^[(\[]"),
    ENDS_SENTENCE,
    re.compile(r":\W{0,2}$"),
    re.compile(r"[,،;؛]$"),
    re.compile(r"\d\W{0,2}$"),
    re.compile(r"[^\W\d][.۔؟?!] ?[^\W\d]"),
)
OWN_FEATURES = len(_CUES) + 40
FEATURES = len(Column) + OWN_FEATURES

# In usual line heights.
_FAR = 30.0
_LEVEL_WITHIN = 0.55
_SCRIPT_NUMBERS = {script.name: number for number, script in enumerate(SCRIPTS, start=1)}


@lru_cache(maxsize=20_000)
def _cues(text: str) -> tuple[bool, ...]:
    return bool(text), is_number(text), *(bool(pattern.search(text)) for pattern in _CUES)


def usual_advance(script: str) -> float:
    """A character's share of a line that is set tight, in its heights."""
    return 0.27 if joins(script) else 0.6 if script == LATIN.name else 0.78


def _numbered(endings: Sequence[str]) -> list[int]:
    """The same number for the same ending, and 0 for none."""
    numbers = {"": 0}
    return [numbers.setdefault(ending, len(numbers)) for ending in endings]


def _against_usual(values: Values, lengths: Values) -> Values:
    """The logarithm of each value's ratio to that of most of the text; 0 where it is not known."""
    is_known = values > 0
    if not is_known.any():
        return np.zeros(len(values))
    usual = weighted_median(values[is_known].tolist(), lengths[is_known].tolist())
    return np.asarray(np.log(np.where(is_known, values, usual) / usual).clip(-1.5, 2))


def _nearest(distances: Values, is_candidate: NDArray[np.bool_]) -> tuple[NDArray[np.intp], Values]:
    """For each row, the column of its nearest candidate or -1, and how far that is."""
    masked = np.where(is_candidate, distances, math.inf)
    least = masked.min(axis=1)
    return np.where(np.isfinite(least), masked.argmin(axis=1), -1), np.minimum(least, _FAR)


def _rule_distances(rules: Values, start: Values, end: Values, y: Values) -> list[Values]:
    """How far the nearest rule lies above, below, before and after each piece."""
    if not len(rules):
        return [np.full(len(y), _FAR)] * 4
    x0, y0, x1, y1 = rules.T
    is_level = np.abs(x1 - x0) > np.abs(y1 - y0)
    start, end, y = start[:, None], end[:, None], y[:, None]
    middle = (start + end) / 2
    spans_x = is_level & (np.minimum(x0, x1) < end) & (np.maximum(x0, x1) > start)
    spans_y = ~is_level & (np.minimum(y0, y1) < y) & (np.maximum(y0, y1) > y)
    drop = y0 + (middle - x0) * (y1 - y0) / np.where(is_level, x1 - x0, 1) - y
    across = x0 + (y - y0) * (x1 - x0) / np.where(is_level | (y0 == y1), 1, y1 - y0)
    sides = (
        (-drop, spans_x & (drop < 0)),
        (drop, spans_x & (drop > 0)),
        (start - across, spans_y & (across < middle)),
        (across - end, spans_y & (across > middle)),
    )
    return [_nearest(distances, is_candidate)[1] for distances, is_candidate in sides]


def features(page: PiecedPage) -> NDArray[np.float32]:
    """(1 + pieces, FEATURES). The first row stands for the page, where the reading begins and ends.

    Lengths are in the page's usual line heights, and nothing depends on the order of the pieces.
    """
    pieces = page.pieces
    measures = np.array([(*piece[:5], piece.advance, piece.stroke, piece.is_picture) for piece in pieces], float)
    is_picture = measures[:, 7] > 0
    lengths = np.maximum(measures[:, 1] - measures[:, 0], 1e-3) * np.where(is_picture, 1e-6, 1)
    unit = weighted_median(measures[:, 4].tolist(), lengths.tolist())
    origin = np.array([measures[:, 0].min(), measures[:, 2].min()])
    start, end = (measures[:, :2].T - origin[0]) / unit
    y_start, y_end = (measures[:, 2:4].T - origin[1]) / unit
    left, top, right, bottom = (np.array(page.edges) - np.tile(origin, 2)) / unit
    rules = (np.array(page.rules, float).reshape(-1, 4) - np.tile(origin, 2)) / unit
    y = (y_start + y_end) / 2
    width = np.maximum(end - start, 0.1)
    half = measures[:, 4] / unit / 2
    size = np.where(is_picture, 0, np.log(2 * half).clip(-1.5, 2))
    advance = _against_usual(measures[:, 5], lengths)
    stretch = measures[:, 5] / measures[:, 4] / [usual_advance(piece.script) for piece in pieces]
    weight = _against_usual(measures[:, 6], lengths)

    # A picture is as near as its edge.
    inset = np.where(is_picture, half - 0.5, 0)
    rise = (y - inset) - (y + inset)[:, None]
    overlap = np.minimum(end, end[:, None]) - np.maximum(start, start[:, None])
    is_under = (overlap > 0) & (rise > _LEVEL_WITHIN * np.minimum(half + half[:, None], 2))
    is_level = np.abs(y_start - y_end[:, None]) < _LEVEL_WITHIN * (half + half[:, None])
    is_after = is_level & (start > start[:, None]) & (end > end[:, None])
    gap = start - end[:, None]
    above, step_above = _nearest(rise.T, is_under.T)
    below, step_below = _nearest(rise, is_under)
    before, gap_before = _nearest(gap.T, is_after.T)
    after, gap_after = _nearest(gap, is_after)
    pitch = weighted_median(step_below.clip(max=6).tolist(), (lengths * (below >= 0) + 1e-6).tolist())
    rule_distances = _rule_distances(rules, start, end, y)

    distances = [width / 4, start, end.max() - end, y - y.min(), y.max() - y, gap_before, gap_after, *rule_distances]
    distances += [start - left, right - end, y - top, bottom - y]
    for neighbour, step in ((above, step_above), (below, step_below)):
        exists = neighbour >= 0
        distances += [6 * (step / pitch - 1), *(3 * exists * (edge[neighbour] - edge) for edge in (start, end))]
    across, down = max(end.max(), 1), np.ptp(y) + 1
    own = [
        *(np.arcsinh(distances) / 2),
        *(neighbour < 0 for neighbour in (above, below, before, after)),
        *(start / across, end / across, (start + end) / across - 1, (y - y.min()) / down, width / width.max()),
        *(3 * size, 2 * advance, 3 * weight, 2 * np.log(np.maximum(stretch, 0.5)) * (stretch > 0), is_picture),
        [joins(piece.script) for piece in pieces],
        np.full(len(y), math.log(pitch)),
        *np.array([_cues(piece.text) for piece in pieces]).T,
    ]
    endings = ["".join(filter(str.isalpha, piece.text[-6:]))[-2:] for piece in pieces]
    placed = [
        *(np.ones(len(y)), start, end, y_start, y_end, half, size, weight, np.full(len(y), pitch)),
        *rule_distances[1::2],
        [_SCRIPT_NUMBERS.get(piece.script, 0) for piece in pieces],
        _numbered(endings),
        _numbered([ending[-1:] for ending in endings]),
        *(np.where(neighbour < 0, -1, neighbour + 1) for neighbour in (above, below, before, after)),
    ]
    rows = np.zeros((1 + len(pieces), FEATURES), np.float32)
    rows[1:, :-1] = np.array([*placed, *own], np.float32).T
    rows[0, [Column.IS_REAL, Column.PITCH, Column.END, -1]] = 1, pitch, across, 1
    rows[0, Column.ABOVE : Column.AFTER + 1] = -1
    return rows


@dataclass(frozen=True)
class Frame:
    """A picture of this width and height, whose text is turned clockwise by `degrees`."""

    degrees: float
    direction: Direction
    size: tuple[int, int]

    @cached_property
    def _matrix(self) -> Points:
        cos, sin = math.cos(math.radians(self.degrees)), math.sin(math.radians(self.degrees))
        mirror = -1 if self.direction == "rtl" else 1
        return np.array([[mirror * cos, -sin], [mirror * sin, cos]])

    def bounds(self, box: Sequence[float]) -> Bounds:
        """Where a box of the picture lies, by the middles of its sides."""
        left, top, right, bottom = box
        x, y = (left + right) / 2, (top + bottom) / 2
        across, down = (np.array([(left, y), (right, y), (x, top), (x, bottom)]) @ self._matrix).T.tolist()
        return min(across), min(down), max(across), max(down)

    @property
    def edges(self) -> Bounds:
        return self.bounds((0, 0, *self.size))

    def piece(self, shape: LineShape) -> Piece:
        (start, y_start), (end, y_end) = sorted((shape.centre[[0, -1]] @ self._matrix).tolist())
        margin = min(END_MARGIN * shape.height, (end - start) / 3)
        return Piece(start + margin, end - margin, y_start, y_end, shape.height, shape.script)

    def picture(self, box: Sequence[float]) -> Piece:
        start, top, end, bottom = self.bounds(box)
        return Piece(start, end, (top + bottom) / 2, (top + bottom) / 2, bottom - top, is_picture=True)

    def page(self, pieces: Sequence[Piece], rules: Sequence[Points]) -> PiecedPage:
        placed = ((ends @ self._matrix).tolist() for ends in rules)
        return PiecedPage(pieces, self.edges, [(x0, y0, x1, y1) for (x0, y0), (x1, y1) in placed])
