"""A page's picture, and the way between its pixels and those that results refer to."""

import math
from dataclasses import dataclass, replace

import numpy as np
from PIL import Image

from seqocr.core.geometry.boxes import Box, Point
from seqocr.core.geometry.shapes import LineShape
from seqocr.core.imaging.ink import Picture
from seqocr.results import Line, Result


@dataclass(frozen=True, eq=False)
class PageImage:
    """`picture` is upright and has square pixels. `size` is the width and height of the page's own pixels.

    The two differ for a fax, whose pixels are not square, and for a PDF's scan that is not at 300 dpi.
    """

    picture: Picture
    size: tuple[int, int]

    @property
    def scale(self) -> tuple[float, float]:
        """The picture's pixels to one of the page's own, across and down."""
        return self.picture.shape[1] / self.size[0], len(self.picture) / self.size[1]

    def in_own_pixels(self) -> Picture:
        """The picture at `size`."""
        if self.scale == (1, 1):
            return self.picture
        return np.asarray(Image.fromarray(self.picture).resize(self.size, Image.Resampling.BICUBIC))

    def shape_in_picture(self, shape: LineShape) -> LineShape:
        """A shape that is given in the page's own pixels, as it lies in the picture."""
        if self.scale == (1, 1):
            return shape
        across, down = self.scale
        angle = math.radians(shape.degrees)
        lengthening = math.hypot(across * math.cos(angle), down * math.sin(angle))
        return replace(
            shape,
            centre=shape.centre * self.scale,
            height=shape.height * across * down / lengthening,
            outline=None if shape.outline is None else shape.outline * self.scale,
        )

    def result_in_own_pixels(self, result: Result) -> Result:
        """What was read from the picture, as it lies on the page."""
        if self.scale == (1, 1):
            return result
        return replace(
            result,
            lines=tuple(map(self.line_in_own_pixels, result.lines)),
            pages=(replace(result.pages[0], width=self.size[0], height=self.size[1]),),
            regions=tuple(replace(region, box=self._own_box(region.box)) for region in result.regions),
            left_out=tuple(replace(item, box=self._own_box(item.box)) for item in result.left_out),
        )

    def line_in_own_pixels(self, line: Line) -> Line:
        if self.scale == (1, 1):
            return line
        return replace(
            line,
            box=self._own_box(line.box),
            words=tuple(replace(word, box=self._own_box(word.box)) for word in line.words),
            characters=tuple(replace(char, box=self._own_box(char.box)) for char in line.characters),
            baseline=tuple(map(self._own_point, line.baseline)),
            polygon=tuple(map(self._own_point, line.polygon)),
            cells=tuple(replace(cell, box=self._own_box(cell.box)) for cell in line.cells),
        )

    def _own_point(self, point: Point) -> Point:
        across, down = self.scale
        return round(point[0] / across), round(point[1] / down)

    def _own_box(self, box: Box) -> Box:
        left, top = self._own_point(box[:2])
        right, bottom = self._own_point(box[2:])
        left, top = min(left, self.size[0] - 1), min(top, self.size[1] - 1)
        return left, top, max(right, left + 1), max(bottom, top + 1)
