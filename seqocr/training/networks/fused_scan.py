"""The MDLSTM's recurrence on a CPU: a cell at a time, in loops that Numba compiles on first use.

One matrix product gives a cell's gates for the whole batch, from its input and its two neighbours' outputs. The gates
are in the order and scale of `scan`. The loops release the interpreter's lock, so each core can take part of a batch.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar, cast

import numba
import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from seqocr.training.networks.scan import GATES
from seqocr.training.networks.small_products import TILE_COLUMNS, TILE_ROWS, add_tile, copy_run, padded

Floats = NDArray[np.float32]
Function = TypeVar("Function", bound=Callable[..., Any])

# A plain literal would make the arithmetic around it double precision, at half the speed.
_ZERO, _ONE, _TWO = np.float32(0), np.float32(1), np.float32(2)
_SATURATED = np.float32(16)  # the sigmoid of this is 1, in float32
_TAYLOR = tuple(np.float32(1) / np.cumprod(np.arange(1, 10, dtype=np.float32))[::-1])
_STATE, _OUTPUT = 0, 1  # the planes of a cell, each a flat batch x cells
_OWN = 2  # the plane beside those, for the gradient that a cell's output has as a part of the result
_CACHE_LINE = 16  # floats
_COLUMNS_AT_ONCE = 16  # in a product for the weights' gradient: enough to be quick, and still in the cache
_NEGLIGIBLE = np.float32(1e-25)  # gradients fade through padding, and denormal numbers are slow


def _compiled(function: Function) -> Function:
    liberties = {"contract", "arcp", "nsz"}  # not those that would lose a NaN, by which a run knows that it diverged
    # Nothing here allocates, and counting references to each view of an array would cost more than a small cell.
    compile_ = numba.njit(nogil=True, cache=True, fastmath=liberties, error_model="numpy", _nrt=False)
    return cast(Function, compile_(function))


@_compiled
def _sigmoid(x: np.float32) -> np.float32:
    """exp(-x) is the 16th power of a short Taylor series. The C library's exp would keep the loops from vectorising."""
    x = _SATURATED if x > _SATURATED else x
    x = -_SATURATED if x < -_SATURATED else x
    small = -x / _SATURATED
    power = _ZERO
    for coefficient in _TAYLOR:
        power = (power + coefficient) * small
    power += _ONE
    for _ in range(4):
        power *= power
    return _ONE / (_ONE + power)


@_compiled
def _tanh(x: np.float32) -> np.float32:
    return _TWO * _sigmoid(_TWO * x) - _ONE


@_compiled
def _add_product(left: Floats, right: Floats, sums: Floats) -> None:
    """`sums += left @ right`, where `sums` is made of whole tiles."""
    for column in range(0, sums.shape[1], TILE_COLUMNS):
        for row in range(0, sums.shape[0], TILE_ROWS):
            add_tile(left, right, sums, row, column)


@_compiled
def _clear(matrix: Floats) -> None:
    for row in range(matrix.shape[0]):
        for column in range(matrix.shape[1]):
            matrix[row, column] = 0


@_compiled
def _place(direction: int, row: int, column: int, rows: int, columns: int) -> tuple[int, int]:
    """Where in the grid a scan from this corner takes this step."""
    return rows - 1 - row if direction >= 2 else row, columns - 1 - column if direction % 2 else column


@_compiled
def _gather(inputs: Floats, left: Floats, above: Floats, sources: Floats) -> None:
    """Write what a cell's gates are made from, a row for each line: its neighbours' outputs, and its inputs."""
    batch, size = inputs.shape
    cells = len(left) // batch
    for line in range(batch):
        copy_run(left, line * cells, sources[line], 0, cells)
        copy_run(above, line * cells, sources[line], cells, cells)
        copy_run(inputs[line], 0, sources[line], 2 * cells, size)


@_compiled
def _step(gates: Floats, left: Floats, above: Floats, cell: Floats) -> None:
    """Turn a cell's sums into its gates, and write its state and its output."""
    for number in range(GATES):
        gate = gates[number]
        for i in range(len(gate)):
            gate[i] = _sigmoid(gate[i])
    write, keep_left, keep_above, content, show = gates[0], gates[1], gates[2], gates[3], gates[4]
    state, output = cell[_STATE], cell[_OUTPUT]
    for i in range(len(state)):
        kept = (keep_left[i] * left[i] + keep_above[i] * above[i]) / max(keep_left[i] + keep_above[i], _ONE)
        state[i] = kept + write[i] * (_ONE - _TWO * content[i])
    for i in range(len(state)):
        output[i] = show[i] * _tanh(state[i])


