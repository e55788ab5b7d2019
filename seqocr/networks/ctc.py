"""The CTC head."""

import torch
from torch import Tensor, nn


class CTCHead(nn.Module):
    def __init__(self, inputs: int, classes: int) -> None:
        super().__init__()
        self.linear = nn.Linear(inputs, classes)

    def forward(self, steps: Tensor) -> Tensor:
        """(frames, batch, inputs) to log-probabilities (batch, frames, classes), always in float32."""
        scores: Tensor = self.linear(steps.transpose(0, 1))
        return scores.float().log_softmax(-1)

    @torch.no_grad()
    def grow(self, classes: int) -> None:
        """Add classes at the end. They start as the average class, which never wins, so lines read as before."""
        old = self.linear
        self.linear = nn.Linear(self.linear.in_features, classes)
        for grown, kept in ((self.linear.weight, old.weight), (self.linear.bias, old.bias)):
            grown.copy_(kept.mean(0))
            grown[: len(kept)] = kept
