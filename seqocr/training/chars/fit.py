"""Fit any system to labelled characters, as a model in memory."""

import io
import logging
import math
import tempfile
import time
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seqocr import __version__
from seqocr.core.modelfile import GRAPH, ModelFile
from seqocr.datasets.characters import CharacterSet
from seqocr.recognition.characters.classifiers import output_statistics
from seqocr.recognition.characters.model import KIND, Node, load_scorer
from seqocr.recognition.characters.systems import CNN, GAUSSIAN, Ensemble, Part, System, parse_system, parts_of
from seqocr.training.chars.classifiers import FITTERS, FeatureSet
from seqocr.training.chars.config import CharacterConfig
from seqocr.training.folder import RunFolder, Start

log = logging.getLogger(__name__)

_HELD_OUT_EVERY = 5


def _packed(arrays: Mapping[str, Any]) -> bytes:
    stream = io.BytesIO()
    np.savez(stream, **arrays)
    return stream.getvalue()


def _is_held_out(texts: Sequence[str]) -> NDArray[np.bool_]:
    """Every fifth sample of each class, so that no class is left without training samples."""
    met: Counter[str] = Counter()
    held_out = []
    for text in texts:
        met[text] += 1
        held_out.append(met[text] % _HELD_OUT_EVERY == 0)
    return np.array(held_out)


class _Fitting:
    """The parts share what is left of the time equally."""

    def __init__(
        self,
        system: System,
        train: CharacterSet,
        val: CharacterSet | None,
        config: CharacterConfig,
        scratch: Path,
        deadline: float,
    ) -> None:
        self._train = train
        self._val = val
        self._config = config
        self._scratch = scratch
        self._deadline = deadline
        self._waiting = set(parts_of(system))
        self._nodes: dict[Part, Node] = {}
        self.classes = sorted(set(train.texts))
        self.members: dict[str, bytes] = {}
        self.weights = 0

    def node(self, system: System) -> Node:
        """Fit a system, store its arrays among the `members`, and return its entry in the manifest."""
        if isinstance(system, Ensemble):
            statistics = {"file": self._statistics(system)} if system.rule == GAUSSIAN else {}
            return {"rule": system.rule, **statistics, "members": [self.node(member) for member in system.members]}
        if system not in self._nodes:
            self._nodes[system] = self._cnn() if system.classifier == CNN else self._classifier(system)
            self._waiting.remove(system)
        return self._nodes[system]

    def _stored(self, arrays: Mapping[str, Any]) -> str:
        name = f"part{len(self.members)}.npz"
        self.members[name] = _packed(arrays)
        return name

    def _statistics(self, system: Ensemble) -> str:
        """They come from a trial fit's unseen samples, since a tree is never wrong about those that it has seen."""
        for part in parts_of(system):
            if part.features:
                self._train.glyphs.features(part.features)  # once, for the trial and for the real fit
        held_out = _is_held_out(self._train.texts)
        seen = self._train.take(np.flatnonzero(~held_out))
        unseen = self._train.take(np.flatnonzero(held_out)) if held_out.any() else seen
        halfway = (time.monotonic() + self._deadline) / 2
        with tempfile.TemporaryDirectory() as scratch:
            trial = _Fitting(system, seen, self._val, self._config, Path(scratch, CNN), halfway)
            nodes = [trial.node(member) for member in system.members]
        opinions = [load_scorer(node, trial.members)(unseen.glyphs) for node in nodes]
        mean, variance = output_statistics(opinions, np.searchsorted(self.classes, unseen.texts))
        return self._stored({"mean": mean, "variance": variance})

    def _seconds(self) -> float:
        return max(0.85 * (self._deadline - time.monotonic()) / len(self._waiting), 0.1)

    def _cnn(self) -> Node:
        from seqocr.training.chars.cnn import train_cnn

        minutes = self._config.max_minutes and self._seconds() / 60
        config = self._config.model_copy(update={"max_minutes": minutes})
        folder = RunFolder(self._scratch)
        with folder.claimed(resume=self._scratch.exists()):
            train_cnn(self._train, self._val, Start(config, folder, folder.load_checkpoint(), time.monotonic()))
        model = ModelFile.open(folder.best_model)
        self.members[GRAPH] = model.members[GRAPH]
        self.weights += model.manifest["weights"]
        return dict(model.manifest["system"])

    def _classifier(self, part: Part) -> Node:
        log.info("fitting %s/%s to %d samples", "+".join(part.features), part.classifier, len(self._train))
        values = self._train.glyphs.features(part.features)
        labels = np.searchsorted(self.classes, self._train.texts)
        mean = values.mean(axis=0)
        deviation = np.where(values.std(axis=0) > 1e-5, values.std(axis=0), np.float32(1))
        data = FeatureSet((values - mean) / deviation, labels, self._config, time.monotonic() + self._seconds())
        arrays = {**FITTERS[part.classifier](data), "mean": mean, "deviation": deviation}
        self.weights += sum(int(np.count_nonzero(array)) for array in arrays.values())
        return {"classifier": part.classifier, "features": list(part.features), "file": self._stored(arrays)}


def fit_system(
    train: CharacterSet, val: CharacterSet | None, config: CharacterConfig, scratch: Path, started: float
) -> ModelFile:
    """A CNN among its parts trains in `scratch`, and only that uses `val`."""
    system = parse_system(config.system)
    fitting = _Fitting(system, train, val, config, scratch, started + 60 * (config.max_minutes or math.inf))
    manifest = {
        "kind": KIND,
        "classes": fitting.classes,
        "system": fitting.node(system),
        "weights": fitting.weights,
        "card": config.card.inheriting(None),
        "training": {"system": config.system, "training_samples": len(train), "versions": {"seqocr": __version__}},
    }
    return ModelFile(scratch, manifest, fitting.members)
