"""Muon for the hidden matrices and Adam for the rest. `torch.optim.Muon` takes no convolution kernels."""

from collections.abc import Callable
from typing import Any

import torch
from torch import Tensor, nn

from seqocr.training.hardware import Lanes

_NEWTON_SCHULZ = (3.4445, -4.7750, 2.0315)
_ITERATIONS = 5
_LARGEST_GRADIENT = 3.0
_MOMENTUM = 0.92
_ADAM_BETAS = (0.9, 0.98)
_ADAM_UPDATE_SIZE = 0.2  # Muon's steps are scaled to this, so that one learning rate serves both


def orthogonalise(matrices: Tensor) -> Tensor:
    """Push the singular values of each of (count, rows, columns) towards 1."""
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
    """Clips the gradient, and skips a step whose gradient is not finite."""

    def __init__(self, network: nn.Module, weight_decay: float, lanes: Lanes, dtype: torch.dtype) -> None:
        named = list(network.named_parameters())
        super().__init__([parameter for _, parameter in named], {"lr": 0.0})
        self._weight_decay, self._lanes, self._dtype = weight_decay, lanes, dtype
        self._matrices = {parameter: _matrix_count(name, parameter) for name, parameter in named}

    def step(self, closure: Callable[[], Any] | None = None) -> Any:
        loss = closure() if closure else None
        parameters = [parameter for parameter in self._matrices if parameter.grad is not None]
        if not nn.utils.clip_grad_norm_(parameters, _LARGEST_GRADIENT).isfinite():
            return loss
        for parameter in parameters:
            if not self.state[parameter]:
                self.state[parameter].update(step=torch.tensor(0.0), mean=torch.zeros_like(parameter))
                if not self._matrices[parameter]:
                    self.state[parameter].update(square=torch.zeros_like(parameter))
            if not self._matrices[parameter]:
                self._update(parameter)  # too small to be worth a thread
        matrices = [parameter for parameter in parameters if self._matrices[parameter]]
        self._lanes.map(self._update, sorted(matrices, key=lambda parameter: -parameter.numel()))
        return loss

    @torch.no_grad()
    def _update(self, parameter: nn.Parameter) -> None:
        state, rate, gradient = self.state[parameter], self.param_groups[0]["lr"], parameter.grad
        assert gradient is not None
        if count := self._matrices[parameter]:
            ahead = gradient.lerp(state["mean"].lerp_(gradient, 1 - _MOMENTUM), _MOMENTUM)
            update = orthogonalise(ahead.to(self._dtype).reshape(count, len(parameter) // count, -1))
            size = _ADAM_UPDATE_SIZE * max(update.shape[1:]) ** 0.5
            parameter.mul_(1 - rate * self._weight_decay).add_(update.reshape(parameter.shape), alpha=-rate * size)
            return
        first, second = _ADAM_BETAS
        step = float(state["step"].add_(1))
        state["mean"].lerp_(gradient, 1 - first)
        state["square"].lerp_(gradient.square(), 1 - second)
        spread = (state["square"] / (1 - second**step)).sqrt_().add_(1e-8)
        parameter.addcdiv_(state["mean"], spread, value=-rate / (1 - first**step))
