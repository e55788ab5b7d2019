"""Compose lines from isolated handwritten letters, one writer a line."""

import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import cv2
import numpy as np
from numpy.random import Generator

from seqocr.core.imaging.character import character_ink
from seqocr.core.imaging.codec import load_grey
from seqocr.core.imaging.ink import Grey
from seqocr.datasets.sample import Sample
from seqocr.datasets.synth.canvas import INK_HEIGHT, Piece, compose
from seqocr.datasets.synth.phrases import pick

# Height and width in letter heights. Datasets such as AMHCD stretch every letter to a square, which loses these.
_USUAL_SIZE = (1.0, 0.75)
_NATURAL_SIZES = {
    "ⴰ": (0.45, 0.45),
    "ⴻ": (1.0, 0.55),
    "ⵓ": (1.0, 0.4),
    "ⵊ": (1.0, 0.55),
    "ⵉ": (1.0, 0.6),
    "ⵢ": (1.0, 0.6),
    "ⴳⵯ": (1.15, 1.15),
    "ⴽⵯ": (1.15, 1.15),
    **dict.fromkeys("ⴱⵀⵔⵕⵙⵚ", (0.95, 0.9)),
}
_THIN = 0.45  # a letter narrower than this for its height, such as ⵏ, was not stretched


class Handwriting:
    """Letters without a writer stand in where the line's writer lacks one."""

    def __init__(self, samples: Sequence[Sample]) -> None:
        self._images: dict[tuple[str, str], list[Path]] = defaultdict(list)
        for sample in samples:
            self._images[sample.group, sample.text].append(sample.image)
        self._writers = sorted({sample.group for sample in samples} - {""}) or [""]
        letters = sorted({sample.text for sample in samples}, key=lambda letter: (-len(letter), letter))
        self._letters = re.compile("|".join([*map(re.escape, letters), "."]))
        self._characters = frozenset("".join(letters))
        self._ink: dict[Path, Grey | None] = {}

    def can_draw(self, char: str) -> bool:
        return char in self._characters

    def _ink_of(self, path: Path) -> Grey | None:
        if path not in self._ink:
            self._ink[path] = character_ink(load_grey(path))
        return self._ink[path]

    def draw(self, text: str, rng: Generator, looseness: float) -> Grey | None:
        """The line's ink, or None if the writer lacks a letter. Handwriting is always loose."""
        writer = pick(rng, self._writers)
        size = 0.8 * INK_HEIGHT
        breadth, gap, space = rng.uniform(0.8, 1.3), rng.uniform(0.06, 0.35), rng.uniform(0.4, 0.9)
        pieces = []
        pen = 0.0
        pen_width = rng.uniform(0.8, 1.8)
        for letter in self._letters.findall(text):
            if letter == " ":
                pen += size * space * rng.uniform(0.85, 1.3)
                continue
            paths = self._images.get((writer, letter)) or self._images.get(("", letter))
            ink = self._ink_of(pick(rng, paths)) if paths else None
            if ink is None:
                return None
            natural = np.multiply(_NATURAL_SIZES.get(letter, _USUAL_SIZE), (size, size * breadth))
            height, width = natural * np.exp(rng.normal(0, 0.07, 2))
            if ink.shape[1] < _THIN * ink.shape[0]:
                width = height * ink.shape[1] / ink.shape[0]
            # A pen is as broad on a small letter as on a large one.
            rows, columns = (max(round(pen_width * shrink), 1) for shrink in np.divide(ink.shape, (height, width)))
            inked = cv2.dilate(np.pad(ink, 1), np.ones((rows, columns), np.uint8))
            scaled = cv2.resize(inked, (max(round(width), 2), round(height)), interpolation=cv2.INTER_AREA)
            lift = rng.normal(0, 0.04) * size + (rng.uniform(0, 0.3) * size if height < 0.65 * size else 0)
            pieces.append(Piece(np.asarray(scaled, np.uint8), round(pen), round(-height - lift)))
            pen += width + size * gap * rng.uniform(0.5, 1.4)
        return compose(pieces)
