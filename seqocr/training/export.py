"""Export a network to ONNX, check it against torch, and quantise it where that costs next to nothing."""

import copy
import io
import logging
import tempfile
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import onnx
import torch
from numpy.typing import NDArray
from onnxruntime import quantization
from torch import nn

from seqocr import __version__
from seqocr.datasets.lines import Line
from seqocr.errors import ModelError
from seqocr.runtime import INPUT, Graph
from seqocr.training.config import RunSettings
from seqocr.training.folder import RunState, pack_tensors
from seqocr.training.hardware import Hardware

log = logging.getLogger(__name__)

Inputs = NDArray[np.float32]
_TOLERANCE = 2e-3
_MOST_ADDED_ERROR = 0.001


def at_most(count: int, lines: list[Line]) -> list[Line]:
    return lines[:: -(-len(lines) // count)]


@contextmanager
def _silenced() -> Iterator[None]:
    """The exporter warns of what `export_onnx` then checks, and the quantiser logs advice on the root logger."""
    logging.disable(logging.WARNING)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    finally:
        logging.disable(logging.NOTSET)


def export_onnx(network: nn.Module, examples: Sequence[Inputs], free_axis: int | tuple[int, ...]) -> bytes:
    """Trace the first example, then compare on all: tracing can freeze the example's size into the graph."""
    stream = io.BytesIO()
    with _silenced(), torch.no_grad():
        torch.onnx.export(
            network.eval(),
            (torch.from_numpy(examples[0]),),
            stream,  # type: ignore[arg-type]
            input_names=[INPUT],
            dynamic_axes={INPUT: {int(axis): f"size{axis}" for axis in np.atleast_1d(free_axis)}},
            opset_version=17,
            dynamo=False,  # the newer exporter unrolls an LSTM at the example's width
        )
        graph = Graph(stream.getvalue())
        for example in examples:
            expected, found = network(torch.from_numpy(example)).exp().numpy(), np.exp(graph(example))
            if expected.shape != found.shape or not np.allclose(expected, found, atol=_TOLERANCE):
                raise ModelError(
                    f"the ONNX export differs from torch for input {example.shape}; the checkpoint is kept, "
                    "so try --resume with another version of torch"
                )
    return stream.getvalue()


class _Calibration(quantization.CalibrationDataReader):  # type: ignore[misc]
    def __init__(self, examples: Sequence[Inputs]) -> None:
        self._feeds = ({INPUT: example} for example in examples)

    def get_next(self) -> dict[str, Inputs] | None:
        return next(self._feeds, None)


def _int8_graphs(graph: bytes, examples: Sequence[Inputs], skipped_nodes: int) -> Iterator[bytes]:
    """The most thoroughly quantised first. Weights take 7 bits, or processors without VNNI would saturate."""
    nodes = onnx.load_from_string(graph).graph.node
    stem = [node.name for node in nodes if node.name.startswith("/stem/") and node.op_type in ("Conv", "Relu", "Add")]
    with tempfile.TemporaryDirectory() as folder:
        plain, convolved, done = (Path(folder, f"{name}.onnx") for name in ("plain", "convolved", "done"))
        plain.write_bytes(graph)
        for chosen in (stem[skipped_nodes:], []):
            with _silenced():
                if chosen:
                    quantization.quantize_static(
                        plain,
                        convolved,
                        _Calibration(examples),
                        nodes_to_quantize=chosen,
                        activation_type=quantization.QuantType.QUInt8,
                        per_channel=True,
                        reduce_range=True,
                    )
                quantization.quantize_dynamic(
                    convolved if chosen else plain,
                    done,
                    op_types_to_quantize=["LSTM", "MatMul"],
                    per_channel=True,
                    reduce_range=True,
                )
            yield done.read_bytes()


def quantise(
    graph: bytes, examples: Sequence[Inputs], error_rate: Callable[[bytes], float], skipped_nodes: int
) -> bytes:
    """The fastest graph within 0.1 points of the float one's error rate. The stem's first nodes stay float."""
    reference = error_rate(graph)
    for candidate in _int8_graphs(graph, examples, skipped_nodes):
        if error_rate(candidate) <= reference + _MOST_ADDED_ERROR:
            return candidate
    log.info("kept the float32 network: int8 would cost more than 0.1 points")
    return graph


def rounded_to_half(best: nn.Module) -> tuple[nn.Module, bytes]:
    """Weights are stored as float16, and the graph is made from a network with those very values."""
    network = copy.deepcopy(best)
    for parameter in network.parameters():
        parameter.data = parameter.data.half()
    weights = pack_tensors(network.state_dict())
    return network.float(), weights


def _without_folders(value: Any, key: str = "") -> Any:
    """A model gets shared, and where its maker keeps files is nobody's business."""
    if isinstance(value, dict):
        return {name: _without_folders(item, name) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_without_folders(item) for item in value]
    return Path(value).name if isinstance(value, Path) or (key == "from" and value) else value


def training_record(config: RunSettings, state: RunState, hardware: Hardware) -> dict[str, Any]:
    return {
        "steps": state.step,
        "samples_seen": state.samples,
        "device": hardware.device,
        "precision": hardware.precision,
        "versions": {"seqocr": __version__, "torch": version("torch"), "lightning": version("lightning")},
        "config": _without_folders(config.model_dump(by_alias=True, exclude={"image", "network", "card"})),
    }
