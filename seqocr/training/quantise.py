"""Store as much of an ONNX graph as int8 as costs next to nothing."""

import logging
import tempfile
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import numpy as np
import onnx
from numpy.typing import NDArray
from onnxruntime import quantization

from seqocr.core.runtime import INPUT

log = logging.getLogger(__name__)

Inputs = NDArray[np.float32]

STEM = ("/stem/",)
_MOST_ADDED_ERROR = 0.001
_ALL_MATRICES, _LSTMS = ("LSTM", "MatMul"), ("LSTM",)


@contextmanager
def silenced() -> Iterator[None]:
    """The exporter warns of what we then check, and the quantiser logs advice on the root logger."""
    logging.disable(logging.WARNING)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    finally:
        logging.disable(logging.NOTSET)


class _Calibration(quantization.CalibrationDataReader):  # type: ignore[misc]
    def __init__(self, examples: Sequence[Inputs]) -> None:
        self._feeds = ({INPUT: example} for example in examples)

    def get_next(self) -> dict[str, Inputs] | None:
        return next(self._feeds, None)


def _rewritten(graph: bytes, quantiser: Callable[..., None], **options: object) -> bytes:
    """Weights take 7 bits, or processors without VNNI would saturate."""
    with tempfile.TemporaryDirectory() as folder, silenced():
        before, after = Path(folder, "before.onnx"), Path(folder, "after.onnx")
        before.write_bytes(graph)
        quantiser(before, after, per_channel=True, reduce_range=True, **options)
        return after.read_bytes()


def _mixes(
    graph: bytes, float_convolutions: int, layers: tuple[str, ...]
) -> list[tuple[tuple[str, ...], tuple[str, ...]]]:
    """The stem's nodes and the kinds of matrix product to quantise, the most thorough mix first."""
    nodes = onnx.load_from_string(graph).graph.node
    stem = [node for node in nodes if node.name.startswith(layers) and node.op_type in ("Conv", "Relu", "Add")]
    names = tuple(node.name for node in stem)
    starts = [index for index, node in enumerate(stem) if node.op_type == "Conv"][float_convolutions:] or [len(stem)]
    first = starts[0]
    middle = starts[len(starts) // 2]
    whole = names[first:]
    early = names[first:middle]
    late = names[middle:]
    lstms = _LSTMS if any(node.op_type == "LSTM" for node in nodes) else ()
    mixes = [(whole, _ALL_MATRICES), (whole, lstms), (whole, ())]
    mixes += [(part, kinds) for kinds in (lstms, ()) for part in (early, late)]
    mixes += [((), _ALL_MATRICES), ((), lstms)]
    return [mix for mix in dict.fromkeys(mixes) if any(mix)]


def quantise(
    graph: bytes,
    examples: Sequence[Inputs],
    error_rate: Callable[[bytes], float],
    float_convolutions: int,
    layers: tuple[str, ...] = STEM,
) -> bytes:
    """The first mix within 0.1 points of the float graph's error rate, or that graph.

    `examples` calibrate the convolutions of the `layers` whose names begin so. The first `float_convolutions` stay
    float, since int8 makes them no faster.
    """

    @cache
    def convolved(nodes: tuple[str, ...]) -> bytes:
        return _rewritten(
            graph,
            quantization.quantize_static,
            calibration_data_reader=_Calibration(examples),
            nodes_to_quantize=list(nodes),
            activation_type=quantization.QuantType.QUInt8,
        )

    reference = error_rate(graph)
    for nodes, kinds in _mixes(graph, float_convolutions, layers):
        candidate = convolved(nodes) if nodes else graph
        if kinds:
            candidate = _rewritten(candidate, quantization.quantize_dynamic, op_types_to_quantize=list(kinds))
        if error_rate(candidate) <= reference + _MOST_ADDED_ERROR:
            return candidate
    log.info("kept the float32 network: int8 would cost more than 0.1 points")
    return graph
