"""Prove a device: compare each network's loss and gradients there with the CPU's, and train it for a few steps."""

import time
from dataclasses import dataclass, replace
from typing import Any

import lightning
import torch
from torch import Tensor

from seqocr.training.hardware import Hardware, ThreadPool
from seqocr.training.module import Learner
from seqocr.training.specimens import Specimen
from seqocr.training.trainer import run_trainer

_COMPARED_SAMPLES = 4
_MOST_LOSS_GAP, _MOST_GRADIENT_GAP = 0.001, 0.03
_NEGLIGIBLE_SHARE = 1e-3  # of the whole gradient; a layer with less has only rounding to show
_CPU_STEPS, _GPU_STEPS = 4, 30  # float16 skips its first steps, until it has found its scale
_RATE = 0.001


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


def _seeded(specimen: Specimen, hardware: Hardware) -> Learner:
    torch.manual_seed(0)
    return specimen.learner(hardware)


def _loss_and_gradients(learner: Learner, specimen: Specimen) -> tuple[float, list[Tensor]]:
    """In full float32, since a fault could hide in the rounding of anything less."""
    batch = learner.transfer_batch_to_device(specimen.batch(_COMPARED_SAMPLES), learner.device)
    with torch.backends.cudnn.flags(enabled=True, allow_tf32=False):
        loss = learner.loss(learner.network, batch)
        gradients = torch.autograd.grad(loss, list(learner.network.parameters()))
    return loss.item(), [gradient.cpu() for gradient in gradients]


def _gaps(specimen: Specimen, hardware: Hardware) -> tuple[float, float]:
    """The reference has torch's plain memory layout, so on a CPU it is the layout of training that gets checked."""
    one_lane = replace(hardware, threads=ThreadPool(1))
    reference = _seeded(specimen, replace(one_lane, device="cpu"))
    reference.network.to(memory_format=torch.contiguous_format)
    expected_loss, expected = _loss_and_gradients(reference, specimen)
    loss, gradients = _loss_and_gradients(_seeded(specimen, one_lane).to(hardware.device), specimen)
    floor = _NEGLIGIBLE_SHARE * torch.stack([right.norm() for right in expected]).norm()
    gaps = [(found - right).norm() / (right.norm() + floor) for found, right in zip(gradients, expected, strict=True)]
    return abs(loss / expected_loss - 1), float(torch.stack(gaps).max())


class _Stopwatch(lightning.Callback):
    def __init__(self) -> None:
        self.losses: list[float] = []
        self.times: list[float] = []

    def on_train_batch_end(self, trainer: Any, module: Any, outputs: Any, *_: Any) -> None:
        self.losses.append(float(outputs["loss"]))  # which waits for the device
        self.times.append(time.perf_counter())


def examine(specimen: Specimen, hardware: Hardware, batch_size: int | None = None) -> Finding:
    """The steps repeat one batch under the real trainer, in the device's own precision. The first is not timed."""
    size = batch_size or specimen.batch_size
    steps = _CPU_STEPS if hardware.device == "cpu" else _GPU_STEPS
    learner = _seeded(specimen, hardware)
    learner.optimiser.param_groups[0]["lr"] = _RATE
    watch = _Stopwatch()
    batch = specimen.batch(size)
    run_trainer(learner, (batch for _ in range(steps)), watch)
    speed = size * (steps - 1) / (watch.times[-1] - watch.times[0])
    return Finding(*_gaps(specimen, hardware), watch.losses[-1] < watch.losses[0], speed)