@_compiled
def _step_back(
    gates: Floats, left: Floats, above: Floats, state: Floats, pulls: Floats, below: Floats, of_sums: Floats
) -> None:
    """Write the gradients of a cell's sums.

    `pulls` and `below` come in as the gradients of the cell from the right and from below. Their states' parts go out
    as the gradients of the states to the left and above.
    """
    write, keep_left, keep_above, content, show = gates[0], gates[1], gates[2], gates[3], gates[4]
    of_state, of_output = pulls[_STATE], pulls[_OUTPUT]
    for i in range(len(state)):
        tanh = _tanh(state[i])
        shown = (pulls[_OWN, i] + of_output[i] + below[_OUTPUT, i]) * show[i]
        of_sums[4, i] = shown * tanh * (_ONE - show[i])
        summed = shown * (_ONE - tanh * tanh) + of_state[i] + below[_STATE, i]
        of_state[i] = _ZERO if abs(summed) < _NEGLIGIBLE else summed
    for i in range(len(state)):
        of_sums[0, i] = of_state[i] * (_ONE - _TWO * content[i]) * write[i] * (_ONE - write[i])
        of_sums[3, i] = -_TWO * of_state[i] * write[i] * content[i] * (_ONE - content[i])
    for i in range(len(state)):
        total = keep_left[i] + keep_above[i]
        scale = _ONE / max(total, _ONE)
        kept = (keep_left[i] * left[i] + keep_above[i] * above[i]) * scale
        rescaled = kept if total > _ONE else _ZERO
        of_left, of_above = of_state[i] * scale * keep_left[i], of_state[i] * scale * keep_above[i]
        of_sums[1, i] = of_left * (left[i] - rescaled) * (_ONE - keep_left[i])
        of_sums[2, i] = of_above * (above[i] - rescaled) * (_ONE - keep_above[i])
        of_state[i], below[_STATE, i] = of_left, of_above


@_compiled
def _forward(
    inputs: Floats, weights: Floats, gates: Floats, grid: Floats, result: Floats, sources: Floats, sums: Floats
) -> None:
    """One scan after another. `grid` begins with a row and a column of zeros, and lies in each scan's own order."""
    batch, rows, columns, _ = inputs.shape
    cells = result.shape[3] // 4
    for direction in range(4):
        for row in range(rows):
            for column in range(columns):
                y, x = _place(direction, row, column, rows, columns)
                left, above = grid[direction, row + 1, column], grid[direction, row, column + 1]
                cell, opened = grid[direction, row + 1, column + 1], gates[direction, row, column]
                _gather(inputs[:, y, x], left[_OUTPUT], above[_OUTPUT], sources)
                _clear(sums)
                _add_product(sources, weights[direction], sums)
                for gate in range(GATES):
                    for line in range(batch):
                        copy_run(sums[line], gate * cells, opened[gate], line * cells, cells)
                _step(opened, left[_STATE], above[_STATE], cell)
                for line in range(batch):
                    copy_run(cell[_OUTPUT], line * cells, result[line, y, x], direction * cells, cells)


class _Workspace(NamedTuple):
    """Of the backward pass. The first two hold several columns' rows, for one product towards the weights' gradient."""

    sources: Floats
    of_sums: Floats
    of_sources: Floats
    of_gates: Floats
    from_right: Floats
    from_below: Floats  # for each column


