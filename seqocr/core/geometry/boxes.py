"""Points and upright boxes, in pixels from the picture's top left corner."""

from collections.abc import Iterable
from typing import Any

Box = tuple[int, int, int, int]  # left, top, right, bottom
Boxes = Any  # a (count, 4) array of whole numbers; this module does not wait for NumPy
Point = tuple[int, int]


def enclosing(boxes: Iterable[Box]) -> Box:
    """The smallest box that holds them all."""
    lefts, tops, rights, bottoms = zip(*boxes, strict=True)
    return min(lefts), min(tops), max(rights), max(bottoms)


def corners(box: Box) -> tuple[Point, ...]:
    """The box as a polygon, clockwise from its top left corner."""
    left, top, right, bottom = box
    return (left, top), (right, top), (right, bottom), (left, bottom)
