"""The way from a picture's pixels to the straightened page that the layout model sees."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from seqocr.core.geometry.shapes import LineShape, Points
from seqocr.core.text.bidi import Direction
from seqocr.pages.layout.features import Piece, PiecedPage
from seqocr.pages.spec import END_MARGIN

Bounds = tuple[float, float, float, float]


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
