"""The MDLSTM's recurrence as an ONNX Scan. Tracing would unroll it, and TorchScript ends with Python 3.13."""

from typing import Any

import onnx
import torch
from onnx import inliner, parser
from torch import Tensor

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


class _Placeholder(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, inputs: Tensor, recurrent: Tensor, zeros: Tensor, down: Tensor) -> Tensor:
        """Only the shape matters to the trace."""
        return inputs.new_zeros(*inputs.shape[:3], zeros.shape[2])

    @staticmethod
    def symbolic(graph: Any, inputs: Any, recurrent: Any, zeros: Any, down: Any) -> Any:
        outputs = graph.op(f"{_DOMAIN}::Diagonals", inputs, recurrent, zeros, down)
        return outputs.setType(inputs.type().with_sizes([4, None, *zeros.type().sizes()[1:]]))


def traced_scan(inputs: Tensor, recurrent: Tensor, batch: int) -> Tensor:
    """Stands for `scan` while a network is exported, as a node that `with_scans` then fills in."""
    places = int(inputs.shape[2])
    cells = int(recurrent.shape[1]) // 2
    down = torch.tensor([[float(row - column == batch) for column in range(places)] for row in range(places)])
    zeros = torch.tensor([[[0.0] * cells] * places] * 4)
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
