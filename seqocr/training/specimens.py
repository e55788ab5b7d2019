"""Each network at its default size, with a batch of noise to try it on."""

import string
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from seqocr.datasets.batching import Batch, collate, stack_characters
from seqocr.datasets.lines import Example
from seqocr.datasets.windows import target_maps
from seqocr.features import Input
from seqocr.geometry.shapes import LineShape
from seqocr.lines.spec import Architecture, Encoder, LineSpec, Preprocessing
from seqocr.networks.character import CharacterNetwork
from seqocr.networks.finder import FinderNetwork
from seqocr.networks.recogniser import LineNetwork
from seqocr.pages.spec import FinderSpec, Thresholds
from seqocr.text.scripts import SCRIPTS
from seqocr.training.chars.cnn import CharacterLearner
from seqocr.training.chars.config import CharacterConfig
from seqocr.training.config import TrainConfig
from seqocr.training.finder.config import FinderConfig
from seqocr.training.finder.learner import FinderLearner
from seqocr.training.hardware import Hardware
from seqocr.training.lines.learner import LineLearner, ReplayingLearner
from seqocr.training.module import Learner

_LETTERS = string.ascii_letters
_LINE_WIDTH = 544  # that of an average line of a book
_LINE_LENGTH = 40


@dataclass(frozen=True)
class Specimen:
    name: str
    unit: str  # what a batch holds
    learner: Callable[[Hardware], Learner]
    batch: Callable[[int], Batch]  # of this size
    batch_size: int  # the default


def _noise(*shape: int) -> NDArray[np.uint8]:
    return np.random.default_rng(0).integers(256, size=shape, dtype=np.uint8)


def _line_batch(spec: LineSpec, size: int) -> Batch:
    images = _noise(size, spec.image.height, _LINE_WIDTH)
    return collate([Example(pixels, _LETTERS[:_LINE_LENGTH]) for pixels in images], spec)


def _line_specimen(kind: Input, encoder: Encoder) -> Specimen:
    spec = LineSpec(_LETTERS, "ltr", Preprocessing(input=kind), Architecture(encoder=encoder))
    config = TrainConfig.model_validate({})
    return Specimen(
        f"{kind}+{encoder}",
        "lines",
        lambda hardware: LineLearner(LineNetwork(spec), spec, config, hardware),
        partial(_line_batch, spec),
        config.batch_size,
    )


def _fine_tuning_specimen() -> Specimen:
    spec = LineSpec(_LETTERS, "ltr", Preprocessing(), Architecture())
    config = TrainConfig.model_validate({})

    def batch(size: int) -> Batch:
        labelled = _line_batch(spec, size)
        return labelled._replace(texts=["", *labelled.texts[1:]])  # the first is replayed

    return Specimen(
        "fine-tuning",
        "lines",
        lambda hardware: ReplayingLearner(LineNetwork(spec), spec, config, hardware),
        batch,
        config.batch_size,
    )


def _character_specimen() -> Specimen:
    config = CharacterConfig.model_validate({})
    shape = config.network

    def learner(hardware: Hardware) -> Learner:
        network = CharacterNetwork(len(_LETTERS), shape.size, shape.channels, shape.dropout, None)
        return CharacterLearner(network, _LETTERS, config, hardware)

    def batch(size: int) -> Batch:
        images = _noise(size, shape.size, shape.size)
        return stack_characters([Example(pixels, _LETTERS[number % 2]) for number, pixels in enumerate(images)])

    return Specimen("characters", "characters", learner, batch, config.batch_size)


def _finder_specimen() -> Specimen:
    config = FinderConfig.model_validate({})
    spec = FinderSpec(tuple(script.name for script in SCRIPTS), config.channels, Thresholds())
    side = config.window

    def batch(size: int) -> Batch:
        line = LineShape(np.array([[0.1, 0.5], [0.9, 0.5]]) * side, 20, script=spec.scripts[0], polarity="dark")
        maps = target_maps([line], (side, side), spec.scripts)
        return Batch(_noise(size, side, side, 3), [0] * size, [""] * size, np.stack([maps] * size))

    return Specimen(
        "finder",
        "windows",
        lambda hardware: FinderLearner(FinderNetwork(spec), config, hardware),
        batch,
        config.batch_size,
    )


SPECIMENS = (
    _line_specimen("pixels", "blstm"),
    _line_specimen("window", "blstm"),
    _line_specimen("pixels", "mdlstm"),
    _line_specimen("zoning", "mdlstm"),
    _fine_tuning_specimen(),
    _character_specimen(),
    _finder_specimen(),
)
