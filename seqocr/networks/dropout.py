"""Dropout that is repeatable when several threads train at once."""

import torch
from torch import Tensor, nn


class SeededDropout(nn.Module):
    """Draws from its own generator. With `shared`, one mask serves the whole first axis: all steps of a line."""

    def __init__(self, rate: float, shared: bool = False) -> None:
        super().__init__()
        self.rate = rate
        self.shared = shared
        self.generator = torch.Generator()

    def forward(self, values: Tensor) -> Tensor:
        if not self.training or not self.rate:
            return values
        kept = torch.rand(values.shape[self.shared :], generator=self.generator) >= self.rate
        return values * (kept / (1 - self.rate)).to(values)
