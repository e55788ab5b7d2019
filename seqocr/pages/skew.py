"""Find the angle of a page's lines by projection, and map between the straightened page and its source."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from seqocr.imaging.binarise import Mask
from seqocr.results import Box

MOST_SKEW = 16
# In quarters of the text size. Lines are what is left between the grain of strokes and the outline of the block.
_LINE_FILTER = np.pad([1 / 2] * 2, 5) - 1 / 12
_POINTS = 20_000
_UPRIGHT_BIAS = 1.5
_LEAST_SKEW = 0.15
_NUDGES = np.array(sorted(np.arange(-4, 4.1, 0.2), key=abs))
_SHORTEST_GUTTER, _NARROWEST_GUTTER, _AMPLE_GUTTER = 60, 1.5, 12  # in quarters of the text size
_LEAST_INK_BESIDE = 0.12


def _along_gutters(x: NDArray[np.float32], y: NDArray[np.float32], degrees: float) -> float:
    """Columns whose lines are out of step tilt the estimate, and a slight tilt closes a gutter. x, y: quarter sizes."""

    def gutters(angle: float) -> float:
        """The width of the nearly empty stretches that have much ink on both sides."""
        along = 2 * (x * math.cos(math.radians(angle)) + y * math.sin(math.radians(angle)))
        profile = np.bincount((along - along.min()).astype(np.intp))
        inner = profile[np.abs(profile.cumsum() / len(x) - 0.5) < 0.5 - _LEAST_INK_BESIDE]
        return float((1 - inner / (0.3 * len(x) / len(profile))).clip(0).sum()) / 2

    if np.ptp(x if abs(degrees) > 45 else y) < _SHORTEST_GUTTER or gutters(degrees) > _AMPLE_GUTTER:
        return degrees
    rough = max((degrees + _NUDGES).tolist(), key=gutters)
    best = max((rough + _NUDGES[:7] / 4).tolist(), key=gutters)
    return float(best) if gutters(best) > max(1.1 * gutters(degrees) + 0.2, _NARROWEST_GUTTER) else degrees


def line_angle(mask: Mask, size: float) -> float:
    """Degrees clockwise from the horizontal: near 0, or near 90 for a page on its side."""
    rows, columns = np.nonzero(mask)
    picks = np.random.default_rng(0).integers(len(rows), size=min(len(rows), _POINTS))
    y, x = (values[picks].astype(np.float32) * np.float32(4 / size) for values in (rows, columns))

    def sharpness(degrees: float) -> float:
        across = y * math.cos(math.radians(degrees)) - x * math.sin(math.radians(degrees))
        profile = np.bincount((across - across.min()).astype(np.intp))
        return float(np.square(np.convolve(profile, _LINE_FILTER)).sum())

    def best(angles: NDArray[np.float64]) -> tuple[float, float]:
        return max((sharpness(angle), float(angle)) for angle in angles)

    coarse = np.arange(-MOST_SKEW, MOST_SKEW + 0.5, 1.0)
    upright, sideways = best(coarse), best(coarse + 90)
    around = sideways[1] if sideways[0] > _UPRIGHT_BIAS * upright[0] else upright[1]
    score, angle = best(around + np.arange(-0.8, 0.81, 0.1))
    square = 90.0 * round(angle / 90)
    is_square = abs(angle - square) < _LEAST_SKEW or score < 1.02 * sharpness(square)
    return _along_gutters(x, y, square if is_square else angle)


@dataclass(frozen=True)
class View:
    """A rectangle laid over the source: its corner, its angle, and the source pixels to one of its own."""

    x: float
    y: float
    degrees: float
    scale: float
    width: int
    height: int

    @classmethod
    def around(cls, width: int, height: int, degrees: float, scale: float) -> "View":
        """The view that holds the whole of a source of this size."""
        cos, sin = abs(math.cos(math.radians(degrees))), abs(math.sin(math.radians(degrees)))
        sides = width * cos + height * sin, width * sin + height * cos
        across, down = (max(round(side / scale), 1) for side in sides)
        corner = cls(width / 2, height / 2, degrees, scale, 0, 0).to_source(-across / 2, -down / 2)
        return cls(*corner, degrees, scale, across, down)

    def to_source(self, x: float, y: float) -> tuple[float, float]:
        cos, sin = math.cos(math.radians(self.degrees)), math.sin(math.radians(self.degrees))
        return self.x + self.scale * (x * cos - y * sin), self.y + self.scale * (x * sin + y * cos)

    def part(self, box: Box, scale: float) -> "View":
        left, top, right, bottom = box
        size = (max(round(length * self.scale / scale), 1) for length in (right - left, bottom - top))
        return View(*self.to_source(left, top), self.degrees, scale, *size)

    def source_boxes(self, boxes: Sequence[Box], width: int, height: int) -> list[Box]:
        """The upright boxes around these, within a source of this size."""
        sides = np.array(boxes)
        corners = (sides[:, [0, 2, 0, 2]] + 1j * sides[:, [1, 1, 3, 3]]) * np.exp(1j * math.radians(self.degrees))
        points = np.rint(np.stack([corners.real, corners.imag], axis=2) * self.scale + (self.x, self.y))
        near = points.min(axis=1).clip(0, (width - 1, height - 1))
        far = points.max(axis=1).clip(near + 1, (width, height))
        return [(x0, y0, x1, y1) for x0, y0, x1, y1 in np.hstack([near, far]).astype(int).tolist()]

    def take(self, image: Image.Image, fill: int) -> Image.Image:
        """What the view shows of `image`, which is the source made smaller by this view's scale."""
        cos, sin = math.cos(math.radians(self.degrees)), math.sin(math.radians(self.degrees))
        matrix = (cos, -sin, self.x / self.scale, sin, cos, self.y / self.scale)
        sampling = Image.Resampling.BILINEAR if self.degrees % 90 else Image.Resampling.NEAREST
        return image.transform((self.width, self.height), Image.Transform.AFFINE, matrix, sampling, fillcolor=fill)
