"""A stack of bidirectional LSTMs."""

import torch
from torch import Tensor, nn

from seqocr.training.networks.layers import SeededDropout


class BLSTM(nn.Module):
    """Residual connections give CTC a path past the LSTMs, so that training has no long first plateau."""

    def __init__(self, inputs: int, hidden: int, layers: int, dropout: float) -> None:
        super().__init__()
        self.size = 2 * hidden
        self.project = nn.Sequential(nn.Linear(inputs, self.size), nn.LayerNorm(self.size))
        self.layers = nn.ModuleList(nn.LSTM(self.size, hidden, bidirectional=True) for _ in range(layers))
        self.dropout = SeededDropout(dropout, shared=True)

    def forward(self, steps: Tensor, frames: Tensor | None = None) -> Tensor:
        """(steps, batch, inputs) to (steps, batch, size). `frames` is unused: packing is far slower."""
        steps = self.project(steps)
        for layer in self.layers:
            steps = steps + layer(self.dropout(steps))[0]
        result: Tensor = self.dropout(steps)
        return result

    @torch.no_grad()
    def silence_layers(self, first: int) -> None:
        """Make the layers from `first` on add nothing, by zeroing their cell inputs. They still learn."""
        hidden = self.size // 2
        for parameter in self.layers[first:].parameters():
            parameter[2 * hidden : 3 * hidden] = 0  # torch's order of gates is input, forget, cell, output
