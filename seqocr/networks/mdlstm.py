"""The two-dimensional LSTM of Graves and Schmidhuber."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn
from torch.nn.functional import pad

from seqocr.networks.dropout import SeededDropout

_FLIPS = ((), (2,), (1,), (1, 2))  # of (batch, rows, columns, channels), for the four scan directions
_GATES = 5  # input, forget from the left, forget from above, output, and the new content
_ROWS_A_SUBSAMPLE = 2


def _scan(diagonals: Tensor, recurrent: Tensor, batch: int) -> Tensor:
    """(diagonals, 4, rows x batch, gates) to (diagonals, 4, rows x batch, cells).

    On the diagonal before, a cell's left neighbour is in its own row, and its upper one a row earlier.
    """
    cells = recurrent.shape[1] // 2
    state = torch.zeros_like(diagonals[0, :, :, :cells])
    output, edge = state, state[:, :batch]
    outputs = []
    for diagonal in diagonals.unbind(0):
        neighbours = torch.cat([output, torch.cat([edge, output[:, :-batch]], 1)], 2)
        gates, content = torch.split(diagonal + torch.bmm(neighbours, recurrent), [4 * cells, cells], 2)
        write, keep_left, keep_above, show = torch.split(gates.sigmoid(), [cells, cells, cells, cells], 2)
        kept = keep_left * state + keep_above * torch.cat([edge, state[:, :-batch]], 1)
        # With both gates open the state would double at every diagonal, so together they pass at most 1.
        state = kept / (keep_left + keep_above).clamp(min=1.0) + write * content.tanh()
        output = show * state.tanh()
        outputs.append(output)
    return torch.stack(outputs)


class MDLSTMLayer(nn.Module):
    """Four scans, one from each corner, all advanced together an anti-diagonal at a time."""

    def __init__(self, inputs: int, cells: int) -> None:
        super().__init__()
        self.cells = cells
        self.weight_ih = nn.Parameter(torch.randn(4 * _GATES * cells, inputs) / inputs**0.5)
        self.weight_hh = nn.Parameter(torch.randn(4 * _GATES * cells, 2 * cells) / (8 * cells) ** 0.5)
        self.bias = nn.Parameter(torch.zeros(4 * _GATES * cells))

    def forward(self, grid: Tensor, present: Tensor) -> Tensor:
        """(batch, rows, columns, inputs) to (batch, rows, columns, 4 x cells). `present` is 0 over padding, else 1.

        The bias enters as one more input, which padding zeroes too. A scan that starts in padding
        therefore stays at exactly zero until it reaches the line, with no mask inside the loop.
        """
        batch, rows, columns, _ = grid.shape
        inputs = torch.cat([grid, torch.ones_like(grid[..., :1])], 3) * present
        turned = torch.stack([inputs.flip(axes) if axes else inputs for axes in _FLIPS]).permute(0, 1, 4, 2, 3)
        # Rows one longer than they are read back come out shifted by their number.
        length = columns + rows - 1
        skewed = pad(turned, (0, int(rows))).flatten(3)[..., : rows * length].reshape(4, batch, -1, rows, length)
        weights = torch.cat([self.weight_ih, self.bias[:, None]], 1).reshape(4, _GATES * self.cells, -1)
        gates = skewed.permute(0, 4, 3, 1, 2).flatten(1, 3) @ weights.transpose(1, 2)
        diagonals = gates.reshape(4, length, rows * batch, -1).transpose(0, 1)
        recurrent = self.weight_hh.reshape(4, _GATES * self.cells, -1).transpose(1, 2).contiguous()
        # Tracing would unroll the loop at one width.
        scan = torch.jit.script(_scan) if torch.onnx.is_in_onnx_export() else _scan
        outputs = scan(diagonals, recurrent, int(batch)).reshape(length, 4, rows, batch, self.cells)
        flat = pad(outputs.permute(1, 3, 4, 2, 0).flatten(3), (0, int(rows)))
        upright = flat.reshape(4, batch, self.cells, rows, length + 1)[..., :columns].permute(0, 1, 3, 4, 2)
        return torch.cat([upright[i].flip(axes) if axes else upright[i] for i, axes in enumerate(_FLIPS)], 3)


def in_blocks(grid: Tensor, rows: int, columns: int) -> Tensor:
    """Gather each block of a (batch, rows, columns, channels) grid into one cell. Rows are padded, columns cut."""
    batch, height, width, channels = grid.shape
    count = -(-int(height) // rows)
    whole = pad(grid[:, :, : width // columns * columns], (0, 0, 0, 0, 0, count * rows - int(height)))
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
            present *= (torch.arange(grid.shape[2]) < frames[:, None]).to(grid.device)[:, None, :, None]
        # Casts would cost more than they save on operations this small.
        with torch.autocast(grid.device.type, enabled=False):
            grid = self.levels[0](grid.float(), present)
            for subsample, level in zip(self.subsamplers, self.levels[1:], strict=True):
                grid = level(subsample(in_blocks(grid, _ROWS_A_SUBSAMPLE, 1)), present)
        steps: Tensor = self.dropout(self.norm(grid.sum(1).transpose(0, 1)))
        return steps
