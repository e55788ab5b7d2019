"""Sequence-level knowledge distillation: a teacher reads lines that have no labels, and its readings become them.

Two networks seldom put a letter in the same frame, so texts carry over where frame probabilities would not. The
teacher may therefore have any size, input and alphabet, and its language model teaches too.
"""

import csv
import io
import logging
from pathlib import Path

from seqocr.core.files import files_of, write_atomically
from seqocr.core.imaging.codec import IMAGE_SUFFIXES
from seqocr.core.modelfile import ModelFile, locate
from seqocr.core.problems import Problems
from seqocr.datasets.manifests import read_manifest
from seqocr.datasets.sample import Sample
from seqocr.errors import ConfigError, DataError
from seqocr.evaluation.metrics import read_samples
from seqocr.reader import Reader
from seqocr.recognition.lines.spec import KIND
from seqocr.training.config import TrainConfig
from seqocr.training.run import Setup

log = logging.getLogger(__name__)

PSEUDO_LABELS = "pseudo-labels.csv"
_LEAST_CONFIDENCE = 0.8  # under it, a quarter of a line's characters are wrong


def teacher_of(config: TrainConfig) -> ModelFile | None:
    if bool(config.teacher) != bool(config.unlabelled):
        raise ConfigError("teacher, unlabelled: a teacher reads the lines that have no labels; give both, or neither")
    return ModelFile.open(locate(config.teacher), KIND, wanted=()) if config.teacher else None


def _images(paths: list[Path]) -> list[Path]:
    images = []
    for path in paths:
        if not (found := files_of(path, IMAGE_SUFFIXES) if path.exists() else []):
            raise DataError(f"{path}: holds no images; give `unlabelled` a folder of lines, as `read --crops` saves it")
        images += found
    return images


def pseudo_labelled(setup: Setup[TrainConfig], problems: Problems) -> list[Sample]:
    """The lines that the teacher is sure enough of. They are listed in the run's folder, for a resumed run."""
    if setup.teacher is None:
        return []
    listing, config = setup.folder.path / PSEUDO_LABELS, setup.config
    if setup.earlier and listing.exists():
        return list(read_manifest(listing, problems, None))
    samples = [Sample(image.absolute(), "") for image in _images(config.unlabelled)]
    log.info("%s is reading %d lines that have no labels", config.teacher, len(samples))
    # One process: an earlier stage may have trained in this one, and then forking is not safe.
    readings = read_samples(Reader(setup.teacher.path), samples, problems, jobs=1)
    guessed = [Sample(one.image, one.hypothesis) for one in readings if one.confidence >= _LEAST_CONFIDENCE]
    if not guessed:
        raise DataError(f"{config.unlabelled[0]}: {config.teacher} is sure of no line; give single lines of its script")
    log.info("left out %d of them, which it doubts", len(samples) - len(guessed))
    table = io.StringIO()
    csv.writer(table).writerows([("image", "text"), *((sample.image, sample.text) for sample in guessed)])
    write_atomically(listing, table.getvalue())
    return guessed
