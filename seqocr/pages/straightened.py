"""Lines on a straightened page, with their fragments spliced and their numbers tied on. Lengths are in line heights."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import median

import numpy as np

from seqocr.core.geometry.shapes import Points
from seqocr.core.text.bidi import Direction
from seqocr.core.text.scripts import joins
from seqocr.pages.found import FoundLine, script_shares
from seqocr.pages.spec import END_MARGIN

# For Nastaliq, and for block letters, which are wider and stand further apart.
NARROWEST_GUTTER = (-0.3, 0.9)  # a band may overshoot its ink, so a narrow gutter can seem less than none
_DEEPEST_OVERLAP = 2.5
_OVERLAPPING = (-0.3, 0.05)
WIDEST_SPACE = (2, 2.6)
SHORTEST_PROSE = (5, 9)
WIDEST_NUMBER, _FARTHEST_NUMBER = 3, 4


@dataclass(frozen=True, eq=False)
class StraightLine:
    """A line on the straightened page, mirrored if need be so that reading runs towards greater x."""

    line: FoundLine
    path: Points
    is_cut: bool  # whether it runs off the side of the picture
    number: FoundLine | None = None  # a line number or a bullet that stands before it, which `path` includes

    @property
    def lines(self) -> list[FoundLine]:
        return [self.number, self.line] if self.number else [self.line]

    def pixels(self, lengths: tuple[float, float]) -> float:
        """Whichever of two lengths is for its script."""
        return self.height * lengths[not joins(self.line.shape.script)]

    @property
    def height(self) -> float:
        return self.line.shape.height

    @property
    def start(self) -> float:
        return float(self.path[0, 0]) + END_MARGIN * self.height

    @property
    def end(self) -> float:
        return float(self.path[-1, 0]) - END_MARGIN * self.height

    @property
    def width(self) -> float:
        return self.end - self.start

    def y_at(self, x: float) -> float:
        return float(np.interp(x, self.path[:, 0], self.path[:, 1]))


StraightLines = Sequence[StraightLine]


def usual_height(items: StraightLines) -> float:
    return median(item.height for item in items)


def total_width(items: StraightLines) -> float:
    return max(item.end for item in items) - min(item.start for item in items)


def gap_between(before: StraightLines, after: StraightLines) -> float:
    return min(item.start for item in after) - max(item.end for item in before)


def top_to_bottom(items: StraightLines) -> list[StraightLine]:
    x = median((item.start + item.end) / 2 for item in items)
    return sorted(items, key=lambda item: item.y_at(x))


def _continues(before: StraightLine, after: StraightLine, widest_gap: tuple[float, float]) -> bool:
    """Whether the two are fragments of one line."""
    low, high = sorted((before.height, after.height))
    is_short = min(before.line.extent, after.line.extent) < WIDEST_NUMBER
    is_alike = (before.line.shape.script == after.line.shape.script or is_short) and high < (1.5 + is_short) * low
    main = max(before, after, key=lambda item: item.width)
    return is_alike and not after.number and after.start - before.end < main.pixels(widest_gap)


def _spliced(before: StraightLine, after: StraightLine) -> StraightLine:
    """A short fragment only lengthens the other, since its own level says little."""
    fragment, main = sorted((before.line, after.line), key=lambda line: line.shape.length)
    if fragment.extent < WIDEST_NUMBER or after.end < before.end:
        shape = main.shape.covering(fragment.shape)
        own = before.path if main is before.line else after.path
        x = np.linspace(before.path[0, 0], max(before.path[-1, 0], after.path[-1, 0]), len(own))
        path = np.column_stack([x, np.interp(x, own[:, 0], own[:, 1])])
    else:
        first, second = before.line.shape.centre, after.line.shape.centre
        if math.dist(first[-1], second[0]) > math.dist(second[-1], first[0]):
            first, second = second, first
        shape = replace(main.shape, centre=np.concatenate([first[:-1], [(first[-1] + second[0]) / 2], second[1:]]))
        path = np.concatenate([before.path[:-1], after.path[1:]])
    line = replace(main, shape=shape, scripts=script_shares([before.line, after.line]))
    return StraightLine(line, path, before.is_cut or after.is_cut, before.number)


def _numbers(before: StraightLine, after: StraightLine) -> bool:
    """Whether the first is the number of the second."""
    is_near = after.start - before.end < _FARTHEST_NUMBER * after.height
    is_number = before.width < WIDEST_NUMBER * 0.6 * after.height and not (before.is_cut or before.number)
    return is_near and is_number and not after.number and after.width > 0.6 * after.pixels(SHORTEST_PROSE)


def mended(items: StraightLines, widest_gap: tuple[float, float]) -> list[StraightLine]:
    """The items from start to end, with the fragments of each line spliced, and each line's number tied to it."""
    done: list[StraightLine] = []
    ends = np.empty((len(items), 2))
    leads: list[float] = []  # the gap before each: the last word of a ragged line is no number of the next column
    for item in sorted(items, key=lambda item: item.start):
        gaps, drops = (item.path[0] - ends[: len(done)]).T
        level = np.flatnonzero((np.abs(drops) < 0.45 * item.height) & (gaps > -_DEEPEST_OVERLAP * item.height))
        place = int(level[gaps[level].argmin()]) if level.size else None
        if place is not None and _continues(done[place], item, widest_gap):
            done[place] = _spliced(done[place], item)
        elif place is not None and leads[place] > 2 * gaps[place] and _numbers(done[place], item):
            number = done[place]
            done[place] = replace(item, path=np.concatenate([number.path[:1], item.path]), number=number.line)
        else:
            leads.append(math.inf if place is None else gaps[place])
            place = len(done)
            done.append(item)
        ends[place] = done[place].path[-1]
    return done


def straightened(
    lines: Sequence[FoundLine], degrees: float, direction: Direction, size: tuple[int, int]
) -> list[StraightLine]:
    """The lines of a picture of this width and height, whose text is turned clockwise by `degrees`."""
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    mirror = -1 if direction == "rtl" else 1
    straighten = np.array([[mirror * cos, -sin], [mirror * sin, cos]])
    items = []
    for line in lines:
        ends = line.shape.centre[[0, -1]]
        is_cut = bool(((ends < 0) | (ends > size)).any())
        items.append(StraightLine(line, (line.shape.centre @ straighten)[::mirror], is_cut))
    return mended(items, _OVERLAPPING)
