"""The learning-rate schedule, and Muon with Adam. `torch.optim.Muon` takes no convolution kernels."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor, nn

from seqocr.training.config import RunSettings
from seqocr.training.hardware import ThreadPool

_DEFAULT_EPOCHS = 30
_FEWEST_DEFAULT_STEPS = 300  # a small dataset needs more than 30 passes
_WARM_UP_STEPS = 60
_DECAY_SHARE = 0.7
_NEWTON_SCHULZ = (3.4445, -4.7750, 2.0315)
_ITERATIONS = 5
_LARGEST_GRADIENT = 3.0
_MOMENTUM = 0.92
_ADAM_BETAS = (0.9, 0.98)
_ADAM_UPDATE_SIZE = 0.2  # Muon's steps are scaled to this, so that one learning rate serves both


@dataclass(frozen=True)
class Schedule:
    """Whichever of steps and seconds runs out first ends the run, and paces the learning rate."""

    steps: int | None
    seconds: float | None
    peak_rate: float

    @classmethod
    def of(cls, config: RunSettings, steps_per_epoch: float) -> "Schedule":
        steps = config.steps
        if config.epochs is not None:
            steps = max(round(config.epochs * steps_per_epoch), 1)
        elif steps is None and config.max_minutes is None:
            steps = max(round(_DEFAULT_EPOCHS * steps_per_epoch), _FEWEST_DEFAULT_STEPS)
        if config.max_minutes is None:
            return cls(steps, None, config.learning_rate)
        seconds = 60 * config.max_minutes
        return cls(steps, seconds - min(0.15 * seconds, 25), config.learning_rate)  # the rest is for the export

    def progress(self, step: float, seconds: float) -> float:
        """The share of the budget that is spent."""
        by_time = seconds / self.seconds if self.seconds and step else 0
        return min(max(step / self.steps if self.steps else 0, by_time), 1)

    def rate(self, step: int, progress: float) -> float:
        """A short warm-up, a flat stretch, then a line down to nearly zero."""
        warm = max((step + 1) / _WARM_UP_STEPS, progress * 10)
        return self.peak_rate * min(warm, 1, 0.01 + (1 - progress) / _DECAY_SHARE)


def orthogonalise(matrices: Tensor) -> Tensor:
    """The (count, rows, columns) matrices, with singular values near 1, by Newton-Schulz iteration."""
    tall = matrices.shape[1] > matrices.shape[2]
    wide = matrices.mT.contiguous() if tall else matrices
    wide = wide / (wide.norm(dim=(1, 2), keepdim=True) + 1e-7)
    linear, cubic, quintic = _NEWTON_SCHULZ
    for _ in range(_ITERATIONS):
        gram = wide @ wide.mT
        wide = torch.baddbmm(wide, torch.baddbmm(gram, gram, gram, beta=cubic, alpha=quintic), wide, beta=linear)
    return wide.mT if tall else wide


def _matrix_count(name: str, parameter: Tensor) -> int:
    """How many matrices Muon sees in a parameter; 0 leaves it to Adam."""
    if parameter.ndim < 2 or parameter.shape[1] == 1 or name.startswith("head."):
        return 0
    return 4 if ".weight_ih" in name or ".weight_hh" in name else 1  # an LSTM stacks its four gates


class Muon(torch.optim.Optimizer):
    """Muon for matrices, and Adam for the rest. It clips the gradient, and skips a step where that is not finite.

    Parameters are updated many at a time, since on a GPU each small operation costs as much as a large one.
    """

    def __init__(self, network: nn.Module, weight_decay: float, threads: ThreadPool, dtype: torch.dtype) -> None:
        named = list(network.named_parameters())
        super().__init__([parameter for _, parameter in named], {"lr": 0.0})
        self._weight_decay = weight_decay
        self._threads = threads
        self._dtype = dtype
        self._matrices: dict[Tensor, int] = {parameter: _matrix_count(name, parameter) for name, parameter in named}
        vectors = [parameter for parameter, count in self._matrices.items() if not count]
        self._adam = torch.optim.Adam([{"params": vectors}], betas=_ADAM_BETAS, foreach=True)
        self._adam.state = self.state  # so that Lightning moves it to the device, and a checkpoint holds it

    def step(self, closure: Callable[[], Any] | None = None) -> Any:
        loss = closure() if closure else None
        if nn.utils.clip_grad_norm_(self._matrices, _LARGEST_GRADIENT).isfinite():
            self.update()
        return loss

    def update(self) -> None:
        self._adam.param_groups[0]["lr"] = self.param_groups[0]["lr"]
        self._adam.step()
        by_shape = defaultdict(list)
        for parameter, count in self._matrices.items():
            if count and parameter.grad is not None:
                if not self.state[parameter]:
                    self.state[parameter]["exp_avg"] = torch.zeros_like(parameter)
                by_shape[parameter.shape, count].append(parameter)
        self._threads.map(self._muon, sorted(by_shape.values(), key=lambda alike: -len(alike) * alike[0].numel()))

    @torch.no_grad()
    def _muon(self, alike: list[Tensor]) -> None:
        """Update parameters of one shape."""
        rate = self.param_groups[0]["lr"]
        gradients = [parameter.grad for parameter in alike if parameter.grad is not None]
        means = [self.state[parameter]["exp_avg"] for parameter in alike]
        torch._foreach_lerp_(means, gradients, 1 - _MOMENTUM)
        ahead = torch.stack(torch._foreach_lerp(gradients, means, _MOMENTUM)).to(self._dtype)
        count = self._matrices[alike[0]]
        updates = orthogonalise(ahead.reshape(len(alike) * count, len(alike[0]) // count, -1))
        size = _ADAM_UPDATE_SIZE * max(updates.shape[1:]) ** 0.5
        torch._foreach_mul_(alike, 1 - rate * self._weight_decay)
        torch._foreach_add_(alike, updates.reshape(ahead.shape).unbind(), alpha=-rate * size)
