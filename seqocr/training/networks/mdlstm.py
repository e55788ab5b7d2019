"""The two-dimensional LSTM of Graves and Schmidhuber."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn
from torch.nn.functional import pad

from seqocr.training.networks.layers import SeededDropout
from seqocr.training.networks.scan import GATES, scan, traced_scan

_FLIPS = ((), (2,), (1,), (1, 2))  # of (batch, rows, columns, channels), for the four scan directions
_ROWS_A_SUBSAMPLE = 2


class MDLSTMLayer(nn.Module):
    """Four scans, one from each corner, by compiled loops on a CPU, and else an anti-diagonal at a time."""

    def __init__(self, inputs: int, cells: int) -> None:
        super().__init__()
        self.cells = cells
        self.weight_ih = nn.Parameter(torch.randn(4 * GATES * cells, inputs) / inputs**0.5)
        self.weight_hh = nn.Parameter(torch.randn(4 * GATES * cells, 2 * cells) / (8 * cells) ** 0.5)
        self.bias = nn.Parameter(torch.zeros(4 * GATES * cells))

    def _by_direction(self, weights: Tensor) -> Tensor:
        """(4, inputs, gates), in the order and scale that `scan` takes. As stored, the content comes last."""
        columns = weights.reshape(4, GATES * self.cells, -1).transpose(1, 2)
        state_gates, show, content = torch.split(columns, [3 * self.cells, self.cells, self.cells], 2)
        return torch.cat([state_gates, -2 * content, show], 2)

    def forward(self, grid: Tensor, present: Tensor) -> Tensor:
        """(batch, rows, columns, inputs) to (batch, rows, columns, 4 x cells). `present` is 0 over padding, else 1.

        The bias enters as one more input, which padding zeroes too. A scan that starts in padding
        therefore stays at exactly zero until it reaches the line, with no mask inside the loop.
        """
        inputs = torch.cat([grid, torch.ones_like(grid[..., :1])], 3) * present
        weights = torch.cat([self.weight_ih, self.bias[:, None]], 1)
        if inputs.device.type != "cpu" or weights.dtype != torch.float32 or torch.onnx.is_in_onnx_export():
            return self._by_diagonals(inputs, weights)
        from seqocr.training.networks.fused_scan import fused_scan  # Numba is slow to import

        return fused_scan(inputs.float(), self._by_direction(torch.cat([self.weight_hh, weights], 1)))

    def _by_diagonals(self, inputs: Tensor, weights: Tensor) -> Tensor:
        batch, rows, columns, _ = inputs.shape
        turned = torch.stack([inputs.flip(axes) if axes else inputs for axes in _FLIPS]).permute(0, 2, 3, 1, 4)
        # Rows one longer than they are read back come out shifted by their number.
        length = columns + rows - 1
        skewed = pad(turned, (0, 0, 0, 0, 0, int(rows))).flatten(1, 2)[:, : rows * length]
        diagonals = skewed.reshape(4, rows, length, batch, -1).transpose(1, 2).flatten(1, 3)
        gates = diagonals @ self._by_direction(weights)
        run = traced_scan if torch.onnx.is_in_onnx_export() else scan
        outputs = run(gates.reshape(4, length, rows * batch, -1), self._by_direction(self.weight_hh), batch)
        flat = outputs.reshape(4, length, rows, batch, self.cells).transpose(1, 2).flatten(1, 2)
        unskewed = pad(flat, (0, 0, 0, 0, 0, int(rows))).reshape(4, rows, length + 1, batch, self.cells)
        upright = unskewed[:, :, :columns].permute(0, 3, 1, 2, 4).unbind(0)
        return torch.cat([upright[i].flip(axes) if axes else upright[i] for i, axes in enumerate(_FLIPS)], 3)


def in_blocks(grid: Tensor, rows: int, columns: int) -> Tensor:
    """A (batch, rows, columns, channels) grid with each block as one cell. Rows are padded, columns cut."""
    batch, height, width, channels = grid.shape
    count = -(-int(height) // rows)
    whole = grid[:, :, : width // columns * columns]
    if missing := count * rows - int(height):
        whole = pad(whole, (0, 0, 0, 0, 0, missing))
    blocks = whole.reshape(batch, count, rows, -1, columns * int(channels)).transpose(2, 3)
    return blocks.reshape(batch, count, -1, rows * columns * int(channels))


class MDLSTM(nn.Module):
    """MDLSTM levels joined by tanh subsampling layers, then summed over the height."""

    def __init__(self, inputs: int, cells: Sequence[int], dropout: float) -> None:
        super().__init__()
        sizes = [inputs, *(2 * count for count in cells[1:])]
        self.levels = nn.ModuleList(MDLSTMLayer(size, count) for size, count in zip(sizes, cells, strict=True))
        self.subsamplers = nn.ModuleList(
            nn.Sequential(nn.Linear(_ROWS_A_SUBSAMPLE * 4 * count, size), nn.LayerNorm(size), nn.Tanh())
            for count, size in zip(cells, sizes[1:], strict=False)
        )
        self.size = 4 * cells[-1]
        self.norm = nn.LayerNorm(self.size)
        self.dropout = SeededDropout(dropout, shared=True)

    def forward(self, grid: Tensor, frames: Tensor | None = None) -> Tensor:
        """(batch, rows, frames, inputs) to (frames, batch, size). `frames` is each line's length before padding."""
        present = torch.ones_like(grid[:, :1, :, :1], dtype=torch.float32)
        if frames is not None:
            present = (
                present
                * (torch.arange(grid.shape[2]) < frames[:, None]).to(grid.device, non_blocking=True)[:, None, :, None]
            )
        grid = self.levels[0](grid, present)
        for subsample, level in zip(self.subsamplers, self.levels[1:], strict=True):
            grid = level(subsample(in_blocks(grid, _ROWS_A_SUBSAMPLE, 1)), present)
        steps: Tensor = self.dropout(self.norm(grid.sum(1).transpose(0, 1)))
        return steps
