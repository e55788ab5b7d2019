"""A picture in the making, and the lines that have been written on it."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import cv2
import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from seqocr.core.geometry.shapes import LineShape, points_along
from seqocr.core.text.scripts import main_script
from seqocr.datasets.synth.degradation import Ink, swollen
from seqocr.datasets.synth.pages.faces import Face, SetLine
from seqocr.datasets.windows import Marks

Colour = NDArray[np.float64]  # red, green and blue, from 0 to 255
Point = tuple[float, float]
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
    """`height` is in the sheet's pixels, and `weight`, `outline`, `spacing` and `dot_pitch` in heights."""

    face: Face
    height: float
    colour: Colour
    breadth: float = 1
    weight: float = 0
    outline: float = 0
    shadow: bool = False
    spacing: float = 0  # the least width of a space, in a line that is stretched to its measure
    dot_pitch: float = 0  # of a dot-matrix printer

    def scaled(self, factor: float) -> "Pen":
        return replace(self, height=max(self.height * factor, 6))

    def line(self, rng: Generator, width: float) -> SetLine:
        """A line that is about so many of the sheet's pixels wide."""
        return self.face.line(rng, width / self.height / self.breadth, self.spacing)


class Sheet:
    def __init__(self, pixels: NDArray[np.uint8], rng: Generator) -> None:
        self.pixels = pixels
        self.rng = rng
        self.height, self.width = pixels.shape[:2]
        self.lines: list[tuple[LineShape, str]] = []  # in reading order
        self.marks = Marks(pictures=[], rules=[])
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

    def screen(self, area: Area, colour: Colour, period: float, coverage: float) -> None:
        """A halftone: a tint that is printed as a grid of dots, so many pixels apart."""
        if (part := self.part(area)).size:
            dots = halftone(np.full(part.shape[:2], coverage, np.float32), period, self.rng)
            self.paint(dots, colour, max(area[0], 0), max(area[1], 0))

    def mark_picture(self, area: Area) -> None:
        left, top, right, bottom = area
        if self.marks.pictures is not None:
            self.marks.pictures.append(np.array([(left, top), (right, top), (right, bottom), (left, bottom)], float))

    def rule(self, start: Point, end: Point, colour: Colour, thickness: float = 1, dashed: bool = False) -> None:
        """A line that parts one thing from another, and that the finder learns to mark."""
        if dashed:
            self.dashes(start, end, colour, 14 * max(thickness, 1))
        else:
            self.stroke(start, end, colour, thickness)
        if self.marks.rules is not None:
            self.marks.rules.append(np.array([start, end], float))

    def stroke(self, start: Point, end: Point, colour: Colour, thickness: float = 1) -> None:
        ends = [(round(x), round(y)) for x, y in (start, end)]
        cv2.line(self.pixels, ends[0], ends[1], colour.tolist(), max(round(thickness), 1))

    def dashes(self, start: Point, end: Point, colour: Colour, size: float) -> None:
        """A row of dots or dashes that suits lines of this size."""
        step = max(size * between(self.rng, 0.15, 0.7), 2.5)
        share = self.rng.uniform(-0.5, 0.8)
        thickness = size * self.rng.uniform(0.04, 0.12)
        count = max(int(math.dist(start, end) / step), 1)
        along = np.subtract(end, start) / count
        starts = np.array(start) + np.arange(count)[:, None] * along
        dashes = np.rint(np.stack([starts, starts + along * max(share, 0)], axis=1)).astype(np.int32)
        cv2.polylines(self.pixels, list(dashes), False, colour.tolist(), max(round(thickness), 1))

    def repeat(self, pen: Pen, sign: SetLine, span: tuple[float, float], y: float, spacing: float) -> None:
        """A leader that is typed, with `spacing` heights between its signs. It is no line of the text."""
        ink = np.pad(sign.ink, ((0, 0), (0, round(spacing * pen.face.size))))
        scale = pen.height / pen.face.size
        if (count := int((span[1] - span[0]) / (ink.shape[1] * scale))) > 0:
            size = max(round(count * ink.shape[1] * scale), 1), max(round(len(ink) * scale), 1)
            row = cv2.resize(np.tile(ink, (1, count)), size, interpolation=cv2.INTER_AREA)
            self.paint(np.asarray(row * np.float32(1 / 255), np.float32), pen.colour, span[0], y - size[1] / 2)

    def frame(self, area: Area, colour: Colour, thickness: float = 1, dashed: bool = False) -> None:
        left, top, right, bottom = area
        corners = [(left, top), (right, top), (right, bottom), (left, bottom)]
        for start, end in zip(corners, corners[1:] + corners[:1], strict=True):
            self.rule(start, end, colour, thickness, dashed)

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
        shape = LineShape(
            centre + corner,
            line.height * scale,
            _script_of(line.text),
            f"l{len(self.lines) + 1}",
            f"r{self._region}",
            _polarity(pen.colour, ground),
            language=pen.face.language if _script_of(line.text) == pen.face.script.name else "",
        )
        self.lines.append((shape, line.text))

        def stretch(start: float, end: float, script: str, language: str) -> LineShape:
            distances = np.linspace(start, end, len(centre)) * shape.length / line.ink.shape[1]
            return LineShape(points_along(shape.centre, distances), shape.height, script, language=language)

        self.marks.runs.extend(stretch(*run) for run in line.runs)
        self.marks.spaces.extend(stretch(*space, shape.script, shape.language) for space in line.spaces)
        return left, left + width

    def _letter(self, stencil: Ink, pen: Pen, left: float, top: float) -> None:
        def thicker(ink: Ink, pixels: float) -> Ink:
            whole = math.ceil(pixels / 2) * 2
            return np.asarray(ink + (swollen(ink, whole, whole) - ink) * (pixels / whole), np.float32) if whole else ink

        stencil = thicker(stencil, pen.weight * pen.height)
        if pen.dot_pitch:
            stencil = _dotted(stencil, pen.dot_pitch * pen.height)
        other = np.full(3, 10.0 if pen.colour @ _LUMINANCE > 110 else 245.0)
        if pen.shadow:
            offset = 0.05 * pen.height + 1
            self.paint(np.asarray(cv2.blur(stencil, (3, 3)) * 0.8, np.float32), other, left + offset, top + offset)
        if pen.outline:
            self.paint(thicker(stencil, 2 * pen.outline * pen.height), other, left, top)
        self.paint(stencil, pen.colour, left, top)


