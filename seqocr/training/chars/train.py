"""Train a character model of any system, from a config to `best.seqocr`."""

import io
import logging
import math
import tempfile
import time
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seqocr import __version__
from seqocr.core.imaging.character import normalise_character
from seqocr.core.imaging.ink import Grey
from seqocr.core.modelfile import GRAPH, ModelFile, write_model
from seqocr.core.problems import Problems
from seqocr.core.processes import ordered_map, usable_cores
from seqocr.core.settings import validated
from seqocr.datasets.characters import CharacterSet, load_characters
from seqocr.datasets.sample import Sample, without_shared_images
from seqocr.datasets.synth.lines import SyntheticCharacters
from seqocr.errors import ConfigError
from seqocr.evaluation.characters import guesses, score_characters
from seqocr.recognition.characters.classifiers import (
    CNN,
    GAUSSIAN,
    Ensemble,
    Part,
    System,
    output_statistics,
    parse_system,
    parts_of,
)
from seqocr.recognition.characters.model import KIND, CharacterModel, Classifier, Glyphs, Node, load_scorer
from seqocr.training.chars.classifiers import FITTERS, FeatureSet
from seqocr.training.config import CharacterConfig, RunRequest
from seqocr.training.folder import RunFolder, Start, train_model

log = logging.getLogger(__name__)

_HELD_OUT_EVERY = 5

_TIGHT_EVERY = 5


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
        from seqocr.training.chars.cnn import train_cnn  # Lightning takes seconds to import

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


def _rendered(source: SyntheticCharacters, index: int) -> tuple[Grey | None, str]:
    """Some are cropped to their ink, so that the model meets what normalisation makes of a letter with no margin."""
    grey, text = source[index]
    if index // len(source.classes) % _TIGHT_EVERY == _TIGHT_EVERY - 1:
        rows, columns = np.nonzero(grey <= (int(grey.min()) + np.median(grey)) / 2)
        grey = grey[rows.min() : rows.max() + 1, columns.min() : columns.max() + 1]
    return normalise_character(grey), text


def gather_characters(config: CharacterConfig, problems: Problems) -> CharacterSet:
    """The real and the rendered training characters."""
    if not config.data and not config.synth:
        raise ConfigError("no training data; give DATA, or `data` or `synth` in a config")
    jobs = usable_cores()
    data = (
        load_characters(config.data, problems, config.encoding, jobs)
        if config.data
        else CharacterSet([], Glyphs([], jobs))
    )
    for number, settings in enumerate(config.synth):
        source = SyntheticCharacters(settings, [config.seed, 1, number], config.encoding)
        drawn = ordered_map(partial(_rendered, source), range(len(source)), jobs, chunk=256)
        kept = [(square, text) for square, text in drawn if square is not None]
        data += CharacterSet(
            [Sample(Path("rendered"), text) for _, text in kept], Glyphs([square for square, _ in kept])
        )
    data.check_classes([*config.data, "synth"][0])
    return data


def _train(start: Start[CharacterConfig]) -> None:
    config = start.config
    problems = Problems()
    train = gather_characters(config, problems)
    val = load_characters(config.val, problems, config.encoding, usable_cores()) if config.val else None
    if val:
        real = [sample for sample in train.samples if sample.image.suffix]
        unseen = set(without_shared_images(real, val.samples, "validation"))
        val = val.take(np.flatnonzero([sample in unseen for sample in val.samples]))
    if config.system == CNN:
        from seqocr.training.chars.cnn import train_cnn

        train_cnn(train, val, start)
    else:
        model = fit_system(train, val, config, start.folder.path / CNN, start.started)
        write_model(start.folder.best_model, model.manifest, model.members)
        if val:
            found = guesses(Classifier([CharacterModel(model, config.system)]), val)
            log.info("validation accuracy %.2f%%", 100 * score_characters(found)["accuracy"])
    problems.report()


def train_characters(request: RunRequest) -> Path:
    """Train, and return the best model's path."""
    config = validated(CharacterConfig, request.settings, request.source)
    parse_system(config.system)
    if config.system != CNN and not config.is_single_run:
        raise ConfigError(
            f"--system {config.system}: only cnn can be fine-tuned, or use stages or several devices; drop the option"
        )
    return train_model(CharacterConfig, _train, request)
