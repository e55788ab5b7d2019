"""Compare character systems by cross-validation, or on one test set."""

import logging
import tempfile
import time
import warnings
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field
from sklearn.model_selection import GroupKFold, StratifiedKFold

from seqocr.core.modelfile import packed_model
from seqocr.core.problems import Problems
from seqocr.core.processes import usable_cores
from seqocr.core.settings import Paths
from seqocr.datasets.characters import CharacterSet, load_characters
from seqocr.errors import ConfigError, DataError
from seqocr.evaluation.characters import Guess, guesses, score_characters
from seqocr.recognition.characters.classifiers import PUBLISHED, parse_system, parts_of
from seqocr.recognition.characters.model import CharacterModel, Classifier, Glyphs
from seqocr.training.chars.train import fit_system, gather_characters
from seqocr.training.config import CharacterConfig

log = logging.getLogger(__name__)

Fold = tuple[NDArray[np.intp], NDArray[np.intp]]  # training and test samples
_TIMED_SAMPLES = 500


class CharacterComparison(CharacterConfig):
    systems: list[str] = Field(list(PUBLISHED), min_length=1)
    test: Paths = []
    folds: int = Field(10, ge=2)
    by_group: bool = False


def _group_folds(data: CharacterSet, count: int, source: object) -> list[Fold]:
    """A sample without a group might be anyone's, so it takes no part."""
    groups = np.array([sample.group for sample in data.samples])
    known = np.flatnonzero(groups != "")
    if (found := len(set(groups[known]))) < count:
        raise DataError(
            f"{source}: has {found} group(s) for {count} folds; give a manifest with a `group` column, or fewer --folds"
        )
    if len(known) < len(groups):
        log.warning("%d sample(s) have no group, and are left out", len(groups) - len(known))
    return [(known[train], known[test]) for train, test in GroupKFold(count).split(known, groups=groups[known])]


def make_folds(data: CharacterSet, config: CharacterComparison) -> list[Fold]:
    """The training and test samples of each fold, parted by group or evenly by class."""
    source = [*config.data, "synth"][0]
    if config.by_group:
        return _group_folds(data, config.folds, source)
    if (most := max(Counter(data.texts).values())) < config.folds:
        raise DataError(
            f"{source}: no class has more than {most} sample(s) for {config.folds} folds; add some, or lower --folds"
        )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of classes too small for every fold
        return list(StratifiedKFold(config.folds, shuffle=True, random_state=config.seed).split(data.texts, data.texts))


def _without_duplicates(data: CharacterSet, folds: Sequence[Fold]) -> list[Fold]:
    """No fold trains on a copy of one of its test images, unless it has nothing else."""
    images = np.array([hash(square.tobytes()) for square in data.glyphs.squares])
    copies = [np.isin(images[train], images[test]) for train, test in folds]
    if twins := sorted({index for (train, _), copied in zip(folds, copies, strict=True) for index in train[copied]}):
        flatters = any(copied.all() for copied in copies)
        outcome = (
            "which flatters the scores; give other test images" if flatters else "so that fold does not learn them"
        )
        example = data.samples[twins[0]].image
        log.warning("%d image(s), such as %s, have a duplicate in a fold's test, %s", len(twins), example, outcome)
    return [
        (train if copied.all() else train[~copied], test) for (train, test), copied in zip(folds, copies, strict=True)
    ]


def _characters_a_second(classifier: Classifier, data: CharacterSet) -> float:
    """From normalised images, on one core, with their descriptors worked out anew."""
    glyphs = Glyphs(data.glyphs.squares[:_TIMED_SAMPLES])
    started = time.perf_counter()
    classifier.scores(glyphs)
    return len(glyphs) / (time.perf_counter() - started)


def _try_system(system: str, data: CharacterSet, folds: Sequence[Fold], config: CharacterConfig) -> dict[str, Any]:
    names = list({name for part in parts_of(parse_system(system)) for name in part.features})
    if names:
        data.glyphs.features(names)
    found: list[Guess] = []
    accuracies, seconds = [], []
    for number, (train, test) in enumerate(folds, start=1):
        with tempfile.TemporaryDirectory() as scratch:
            started = time.monotonic()
            own = config.model_copy(update={"system": system})
            model = fit_system(data.take(train), None, own, Path(scratch, "run"), started)
            seconds.append(time.monotonic() - started)
        classifier = Classifier([CharacterModel(model, system)])
        found += (fold := guesses(classifier, data.take(test)))
        accuracies.append(score_characters(fold)["accuracy"])
        log.info("%s, fold %d of %d: %.2f%%", system, number, len(folds), 100 * accuracies[-1])
    return {
        "system": system,
        **{key: value for key, value in score_characters(found).items() if key != "classes"},
        "fold_accuracies": accuracies,
        "accuracy_deviation": float(np.std(accuracies, ddof=1)) if len(folds) > 1 else None,
        "training_seconds": float(np.mean(seconds)),
        "characters_per_second": _characters_a_second(classifier, data),
        "model_bytes": len(packed_model(model.manifest, model.members)),
    }


def compare_characters(config: CharacterComparison) -> list[dict[str, Any]]:
    """A row for each system. Scalers and classifiers are fitted inside each fold."""
    for system in config.systems:
        parse_system(system)
    if not config.is_single_run:
        raise ConfigError("compare trains from scratch, on one device; remove `from`, `devices` and `nodes`")
    problems = Problems()
    data = gather_characters(config, problems)
    if config.test:
        count = len(data)
        data = data + load_characters(config.test, problems, config.encoding, usable_cores(), to_score=True)
        folds = [(np.arange(count), np.arange(count, len(data)))]
    else:
        folds = make_folds(data, config)
    folds = _without_duplicates(data, folds)
    if any(len({data.samples[index].text for index in train}) < 2 for train, _ in folds):
        raise DataError(f"{config.data[0]}: a fold would train on one class; add samples, or drop --by-group")
    problems.report()
    return [_try_system(system, data, folds, config) for system in dict.fromkeys(config.systems)]
