"""Mend the detected pieces by their pixels: join at kashidas, and cut at narrow gutters."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from seqocr.core.geometry.shapes import LineShape, Points, cut_strip, offsets_from, points_along
from seqocr.core.imaging.ink import Picture, contrasting_grey
from seqocr.core.text.scripts import joins
from seqocr.pages.found import END_MARGIN, FoundLine, angle_between

Values = NDArray[np.float64]

# In line heights.
_GAPS = (0.5, 15)
_REACH = 0.45  # a rule under the line lies further from its centre
_LEAST_KASHIDA_CONTRAST = 40

# In line heights.
_IN_LINE = 0.6  # how nearly a neighbour's seam or end must lie above or below
_NEIGHBOURS_WITHIN = 7
_HALF_GUTTER = 0.15
_FEWEST_WITNESSES = 3


def _is_bridged(picture: Picture, start: LineShape, end: LineShape) -> bool:
    """Whether one unbroken stroke runs from the end of one shape to the start of the other."""
    gap = LineShape(np.array([start.centre[-1], end.centre[0]]), max(start.height, end.height))
    shades = np.sort(cut_strip(picture, gap, _REACH, contrasting_grey).pixels, axis=0, kind="stable").astype(int)
    paper = (shades[(len(shades) - 1) // 2] + shades[len(shades) // 2]) / 2
    strokes = np.maximum(paper - shades[0], shades[-1] - paper)
    return bool(strokes.min() > _LEAST_KASHIDA_CONTRAST and strokes.min() > 0.5 * np.median(strokes))


def _follows(line: LineShape, other: LineShape) -> bool:
    height = max(line.height, other.height)
    along, below = offsets_from(line.centre, other.centre[:1])
    is_level = abs(below[0]) < 0.6 * height and abs(angle_between(line.degrees, other.degrees)) < 10
    return bool(is_level and _GAPS[0] < (along[0] - line.length) / height < _GAPS[1])


def _is_ruled_off(start: LineShape, end: LineShape, rules: Sequence[Points]) -> bool:
    """Whether a rule runs between the end of one shape and the start of the other. It would pass for a stroke."""
    gap = np.array([start.centre[-1], end.centre[0]])
    for rule in rules:
        along, below = offsets_from(gap, rule)
        if below[0] * below[1] < 0:
            crossing = along[0] + (along[1] - along[0]) * below[0] / (below[0] - below[1])
            if 0 < crossing < math.dist(*gap):
                return True
    return False


def with_kashidas_joined(picture: Picture, lines: Sequence[FoundLine], rules: Sequence[Points]) -> list[FoundLine]:
    """The same lines, but that those which a stroke connects are one."""
    joined = list(lines)
    starts = np.array([line.shape.centre[0] for line in lines])
    taken: set[int] = set()
    for number in range(len(lines)):
        while number not in taken and joins((shape := joined[number].shape).script):
            along, below = offsets_from(shape.centre[-2:], starts)
            near = np.flatnonzero((np.abs(below) < shape.height) & (along > 0))
            following = [other for other in near[along[near].argsort()].tolist() if other not in {number, *taken}]
            other = joined[following[0]] if following else None
            if not (other and _follows(shape, other.shape) and _is_bridged(picture, shape, other.shape)):
                break
            if _is_ruled_off(shape, other.shape, rules):
                break
            main = max(joined[number], other, key=lambda line: line.shape.length)
            centre = np.concatenate([shape.centre[:-1], other.shape.centre[1:]])
            joined[number] = replace(main, shape=replace(main.shape, centre=centre))
            taken.add(following[0])
    return [line for number, line in enumerate(joined) if number not in taken]


def _are_gutters(points: Points, heights: Values, lines: Sequence[FoundLine]) -> NDArray[np.bool_]:
    """Whether the lines above and below each point, of a line so high, end or falter there, and few run on."""
    witnesses, against = np.zeros((2, len(points)), int)
    across, down = points.T
    for line in lines:
        shape, (x, y) = line.shape, line.shape.middle
        near = np.flatnonzero(np.hypot(across - x, down - y) < shape.length / 2 + _NEIGHBOURS_WITHIN * heights)
        if near.size:
            along, below = offsets_from(shape.centre, points[near])
            away = np.abs(below) / heights[near]
            is_beside = (away > 0.5) & (away < _NEIGHBOURS_WITHIN)
            breaks = np.array([0, *line.seams, 1])[:, None] * shape.length
            is_in_line = np.abs(breaks - along).min(axis=0) < _IN_LINE * heights[near]
            witnesses[near] += is_beside & is_in_line
            against[near] += is_beside & ~is_in_line & (along > 0) & (along < shape.length)
    return np.asarray(witnesses >= np.maximum(_FEWEST_WITNESSES, 2 * against))


def _part(line: FoundLine, start: float, end: float) -> FoundLine:
    return replace(line, shape=line.shape.between(start, end), seams=())


def cut_at_gutters(lines: Sequence[FoundLine]) -> list[FoundLine]:
    """The lines, of which any that joins two columns has become two."""
    seamed = [line for line in lines if line.seams]
    if not seamed:
        return list(lines)
    points = [points_along(line.shape.centre, np.multiply(line.seams, line.shape.length)) for line in seamed]
    heights = np.array([line.shape.height for line in seamed for _ in line.seams])
    verdicts = iter(_are_gutters(np.concatenate(points), heights, lines).tolist())
    parts = []
    for line in lines:
        shape = line.shape
        cuts = [seam * shape.length for seam in line.seams if next(verdicts)]
        room = (_HALF_GUTTER - END_MARGIN) * shape.height
        spans = pairwise([-room, *cuts, shape.length + room])
        parts += [_part(line, start + room, end - room) for start, end in spans] if cuts else [line]
    return parts