@_compiled
def _backward_row(
    direction: int,
    row: int,
    inputs: Floats,
    transposed: Floats,
    gates: Floats,
    grid: Floats,
    pull: Floats,
    of_inputs: Floats,
    of_weights: Floats,
    space: _Workspace,
) -> None:
    """Add one row of one scan to the gradients of the inputs and of that scan's weights."""
    batch, rows, columns, _ = inputs.shape
    size, cells = inputs.shape[3] - 1, pull.shape[3] // 4
    pulls, of_sources, lines = space.from_right, space.of_sources, len(space.of_sources)
    _clear(pulls)
    for column in range(columns - 1, -1, -1):
        y, x = _place(direction, row, column, rows, columns)
        left, above, below = grid[row + 1, column], grid[row, column + 1], space.from_below[column]
        start = column % _COLUMNS_AT_ONCE * lines
        of_sums = space.of_sums[start : start + lines]
        for line in range(batch):
            copy_run(pull[line, y, x], direction * cells, pulls[_OWN], line * cells, cells)
        state = grid[row + 1, column + 1, _STATE]
        _step_back(gates[row, column], left[_STATE], above[_STATE], state, pulls, below, space.of_gates)
        for gate in range(GATES):
            for line in range(batch):
                copy_run(space.of_gates[gate], line * cells, of_sums[line], gate * cells, cells)
        _clear(of_sources)
        for line in range(batch):  # the four scans add to the same inputs
            copy_run(of_inputs[line, y, x], 0, of_sources[line], 2 * cells, size)
        _add_product(of_sums, transposed, of_sources)
        for line in range(batch):
            copy_run(of_sources[line], 2 * cells, of_inputs[line, y, x], 0, size)
            copy_run(of_sources[line], 0, pulls[_OUTPUT], line * cells, cells)
            copy_run(of_sources[line], cells, below[_OUTPUT], line * cells, cells)
        _gather(inputs[:, y, x], left[_OUTPUT], above[_OUTPUT], space.sources[start : start + lines])
        if start == 0:
            filled = min(_COLUMNS_AT_ONCE, columns - column) * lines
            _add_product(space.sources[:filled].T, space.of_sums[:filled], of_weights)


def _zeros(*shape: int) -> Floats:
    """Torch aligns its memory for vectors, which NumPy does not."""
    return torch.zeros(shape, dtype=torch.float32).numpy()


def _staggered(*shape: int) -> Floats:
    """Zeros in whole tiles. With a power of two between the rows, a column would crowd into a few sets of the cache."""
    width = padded(shape[-1])
    return _zeros(*shape[:-1], width + _CACHE_LINE)[..., :width]


def _in_whole_tiles(matrices: Tensor) -> Floats:
    tiled = _staggered(*matrices.shape)
    tiled[..., : matrices.shape[2]] = matrices.detach().numpy()
    return tiled


class _FusedScan(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, inputs: Tensor, weights: Tensor) -> Tensor:
        batch, rows, columns, _ = inputs.shape
        _, sources, sums = weights.shape
        cells, lines = sums // GATES, padded(batch, TILE_ROWS)
        gates = inputs.new_empty(4, rows, columns, GATES, batch * cells)
        grid = inputs.new_empty(4, rows + 1, columns + 1, 2, batch * cells)
        grid[:, 0] = grid[:, :, 0] = 0
        result = inputs.new_empty(batch, rows, columns, 4 * cells)
        written = gates.numpy(), grid.numpy(), result.numpy(), _zeros(lines, sources), _zeros(lines, padded(sums))
        _forward(inputs.detach().numpy(), _in_whole_tiles(weights), *written)
        ctx.save_for_backward(inputs, weights, gates, grid)
        return result

    @staticmethod
    def backward(ctx: Any, pull: Tensor) -> tuple[Tensor, Tensor]:
        inputs, weights, gates, grid = (tensor.detach().numpy() for tensor in ctx.saved_tensors)
        batch, rows, columns, _ = inputs.shape
        _, sources, sums = weights.shape
        plane, lines = gates.shape[4], padded(batch, TILE_ROWS)
        transposed, pulls = _in_whole_tiles(torch.from_numpy(weights[:, :-1]).mT), pull.contiguous().numpy()
        of_inputs, of_weights = _zeros(*inputs.shape), _zeros(4, padded(sources, TILE_ROWS), padded(sums))
        for n in range(4):
            space = _Workspace(
                sources=_staggered(_COLUMNS_AT_ONCE * lines, sources),
                of_sums=_staggered(_COLUMNS_AT_ONCE * lines, sums),
                of_sources=_zeros(lines, padded(sources - 1)),
                of_gates=_zeros(GATES, plane),
                from_right=_zeros(3, plane),
                from_below=_zeros(columns, 2, plane),
            )
            for row in reversed(range(rows)):
                _backward_row(n, row, inputs, transposed[n], gates[n], grid[n], pulls, of_inputs, of_weights[n], space)
        return torch.from_numpy(of_inputs), torch.from_numpy(of_weights)[:, :sources, :sums]


def fused_scan(inputs: Tensor, weights: Tensor) -> Tensor:
    """(batch, rows, columns, inputs) to (batch, rows, columns, 4 x cells), in float32.

    `weights` is (4, 2 x cells + inputs, 5 x cells). The last input is the bias's, and gets no gradient.
    """
    result: Tensor = _FusedScan.apply(inputs.contiguous(), weights)
    return result
