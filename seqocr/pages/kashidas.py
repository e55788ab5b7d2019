"""Join the parts of an Arabic-script line that a kashida holds together. Drawn out far, it looks like a rule."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from seqocr.core.geometry.shapes import LineShape, offsets_from
from seqocr.core.geometry.strips import cut_strip
from seqocr.core.imaging.ink import Picture, contrasting_grey
from seqocr.core.text.scripts import joins
from seqocr.pages.found import FoundLine, angle_between

# In line heights.
_GAPS = (0.5, 15)
_REACH = 0.45  # a rule under the line lies further from its centre
_LEAST_CONTRAST = 40


def _is_bridged(picture: Picture, start: LineShape, end: LineShape) -> bool:
    """Whether one unbroken stroke runs from the end of one shape to the start of the other."""
    gap = LineShape(np.array([start.centre[-1], end.centre[0]]), max(start.height, end.height))
    grey = contrasting_grey(cut_strip(picture, gap, _REACH).pixels).astype(int)
    strokes = np.abs(grey - np.median(grey, axis=0)).max(axis=0)
    return bool(strokes.min() > max(0.5 * np.median(strokes), _LEAST_CONTRAST))


def _follows(line: LineShape, other: LineShape) -> bool:
    height = max(line.height, other.height)
    along, below = offsets_from(line.centre, other.centre[:1])
    is_level = abs(below[0]) < 0.6 * height and abs(angle_between(line.degrees, other.degrees)) < 10
    return bool(is_level and _GAPS[0] < (along[0] - line.length) / height < _GAPS[1])


def with_kashidas_joined(picture: Picture, lines: Sequence[FoundLine]) -> list[FoundLine]:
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
            main = max(joined[number], other, key=lambda line: line.shape.length)
            centre = np.concatenate([shape.centre[:-1], other.shape.centre[1:]])
            joined[number] = replace(main, shape=replace(main.shape, centre=centre))
            taken.add(following[0])
    return [line for number, line in enumerate(joined) if number not in taken]
