"""Cut lines that run across a narrow gutter. There the band only falters, but it does so in line after line."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from seqocr.core.geometry.shapes import offsets_from, points_along
from seqocr.pages.found import FoundLine
from seqocr.pages.spec import END_MARGIN

# In line heights.
_IN_LINE = 0.6  # how nearly a neighbour's seam or end must lie above or below
_NEIGHBOURS_WITHIN = 7
_HALF_GUTTER = 0.15
_FEWEST_WITNESSES = 3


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
    return replace(line.with_shape(line.shape.between(start, end)), seams=())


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
