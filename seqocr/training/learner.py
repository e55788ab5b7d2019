"""The module that every network trains under: its schedule, its optimisers and its checkpoint's tensors."""

import copy
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

import torch
from torch import Tensor, nn

from seqocr.datasets.batching import Batch
from seqocr.training.config import RunSettings
from seqocr.training.hardware import Hardware, ThreadPool
from seqocr.training.networks.layers import SeededDropout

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

_AVERAGE_OVER_STEPS = 400
# A checkpoint's names for the optimiser's moments.
_STORED_NAMES = {"exp_avg": "mean", "exp_avg_sq": "square"}

AnyBatch = TypeVar("AnyBatch", bound=Batch)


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
    """Muon for matrices, and Adam for the rest. It clips the gradient, and takes one that is not finite for zero.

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
        self._adam.state = self.state  # so that a checkpoint holds it

    def step(self, closure: Callable[[], Any] | None = None) -> Any:
        nn.utils.clip_grad_norm_(self._matrices, _LARGEST_GRADIENT)  # which leaves only zeros and NaNs of such a one
        for gradient in (parameter.grad for parameter in self._matrices if parameter.grad is not None):
            gradient.nan_to_num_()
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


def _statistics(network: nn.Module) -> list[Tensor]:
    return [buffer for buffer in network.buffers() if buffer.is_floating_point()]


class Learner(nn.Module, ABC, Generic[AnyBatch]):
    """A network and an exponential moving average (EMA) of its weights, which is what gets validated and saved."""

    metric: str  # what `validation_errors` measures

    def __init__(self, network: nn.Module, config: RunSettings, hardware: Hardware) -> None:
        super().__init__()
        self.network = network.to(memory_format=hardware.memory_format)
        self.average = copy.deepcopy(network).requires_grad_(False).eval()
        self.hardware = hardware
        matrix_dtype = torch.bfloat16 if hardware.dtype == torch.bfloat16 else torch.float32
        self.optimiser = Muon(network, config.weight_decay, hardware.threads, matrix_dtype)
        # A thread's copy shares the weights, but has batch statistics and random draws of its own.
        shared = {id(parameter): parameter for parameter in network.parameters()}
        self._copies = [network, *(copy.deepcopy(network, dict(shared)) for _ in range(hardware.threads.count - 1))]

    @property
    def device(self) -> torch.device:
        return next(self.network.parameters()).device

    def sent(self, values: Any) -> Tensor:
        """An array or a list as a tensor on the device, without waiting for the copy."""
        return torch.as_tensor(values).to(self.device, non_blocking=True)

    @abstractmethod
    def loss(self, network: nn.Module, batch: AnyBatch) -> Tensor:
        """Summed over the samples."""

    @abstractmethod
    def validation_errors(self, batch: AnyBatch) -> tuple[int, int]:
        """The averaged network's errors on a batch, and out of how many."""

    def on_device(self, batch: AnyBatch) -> AnyBatch:
        """Only the inputs move, and become float32 there. CTC wants its lengths on the CPU."""
        return replace(batch, inputs=self.sent(batch.inputs).float())

    def forward(self, batch: AnyBatch) -> Tensor:
        """The mean loss. With several threads, each takes a part of the batch, and this also sets the gradients."""
        threads, count = len(self._copies), len(batch)
        seeds = torch.randint(2**62, (threads,)).tolist()
        for network, seed in zip(self._copies, seeds, strict=True):
            for module in network.modules():
                if isinstance(module, SeededDropout):
                    module.generator.manual_seed(seed + self.hardware.processes.rank)
        if threads == 1:
            with self.hardware.autocast():
                return self.loss(self.network, batch) / count

        def work(thread: int) -> tuple[Tensor, Sequence[Tensor]]:
            part = batch.part(thread, threads)
            with self.hardware.autocast():
                loss = self.loss(self._copies[thread], part) / count
            return loss.detach(), torch.autograd.grad(loss, list(self.network.parameters()))

        losses, gradients = zip(*self.hardware.threads.map(work, range(min(threads, count))), strict=True)
        # Summed in thread order, so that a seed always gives the same model.
        for parameter, first, *others in zip(self.network.parameters(), *gradients, strict=True):
            parameter.grad = sum(others, first)
        return torch.stack(losses).sum()

    @torch.no_grad()
    def update_average(self, step: int) -> None:
        """The average is short at first, so that it soon forgets the untrained weights."""
        share = max(1 / _AVERAGE_OVER_STEPS, 20 / (step + 20))
        averages, currents = ([*net.parameters(), *_statistics(net)] for net in (self.average, self.network))
        torch._foreach_lerp_(averages, currents, share)

    def forget_bad_statistics(self) -> None:
        """A batch that was not finite has also spoilt the running statistics of batch normalisation."""
        for average, current in zip(_statistics(self.average), _statistics(self.network), strict=True):
            torch.where(current.isfinite(), current, average, out=current)

    def validation_score(self, batches: Sequence[AnyBatch]) -> float:
        """The averaged network's error rate, with the batches shared among the processes."""

        def count(batch: AnyBatch) -> tuple[int, int]:
            with torch.no_grad(), self.hardware.autocast():
                return self.validation_errors(self.on_device(batch))

        self.average.eval()
        processes = self.hardware.processes
        counts = self.hardware.threads.map(count, batches[processes.rank :: processes.size])
        errors, out_of = processes.totals([sum(pair[side] for pair in counts) for side in (0, 1)], self.device)
        return float(errors / max(out_of, 1))


def _prefixed(prefix: str, tensors: dict[str, Tensor]) -> dict[str, Tensor]:
    return {f"{prefix}/{name}": tensor for name, tensor in tensors.items()}


def _under(prefix: str, tensors: dict[str, Tensor]) -> dict[str, Tensor]:
    return {name.partition("/")[2]: tensor for name, tensor in tensors.items() if name.partition("/")[0] == prefix}


def _trained(learner: Learner[Any]) -> nn.Module:
    """The learner's modules that change, and so not a teacher."""
    return nn.ModuleDict({"network": learner.network, "average": learner.average})


def snapshot(learner: Learner[Any], best: nn.Module) -> dict[str, Tensor]:
    """All that `restore` needs, by name."""
    tensors = {
        "random": torch.get_rng_state(),
        **_prefixed("learner", _trained(learner).state_dict()),
        **_prefixed("best", best.state_dict()),
    }
    for name, parameter in learner.network.named_parameters():
        state = {_STORED_NAMES.get(key, key): value for key, value in learner.optimiser.state[parameter].items()}
        tensors |= _prefixed(f"optimiser.{name}", state)
    return tensors


def restore(learner: Learner[Any], best: nn.Module, tensors: dict[str, Tensor]) -> None:
    _trained(learner).load_state_dict(_under("learner", tensors))
    best.load_state_dict(_under("best", tensors))
    torch_names = {stored: name for name, stored in _STORED_NAMES.items()}
    for name, parameter in learner.network.named_parameters():
        learner.optimiser.state[parameter] = {
            torch_names.get(key, key): torch.empty_like(parameter).copy_(value) if value.ndim else value
            for key, value in _under(f"optimiser.{name}", tensors).items()
        }
    torch.set_rng_state(tensors["random"])
