"""A character model: its file, and its predictions for one image or many files."""

import io
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seqocr.core.imaging.character import network_pixels, normalise_character
from seqocr.core.imaging.codec import load_grey
from seqocr.core.imaging.ink import Grey, Polarity
from seqocr.core.modelfile import ModelFile, locate, reading_model
from seqocr.core.processes import ordered_map
from seqocr.core.runtime import Graph
from seqocr.errors import ImageError
from seqocr.recognition.characters.classifiers import (
    CNN,
    GAUSSIAN,
    LOADERS,
    PRODUCT,
    VOTE,
    Scores,
    gaussian_product,
    product,
    vote,
)
from seqocr.recognition.features.windows import Matrix
from seqocr.transcript import Alternative, Prediction

KIND = "character model"

Scorer = Callable[["Glyphs"], Scores]
Node = dict[str, Any]  # a system as the manifest holds it, with the names of its members in the file

_CHUNK = 256
_FILES_A_TASK = 128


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


def network_scores(graph: Graph, size: int, glyphs: Glyphs) -> Scores:
    """A CNN's scores. Characters go one at a time, so that int8 scales never depend on the neighbours."""
    inputs = (network_pixels(square, size)[None] * np.float32(1 / 255) for square in glyphs.squares)
    return np.exp([graph(pixels)[0] for pixels in inputs])


def _arrays(content: bytes) -> dict[str, NDArray[Any]]:
    with np.load(io.BytesIO(content), allow_pickle=False) as stored:
        return dict(stored)


def _rule(node: Node, members: Mapping[str, bytes]) -> Callable[[Sequence[Scores]], Scores]:
    if node["rule"] == GAUSSIAN:
        statistics = _arrays(members[node["file"]])
        return partial(gaussian_product, mean=statistics["mean"], variance=statistics["variance"])
    return {VOTE: vote, PRODUCT: product}[node["rule"]]


def load_scorer(node: Node, members: Mapping[str, bytes], device: str = "cpu") -> Scorer:
    """The function that gives a system's scores. `members` are those of the model's file."""
    if "rule" in node:
        combine = _rule(node, members)
        scorers = [load_scorer(member, members, device) for member in node["members"]]
        return lambda glyphs: combine([scorer(glyphs) for scorer in scorers])
    if node["classifier"] == CNN:
        return partial(network_scores, Graph(members[node["file"]], device), node["size"])
    arrays = _arrays(members[node["file"]])
    classify = LOADERS[node["classifier"]](arrays)
    return lambda glyphs: classify((glyphs.features(node["features"]) - arrays["mean"]) / arrays["deviation"])


class CharacterModel:
    def __init__(self, model: ModelFile, name: str, device: str = "cpu") -> None:
        self.name = name
        self._arguments = (model, name, device)
        with reading_model(model.path):
            self.classes: list[str] = model.manifest["classes"]
            self._score = load_scorer(model.manifest["system"], model.members, device)

    @classmethod
    def open(cls, name: str | os.PathLike[str], device: str = "cpu") -> "CharacterModel":
        return cls(ModelFile.open(locate(name), KIND), os.fspath(name), device)

    def __reduce__(self) -> tuple[Any, ...]:
        return CharacterModel, self._arguments

    def scores(self, glyphs: Glyphs) -> Scores:
        chunks = np.split(np.arange(len(glyphs)), range(_CHUNK, len(glyphs), _CHUNK))
        with reading_model(self._arguments[0].path):
            return np.concatenate([self._score(glyphs.take(chunk)) for chunk in chunks])


class Classifier:
    """One model, or a vote of several. Their classes need not be the same."""

    def __init__(self, models: Sequence[CharacterModel]) -> None:
        self._models = models
        self.classes = list(dict.fromkeys(name for model in models for name in model.classes))

    def scores(self, glyphs: Glyphs) -> Scores:
        if len(self._models) == 1:
            return self._models[0].scores(glyphs)
        opinions = np.zeros((len(self._models), len(glyphs), len(self.classes)))
        for opinion, model in zip(opinions, self._models, strict=True):
            opinion[:, [self.classes.index(name) for name in model.classes]] = model.scores(glyphs)
        return vote(list(opinions))

    def ranked(self, glyphs: Glyphs, top: int) -> list[tuple[Alternative, ...]]:
        scores = self.scores(glyphs) if len(glyphs) else np.empty((0, 0))
        best = np.argsort(-scores, axis=1, kind="stable")[:, :top]
        return [
            tuple(Alternative(self.classes[index], min(row[index], 1.0)) for index in indices)
            for row, indices in zip(scores.tolist(), best.tolist(), strict=True)
        ]

    def predict(self, squares: Sequence[Grey | None], sources: Sequence[str | None], top: int) -> list[Prediction]:
        """None stands for a blank image, which gets empty text."""
        rankings = iter(self.ranked(Glyphs([square for square in squares if square is not None]), top))
        found = [() if square is None else next(rankings) for square in squares]
        return [
            Prediction(source, best[0].text, best[0].confidence, best) if best else Prediction(source, "", 0.0, ())
            for source, best in zip(sources, found, strict=True)
        ]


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
    chunks = (paths[start : start + _FILES_A_TASK] for start in range(0, len(paths), _FILES_A_TASK))
    return chain.from_iterable(ordered_map(partial(_predict, classifier, top, polarity), chunks, jobs, chunk=1))
