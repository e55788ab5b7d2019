"""Put pieces of ink on a canvas that is as large as they need."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from seqocr.core.imaging.ink import Grey

INK_HEIGHT = 60  # about what a line is drawn at, before wear scales it


class Piece(NamedTuple):
    pixels: Grey
    left: int
    top: int


def compose(pieces: Sequence[Piece]) -> Grey | None:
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
