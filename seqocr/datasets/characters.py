"""Labelled characters, normalised and in memory."""

import logging
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from seqocr.core.imaging.character import SIDE, normalise_character
from seqocr.core.imaging.ink import Grey, Polarity
from seqocr.core.problems import Problems
from seqocr.core.processes import ordered_map
from seqocr.datasets.classes import read_characters
from seqocr.datasets.lines import BLANK_IMAGE, Unusable
from seqocr.datasets.readers import nothing_usable
from seqocr.datasets.sample import Sample, load_sample
from seqocr.errors import DataError, ImageError
from seqocr.recognition.characters.glyphs import Glyphs

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class CharacterSet:
    samples: list[Sample]
    glyphs: Glyphs

    def __len__(self) -> int:
        return len(self.samples)

    def __add__(self, other: "CharacterSet") -> "CharacterSet":
        squares = [*self.glyphs.squares, *other.glyphs.squares]
        return CharacterSet(self.samples + other.samples, Glyphs(squares, self.glyphs.jobs))

    @property
    def texts(self) -> list[str]:
        return [sample.text for sample in self.samples]

    def take(self, indices: NDArray[np.intp]) -> "CharacterSet":
        return CharacterSet([self.samples[index] for index in indices], self.glyphs.take(indices))

    def check_classes(self, source: object) -> None:
        counts = Counter(self.texts)
        if len(counts) < 2:
            raise DataError(f"{source}: has only the class {self.texts[0]}; give a folder for each of two or more")
        if lone := [name for name, count in counts.items() if count == 1]:
            log.warning(
                "%s: %d class(es) have only one sample, so they cannot be both learnt and tested; add more of: %s",
                source,
                len(lone),
                " ".join(lone[:20]),
            )


def _load(polarity: Polarity, to_score: bool, sample: Sample) -> Grey | Unusable:
    try:
        square = normalise_character(load_sample(sample), polarity)
    except ImageError as error:
        return Unusable.unreadable(str(error))
    if square is None and to_score:
        return np.zeros((SIDE, SIDE), np.uint8)
    if square is None:
        return Unusable(BLANK_IMAGE, f"{sample.image}: the image is blank but has a label; check the crop")
    return square


def load_characters(
    paths: Sequence[Path],
    problems: Problems,
    encoding: str | None,
    jobs: int,
    polarity: Polarity = "auto",
    to_score: bool = False,
) -> CharacterSet:
    """The usable characters. With `to_score` a blank image is kept, since a model must answer for it."""
    listed = read_characters(paths, problems, encoding)
    samples = []
    squares = []
    for sample, outcome in zip(
        listed, ordered_map(partial(_load, polarity, to_score), listed, jobs, chunk=256), strict=True
    ):
        if isinstance(outcome, Unusable):
            problems.add(outcome.kind, outcome.message)
        else:
            samples.append(sample)
            squares.append(outcome)
    if not samples:
        raise nothing_usable(paths[0], problems)
    return CharacterSet(samples, Glyphs(squares, jobs))
