"""The tensors of a checkpoint: weights, their average, the best so far, the optimiser and the random generator."""

import torch
from torch import Tensor, nn

from seqocr.training.module import Learner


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
