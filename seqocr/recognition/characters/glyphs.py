"""Normalised characters in memory, with their descriptors."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from numpy.typing import NDArray

from seqocr.core.imaging.ink import Grey
from seqocr.core.processes import ordered_map
from seqocr.recognition.features.layout import Matrix


def _describe(name: str, square: Grey) -> NDArray[np.floating]:
    from seqocr.recognition.features.descriptors import DESCRIPTORS

    return DESCRIPTORS[name](square)


@dataclass
class Glyphs:
    """A descriptor is worked out once. It depends on its own image alone, so folds may share it."""

    squares: Sequence[Grey]
    jobs: int = 1
    _described: dict[str, Matrix] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.squares)

    def features(self, names: Sequence[str]) -> Matrix:
        for name in names:
            if name not in self._described:
                rows = ordered_map(partial(_describe, name), self.squares, self.jobs, chunk=256)
                self._described[name] = np.array(list(rows), np.float32)
        return np.hstack([self._described[name] for name in names])

    def take(self, indices: NDArray[np.intp]) -> "Glyphs":
        described = {name: rows[indices] for name, rows in self._described.items()}
        return Glyphs([self.squares[index] for index in indices], self.jobs, described)
