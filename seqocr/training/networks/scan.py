"""The MDLSTM's recurrence an anti-diagonal at a time: in torch, for a GPU, and as an ONNX Scan, for export.

Tensors are (4 directions, diagonals, rows x batch, ..., cells). On the diagonal before, a cell's left neighbour is in
its own row and its upper one a row earlier.

The operations are so small that their number sets the time, most of all on a GPU. So the gradient is written out, every
view is made before the loop, and like operations are done as one, on a `_pair` of views. For the same reason the
content's tanh(x) is taken as 1 - 2 sigmoid(-2x), which shares the gates' sigmoid.
"""

from collections.abc import Iterator
from typing import Any

import onnx
import torch
from onnx import inliner, parser
from torch import Tensor

GATES = 5  # write, keep from the left, keep from above, the content times -2, and show
# The planes of the backward pass: the neighbours' states, the gates, and the neighbours' outputs.
_LEFT_STATE, _ABOVE_STATE, _FIRST_GATE, _SHOW, _LEFT_OUTPUT, _ABOVE_OUTPUT, _PLANES = 0, 1, 2, 6, 7, 8, 9

_DOMAIN = "seqocr"
# `down` is a matrix that moves every row to the next, where it is the upper neighbour.
_FUNCTION = """
<domain: "seqocr", opset_import: ["": 17]>
Diagonals (inputs, recurrent, zeros, down) => (outputs) {
    one = Constant <value = float {1}> ()
    last_state, last_output, outputs = Scan <
        num_scan_inputs = 1, scan_input_axes = [1], scan_output_axes = [1],
        body = diagonal (left_state, left_output, given) => (state, output, recorded) {
            above_state = MatMul (down, left_state)
            above_output = MatMul (down, left_output)
            around = Concat <axis = 2> (left_output, above_output)
            recalled = MatMul (around, recurrent)
            summed = Add (given, recalled)
            gates = Sigmoid (summed)
            write, keep_left, keep_above, half_content, show = Split <axis = 2> (gates)
            from_left = Mul (keep_left, left_state)
            from_above = Mul (keep_above, above_state)
            from_both = Add (from_left, from_above)
            keep_both = Add (keep_left, keep_above)
            total = Max (keep_both, one)
            kept = Div (from_both, total)
            doubled = Add (half_content, half_content)
            content = Sub (one, doubled)
            written = Mul (write, content)
            state = Add (kept, written)
            squashed = Tanh (state)
            output = Mul (show, squashed)
            recorded = Identity (output)
        }
    > (zeros, zeros, inputs)
}
"""


def _pair(first: Tensor, second: Tensor) -> Tensor:
    """Two views of one storage, with the same strides, as one view with a new axis before the cells."""
    *outer, cells = first.shape
    *strides, cell_stride = first.stride()
    gap = second.storage_offset() - first.storage_offset()
    return first.as_strided((*outer, 2, cells), (*strides, gap, cell_stride))


def _diagonals(*tensors: Tensor) -> Iterator[tuple[Tensor, ...]]:
    return zip(*(tensor.unbind(1) for tensor in tensors), strict=True)


def _forward(gates: Tensor, recurrent: Tensor, batch: int) -> tuple[Tensor, Tensor]:
    """Turn each gate's input into its value, in place, and return the states and the neighbours' outputs.

    Both begin with a diagonal of zeros. The states also begin with a row of zeros.
    """
    _, count, places, _, cells = gates.shape
    # With a 1 beside each state, the products that weigh the two states also add up the two gates.
    states = gates.new_zeros(2, 4, count + 1, batch + places, cells)
    states[1] = 1
    with_ones = _pair(*states[:, :, :-1])
    # Each output is written twice: as the left neighbour of its own row, and as the upper one of the next.
    neighbours = gates.new_zeros(4, count + 1, places + batch, 2, cells)
    outputs = _pair(neighbours[:, 1:, :places, 0], neighbours[:, 1:, batch:, 1])
    sums = gates.new_empty(2, 4, places, 1, cells)
    kept, total = sums
    both_sums = _pair(*sums[:, :, :, 0])
    squashed = torch.empty_like(kept)
    squashed_twice = squashed.expand_as(both_sums)
    for opened, around, write, keep_left, keep_above, content, show, left, above, state, output in _diagonals(
        gates.flatten(3),
        neighbours[:, :-1, :places].flatten(3),
        *torch.split(gates, 1, 3),
        with_ones[:, :, batch:],
        with_ones[:, :, :-batch],
        states[0, :, 1:, batch:, None],
        outputs,
    ):
        opened.baddbmm_(around, recurrent).sigmoid_()
        torch.mul(keep_left, left, out=both_sums).addcmul_(keep_above, above)
        torch.addcmul(write, write, content, value=-2, out=state)
        # With both gates open the state would double at every diagonal, so together they pass at most 1.
        state.addcdiv_(kept, total.clamp_(min=1))
        torch.tanh(state, out=squashed)
        torch.mul(show, squashed_twice, out=output)
    return states[0], neighbours[:, :, :places]


