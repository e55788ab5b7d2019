"""The MDLSTM's recurrence, an anti-diagonal at a time.

Tensors are (4 directions, diagonals, rows x batch, values). On the diagonal before, a cell's left neighbour is in its
own row and its upper one a row earlier, so a leading row of zeros makes both of them plain slices.

Two choices are for speed on a CPU. tanh(x) is taken as 2 x sigmoid(2x) - 1, which is why states and the content gate's
input are doubled. And the gradient is written out, since autograd would take five times the operations.
"""

import threading
import warnings
from collections.abc import Callable
from functools import cache
from typing import Any

import torch
from torch import Tensor

# Its successor needs a C++ compiler on the machine that trains.
warnings.filterwarnings("ignore", "`torch.jit.script` is deprecated")
_SCRIPTING = threading.Lock()


def _cell(gates: Tensor, state_left: Tensor, state_above: Tensor, cells: int) -> tuple[Tensor, Tensor]:
    """The doubled state and the output."""
    write, keep_left, keep_above, show, content = torch.split(gates, [cells, cells, cells, cells, cells], 2)
    # With both gates open the state would double at every diagonal, so together they pass at most 1.
    kept = torch.addcmul(keep_left * state_left, keep_above, state_above) / (keep_left + keep_above).clamp(min=1.0)
    state = torch.addcmul(kept, write, content - 0.5, value=4.0)
    return state, torch.addcmul(-show, show, state.sigmoid(), value=2.0)


def _scan_for_export(inputs: Tensor, recurrent: Tensor, batch: int) -> Tensor:
    """ONNX cannot write into slices, as `_forward` does."""
    cells = recurrent.shape[1] // 2
    state = torch.zeros_like(inputs[:, 0, :, :cells])
    output, edge = state, state[:, :batch]
    outputs = []
    for step in range(inputs.shape[1]):  # with `unbind`, the exporter gets the rank wrong
        neighbours = torch.cat([output, torch.cat([edge, output[:, :-batch]], 1)], 2)
        gates = (inputs[:, step] + torch.bmm(neighbours, recurrent)).sigmoid()
        state, output = _cell(gates, state, torch.cat([edge, state[:, :-batch]], 1), cells)
        outputs.append(output)
    return torch.stack(outputs, 1)


def _forward(gates: Tensor, recurrent: Tensor, batch: int, states: Tensor, outputs: Tensor) -> None:
    """Turn each gate's input into its value, in place."""
    for step in range(gates.shape[1]):
        output, state = outputs[:, step], states[:, step]
        neighbours = torch.cat([output[:, batch:], output[:, :-batch]], 2)
        opened = gates[:, step].add_(torch.bmm(neighbours, recurrent)).sigmoid_()
        state, output = _cell(opened, state[:, batch:], state[:, :-batch], state.shape[2])
        states[:, step + 1, batch:] = state
        outputs[:, step + 1, batch:] = output


def _backward(slopes: Tensor, links: list[Tensor], recurrent: Tensor, batch: int, of_outputs: Tensor) -> None:
    """Turn each gate's local slope into its gradient, in place."""
    output_by_state, output_by_show, from_left, from_above = links
    cells, steps = of_outputs.shape[3], slopes.shape[1]
    carried = torch.zeros_like(of_outputs[:, 0])
    carried_left, carried_above = carried[:, batch:], carried[:, :-batch]
    for back in range(steps):
        step = steps - 1 - back
        of_output, of_gates, earlier = of_outputs[:, step + 1, batch:], slopes[:, step], of_outputs[:, step]
        of_state = torch.addcmul(carried_left, of_output, output_by_state[:, step])
        of_gates.mul_(of_state.unsqueeze(2))
        torch.mul(of_output, output_by_show[:, step], out=of_gates[:, :, 3])
        of_neighbours = torch.bmm(of_gates.flatten(2), recurrent)
        earlier[:, batch:].add_(of_neighbours[:, :, :cells])
        earlier[:, :-batch].add_(of_neighbours[:, :, cells:])
        torch.mul(of_state, from_left[:, step], out=carried_left)
        carried_above.addcmul_(of_state, from_above[:, step])


@cache
def _scripted(loop: Callable[..., Any]) -> Any:
    """A scripted loop leaves the interpreter's lock to the other lanes, and exports without being unrolled."""
    with _SCRIPTING:
        return torch.jit.script(loop)


def _run(loop: Callable[..., None], first: Tensor, *others: Any) -> None:
    """In full precision: casts would cost more than they save on operations this small."""
    unoptimised = torch.jit.optimized_execution(False)  # type: ignore[attr-defined]
    with unoptimised, torch.autocast(first.device.type, enabled=False):
        _scripted(loop)(first, *others)


class _Scan(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, inputs: Tensor, recurrent: Tensor, batch: int) -> Tensor:
        _, steps, places, width = inputs.shape
        gates = inputs.to(recurrent.dtype, copy=True)
        states = gates.new_zeros(4, steps + 1, batch + places, width // 5)
        outputs = torch.zeros_like(states)
        _run(_forward, gates, recurrent.detach(), batch, states, outputs)
        ctx.save_for_backward(recurrent, gates, states, outputs)
        ctx.batch, ctx.dtype = batch, inputs.dtype
        return outputs[:, 1:, batch:]

    @staticmethod
    def backward(ctx: Any, pull: Tensor) -> tuple[Tensor, Tensor, None]:
        (recurrent, gates, states, outputs), batch = ctx.saved_tensors, ctx.batch
        write, keep_left, keep_above, show, content = gates.chunk(5, 3)
        left, above = states[:, :-1, batch:], states[:, :-1, :-batch]
        scale = (keep_left + keep_above).clamp_(min=1).reciprocal_()
        from_left, from_above = keep_left * scale, keep_above * scale
        rescaled = (from_left * left).addcmul_(from_above, above).mul_((1 - scale).sign_())
        squashed = states[:, 1:, batch:].sigmoid().sub_(0.5).mul_(2)
        slopes = torch.addcmul(gates, gates, gates, value=-1)
        of_write, of_left, of_above, of_show, of_content = slopes.chunk(5, 3)
        of_write.mul_((content - 0.5).mul_(4))
        of_left.mul_((left - rescaled).mul_(scale))
        of_above.mul_((above - rescaled).mul_(scale))
        of_content.mul_(4 * write)
        links = [squashed.square().neg_().add_(1).mul_(show).mul_(0.5), of_show * squashed, from_left, from_above]
        of_outputs = torch.nn.functional.pad(pull, (0, 0, batch, 0, 1, 0)).contiguous()
        _run(_backward, torch.unflatten(slopes, 3, (5, -1)), links, recurrent.mT.contiguous(), batch, of_outputs)
        neighbours = torch.cat([outputs[:, :-1, batch:], outputs[:, :-1, :-batch]], 3)
        of_inputs = slopes.to(ctx.dtype)
        return of_inputs, neighbours.to(ctx.dtype).flatten(1, 2).mT @ of_inputs.flatten(1, 2), None


def scan(inputs: Tensor, recurrent: Tensor, batch: int) -> Tensor:
    """The cells' outputs, from what the grid gives their five gates, and weights of (4, 2 x cells, 5 x cells)."""
    run = _scripted(_scan_for_export) if torch.onnx.is_in_onnx_export() else _Scan.apply
    outputs: Tensor = run(inputs, recurrent, batch)
    return outputs
