"""Fit any system to labelled characters, as a model in memory."""

import io
import logging
import math
import time
from pathlib import Path
from typing import Any

import numpy as np

from seqocr import __version__
from seqocr.chars.model import KIND, Node
from seqocr.chars.systems import CNN, Ensemble, Part, System, parse_system, parts_of
from seqocr.datasets.characters import CharacterSet
from seqocr.modelfile import GRAPH, ModelFile
from seqocr.training.chars.classifiers import FITTERS, Problem
from seqocr.training.chars.config import CharacterConfig
from seqocr.training.folder import RunFolder, Start

log = logging.getLogger(__name__)


class _Fitting:
    """The parts share what is left of the time equally."""

    def __init__(
        self, train: CharacterSet, val: CharacterSet | None, config: CharacterConfig, scratch: Path, started: float
    ) -> None:
        self._train, self._val, self._config, self._scratch = train, val, config, scratch
        self._deadline = started + 60 * (config.max_minutes or math.inf)
        self._waiting = set(parts_of(parse_system(config.system)))
        self._nodes: dict[Part, Node] = {}
        self.classes = sorted(set(train.texts))
        self.members: dict[str, bytes] = {}
        self.weights = 0

    def node(self, system: System) -> Node:
        if isinstance(system, Ensemble):
            return {"rule": system.rule, "members": [self.node(member) for member in system.members]}
        if system not in self._nodes:
            self._nodes[system] = self._cnn() if system.classifier == CNN else self._classifier(system)
            self._waiting.remove(system)
        return self._nodes[system]

    def _seconds(self) -> float:
        return max(0.85 * (self._deadline - time.monotonic()) / len(self._waiting), 0.1)

    def _cnn(self) -> Node:
        from seqocr.training.chars.cnn import train_cnn  # Lightning takes seconds to import

        minutes = self._config.max_minutes and self._seconds() / 60
        config, folder = self._config.model_copy(update={"max_minutes": minutes}), RunFolder(self._scratch)
        with folder.claimed(resume=self._scratch.exists()):
            train_cnn(self._train, self._val, Start(config, folder, folder.load_checkpoint(), time.monotonic()))
        model = ModelFile.open(folder.best_model)
        self.members[GRAPH] = model.members[GRAPH]
        self.weights += model.manifest["weights"]
        return dict(model.manifest["system"])

    def _classifier(self, part: Part) -> Node:
        log.info("fitting %s/%s to %d samples", "+".join(part.features), part.classifier, len(self._train))
        values, labels = self._train.glyphs.features(part.features), np.searchsorted(self.classes, self._train.texts)
        mean, deviation = values.mean(axis=0), np.where(values.std(axis=0) > 1e-5, values.std(axis=0), np.float32(1))
        problem = Problem((values - mean) / deviation, labels, self._config, time.monotonic() + self._seconds())
        arrays: dict[str, Any] = {**FITTERS[part.classifier](problem), "mean": mean, "deviation": deviation}
        stream, name = io.BytesIO(), f"part{len(self._nodes)}.npz"
        np.savez(stream, **arrays)
        self.members[name] = stream.getvalue()
        self.weights += sum(int(np.count_nonzero(array)) for array in arrays.values())
        return {"classifier": part.classifier, "features": list(part.features), "file": name}


def fit_system(
    train: CharacterSet, val: CharacterSet | None, config: CharacterConfig, scratch: Path, started: float
) -> ModelFile:
    """A CNN among its parts trains in `scratch`, and only that uses `val`."""
    fitting = _Fitting(train, val, config, scratch, started)
    manifest = {
        "kind": KIND,
        "classes": fitting.classes,
        "system": fitting.node(parse_system(config.system)),
        "weights": fitting.weights,
        "card": config.card.inheriting(None),
        "training": {"system": config.system, "training_samples": len(train), "versions": {"seqocr": __version__}},
    }
    return ModelFile(scratch, manifest, fitting.members)
