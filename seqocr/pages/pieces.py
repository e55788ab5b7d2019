"""Mend the detected pieces by their pixels: join at kashidas, and cut at narrow gutters."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from seqocr.core.geometry.shapes import LineShape, Points, cut_strip, offsets_from, points_along
from seqocr.core.imaging.ink import Picture, contrasting_grey
from seqocr.core.text.scripts import joins
from seqocr.pages.found import END_MARGIN, FoundLine, angle_between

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
    grey = cut_strip(picture, gap, _REACH, contrasting_grey).pixels.astype(int)
    strokes = np.abs(grey - np.median(grey, axis=0)).max(axis=0)
    return bool(strokes.min() > max(0.5 * np.median(strokes), _LEAST_KASHIDA_CONTRAST))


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


def _is_gutter(line: FoundLine, seam: float, lines: Sequence[FoundLine]) -> bool:
    """Whether the lines above and below end or falter at this distance along the line, and few run on."""
    height = line.shape.height
    point = points_along(line.shape.centre, np.array([seam]))
    witnesses = against = 0
    for other in lines:
        [along], [below] = offsets_from(other.shape.centre, point)
        if not 0.5 * height < abs(below) < _NEIGHBOURS_WITHIN * height:
            continue
        breaks = np.array([0, *other.seams, 1]) * other.shape.length
        if np.abs(breaks - along).min() < _IN_LINE * height:
            witnesses += 1
        elif 0 < along < other.shape.length:
            against += 1
    return witnesses >= max(_FEWEST_WITNESSES, 2 * against)


def _part(line: FoundLine, start: float, end: float) -> FoundLine:
    return replace(line, shape=line.shape.between(start, end), seams=())


def cut_at_gutters(lines: Sequence[FoundLine]) -> list[FoundLine]:
    """The lines, of which any that joins two columns has become two."""
    middles = np.array([line.shape.centre.mean(axis=0) for line in lines])
    lengths = np.array([line.shape.length for line in lines])
    parts = []
    for line in lines:
        shape = line.shape
        cuts = []
        for seam in np.multiply(line.seams, shape.length).tolist():
            distances = np.hypot(*(middles - points_along(shape.centre, np.array([seam]))).T)
            near = np.flatnonzero(distances < lengths / 2 + _NEIGHBOURS_WITHIN * shape.height)
            cuts += [seam] if _is_gutter(line, seam, [lines[number] for number in near.tolist()]) else []
        room = (_HALF_GUTTER - END_MARGIN) * shape.height
        spans = pairwise([-room, *cuts, shape.length + room])
        parts += [_part(line, start + room, end - room) for start, end in spans] if cuts else [line]
    return parts