def _slopes(gates: Tensor, states: Tensor, batch: int) -> tuple[Tensor, Tensor]:
    """The planes, with each state's slope by what it was made from; and each output's, by show gate and state."""
    _, count, places, _, cells = gates.shape
    write, keep_left, keep_above, content, show = gates.unbind(3)
    left = states[:, :-1, batch:]
    above = states[:, :-1, :-batch]
    planes = gates.new_empty(4, count + 1, places, _PLANES, cells)
    planes[:, -1] = 0
    by_left, by_above, by_write, by_keep_left, by_keep_above, by_content, by_show, _, _ = planes[:, :-1].unbind(3)
    torch.addcmul(gates, gates, gates, value=-1, out=planes[:, :-1, :, _FIRST_GATE:_LEFT_OUTPUT])  # the sigmoid's
    scale = (keep_left + keep_above).clamp_(min=1).reciprocal_()
    torch.mul(keep_left, scale, out=by_left)
    torch.mul(keep_above, scale, out=by_above)
    rescaled = (by_left * left).addcmul_(by_above, above).mul_((1 - scale).sign_())
    by_keep_left.mul_((left - rescaled).mul_(scale))
    by_keep_above.mul_((above - rescaled).mul_(scale))
    by_write.addcmul_(by_write, content, value=-2)
    by_content.mul_(-2 * write)
    squashed = states[:, 1:, batch:].tanh()
    of_output = gates.new_empty(2, *squashed.shape)
    torch.mul(by_show, squashed, out=of_output[0])
    torch.addcmul(show, show, squashed.square_(), value=-1, out=of_output[1])
    by_show.zero_()  # the loop adds to it
    return planes, _pair(*of_output)


def _backward(planes: Tensor, output_slopes: Tensor, recurrent: Tensor, batch: int, pull: Tensor) -> Tensor:
    """The gates' gradients, for the gradient `pull` of the outputs. Each diagonal's planes end as its gradients."""
    own = planes[:, :-1]
    later = planes[:, 1:]
    later[:, :, :, _LEFT_OUTPUT] = pull
    own[:, :, :, _ABOVE_OUTPUT] = 0
    own[:, 0, :, _LEFT_OUTPUT] = 0
    of_gates = own[:, :, :, _FIRST_GATE:_LEFT_OUTPUT].flatten(3)
    diagonals = _diagonals(
        later[:, :, :, _LEFT_OUTPUT, None],
        output_slopes,
        _pair(own[:, :, :, _SHOW], later[:, :, :, _LEFT_STATE]),
        later[:, :, :, _LEFT_STATE, None],
        own[:, :, :, :_SHOW],
        of_gates,
        own[:, :, :, _LEFT_OUTPUT:].flatten(3),
        _pair(own[:, :, :-batch, _LEFT_STATE], own[:, :, :-batch, _LEFT_OUTPUT]),
        _pair(own[:, :, batch:, _ABOVE_STATE], own[:, :, batch:, _ABOVE_OUTPUT]),
    )
    transposed = recurrent.mT.contiguous()
    for output, slopes, show_and_state, state, state_makers, gates, around, left, above in reversed(list(diagonals)):
        show_and_state.addcmul_(output, slopes)
        state_makers.mul_(state)
        around.baddbmm_(gates, transposed)
        left.add_(above)  # a cell is the left neighbour of one cell, and the upper neighbour of another
    return of_gates


class _Scan(torch.autograd.Function):
    """In full precision: casts would cost more than they save. Autocast leaves in-place operations alone."""

    @staticmethod
    def forward(ctx: Any, inputs: Tensor, recurrent: Tensor, batch: int) -> Tensor:
        gates = torch.unflatten(inputs.to(recurrent.dtype, copy=True), 3, (GATES, -1))
        states, neighbours = _forward(gates, recurrent.detach(), batch)
        ctx.save_for_backward(recurrent, gates, states, neighbours)
        ctx.batch = batch
        ctx.dtype = inputs.dtype
        return neighbours[:, 1:, :, 0]

    @staticmethod
    def backward(ctx: Any, pull: Tensor) -> tuple[Tensor, Tensor, None]:
        recurrent, gates, states, neighbours = ctx.saved_tensors
        planes, output_slopes = _slopes(gates, states, ctx.batch)
        of_inputs = _backward(planes, output_slopes, recurrent, ctx.batch, pull).to(ctx.dtype).contiguous()
        around = neighbours[:, :-1].flatten(3).to(ctx.dtype)
        return of_inputs, around.flatten(1, 2).mT @ of_inputs.flatten(1, 2), None


def scan(inputs: Tensor, recurrent: Tensor, batch: int) -> Tensor:
    """The cells' outputs, from what the grid gives their gates, and weights of (4, 2 x cells, 5 x cells)."""
    outputs: Tensor = _Scan.apply(inputs, recurrent, batch)
    return outputs


class _Placeholder(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, inputs: Tensor, recurrent: Tensor, zeros: Tensor, down: Tensor) -> Tensor:
        """Only the shape matters to the trace."""
        return inputs.new_zeros(*inputs.shape[:3], zeros.shape[2])

    @staticmethod
    def symbolic(graph: Any, inputs: Any, recurrent: Any, zeros: Any, down: Any) -> Any:
        outputs = graph.op(f"{_DOMAIN}::Diagonals", inputs, recurrent, zeros, down)
        return outputs.setType(inputs.type().with_sizes([4, None, None, recurrent.type().sizes()[1] // 2]))


def traced_scan(inputs: Tensor, recurrent: Tensor, batch: int) -> Tensor:
    """What stands for `scan` in an export, until `with_scans` fills it in. `batch` may be a traced size."""
    places = torch.arange(inputs.shape[2])
    down = (places[:, None] - batch == places).float()
    zeros = inputs.new_zeros(4, inputs.shape[2], int(recurrent.shape[1]) // 2)
    outputs: Tensor = _Placeholder.apply(inputs, recurrent, zeros, down)
    return outputs


def with_scans(graph: bytes) -> bytes:
    """The exported graph, in standard operators alone."""
    model = onnx.load_from_string(graph)
    if not any(node.domain == _DOMAIN for node in model.graph.node):
        return graph
    model.functions.append(parser.parse_function(_FUNCTION))
    inlined: bytes = inliner.inline_local_functions(model).SerializeToString()
    return inlined
