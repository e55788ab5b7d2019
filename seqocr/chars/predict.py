"""Classify many files."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import chain

from seqocr.chars.model import Classifier
from seqocr.errors import ImageError
from seqocr.imaging.character import normalise_character
from seqocr.imaging.decode import load_grey
from seqocr.imaging.ink import Grey, Polarity
from seqocr.parallel import ordered_map
from seqocr.results import Prediction

_CHUNK = 128


def _predict(
    classifier: Classifier, top: int, polarity: Polarity, paths: Sequence[str]
) -> list[Prediction | ImageError]:
    squares: list[Grey | None] = []
    errors: dict[int, ImageError] = {}
    for index, path in enumerate(paths):
        try:
            squares.append(normalise_character(load_grey(path), polarity))
        except ImageError as error:
            squares.append(None)
            errors[index] = error
    return [errors.get(index, found) for index, found in enumerate(classifier.predict(squares, paths, top))]


def predict_files(
    classifier: Classifier, paths: Sequence[str], top: int, polarity: Polarity, jobs: int
) -> Iterator[Prediction | ImageError]:
    """A prediction for each file in turn, or the error that it gave."""
    chunks = (paths[start : start + _CHUNK] for start in range(0, len(paths), _CHUNK))
    return chain.from_iterable(ordered_map(partial(_predict, classifier, top, polarity), chunks, jobs, chunk=1))
