"""The layers that the networks share: a convolutional stem, repeatable dropout and the CTC head."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn

_WIDTH_HALVINGS = 2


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
        return values * (kept / (1 - self.rate)).to(values, non_blocking=True)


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


def convolution(inputs: int, outputs: int, size: int = 3, stride: tuple[int, int] = (1, 1)) -> nn.Sequential:
    return nn.Sequential(
        nn.Conv2d(inputs, outputs, size, stride, padding=1, bias=False),
        nn.BatchNorm2d(outputs),
        nn.ReLU(inplace=True),
    )


class Residual(nn.Module):
    def __init__(self, channels: int) -> None:
        super().__init__()
        self.branch = convolution(channels, channels)

    def forward(self, maps: Tensor) -> Tensor:
        result: Tensor = maps + self.branch(maps)
        return result


class ConvolutionalStem(nn.Module):
    """Strided convolutions, not pooling: on a CPU the full-size maps are most of the cost."""

    def __init__(self, height: int, channels: Sequence[int], blocks: Sequence[int]) -> None:
        super().__init__()
        layers: list[nn.Module] = []
        inputs = 1
        for stage, (outputs, depth) in enumerate(zip(channels, blocks, strict=True)):
            stride = (2, 2 if stage < _WIDTH_HALVINGS else 1)
            layers.append(convolution(inputs, outputs, 3 if stage else 4, stride))
            layers.extend(Residual(outputs) for _ in range(depth))
            inputs = outputs
            height = (height + 1) // 2 if stage else height // 2
        self.layers = nn.Sequential(*layers)
        self.size = inputs * height

    def forward(self, lines: Tensor) -> Tensor:
        """(batch, height, width) to (steps, batch, size)."""
        maps: Tensor = self.layers(lines.unsqueeze(1))
        return maps.permute(3, 0, 2, 1).flatten(2)
