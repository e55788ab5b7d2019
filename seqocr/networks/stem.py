"""The convolutional stem: pixels in, one vector a step out."""

from collections.abc import Sequence

from torch import Tensor, nn

_WIDTH_HALVINGS = 2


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
