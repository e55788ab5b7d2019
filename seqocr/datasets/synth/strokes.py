"""Tifinagh typefaces without end: each letter is a skeleton of strokes, and a seed decides how they are inked."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import cv2
import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from seqocr.core.text.bidi import Direction
from seqocr.datasets.synth.fonts import Bitmap, Shaped
from seqocr.datasets.synth.phrases import pick

Points = NDArray[np.float64]  # (count, 2), in letter heights, with y upwards from the baseline

# A skeleton's strokes are parted by "|". A point is "x,y" on a grid that is 10 high. A stroke is straight from point to
# point, or after "~" a curve, after "o" a ring with a centre and two radii, and after "." a dot.
_RING = "o 4.5,5 4.5,5"
_CUPS = (
    "~ 0,10 0,5 8,5 8,10 | ~ 0,0 0,5 8,5 8,0",
    "0,10 0,7 8,7 8,10 | 0,0 0,3 8,3 8,0",
    "0,10 4,6 8,10 | 0,0 4,4 8,0",
)
_WIDE_CUPS = "~ 0,10 0,6.5 8,6.5 8,10 | ~ 0,0 0,3.5 8,3.5 8,0"
_SKELETONS: dict[str, tuple[str, ...]] = {
    "ⴰ": ("o 2,2 2,2", "o 2.5,2.5 2.5,2.5", "o 3,3 3,3", "o 2.8,3.4 2.8,3.4", "o 2,4 2,2", "o 1.4,1.4 1.4,1.4"),
    "ⴱ": (f"{_RING} | 0,5 9,5", f"{_RING} | 0,5 9,5", f"{_RING} | -1,5 10,5"),
    "ⴳ": ("0,0 7,10 0,10 7,0", "0,0 7,10 1,10 8,0", "0,0 6.5,10 | 0.5,10 7,0 | 0,10 7,10", "~ 0,0 9,10 -1,10 8,0"),
    "ⴷ": ("0,0 4,10 8,0", "0,0 4,10 8,0", "0,0 5,10 7,0", "~ 0,0 2,10 5,10 7,0"),
    "ⴹ": ("6,10 0,10 0,0 6,0 | 0,5 5,5", "6,10 0,10 0,0 6,0 | 0,5 6,5"),
    "ⴻ": (
        "o 3,8.3 1.7,1.7 | o 3,1.7 1.7,1.7 | 0,5 6,5",
        "o 3,8.2 2.4,1.8 | o 3,1.8 2.4,1.8 | -0.5,5 6.5,5",
        ". 3,8.5 | . 3,1.5 | 0,5 6,5",
    ),
    "ⴼ": (
        "0,10 2.5,10 2.5,0 0,0 | 9,10 6.5,10 6.5,0 9,0 | 2.5,5 6.5,5",
        "0,10 2,10 2,0 0,0 | 9,10 7,10 7,0 9,0 | 2,5 7,5",
        "~ 0,10 3,10 3,0 0,0 | ~ 9,10 6,10 6,0 9,0 | 3,5 6,5",
    ),
    "ⴽ": (
        "0,0 0,10 7,10 0,4 | 3,6.4 7,0",
        "0,0 0,10 7,10 2.5,5 7,0",
        "0,0 0,10 7,10 0,3 | 2.5,5.5 7,0",
        "0,0 0,10 6,10 0,5 7,0",
    ),
    "ⵀ": (f"{_RING} | 4.5,0 4.5,10", f"{_RING} | 4.5,0 4.5,10", f"{_RING} | 4.5,-1 4.5,11"),
    "ⵃ": ("0,0 7,10 | 3.5,5 7.5,0", "0,0 6,10 | 3.3,5.5 7,0", "~ 0,0 4,4 6,10 | 4,5 8,0"),
    "ⵄ": ("0,0 0,5 7,5 7,0 | 3.5,5 3.5,10", "~ 0,0 0,5 7,5 7,0 | 3.5,5 3.5,10", "0,0 0,4 7,4 7,0 | 3.5,4 3.5,10"),
    "ⵅ": ("0,0 8,10 | 0,10 8,0 | 4,5 4,10", "0,0 8,10 | 0,10 8,0 | 4,5 4,11", "0,0 7,9 | 0,9 7,0 | 3.5,4.5 3.5,10"),
    "ⵇ": ("7,0 0,0 0,10 7,10 0,0", "7,0 0,0 0,10 7,10 0,2", "7,0 0,0 0,10 6,10 2,0"),
    "ⵉ": (
        "7,10 0,10 4,5 0,0 7,0",
        "7,10 0,10 4,5 0,0 7,0",
        "7,10 0,10 3,5 0,0 7,0",
        "6,10 0,7.5 5,5 0,2.5 6,0",
        "7,10 0,9 5,5 0,1 7,0",
        "~ 6,10 0,10 0,5.5 4,5 | ~ 4,5 0,4.5 0,0 6.5,0",
    ),
    "ⵊ": ("0,10 7,10 | 0,0 7,0 | 3.5,0 3.5,10", "0,10 6,10 | 0,0 6,0 | 3,0 3,10"),
    "ⵍ": ("0,10 0,0 7,10 7,0", "0,10 0,0 6,10 6,0", "0,10 0,0 | 5,10 5,0 | 0,2 5,8", "0,10 0,0 | 5,10 5,0 | 0,3 5,7"),
    "ⵎ": ("6,10 0,10 0,0 6,0", "5,10 0,10 0,0 5,0", "7,10 0,10 0,0 7,0"),
    "ⵏ": ("0,0 0,10",),
    "ⵓ": (
        "o 2,8 2,2 | o 2,2 2,2",
        "o 2.6,7.8 2.6,2.2 | o 2.6,2.2 2.6,2.2",
        "o 2.5,7.5 2.5,2.5 | o 2.5,2.5 2.5,2.5",
        "o 1.5,7.5 1.5,1.5 | o 1.5,2 1.5,1.5",
        "o 3,8 3,2 | o 3,2 3,2",
    ),
    "ⵔ": (_RING,),
    "ⵕ": (f"{_RING} | 5,4 9.5,-0.5", f"{_RING} | 6,3 10,-1", f"{_RING} | 4.5,5 9,0"),
    "ⵖ": (
        "0,10 0,5 7,5 7,10 | 3.5,5 3.5,0",
        "~ 0,10 0,5 7,5 7,10 | 3.5,5 3.5,0",
        "0,10 0,6 7,6 7,10 | 3.5,6 3.5,0",
        "~ 0,10 0,4 7,4 7,10 | 3.5,4 3.5,0",
    ),
    "ⵙ": (f"{_RING} | . 4.5,5", f"{_RING} | . 4.5,5", f"{_RING} | . 4.5,5", f"{_RING} | o 4.5,5 1,1"),
    "ⵚ": (f"{_RING} | 4.5,5 9.5,10.5", f"{_RING} | 5.5,6 9.5,11", f"{_RING} | . 4.5,5 | 6.5,7.5 9.5,11"),
    "ⵛ": (
        "~ 6,10 0,10 0,0 6,0 | o 6,8.2 1.8,1.8 | o 6,1.8 1.8,1.8",
        "~ 6,10 0,10 0,0 6,0 | o 6,7.9 2.1,2.1 | o 6,2.1 2.1,2.1",
        "6,10 0,10 0,0 6,0 | o 6,8.3 1.7,1.7 | o 6,1.7 1.7,1.7",
        "~ 6,10 0,10 0,0 6,0 | . 6,8.5 | . 6,1.5",
    ),
    "ⵜ": ("0,5 7,5 | 3.5,0 3.5,10", "0,5 5,5 | 2.5,0 2.5,10", "0,6 6,6 | 3,0 3,10", "0,5 9,5 | 4.5,0 4.5,10"),
    "ⵟ": ("7,10 0,10 0,0 7,0 | 0,5 7,5 | 4,2.5 4,7.5", "7,10 0,10 0,0 7,0 | 0,5 6,5 | 3.5,3 3.5,7"),
    "ⵡ": ("0,10 0,0 7,0 7,10", "0,10 0,0 6,0 6,10"),
    "ⵢ": (
        "7,10 0,10 4,6 0.5,0",
        "7,10 0,10 5,5.5 0,0",
        "5,10 0,6.5 5,4 0,0",
        "6,10 0,7 5,5 1,0",
        "6,10 0,10 5,4 0,0",
    ),
    "ⵣ": tuple(f"{cups} | 4,0 4,10" for cups in (*_CUPS, _WIDE_CUPS, "0,10 8,0 | 0,0 8,10")),
    "ⵥ": tuple(f"{cups} | 4,0 4,10 | 0,5 8,5" for cups in (*_CUPS[1:], _WIDE_CUPS, _WIDE_CUPS)),
    "ⵯ": ("0,11.5 0,8.5 3,8.5 3,11.5", "0,10 0,7.5 3.5,7.5 3.5,10", "~ 0,11.5 0,8 3,8 3,11.5"),
    "-": ("0,4 3.5,4", "0,5 4,5", "0,3.5 3,3.5"),
}
_LETTER_HEIGHT = 0.7  # ems
_OVERSAMPLING = 2
_SPACE = 0.3


def _rounded(points: Points, radius: float) -> Points:
    """With each corner replaced by a curve that begins `radius` before it, or midway along a shorter side."""
    steps = np.linspace(0, 1, 7)[:, None]
    parts = [points[:1]]
    for before, corner, after in zip(points, points[1:], points[2:], strict=False):
        start, end = (
            corner + (other - corner) * min(radius / max(math.dist(other, corner), 1e-6), 0.5)
            for other in (before, after)
        )
        parts.append((1 - steps) ** 2 * start + 2 * steps * (1 - steps) * corner + steps**2 * end)
    return np.concatenate([*parts, points[-1:]])


@dataclass(frozen=True)
class _Design:
    """What a typeface's letters have in common. Lengths are in letter heights."""

    width: float
    slant: float
    weight: float
    contrast: float  # of the pen's thin side to its broad one
    pen_angle: float
    has_square_pen: bool
    corner: float
    squareness: float  # the exponent of the rings' superellipse
    serif: float
    tremor: float
    bearing: float

    @classmethod
    def draw(cls, rng: Generator) -> "_Design":
        is_cursive = rng.random() < 0.4
        width = math.exp(rng.uniform(-0.6, 0.3))
        return cls(
            width=width,
            slant=rng.uniform(-0.05, 0.45) if rng.random() < (0.75 if is_cursive else 0.2) else 0,
            weight=math.exp(rng.triangular(-3.7, -1.7, -1.2)) * min(width, 1) ** 0.6,
            contrast=rng.uniform(0.25, 1) if rng.random() < 0.4 else 1,
            pen_angle=pick(rng, (0, 0, rng.uniform(-20, 50))),
            has_square_pen=rng.random() < (0.15 if is_cursive else 0.6),
            corner=rng.uniform(0.05, 0.42) if is_cursive else pick(rng, (0, 0, 0, rng.uniform(0, 0.2))),
            squareness=pick(rng, (2, 2, 2, rng.uniform(1.6, 3), rng.uniform(3, 8))),
            serif=rng.uniform(0.06, 0.16) if not is_cursive and rng.random() < 0.25 else 0,
            tremor=rng.uniform(0.01, 0.05) if is_cursive else rng.uniform(0, 0.012),
            bearing=rng.uniform(0.01, 0.1) if is_cursive else rng.uniform(0.03, 0.16),
        )

    def pen(self, height: float) -> NDArray[np.uint8]:
        """The nib's mask, for letters of so many pixels."""
        radius = max(self.weight * height / 2, 1)
        y, x = np.mgrid[-round(radius * 1.4) : round(radius * 1.4) + 1, -round(radius * 1.4) : round(radius * 1.4) + 1]
        cos, sin = math.cos(math.radians(self.pen_angle)), math.sin(math.radians(self.pen_angle))
        along = abs(x * cos - y * sin) / radius
        across = abs(x * sin + y * cos) / max(radius * self.contrast, 0.8)
        return np.asarray(
            (np.maximum(along, across) if self.has_square_pen else np.hypot(along, across)) <= 1, np.uint8
        )

    def _ring(self, centre: Points, radii: Points) -> Points:
        angles = np.linspace(0, 2 * np.pi, 33)
        circle = np.stack([np.cos(angles), np.sin(angles)], 1)
        open_radii = np.maximum(radii, 0.62 * self.weight / np.array([self.width, 1]))  # or a bold ring would be a dot
        return np.asarray(centre + open_radii * np.sign(circle) * abs(circle) ** (2 / self.squareness))

    def _serifs(self, points: Points) -> Iterator[Points]:
        for end, inner in ((points[0], points[1]), (points[-1], points[-2])):
            is_upright = abs(end[1] - inner[1]) > abs(end[0] - inner[0])
            if is_upright and min(end[1], 1 - end[1]) < 0.05:
                yield end + self.serif * np.array([[-1, 0], [1, 0]])
            elif not is_upright and abs(end[1] - inner[1]) < 0.05:
                yield end + self.serif * np.array([[0, -1.3 * (end[1] > 0.1)], [0, 1.3 * (end[1] < 0.9)]])

    def strokes(self, skeleton: str, has_serifs: bool) -> Iterator[Points]:
        for stroke in skeleton.split("|"):
            kind = stroke.split()[0]
            points = np.array([pair.split(",") for pair in stroke.split() if "," in pair], float) / 10
            if kind == "o":
                yield self._ring(points[0], points[1])
            elif kind == ".":
                yield points[0] + self._ring(np.zeros(2), np.zeros(2)) * (0.25 + 0.02 / self.weight)
            else:
                yield _rounded(points, 1 if kind == "~" else self.corner)
                yield from self._serifs(points) if self.serif and has_serifs and kind != "~" else ()


