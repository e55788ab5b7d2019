"""The line finder: a small U-Net that marks a band along each line, with its height, polarity, way up and script.

It also marks pictures and rules.
"""

from dataclasses import replace
from itertools import pairwise

import torch
from torch import Tensor, nn
from torch.nn import functional

from seqocr.pages.found import BAND_CHANNELS, HEIGHT_CHANNEL, LIGHT_INK_CHANNEL, MARK_COUNT, TURN_CHANNELS, FinderSpec
from seqocr.training.networks.layers import Residual, convolution

_BLOCKS = (1, 1, 2, 3)  # residual convolutions at a quarter of the size, an eighth, and so on
_UNMARKED = -4.0  # a logit


def _log_softmax(scores: Tensor) -> Tensor:
    """Over the channels. ONNX Runtime's own operator goes cell by cell there, which takes several times as long."""
    shifted = scores - scores.amax(1, keepdim=True)
    return shifted - shifted.exp().sum(1, keepdim=True).log()


class FinderNetwork(nn.Module):
    def __init__(self, spec: FinderSpec) -> None:
        super().__init__()
        first, *widths = spec.channels
        self.stem = convolution(3, first, 4, (2, 2))
        self.down = nn.ModuleList(
            nn.Sequential(convolution(inputs, outputs, 4 if inputs == first else 3, (2, 2)))
            + nn.Sequential(*(Residual(outputs) for _ in range(blocks)))
            for (inputs, outputs), blocks in zip(pairwise(spec.channels), _BLOCKS, strict=True)
        )
        self.narrow = nn.ModuleList(nn.Conv2d(deep, shallow, 1) for deep, shallow in pairwise(widths[::-1]))
        self.up = nn.ModuleList(convolution(width, width) for width in widths[-2::-1])
        self.head = nn.Conv2d(widths[0], spec.map_count, 1)
        self.spec = spec

    @torch.no_grad()
    def add_marks(self) -> None:
        """Give a network without them the maps of pictures and rules. At first they mark nothing."""
        old = self.head
        self.spec = replace(self.spec, has_marks=True)
        self.head = nn.Conv2d(old.in_channels, self.spec.map_count, 1)
        assert old.bias is not None and self.head.bias is not None
        self.head.weight.zero_()[: old.out_channels] = old.weight
        self.head.bias.fill_(_UNMARKED)[: old.out_channels] = old.bias

    def scores(self, pictures: Tensor) -> Tensor:
        """(batch, 3, height, width) from 0 to 255, to the maps' logits (batch, channels, height / 4, width / 4)."""
        features = self.stem(pictures / 64 - 2)
        skips = []
        for stage in self.down:
            features = stage(features)
            skips.append(features)
        for narrow, up, skip in zip(self.narrow, self.up, skips[-2::-1], strict=True):
            features = up(functional.interpolate(narrow(features), scale_factor=2.0, mode="bilinear") + skip)
        scores: Tensor = self.head(features)
        return scores.float()

    def forward(self, pictures: Tensor) -> Tensor:
        """The maps that `pages/found.py` describes."""
        scores = self.scores(pictures)
        parts = [
            functional.logsigmoid(scores[:, BAND_CHANNELS]),
            scores[:, HEIGHT_CHANNEL, None],
            functional.logsigmoid(scores[:, LIGHT_INK_CHANNEL, None]),
            _log_softmax(scores[:, TURN_CHANNELS]),
            _log_softmax(scores[:, self.spec.script_channels]),
        ]
        if self.spec.has_marks:
            parts.append(functional.logsigmoid(scores[:, -MARK_COUNT:]))
        return torch.cat(parts, 1)
