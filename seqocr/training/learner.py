"""The Lightning module that every network trains under, and its tensors in a checkpoint."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Generic, TypeVar

import lightning
import torch
from torch import Tensor, nn
from torch.optim.swa_utils import AveragedModel, get_ema_multi_avg_fn

from seqocr.datasets.batching import Batch
from seqocr.training.config import RunSettings
from seqocr.training.hardware import Hardware
from seqocr.training.networks.layers import SeededDropout
from seqocr.training.optimiser import Muon

_AVERAGE_OVER_STEPS = 400
# A checkpoint's names for the optimiser's moments.
_STORED_NAMES = {"exp_avg": "mean", "exp_avg_sq": "square"}

AnyBatch = TypeVar("AnyBatch", bound=Batch)


class Learner(lightning.LightningModule, ABC, Generic[AnyBatch]):
    """A network and an exponential moving average (EMA) of its weights, which is what gets validated and saved."""

    metric: str  # what `validation_errors` measures

    def __init__(self, network: nn.Module, config: RunSettings, hardware: Hardware) -> None:
        super().__init__()
        self.network = network.to(memory_format=hardware.memory_format)
        self.ema = AveragedModel(network, use_buffers=True).requires_grad_(False).eval()
        self.ema.n_averaged += 1  # or its first update would overwrite the average that a checkpoint gave
        self.hardware = hardware
        matrix_dtype = torch.bfloat16 if hardware.dtype == torch.bfloat16 else torch.float32
        self.optimiser = Muon(network, config.weight_decay, hardware.threads, matrix_dtype)
        # A thread's copy shares the weights, but has batch statistics and random draws of its own.
        shared = {id(parameter): parameter for parameter in network.parameters()}
        self._copies = [network, *(copy.deepcopy(network, dict(shared)) for _ in range(hardware.threads.count - 1))]
        self._thread_gradients: list[Sequence[Tensor]] = []

    @property
    def average(self) -> nn.Module:
        return self.ema.module

    @abstractmethod
    def loss(self, network: nn.Module, batch: AnyBatch) -> Tensor:
        """Summed over the samples."""

    @abstractmethod
    def validation_errors(self, batch: AnyBatch) -> tuple[int, int]:
        """The averaged network's errors on a batch, and out of how many."""

    def configure_optimizers(self) -> Muon:
        return self.optimiser

    def transfer_batch_to_device(self, batch: AnyBatch, device: torch.device, dataloader_idx: int = 0) -> AnyBatch:
        """Only the inputs move, and become float32 there. CTC wants its lengths on the CPU."""
        return replace(batch, inputs=torch.as_tensor(batch.inputs).to(device, non_blocking=True).float())

    def training_step(self, batch: AnyBatch, batch_index: int) -> Tensor:
        threads, count = len(self._copies), len(batch)
        seeds = torch.randint(2**62, (threads,)).tolist()
        for network, seed in zip(self._copies, seeds, strict=True):
            for module in network.modules():
                if isinstance(module, SeededDropout):
                    module.generator.manual_seed(seed + self.hardware.processes.rank)
        if threads == 1:
            return self.loss(self.network, batch) / count

        def work(thread: int) -> tuple[Tensor, Sequence[Tensor]]:
            part = batch.part(thread, threads)
            with self.hardware.autocast():
                loss = self.loss(self._copies[thread], part) / count
            return loss.detach(), torch.autograd.grad(loss, list(self.network.parameters()))

        outcomes = self.hardware.threads.map(work, range(min(threads, count)))
        self._thread_gradients = [gradients for _, gradients in outcomes]
        return torch.stack([loss for loss, _ in outcomes]).sum()

    def backward(self, loss: Tensor, *args: Any, **kwargs: Any) -> None:
        if len(self._copies) == 1:
            super().backward(loss, *args, **kwargs)
            return
        # Summed in thread order, so that a seed always gives the same model.
        for parameter, first, *others in zip(self.network.parameters(), *self._thread_gradients, strict=True):
            parameter.grad = sum(others, first)

    def update_average(self, step: int) -> None:
        """The average is short at first, so that it soon forgets the untrained weights."""
        decay = 1 - max(1 / _AVERAGE_OVER_STEPS, 20 / (step + 20))
        self.ema.multi_avg_fn = get_ema_multi_avg_fn(decay)  # type: ignore[no-untyped-call]
        self.ema.update_parameters(self.network)

    @torch.no_grad()
    def forget_bad_statistics(self) -> None:
        """A batch that was not finite has also spoilt the running statistics of batch normalisation."""
        for average, current in zip(self.average.buffers(), self.network.buffers(), strict=True):
            current.copy_(average)

    def validation_score(self, batches: Sequence[AnyBatch]) -> float:
        """The averaged network's error rate, with the batches shared among the processes."""

        def count(batch: AnyBatch) -> tuple[int, int]:
            with torch.no_grad(), self.hardware.autocast():
                return self.validation_errors(self.transfer_batch_to_device(batch, self.device))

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
