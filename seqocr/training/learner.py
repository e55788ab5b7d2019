"""The Lightning module that every network trains under, and its tensors in a checkpoint."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import lightning
import torch
from torch import Tensor, nn

from seqocr.datasets.batching import Batch
from seqocr.training.config import RunSettings
from seqocr.training.hardware import Hardware
from seqocr.training.networks.layers import SeededDropout
from seqocr.training.optimiser import Muon

_AVERAGE_OVER_STEPS = 400


def _averaged_tensors(network: nn.Module) -> list[Tensor]:
    return [tensor for tensor in (*network.parameters(), *network.buffers()) if tensor.is_floating_point()]


class Learner(lightning.LightningModule, ABC):
    """A network and a running average of its weights, which is what gets validated and saved."""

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
        self._thread_gradients: list[Sequence[Tensor]] = []

    @abstractmethod
    def loss(self, network: nn.Module, batch: Batch) -> Tensor:
        """Summed over the samples."""

    @abstractmethod
    def validation_errors(self, batch: Batch) -> tuple[int, int]:
        """The averaged network's errors on a batch, and out of how many."""

    def configure_optimizers(self) -> Muon:
        return self.optimiser

    def transfer_batch_to_device(self, batch: Batch, device: torch.device, dataloader_idx: int = 0) -> Batch:
        """Only the inputs move, and become float32 there. CTC wants its lengths on the CPU."""
        return batch._replace(inputs=torch.as_tensor(batch.inputs).to(device, non_blocking=True).float())

    def training_step(self, batch: Batch, batch_index: int) -> Tensor:
        threads, count = len(self._copies), len(batch.inputs)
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

    @torch.no_grad()
    def update_average(self, step: int) -> None:
        weight = max(1 / _AVERAGE_OVER_STEPS, 20 / (step + 20))
        torch._foreach_lerp_(_averaged_tensors(self.average), _averaged_tensors(self.network), weight)

    @torch.no_grad()
    def forget_bad_statistics(self) -> None:
        """A batch that was not finite has also spoilt the running statistics of batch normalisation."""
        for average, current in zip(self.average.buffers(), self.network.buffers(), strict=True):
            current.copy_(average)

    def validation_score(self, batches: Sequence[Batch]) -> float:
        """The averaged network's error rate, with the batches shared among the processes."""

        def count(batch: Batch) -> tuple[int, int]:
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


def _trained(learner: Learner) -> nn.Module:
    """The learner's modules that change, and so not a teacher."""
    return nn.ModuleDict({"network": learner.network, "average": learner.average})


def snapshot(learner: Learner, best: nn.Module) -> dict[str, Tensor]:
    """All that `restore` needs, by name."""
    tensors = {
        "random": torch.get_rng_state(),
        **_prefixed("learner", _trained(learner).state_dict()),
        **_prefixed("best", best.state_dict()),
    }
    for name, parameter in learner.network.named_parameters():
        tensors |= _prefixed(f"optimiser.{name}", learner.optimiser.state[parameter])
    return tensors


def restore(learner: Learner, best: nn.Module, tensors: dict[str, Tensor]) -> None:
    _trained(learner).load_state_dict(_under("learner", tensors))
    best.load_state_dict(_under("best", tensors))
    for name, parameter in learner.network.named_parameters():
        learner.optimiser.state[parameter] = {
            key: torch.empty_like(parameter).copy_(value) if value.ndim else value
            for key, value in _under(f"optimiser.{name}", tensors).items()
        }
    torch.set_rng_state(tensors["random"])
