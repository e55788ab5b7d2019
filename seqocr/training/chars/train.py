"""Train a character model, from a config to `best.seqocr`."""

import logging
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from seqocr.core.imaging.character import normalise_character
from seqocr.core.imaging.ink import Grey
from seqocr.core.modelfile import write_model
from seqocr.core.problems import Problems
from seqocr.core.processes import ordered_map, usable_cores
from seqocr.core.settings import validated
from seqocr.datasets.characters import CharacterSet, load_characters
from seqocr.datasets.sample import Sample
from seqocr.datasets.splits import warn_of_shared_images
from seqocr.datasets.synth.lines import SyntheticCharacters
from seqocr.errors import ConfigError
from seqocr.evaluation.characters import guesses, score_characters
from seqocr.recognition.characters.glyphs import Glyphs
from seqocr.recognition.characters.model import CharacterModel, Classifier
from seqocr.recognition.characters.systems import CNN, parse_system
from seqocr.training.chars.config import CharacterConfig
from seqocr.training.chars.fit import fit_system
from seqocr.training.folder import Start
from seqocr.training.stages import train_model

log = logging.getLogger(__name__)

_TIGHT_EVERY = 5


def _rendered(source: SyntheticCharacters, index: int) -> tuple[Grey | None, str]:
    """Some are cropped to their ink, so that the model meets what normalisation makes of a letter with no margin."""
    grey, text = source[index]
    if index // len(source.classes) % _TIGHT_EVERY == _TIGHT_EVERY - 1:
        rows, columns = np.nonzero(grey <= (int(grey.min()) + np.median(grey)) / 2)
        grey = grey[rows.min() : rows.max() + 1, columns.min() : columns.max() + 1]
    return normalise_character(grey), text


def gather(config: CharacterConfig, problems: Problems) -> CharacterSet:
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
    train = gather(config, problems)
    val = load_characters(config.val, problems, config.encoding, usable_cores()) if config.val else None
    if val:
        warn_of_shared_images([sample for sample in train.samples if sample.image.suffix], val.samples, "validation")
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


def train_characters(settings: Mapping[str, Any], source: object, output: Path, resume: bool, started: float) -> Path:
    """Train, and return the best model's path. On resuming, `settings` lie over those of the checkpoint."""
    config = validated(CharacterConfig, settings, source)
    parse_system(config.system)
    if config.system != CNN and not config.is_single_run:
        raise ConfigError(
            f"--system {config.system}: only cnn can be fine-tuned, or use stages or several devices; drop the option"
        )
    return train_model(CharacterConfig, _train, settings, source, output, resume, started)
