"""Space Nastaliq by its ink, as a scribe does: each ligature tucks in under or over the last."""

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np
from numpy.random import Generator

from seqocr.synth.canvas import INK_HEIGHT, Piece, compose

_ROWS = 8 * INK_HEIGHT  # far more than any stack needs, with the baseline in the middle
_NO_INK = -(10**6)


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
