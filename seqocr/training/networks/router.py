"""The router: a few convolutions over a low view of a line, and then some along it."""

import torch
from torch import Tensor, nn

from seqocr.pages.router import ROWS, RouterSpec
from seqocr.training.networks.layers import convolution

_DILATIONS = (1, 2, 4, 8)  # a frame then sees about seven heights to each side
_LEAST_CONTRAST = 6.0  # shades; what is fainter stays faint, as print that shows through does


def _along(inputs: int, outputs: int, size: tuple[int, int], dilation: int = 1) -> nn.Sequential:
    layer = nn.Conv2d(inputs, outputs, size, padding=(0, dilation * (size[1] // 2)), dilation=(1, dilation), bias=False)
    return nn.Sequential(layer, nn.BatchNorm2d(outputs), nn.ReLU(inplace=True))


class RouterNetwork(nn.Module):
    def __init__(self, spec: RouterSpec) -> None:
        super().__init__()
        first, second, third, fourth, width = spec.channels
        self.stem = nn.Sequential(
            convolution(1, first, 4, (2, 2)),
            convolution(first, second, 3, (2, 2)),
            convolution(second, third, 3, (2, 1)),
            convolution(third, fourth, 3, (2, 2)),
            _along(fourth, width, (ROWS // 16, 1)),
        )
        self.context = nn.ModuleList(_along(width, width, (1, 3), dilation) for dilation in _DILATIONS)
        self.head = nn.Conv2d(width, sum(spec.heads), 1)
        self.spec = spec

    def forward(self, views: Tensor) -> Tensor:
        """(batch, rows, columns) from 0 to 255, to each head's log-probabilities: (batch, frames, all classes)."""
        centred = views - views.mean((1, 2), keepdim=True)
        spread = (centred * centred).mean((1, 2), keepdim=True).sqrt()
        features = self.stem((centred / (spread + _LEAST_CONTRAST)).unsqueeze(1))
        for layer in self.context:
            features = features + layer(features)
        scores = self.head(features)[:, :, 0].transpose(1, 2).float()
        return torch.cat([part.log_softmax(2) for part in scores.split(list(self.spec.heads), 2)], 2)