def _trembling(strokes: Sequence[Points], tremor: float, rng: Generator) -> list[Points]:
    """The strokes under one smooth warp, so that those that met still meet."""
    waves, phases, pulls = rng.normal(0, 3, (2, 4)), rng.uniform(0, 2 * np.pi, 4), rng.normal(0, tremor, (4, 2))
    shares = np.linspace(0, 1, 4, endpoint=False)[:, None]
    warped = []
    for points in strokes:
        if len(points) < 12:  # a straight stroke can bend only where it has points
            points = np.concatenate([*(a + shares * (b - a) for a, b in pairwise(points)), points[-1:]])
        warped.append(points + np.sin(points @ waves + phases) @ pulls)
    return warped


class StrokeFace:
    """A made-up typeface. A glyph's number is its character's."""

    def __init__(self, seed: Sequence[int]) -> None:
        self.name = f"drawn typeface {seed[-1]}"
        self._seed = seed
        self._design = _Design.draw(np.random.default_rng(seed))
        self._outlines: dict[str, list[Points]] = {}
        self._bitmaps: dict[tuple[int, int], Bitmap] = {}

    def has(self, char: str) -> bool:
        return char in _SKELETONS or char == " "

    def _upright(self, char: str) -> list[Points]:
        """The letter's strokes before they are slanted, from x = 0 on."""
        if char not in self._outlines:
            design, rng = self._design, np.random.default_rng([*self._seed, ord(char)])
            strokes = list(design.strokes(pick(rng, _SKELETONS[char]), has_serifs=char not in "ⵯ-"))
            scale = np.array([design.width * math.exp(rng.normal(0, 0.08)), 1])
            strokes = [points * scale for points in _trembling(strokes, design.tremor, rng)]
            left = min(points[:, 0].min() for points in strokes)
            self._outlines[char] = [points - (left, 0) for points in strokes]
        return self._outlines[char]

    def _advance(self, char: str) -> float:
        if char == " ":
            return _SPACE
        design = self._design
        width = max(points[:, 0].max() for points in self._upright(char))
        # Two ⵏ must not run into one bar.
        bearing = max(design.bearing, 0.1) if char == "ⵏ" else design.bearing
        return float(_LETTER_HEIGHT * (width + design.weight + 2 * bearing))

    def shape(self, text: str, direction: Direction, language: str = "") -> list[Shaped] | None:
        if not all(map(self.has, text)):
            return None
        return [Shaped(ord(char), index, self._advance(char), 0, 0) for index, char in enumerate(text)]

    def bitmap(self, glyph: int, size: int) -> Bitmap:
        if (glyph, size) not in self._bitmaps:
            self._bitmaps[glyph, size] = self._inked(chr(glyph), size)
        return self._bitmaps[glyph, size]

    def _inked(self, char: str, size: int) -> Bitmap:
        if char == " ":
            return Bitmap(np.zeros((0, 0), np.uint8), 0, 0)
        design = self._design
        height = _LETTER_HEIGHT * size * _OVERSAMPLING
        to_pixels = np.array([[1, 0], [design.slant, -1]]) * height
        strokes = [points @ to_pixels for points in self._upright(char)]
        pen = design.pen(height)
        corner = np.concatenate(strokes).min(0) - len(pen) / 2
        columns, rows = np.ceil((np.concatenate(strokes).max(0) + len(pen) / 2 - corner) / _OVERSAMPLING).astype(int)
        canvas = np.zeros((rows * _OVERSAMPLING, columns * _OVERSAMPLING), np.uint8)
        cv2.polylines(canvas, [np.rint(points - corner).astype(np.int32) for points in strokes], False, (255,))
        pixels = cv2.resize(cv2.dilate(canvas, pen), (columns, rows), interpolation=cv2.INTER_AREA)
        left = corner[0] + (design.bearing + design.weight / 2) * height
        return Bitmap(np.asarray(pixels, np.uint8), round(left / _OVERSAMPLING), round(-corner[1] / _OVERSAMPLING))
