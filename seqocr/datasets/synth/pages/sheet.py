"""A picture in the making, and the lines that have been written on it."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import cv2
import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from seqocr.core.geometry.shapes import LineShape
from seqocr.core.text.scripts import main_script
from seqocr.datasets.synth.lettering import Ink, swollen
from seqocr.datasets.synth.pages.faces import Face, SetLine

Colour = NDArray[np.float64]  # red, green and blue, from 0 to 255
Area = tuple[float, float, float, float]  # left, top, right, bottom

_LUMINANCE = np.array([0.299, 0.587, 0.114])
_PLAIN_POLARITY = 25  # of luminance
_SQUEEZES = (0.72, 1.25)  # how far a line may be scaled across to fill its measure


def between(rng: Generator, low: float, high: float) -> float:
    """A size, of which each doubling is as likely as the next."""
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def any_colour(rng: Generator) -> Colour:
    """A colour that is vivid, dull, dark or pale."""
    vivid = rng.beta(0.6, 0.6, 3) * 255
    return np.asarray(vivid + (rng.uniform(0, 255) - vivid) * rng.random() ** 2)


def colour_against(rng: Generator, ground: Colour) -> Colour:
    """An ink that can be read on this ground: mostly by its brightness, and sometimes by its hue alone."""
    if rng.random() < 0.45:
        return np.full(3, rng.uniform(0, 45) if ground @ _LUMINANCE > rng.uniform(100, 160) else rng.uniform(215, 255))
    least = rng.uniform(40, 110)
    while True:
        colour = any_colour(rng)
        if abs((colour - ground) @ _LUMINANCE) > least or np.linalg.norm(colour - ground) > 170:
            return colour


@dataclass(frozen=True)
class Pen:
    """`height` is in the sheet's pixels, and `weight` and `outline` in heights."""

    face: Face
    height: float
    colour: Colour
    breadth: float = 1
    weight: float = 0
    outline: float = 0
    shadow: bool = False

    def scaled(self, factor: float) -> "Pen":
        return replace(self, height=max(self.height * factor, 6))

    def line(self, rng: Generator, width: float) -> SetLine:
        """A line that is about so many of the sheet's pixels wide."""
        return self.face.line(rng, width / self.height / self.breadth)


