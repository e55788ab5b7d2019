"""Smoke tests of a device: compare each network's loss and gradients there with the CPU's, on a batch of noise."""

import string
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from seqocr.core.geometry.shapes import LineShape
from seqocr.core.text.scripts import SCRIPTS
from seqocr.datasets.batching import Batch, LineBatch, collate, stack_characters
from seqocr.datasets.lines import Example
from seqocr.datasets.windows import WindowBatch, target_maps
from seqocr.pages.found import FinderSpec, Thresholds
from seqocr.recognition.features import Input
from seqocr.recognition.lines.spec import Architecture, Encoder, LineSpec, Preprocessing
from seqocr.training.chars.cnn import CharacterLearner
from seqocr.training.config import CharacterConfig, TrainConfig
from seqocr.training.finder import FinderConfig, FinderLearner
from seqocr.training.hardware import Hardware, ThreadPool
from seqocr.training.learner import Learner
from seqocr.training.lines.learner import LineLearner, ReplayingLearner
from seqocr.training.networks.character import CharacterNetwork
from seqocr.training.networks.finder import FinderNetwork
from seqocr.training.networks.recogniser import LineNetwork
from seqocr.training.trainer import Trainer

_LETTERS = string.ascii_letters
_LINE_WIDTH = 544  # that of an average line of a book
_LINE_LENGTH = 40
_COMPARED_SAMPLES = 4
_MOST_LOSS_GAP, _MOST_GRADIENT_GAP = 0.001, 0.03
_NEGLIGIBLE_SHARE = 1e-3  # of the whole gradient; a layer with less has only rounding to show
_CPU_STEPS, _GPU_STEPS = 4, 30  # float16 skips its first steps, until it has found its scale
_RATE = 0.001


@dataclass(frozen=True)
class SmokeTest:
    name: str
    unit: str  # what a batch holds
    learner: Callable[[Hardware], Learner[Any]]
    batch: Callable[[int], Batch]  # of this size
    batch_size: int  # the default


def _noise(*shape: int) -> NDArray[np.uint8]:
    return np.random.default_rng(0).integers(256, size=shape, dtype=np.uint8)


def _line_batch(spec: LineSpec, size: int) -> LineBatch:
    images = _noise(size, spec.image.height, _LINE_WIDTH)
    return collate([Example(pixels, _LETTERS[:_LINE_LENGTH]) for pixels in images], spec)


def _line_test(kind: Input, encoder: Encoder) -> SmokeTest:
    spec = LineSpec(_LETTERS, "ltr", Preprocessing(input=kind), Architecture(encoder=encoder))
    config = TrainConfig.model_validate({})
    return SmokeTest(
        f"{kind}+{encoder}",
        "lines",
        lambda hardware: LineLearner(LineNetwork(spec), spec, config, hardware),
        partial(_line_batch, spec),
        config.batch_size,
    )


def _fine_tuning_test() -> SmokeTest:
    spec = LineSpec(_LETTERS, "ltr", Preprocessing(), Architecture())
    config = TrainConfig.model_validate({})

    def batch(size: int) -> Batch:
        labelled = _line_batch(spec, size)
        return replace(labelled, supervision=["base model", *labelled.supervision[1:]])

    return SmokeTest(
        "fine-tuning",
        "lines",
        lambda hardware: ReplayingLearner(LineNetwork(spec), spec, config, hardware),
        batch,
        config.batch_size,
    )


def _character_test() -> SmokeTest:
    config = CharacterConfig.model_validate({})
    shape = config.network

    def learner(hardware: Hardware) -> Learner[Any]:
        network = CharacterNetwork(len(_LETTERS), shape.size, shape.channels, shape.dropout, None)
        return CharacterLearner(network, _LETTERS, config, hardware)

    def batch(size: int) -> Batch:
        images = _noise(size, shape.size, shape.size)
        return stack_characters([Example(pixels, _LETTERS[number % 2]) for number, pixels in enumerate(images)])

    return SmokeTest("characters", "characters", learner, batch, config.batch_size)