def halftone(coverage: Ink, period: float, rng: Generator) -> Ink:
    """The dots that print this much ink at each pixel, on a square or a diagonal grid."""
    rows, columns = (np.arange(side, dtype=np.float32) * np.float32(2 * np.pi / period) for side in coverage.shape)
    if rng.random() < 0.7:
        waves = np.outer(np.cos(rows * 0.707), np.cos(columns * 0.707))
    else:
        waves = (np.cos(rows)[:, None] + np.cos(columns)) / 2
    sharpness = 0.4 * period
    return np.asarray(((waves - 1 + 2 * coverage**0.7) * sharpness + 0.4).clip(0, 1), np.float32)


def _dotted(stencil: Ink, pitch: float) -> Ink:
    """The ink as a dot-matrix printer's pins would strike it, so many pixels apart."""
    height, width = stencil.shape
    grid = max(round(width / pitch), 1), max(round(height / pitch), 1)
    tones = cv2.resize(stencil, grid, interpolation=cv2.INTER_AREA)
    struck = (tones > 0.45 * tones.max()).astype(np.float32)
    across, down = (
        np.sin(np.pi * (np.arange(side) + 0.5) * pins / side) ** 2
        for side, pins in zip((width, height), grid, strict=True)
    )
    dots = (2.2 * np.outer(down, across) - 0.15).clip(0, 1) if pitch > 2 else 0.5
    return np.asarray(cv2.resize(struck, (width, height), interpolation=cv2.INTER_NEAREST_EXACT) * dots, np.float32)


def _script_of(text: str) -> str:
    if any(map(str.isalpha, text)):
        return main_script([text]).name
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