class Sheet:
    def __init__(self, pixels: NDArray[np.uint8], rng: Generator) -> None:
        self.pixels = pixels
        self.rng = rng
        self.height, self.width = pixels.shape[:2]
        self.lines: list[tuple[LineShape, str]] = []  # in reading order
        self._region = 0

    def begin_region(self) -> None:
        self._region += 1

    def part(self, area: Area) -> NDArray[np.uint8]:
        """A view of what lies within both the area and the sheet."""
        left, top, right, bottom = (max(round(side), 0) for side in area)
        return self.pixels[top:bottom, left:right]

    def ground(self, area: Area) -> Colour:
        part = self.part(area)
        return np.array(cv2.mean(part if part.size else self.pixels)[:3])

    def fill(self, area: Area, colour: Colour, opacity: float = 1) -> None:
        if (part := self.part(area)).size:
            part[:] = cv2.transform(part, np.column_stack([np.eye(3) * (1 - opacity), colour * opacity]))

    def paint(self, opacity: Ink, colour: Colour | NDArray[np.uint8], left: float, top: float) -> None:
        """Lay a colour, or a picture of the same size, through a stencil."""
        x, y = round(left), round(top)
        part = self.part((x, y, x + opacity.shape[1], y + len(opacity)))
        if not part.size:
            return
        shown = np.s_[max(-y, 0) : max(-y, 0) + len(part), max(-x, 0) : max(-x, 0) + part.shape[1]]
        laid = colour[shown] if colour.ndim == 3 else cv2.add(np.zeros_like(part), (*colour.tolist(), 0))
        part[:] = cv2.blendLinear(part, laid, 1 - opacity[shown], opacity[shown])

    def rule(self, start: tuple[float, float], end: tuple[float, float], colour: Colour, thickness: float = 1) -> None:
        ends = [(round(x), round(y)) for x, y in (start, end)]
        cv2.line(self.pixels, ends[0], ends[1], colour.tolist(), max(round(thickness), 1))

    def dashes(self, start: tuple[float, float], end: tuple[float, float], colour: Colour, size: float) -> None:
        """A row of dots or dashes that suits lines of this size."""
        step = max(size * between(self.rng, 0.15, 0.7), 2.5)
        share = self.rng.uniform(-0.5, 0.7)
        thickness = size * self.rng.uniform(0.04, 0.12)
        count = max(int(math.dist(start, end) / step), 1)
        along = np.subtract(end, start) / count
        starts = np.array(start) + np.arange(count)[:, None] * along
        dashes = np.rint(np.stack([starts, starts + along * max(share, 0)], axis=1)).astype(np.int32)
        cv2.polylines(self.pixels, list(dashes), False, colour.tolist(), max(round(thickness), 1))

    def frame(self, area: Area, colour: Colour, thickness: float = 1, dashed: bool = False) -> None:
        left, top, right, bottom = area
        corners = [(left, top), (right, top), (right, bottom), (left, bottom)]
        for start, end in zip(corners, corners[1:] + corners[:1], strict=True):
            if dashed:
                self.dashes(start, end, colour, 20 * thickness)
            else:
                self.rule(start, end, colour, thickness)

    def write(
        self,
        pen: Pen,
        line: SetLine,
        span: tuple[float, float],
        y: float,
        align: float | None,
        degrees: float = 0,
        arch: float = 0,
    ) -> tuple[float, float] | None:
        """Write a line with its centre at row `y`, and return its ends; None if it does not fit in `span`.

        `align` is 0 for the side where reading starts and 1 for the other; None fills the span if the line can.
        `arch` is how far the ends drop, in heights.
        """
        scale = pen.height / pen.face.size
        room = span[1] - span[0]
        width = line.ink.shape[1] * scale * pen.breadth
        if room < _SQUEEZES[0] * width or not 0 < y < self.height:
            return None
        if width > room or (align is None and room < _SQUEEZES[1] * width):
            width = room
        side = align or 0
        left = span[0] + (room - width) * (1 - side if pen.face.script.direction == "rtl" else side)
        size = max(round(width), 2), max(round(len(line.ink) * scale), 2)
        ink = cv2.resize(line.ink, size, interpolation=cv2.INTER_AREA if scale < 0.6 else cv2.INTER_LINEAR)
        rim = math.ceil(pen.height * (pen.weight + pen.outline + 0.1 * pen.shadow))
        stencil = np.asarray(
            cv2.copyMakeBorder(ink, rim, rim, rim, rim, cv2.BORDER_CONSTANT) * np.float32(1 / 255), np.float32
        )
        shares = np.linspace(0, 1, 9).tolist() if arch else [0, 1]
        centre = np.array([(rim + share * size[0], rim + line.centre * scale) for share in shares])
        if arch:
            stencil, centre = _arched(stencil, centre, arch * pen.height)
        if degrees:
            stencil, centre = _turned(stencil, centre, degrees)
        corner = np.rint((left + width / 2, y) - (centre[0] + centre[-1]) / 2)
        ground = self.ground((*corner, *(corner + stencil.shape[::-1])))
        self._letter(stencil, pen, *corner)
        script = main_script([line.text]).name if any(map(str.isalpha, line.text)) else _script_of_digits(line.text)
        shape = LineShape(
            centre + corner,
            line.height * scale,
            script,
            f"l{len(self.lines) + 1}",
            f"r{self._region}",
            _polarity(pen.colour, ground),
        )
        self.lines.append((shape, line.text))
        return left, left + width

    def _letter(self, stencil: Ink, pen: Pen, left: float, top: float) -> None:
        def thicker(ink: Ink, pixels: float) -> Ink:
            whole = math.ceil(pixels / 2) * 2
            return np.asarray(ink + (swollen(ink, whole, whole) - ink) * (pixels / whole), np.float32) if whole else ink

        stencil = thicker(stencil, pen.weight * pen.height)
        other = np.full(3, 10.0 if pen.colour @ _LUMINANCE > 110 else 245.0)
        if pen.shadow:
            offset = 0.05 * pen.height + 1
            self.paint(np.asarray(cv2.blur(stencil, (3, 3)) * 0.8, np.float32), other, left + offset, top + offset)
        if pen.outline:
            self.paint(thicker(stencil, 2 * pen.outline * pen.height), other, left, top)
        self.paint(stencil, pen.colour, left, top)


def _script_of_digits(text: str) -> str:
    return "latin" if text.isascii() else "urdu"


def _polarity(ink: Colour, ground: Colour) -> Literal["auto", "dark", "light"]:
    contrast = (ink - ground) @ _LUMINANCE
    return "auto" if abs(contrast) < _PLAIN_POLARITY else "light" if contrast > 0 else "dark"


def _arched(stencil: Ink, centre: NDArray[np.float64], drop: float) -> tuple[Ink, NDArray[np.float64]]:
    height, width = stencil.shape

    def sag(x: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.asarray(drop * (2 * x / width - 1) ** 2 - min(drop, 0))

    x, y = np.meshgrid(np.arange(width, dtype=float), np.arange(height + abs(drop)))
    bent = cv2.remap(stencil, x.astype(np.float32), (y - sag(x)).astype(np.float32), cv2.INTER_LINEAR)
    return np.asarray(bent, np.float32), centre + sag(centre[:, :1]) * (0, 1)


def _turned(stencil: Ink, centre: NDArray[np.float64], degrees: float) -> tuple[Ink, NDArray[np.float64]]:
    turn = cv2.getRotationMatrix2D((0, 0), -degrees, 1)
    corners = np.array([(0, 0), (1, 0), (0, 1), (1, 1)]) * stencil.shape[::-1] @ turn[:, :2].T
    turn[:, 2] = -corners.min(axis=0)
    width, height = np.ceil(np.ptp(corners, axis=0)).astype(int).tolist()
    return np.asarray(cv2.warpAffine(stencil, turn, (width, height)), np.float32), centre @ turn[:, :2].T + turn[:, 2]
