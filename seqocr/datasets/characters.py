"""Datasets of isolated characters: a folder for each class, or any form that lines come in."""

import logging
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from seqocr.core.files import walk_files
from seqocr.core.imaging.character import SIDE, normalise_character
from seqocr.core.imaging.codec import IMAGE_SUFFIXES
from seqocr.core.imaging.ink import Grey, Polarity
from seqocr.core.problems import Problems
from seqocr.core.processes import ordered_map
from seqocr.core.text.normalise import normalise_label
from seqocr.datasets.lines import BLANK_IMAGE, Unusable
from seqocr.datasets.readers import is_label, nothing_usable, read_dataset
from seqocr.datasets.sample import Sample, load_sample
from seqocr.errors import DataError, ImageError
from seqocr.recognition.characters.model import Glyphs

_AMHCD_FOLDERS = {
    "ya": "ⴰ", "yab": "ⴱ", "yach": "ⵛ", "yad": "ⴷ", "yadd": "ⴹ", "yae": "ⵄ", "yaf": "ⴼ",
    "yag": "ⴳ", "yagh": "ⵖ", "yagw": "ⴳⵯ", "yah": "ⵀ", "yahh": "ⵃ", "yaj": "ⵊ", "yak": "ⴽ",
    "yakw": "ⴽⵯ", "yal": "ⵍ", "yam": "ⵎ", "yan": "ⵏ", "yaq": "ⵇ", "yar": "ⵔ", "yarr": "ⵕ",
    "yas": "ⵙ", "yass": "ⵚ", "yat": "ⵜ", "yatt": "ⵟ", "yaw": "ⵡ", "yax": "ⵅ", "yay": "ⵢ",
    "yaz": "ⵣ", "yazz": "ⵥ", "yey": "ⴻ", "yi": "ⵉ", "yu": "ⵓ",
}  # fmt: skip
_CODE_POINTS = re.compile(r"U\+[0-9A-F]{4,5}(_U\+[0-9A-F]{4,5})*")

log = logging.getLogger(__name__)


def class_folder(text: str) -> str:
    """The class itself, or its code points where a file system would refuse it or confuse its case."""
    if text.isalnum() and text.lower() == text.upper():
        return text
    return "_".join(f"U+{ord(char):04X}" for char in text)


def _class_of(folder: str) -> str:
    if _CODE_POINTS.fullmatch(folder):
        return "".join(chr(int(point[2:], 16)) for point in folder.split("_"))
    return _AMHCD_FOLDERS.get(folder.lower(), folder)


def read_characters(paths: Iterable[Path], problems: Problems, encoding: str | None = None) -> list[Sample]:
    """The samples, each with its class as its normalised text."""
    samples: list[Sample] = []
    for path in paths:
        files = list(walk_files(path)) if path.is_dir() else []
        images = [file for file in files if file.suffix.lower() in IMAGE_SUFFIXES]
        if any(map(is_label, files)) or all(image.parent == path for image in images):
            samples += read_dataset([path], problems, encoding)
            continue
        for image in images:
            if image.parent == path:
                problems.add("without a label", f"{image}: in no class's folder; move it into one")
            else:
                samples.append(Sample(image, _class_of(image.parent.name)))
    if not samples:
        raise nothing_usable(", ".join(map(str, paths)), problems)
    return [replace(sample, text=normalise_label(sample.text)) for sample in samples]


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
