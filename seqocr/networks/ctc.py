"""The CTC head."""

import torch
from torch import Tensor, nn


class CTCHead(nn.Module):
    """Emits several frames a step, so that the encoder can take fewer steps than CTC needs frames."""

    def __init__(self, inputs: int, classes: int, frames_per_step: int) -> None:
        super().__init__()
        self.classes, self.frames_per_step = classes, frames_per_step
        self.linear = nn.Linear(inputs, frames_per_step * classes)

    def forward(self, steps: Tensor) -> Tensor:
        """(steps, batch, inputs) to log-probabilities (batch, frames, classes), always in float32."""
        scores: Tensor = self.linear(steps.transpose(0, 1))
        return scores.reshape(scores.shape[0], -1, self.classes).float().log_softmax(-1)

    @torch.no_grad()
    def grow(self, classes: int) -> None:
        """Add classes at the end. They start unlikely, so the old ones read as before."""
        old, frames = self.linear, self.frames_per_step
        self.linear = nn.Linear(old.in_features, frames * classes)
        weight, bias = self.linear.weight.view(frames, classes, -1), self.linear.bias.view(frames, classes)
        old_weight, old_bias = old.weight.view(frames, self.classes, -1), old.bias.view(frames, self.classes)
        weight.mul_(0.1).add_(old_weight.mean(1, keepdim=True))
        bias.copy_(old_bias.mean(1, keepdim=True))
        weight[:, : self.classes], bias[:, : self.classes] = old_weight, old_bias
        self.classes = classes
