"""Place a line's glyphs one after another: with a typeface's spacing, or interlocked as a scribe does."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import NamedTuple

import cv2
import numpy as np
from numpy.random import Generator

from seqocr.core.text.bidi import Direction
from seqocr.core.text.scripts import Script
from seqocr.datasets.synth.canvas import INK_HEIGHT, Piece, compose
from seqocr.datasets.synth.fonts import Bitmap, Typeface

_ROWS = 8 * INK_HEIGHT  # far more than any stack needs, with the baseline in the middle
_NO_INK = -(10**6)
_NARROWEST_BLOCK_SPACE = 0.22  # ems
_WIDE_SPACE_SHARE = 0.03
_TAB_SHARE = 0.06  # of the spaces of a justified line, as between two halves of a verse


class Ligature(NamedTuple):
    glyphs: list[Piece]
    after_space: bool
    stretch: float = 0  # the pixels that justification added to that space


def _redrawn(glyphs: Sequence[Piece], rng: Generator, looseness: float) -> Piece | None:
    """As one piece, a little larger or smaller, since no hand repeats itself."""
    if (pixels := compose(glyphs)) is None:
        return None
    across, down = np.exp(rng.normal(0, (0.1 * looseness, 0.07 * looseness)))
    size = max(round(pixels.shape[1] * across), 1), max(round(len(pixels) * down), 1)
    top = min(glyph.top for glyph in glyphs if glyph.pixels.size) * down
    return Piece(np.asarray(cv2.resize(pixels, size), np.uint8), 0, round(top))


def interlock(ligatures: Sequence[Ligature], rng: Generator, looseness: float) -> list[Piece]:
    """The ligatures, placed from left to right. None passes the middle of the one before."""
    gap = rng.uniform(0.01, 0.07) * INK_HEIGHT
    space = rng.uniform(0, 0.16) * rng.random() * INK_HEIGHT
    stacking = rng.uniform(0, 0.25) * looseness
    reached = np.full(_ROWS, _NO_INK)
    placed: list[Piece] = []
    for glyphs, after_space, stretch in ligatures:
        if (piece := _redrawn(glyphs, rng, looseness)) is None:
            continue
        lift = round(rng.uniform(0.05, 0.2) * INK_HEIGHT) if rng.random() < stacking else 0
        inked = np.pad(piece.pixels > 80, ((2, 2), (0, 0)))
        width = piece.pixels.shape[1]
        inked[2:] |= inked[:-2]
        inked[:-2] |= inked[2:]
        start = _ROWS // 2 + piece.top - lift - 2
        rows = reached[start : start + len(inked)]
        has_ink = inked.any(axis=1)
        left = 0
        if placed and has_ink.any():
            last_width = placed[-1].pixels.shape[1]
            deepest = placed[-1].left + last_width - 0.45 * min(width, last_width)
            touching = (rows - inked.argmax(axis=1))[has_ink].max()
            clear = gap * rng.uniform(0.3, 1.7) + space * after_space * rng.uniform(0.3, 1.7)
            left = round(max(touching, deepest) + clear + stretch)
        np.maximum(rows, np.where(has_ink, left + width - inked[:, ::-1].argmax(axis=1), _NO_INK), out=rows)
        placed.append(Piece(piece.pixels, left, piece.top - lift))
    return placed


@dataclass(frozen=True)
class Spacing:
    """How one line is set. Lengths are in ems."""

    looseness: float
    word_space: float
    tracking: float
    unsteadiness: float
    bearing: float = 0  # the most that is added on each side of a digit or a sign
    hyphen_shape: tuple[float, float] = (1, 1)  # length and height, against the font's own
    stretch: float = 0  # what justification adds to each space

    @classmethod
    def draw(cls, rng: Generator, looseness: float, joins: bool, is_justified: bool = False) -> "Spacing":
        stretch = 0.1 + 1.3 * rng.random() ** 2.5 if is_justified else 0
        if joins:  # Nastaliq is often set with no gap between words at all
            space = rng.uniform(-0.02, 0.4) * rng.random() ** (0.3 + looseness)
            return cls(looseness, space, rng.uniform(-0.04, 0.06) * looseness, looseness, stretch=stretch)
        tracking = rng.uniform(-0.1, 0.13) * rng.random()
        space = rng.uniform(_NARROWEST_BLOCK_SPACE, 0.6) + max(tracking, 0)
        # Typefaces differ more in these than a few fonts can show. A bearing must stay well under a space.
        bearing = 0.4 * space * rng.random()
        hyphen_shape = rng.uniform(0.55, 1.1), rng.uniform(0.4, 1.15)
        return cls(looseness, space, tracking, 0.3 * looseness, bearing, hyphen_shape, stretch)


def _ligature_numbers(text: str, script: Script) -> list[int]:
    """For each character, the number of its joined group. Groups may shift without breaking a stroke."""
    begins = []
    joins_onwards = False
    for char in text:
        attached = unicodedata.category(char) in ("Mn", "Cf") or char == "ⵯ"
        begins.append(not attached and not (joins_onwards and script.owns(char)))
        if not attached:
            joins_onwards = script.joins and script.owns(char) and char not in script.non_joining
    return list(accumulate(map(int, begins)))


def _hyphen(bitmap: Bitmap, length: float, height: float) -> Bitmap:
    size = max(round(bitmap.pixels.shape[1] * length), 1), len(bitmap.pixels)
    top = len(bitmap.pixels) + round((bitmap.top - len(bitmap.pixels)) * height)
    return Bitmap(np.asarray(cv2.resize(bitmap.pixels, size), np.uint8), bitmap.left, top)


class ComposingStick:
    """Takes a line's runs from left to right, and keeps their glyphs by ligature."""

    def __init__(self, script: Script, spacing: Spacing, rng: Generator) -> None:
        self.ligatures: list[Ligature] = []
        self._script = script
        self._spacing = spacing
        self._rng = rng
        self._pen = 0.0
        self._after_space = False
        self._stretch = 0.0  # of the last space, in pixels

    def _justification(self) -> float:
        """What is added to a space, in ems."""
        stretch = self._spacing.stretch
        return stretch + self._rng.uniform(0.5, 3) if stretch and self._rng.random() < _TAB_SHARE else stretch

    def _space(self, direction: Direction, own_width: float) -> float:
        """The width of a space in ems. `own_width` is the font's."""
        spacing = self._spacing
        width = max(spacing.word_space, 0 if direction == "rtl" else _NARROWEST_BLOCK_SPACE)
        if self._script.joins:
            return width + (0.6 - 0.5 * spacing.looseness) * own_width
        return 3 * width if self._rng.random() < _WIDE_SPACE_SHARE else width

    def _bearing(self, char: str) -> float:
        is_letter = unicodedata.category(char)[0] in "LM"
        return 0 if is_letter or not self._spacing.bearing else self._spacing.bearing * self._rng.random()

    def _begin_ligature(self) -> None:
        self.ligatures.append(Ligature([], self._after_space, self._stretch * self._after_space))
        self._after_space = False

    def set_note_mark(self, digits: str, font: Typeface, size: int, sweep: Bitmap | None) -> bool:
        """Add a small raised number, which in Urdu often rests on a `sweep`. Returns as `set` does."""
        rng = self._rng
        small = round(size * rng.uniform(0.5, 0.8))
        line = ComposingStick(self._script, Spacing(0, 0, 0, 0), rng)
        line.set(digits, "ltr", font, small)
        number = compose([glyph for ligature in line.ligatures for glyph in ligature.glyphs])
        if number is None:
            return False
        height, width = number.shape
        foot = -round(size * rng.uniform(0.25, 0.45 + 0.2 * self._script.joins))
        self._pen += rng.uniform(0, 0.1) * size
        self._begin_ligature()
        self.ligatures[-1].glyphs.append(Piece(number, round(self._pen), foot - height))
        if sweep is not None:
            width = round(width + rng.uniform(0.3, 0.8) * small)
            stroke = cv2.resize(
                sweep.pixels, (width, round(small * rng.uniform(0.25, 0.45))), None, 0, 0, cv2.INTER_AREA
            )
            left = round(self._pen - rng.uniform(0.2, 0.9) * (width - number.shape[1]))
            top = foot + round(rng.uniform(-0.5, 0.1) * len(stroke))
            self.ligatures[-1].glyphs.append(Piece(np.asarray(stroke, np.uint8), left, top))
        self._pen += width + rng.uniform(0, 0.08) * size
        return True

    def set(self, run: str, direction: Direction, font: Typeface, size: int) -> bool:
        """Add a run at so many pixels an em, and return whether the font could shape it."""
        glyphs = font.shape(run, direction, self._script.language)
        if glyphs is None:
            return False
        numbers = _ligature_numbers(run, self._script)
        current = -1
        lift = 0.0
        scatter = self._rng.standard_normal((len(glyphs), 4)).clip(-2, 2) * self._spacing.unsteadiness * INK_HEIGHT
        for shaped, (gap, rise, dot_x, dot_y) in zip(glyphs, scatter.tolist(), strict=True):
            char = run[shaped.character]
            bitmap = font.bitmap(shaped.glyph, size)
            advance = shaped.advance
            if char == " " and not bitmap.pixels.size:
                self._stretch = size * self._justification()
                self._pen += size * self._space(direction, advance) + abs(gap) * 0.03 + self._stretch
                self._after_space = True
                continue
            if numbers[shaped.character] != current:
                current = numbers[shaped.character]
                lift = rise * 0.028
                self._pen += (self._spacing.tracking + self._bearing(char)) * size + gap * 0.02
                # A Latin word or a number keeps its own spacing.
                if direction == "rtl" or self._after_space or shaped is glyphs[0] or not self.ligatures:
                    self._begin_ligature()
            if char == "-" and bitmap.pixels.size:
                bitmap = _hyphen(bitmap, *self._spacing.hyphen_shape)
                advance *= self._spacing.hyphen_shape[0]
            is_dot = not advance and bitmap.pixels.size < 0.12 * size**2
            x = self._pen + shaped.x * size + bitmap.left + is_dot * dot_x * 0.018
            y = lift - shaped.y * size - bitmap.top + is_dot * dot_y * 0.014
            self.ligatures[-1].glyphs.append(Piece(bitmap.pixels, round(x), round(y)))
            self._pen += (advance + self._bearing(char)) * size
        return True
