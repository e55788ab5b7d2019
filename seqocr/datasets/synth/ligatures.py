"""The joined groups of a line's glyphs: draw them as a made-up typeface would, and fit them into one another."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from seqocr.core.imaging.ink import Grey

INK_HEIGHT = 60  # about what a line is drawn at, before wear scales it

_ROWS = 8 * INK_HEIGHT  # far more than any stack needs, with the baseline in the middle
_NO_INK = -(10**6)
_INKED = 80
_RIM = 6  # pixels around a ligature, into which its strokes and dots may grow
_LARGEST_MARK = 0.3 * INK_HEIGHT
_LEAST_TAH = 0.15 * INK_HEIGHT  # a mark this tall is the small ط, a hamza or three dots
_TALL_STACK = 0.6 * INK_HEIGHT
_NEIGHBOURS = np.ones((3, 3), np.uint8)
# A reed pen is broad along one diagonal and fine along the other.
_NIBS = (np.eye(3, dtype=np.uint8), np.eye(3, dtype=np.uint8)[::-1].copy(), _NEIGHBOURS[:1], _NEIGHBOURS[:, :1].copy())


class InkPiece(NamedTuple):
    pixels: Grey
    left: int
    top: int


def compose(pieces: Sequence[InkPiece]) -> Grey | None:
    """The pieces on one canvas, sized by them: Nastaliq's stacks overrun a font's metrics."""
    pieces = [piece for piece in pieces if piece.pixels.size]
    if not pieces:
        return None
    left, top = min(piece.left for piece in pieces), min(piece.top for piece in pieces)
    right = max(piece.left + piece.pixels.shape[1] for piece in pieces)
    bottom = max(piece.top + piece.pixels.shape[0] for piece in pieces)
    canvas = np.zeros((bottom - top, right - left), np.uint8)
    for pixels, x, y in pieces:
        region = canvas[y - top : y - top + pixels.shape[0], x - left : x - left + pixels.shape[1]]
        np.maximum(region, pixels, out=region)
    return canvas


class Ligature(NamedTuple):
    glyphs: list[InkPiece]
    after_space: bool
    stretch: float = 0  # the pixels that justification added to that space
    is_joined: bool = False  # whether it is of a joined script, and not a number or a Latin word


@dataclass(frozen=True)
class MadeUpFace:
    """How one line departs from its font. Open Nastaliq fonts are few, and none is the one that newspapers use."""

    nib: int
    broadening: float  # of the strokes across the nib, in pixels
    thinning: float  # and of those along it
    dot_size: float
    tah_size: float
    blot: float  # the blur that rounds dots, runs them together and fills the loop of ط
    closeness: float  # the pixels by which marks move towards their letters
    slope: float  # what a ligature gains in steepness
    stack_height: float  # the factor for a tall ligature, which InPage's faces draw small to fit the line
    wobble: float  # pixels

    @classmethod
    def draw(cls, rng: Generator) -> "MadeUpFace":
        return cls(
            nib=int(rng.integers(len(_NIBS))),
            broadening=rng.random() ** 2,
            thinning=0.6 * rng.random() ** 2,
            dot_size=rng.uniform(0.7, 1.25),
            tah_size=rng.uniform(0.6, 1.15),
            blot=rng.uniform(0.3, 1.2),
            closeness=rng.uniform(-1, 2),
            slope=rng.normal(0, 0.07),
            stack_height=rng.uniform(0.72, 1.05),
            wobble=rng.uniform(0.3, 1.4),
        )

    def redrawn(self, ligature: Ligature, rng: Generator) -> Ligature:
        if not ligature.is_joined or (pixels := compose(ligature.glyphs)) is None:
            return ligature
        ink = np.pad(pixels, _RIM)
        marks = ink * _mask_of_marks(ink)
        drawn = self._with_nib(ink - marks)
        self._add_marks(drawn, marks, rng)
        inked = [glyph for glyph in ligature.glyphs if glyph.pixels.size]
        whole = InkPiece(drawn, min(glyph.left for glyph in inked) - _RIM, min(glyph.top for glyph in inked) - _RIM)
        return ligature._replace(glyphs=[_trimmed(self._reshaped(whole, rng))])

    def _with_nib(self, body: Grey) -> Grey:
        broad = cv2.addWeighted(body, 1 - self.broadening, cv2.dilate(body, _NIBS[self.nib]), self.broadening, 0)
        fine = cv2.erode(broad, _NIBS[self.nib ^ 1])
        return np.asarray(cv2.addWeighted(broad, 1 - self.thinning, fine, self.thinning, 0), np.uint8)

    def _add_marks(self, body: Grey, marks: Grey, rng: Generator) -> None:
        """Each group of dots, or other mark, at a size and place of its own."""
        count, groups, boxes, centres = cv2.connectedComponentsWithStats(cv2.dilate(marks, _NEIGHBOURS))
        soft = cv2.convertScaleAbs(cv2.GaussianBlur(marks, (5, 5), self.blot), alpha=1 + 0.4 * self.blot)
        middle = float(np.average(np.arange(len(body)), weights=body.sum(axis=1) + 1e-6))
        for group in range(1, count):
            is_tah = boxes[group, cv2.CC_STAT_HEIGHT] - 2 >= _LEAST_TAH
            size = (self.tah_size if is_tah else self.dot_size) * math.exp(rng.normal(0, 0.06))
            x, y = centres[group]
            matrix = cv2.getRotationMatrix2D((x, y), rng.normal(0, 7), size)
            matrix[:, 2] += rng.normal(0, (0.9, 0.5)) + np.array([0, np.sign(middle - y) * self.closeness])
            np.maximum(body, cv2.warpAffine(soft * (groups == group), matrix, body.shape[::-1]), out=body)

    def _reshaped(self, piece: InkPiece, rng: Generator) -> InkPiece:
        """Steeper or flatter, lower if it is tall, and gently warped. It stays on the baseline."""
        height, width = piece.pixels.shape
        down = self.stack_height if -piece.top - _RIM > _TALL_STACK and width > INK_HEIGHT / 2 else 1
        slope = np.clip(self.slope + rng.normal(0, 0.03), -2 * _RIM / width, 2 * _RIM / width)
        coarse = rng.standard_normal((height // 16 + 2, width // 16 + 2, 2), np.float32) * np.float32(self.wobble)
        source = np.asarray(cv2.resize(coarse, (width, height), interpolation=cv2.INTER_CUBIC), np.float32)
        x, y = np.arange(width), np.arange(height)[:, None] + piece.top
        source[..., 0] += (x - width / 2) / down**0.5 + width / 2
        source[..., 1] += y / down - piece.top + slope * (x - width / 2)
        drawn = cv2.remap(piece.pixels, source[..., 0], source[..., 1], cv2.INTER_LINEAR)
        return piece._replace(pixels=np.asarray(drawn, np.uint8))


def _mask_of_marks(ink: Grey) -> NDArray[np.bool_]:
    """The small parts that stand apart from the largest. Fonts disagree on whether those are glyphs of their own."""
    _, parts, boxes, _ = cv2.connectedComponentsWithStats((ink > _INKED).view(np.uint8))
    is_mark = boxes[:, [cv2.CC_STAT_WIDTH, cv2.CC_STAT_HEIGHT]].max(axis=1) < _LARGEST_MARK
    boxes[0, cv2.CC_STAT_AREA] = 0
    is_mark[[0, boxes[:, cv2.CC_STAT_AREA].argmax()]] = False
    return np.asarray((cv2.dilate(is_mark[parts].view(np.uint8), _NEIGHBOURS) > 0) & (is_mark[parts] | (parts == 0)))


def _trimmed(piece: InkPiece) -> InkPiece:
    left, top, width, height = cv2.boundingRect(piece.pixels)
    return InkPiece(piece.pixels[top : top + height, left : left + width], piece.left + left, piece.top + top)


def _resized(glyphs: Sequence[InkPiece], rng: Generator, looseness: float) -> InkPiece | None:
    """As one piece, a little larger or smaller, since no hand repeats itself."""
    if (pixels := compose(glyphs)) is None:
        return None
    across, down = np.exp(rng.normal(0, (0.1 * looseness, 0.07 * looseness)))
    size = max(round(pixels.shape[1] * across), 1), max(round(len(pixels) * down), 1)
    top = min(glyph.top for glyph in glyphs if glyph.pixels.size) * down
    return InkPiece(np.asarray(cv2.resize(pixels, size), np.uint8), 0, round(top))


def interlock(
    ligatures: Sequence[Ligature], rng: Generator, looseness: float, is_stacked: bool = False
) -> list[InkPiece]:
    """The ligatures, placed from left to right.

    None passes the middle of the one before, unless the line `is_stacked`. Then, as in a headline, a small one can lie
    wholly under its neighbour's stroke, and some ride above the line.
    """
    gap = rng.uniform(0.01, 0.07) * INK_HEIGHT
    space = rng.uniform(0, 0.16) * rng.random() * INK_HEIGHT
    stacking = rng.uniform(0, 0.25) * (rng.random() ** 2 if is_stacked else looseness)
    overlap, highest = (rng.uniform(0.6, 1.1), 0.35) if is_stacked else (0.45, 0.2)
    reached = np.full(_ROWS, _NO_INK)
    placed: list[InkPiece] = []
    for glyphs, after_space, stretch, _ in ligatures:
        if (piece := _resized(glyphs, rng, looseness)) is None:
            continue
        lift = round(rng.uniform(0.05, highest) * INK_HEIGHT) if rng.random() < stacking else 0
        inked = np.pad(piece.pixels > _INKED, ((2, 2), (0, 0)))
        width = piece.pixels.shape[1]
        inked[2:] |= inked[:-2]
        inked[:-2] |= inked[2:]
        start = _ROWS // 2 + piece.top - lift - 2
        rows = reached[start : start + len(inked)]
        has_ink = inked.any(axis=1)
        left = 0
        if placed and has_ink.any():
            last_width = placed[-1].pixels.shape[1]
            deepest = placed[-1].left + last_width - overlap * min(width, last_width)
            touching = (rows - inked.argmax(axis=1))[has_ink].max()
            clear = gap * rng.uniform(0.3, 1.7) + space * after_space * rng.uniform(0.3, 1.7)
            left = round(max(touching, deepest) + clear + stretch)
        np.maximum(rows, np.where(has_ink, left + width - inked[:, ::-1].argmax(axis=1), _NO_INK), out=rows)
        placed.append(InkPiece(piece.pixels, left, piece.top - lift))
    return placed
