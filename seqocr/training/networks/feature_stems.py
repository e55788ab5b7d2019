"""The first layers for feature inputs and for the MDLSTM."""

import torch
from torch import Tensor, nn

from seqocr.training.networks.mdlstm import in_blocks

_FEATURE_CHANNELS = 128
_ROW_CHANNELS = 16


class Standardise(nn.Module):
    """Zero mean and unit variance for each feature, by statistics that are stored with the weights."""

    mean: Tensor
    deviation: Tensor

    def __init__(self, features: int) -> None:
        super().__init__()
        self.register_buffer("mean", torch.zeros(features, 1))
        self.register_buffer("deviation", torch.ones(features, 1))

    def fit(self, columns: Tensor) -> None:
        """From (features, windows) of training lines. A feature that never varies keeps its scale."""
        deviation = columns.std(1, keepdim=True)
        self.mean.copy_(columns.mean(1, keepdim=True))
        self.deviation.copy_(deviation.where(deviation > 1e-6, 1))

    def forward(self, features: Tensor) -> Tensor:
        return (features - self.mean) / self.deviation


class FeatureStem(nn.Module):
    """For the BLSTM: two convolutions along the line, so that features get the local context that pixels do."""

    def __init__(self, features: int, columns_per_frame: int) -> None:
        super().__init__()
        self.size = _FEATURE_CHANNELS
        self.layers = nn.Sequential(
            nn.Conv1d(features, self.size, 3 * columns_per_frame, columns_per_frame, columns_per_frame, bias=False),
            nn.BatchNorm1d(self.size),
            nn.ReLU(),
            nn.Conv1d(self.size, self.size, 3, padding=1, bias=False),
            nn.BatchNorm1d(self.size),
            nn.ReLU(),
        )

    def forward(self, features: Tensor) -> Tensor:
        """(batch, features, columns) to (frames, batch, size)."""
        steps: Tensor = self.layers(features)
        return steps.permute(2, 0, 1)


class GridStem(nn.Module):
    """For the MDLSTM: cut the input into the cells of a grid, one column a frame.

    The MDLSTM shares its weights between rows. That suits pixels, but rows of features each mean
    something else, so with `own_rows` each row first passes through weights of its own.
    """

    def __init__(self, rows: int, rows_per_cell: int, columns_per_frame: int, own_rows: bool) -> None:
        super().__init__()
        self._block = (rows_per_cell, columns_per_frame)
        values = rows_per_cell * columns_per_frame
        count = -(-rows // rows_per_cell) if own_rows else 0
        self.rows = nn.ModuleList(nn.Linear(values, _ROW_CHANNELS) for _ in range(count))
        self.size = _ROW_CHANNELS if own_rows else values

    def forward(self, inputs: Tensor) -> Tensor:
        """(batch, rows, columns) to (batch, grid rows, frames, size)."""
        grid = in_blocks(inputs.unsqueeze(3), *self._block)
        return torch.stack([layer(grid[:, row]) for row, layer in enumerate(self.rows)], 1) if self.rows else grid