def _finder_test() -> SmokeTest:
    config = FinderConfig.model_validate({})
    spec = FinderSpec(tuple(script.name for script in SCRIPTS), config.channels, Thresholds())
    side = config.window

    def batch(size: int) -> Batch:
        line = LineShape(np.array([[0.1, 0.5], [0.9, 0.5]]) * side, 20, script=spec.scripts[0], polarity="dark")
        maps = target_maps([line], (side, side), spec.scripts)
        return WindowBatch(_noise(size, side, side, 3), np.stack([maps] * size))

    return SmokeTest(
        "finder",
        "windows",
        lambda hardware: FinderLearner(FinderNetwork(spec), config, hardware),
        batch,
        config.batch_size,
    )


SMOKE_TESTS = (
    _line_test("pixels", "blstm"),
    _line_test("window", "blstm"),
    _line_test("pixels", "mdlstm"),
    _line_test("zoning", "mdlstm"),
    _fine_tuning_test(),
    _character_test(),
    _finder_test(),
)


@dataclass(frozen=True)
class Finding:
    """The gaps are relative to the CPU's values. That of the gradient is the worst layer's."""

    loss_gap: float
    gradient_gap: float
    learns: bool
    samples_per_second: float

    @property
    def fault(self) -> str | None:
        if not self.loss_gap <= _MOST_LOSS_GAP:  # so written that NaN is a fault
            return "the loss differs"
        if not self.gradient_gap <= _MOST_GRADIENT_GAP:
            return "the gradient differs"
        return None if self.learns else "the loss does not fall"


def _seeded(test: SmokeTest, hardware: Hardware) -> Learner[Any]:
    torch.manual_seed(0)
    return test.learner(hardware)


def _loss_and_gradients(learner: Learner[Any], test: SmokeTest) -> tuple[float, list[Tensor]]:
    """In full float32, since a fault could hide in the rounding of anything less."""
    batch = learner.on_device(test.batch(_COMPARED_SAMPLES))
    with torch.backends.cudnn.flags(enabled=True, allow_tf32=False):
        loss = learner.loss(learner.network, batch)
        gradients = torch.autograd.grad(loss, list(learner.network.parameters()))
    return loss.item(), [gradient.cpu() for gradient in gradients]


def _gaps(test: SmokeTest, hardware: Hardware) -> tuple[float, float]:
    """The reference has torch's plain memory layout, so on a CPU it is the layout of training that gets checked."""
    one_thread = replace(hardware, threads=ThreadPool(1))
    reference = _seeded(test, replace(one_thread, device="cpu"))
    reference.network.to(memory_format=torch.contiguous_format)
    expected_loss, expected = _loss_and_gradients(reference, test)
    loss, gradients = _loss_and_gradients(_seeded(test, one_thread).to(hardware.device), test)
    floor = _NEGLIGIBLE_SHARE * torch.stack([right.norm() for right in expected]).norm()
    gaps = [(found - right).norm() / (right.norm() + floor) for found, right in zip(gradients, expected, strict=True)]
    return abs(loss / expected_loss - 1), float(torch.stack(gaps).max())


def examine(test: SmokeTest, hardware: Hardware, batch_size: int | None = None) -> Finding:
    """The steps repeat one batch under the real trainer, in the device's own precision. The first is not timed."""
    size = batch_size or test.batch_size
    steps = _CPU_STEPS if hardware.device == "cpu" else _GPU_STEPS
    trainer, batch = Trainer(_seeded(test, hardware)), test.batch(size)
    first = trainer.step(batch, _RATE).item()
    started = time.perf_counter()
    last = [trainer.step(batch, _RATE) for _ in range(steps - 1)][-1].item()  # which waits for the device
    speed = size * (steps - 1) / (time.perf_counter() - started)
    return Finding(*_gaps(test, hardware), last < first, speed)
