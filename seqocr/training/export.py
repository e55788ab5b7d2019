"""Write a trained network as a model file. Its ONNX graph is checked against torch, and quantised to int8."""

import copy
import io
import logging
import tempfile
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
import onnx
import torch
from numpy.typing import NDArray
from onnxruntime import quantization
from torch import nn

from seqocr import __version__
from seqocr.core.modelfile import GRAPH, WEIGHTS, ModelFile, write_model
from seqocr.core.runtime import INPUT, cpu_session
from seqocr.errors import ModelError
from seqocr.training.folder import RunState, pack_tensors
from seqocr.training.networks.scan import with_scans

log = logging.getLogger(__name__)

Inputs = NDArray[np.float32]

STEM = ("/stem/",)
_MOST_ADDED_ERROR = 0.001
_ALL_MATRICES, _LSTMS = ("LSTM", "MatMul"), ("LSTM",)

if TYPE_CHECKING:  # it needs Lightning, which takes seconds to import, and `export_onnx` does not
    from seqocr.training.run import Setup


Item = TypeVar("Item")

_TOLERANCE = 2e-3


@contextmanager
def silenced() -> Iterator[None]:
    """The exporter warns of what we then check, and the quantiser logs advice on the root logger."""
    before = logging.root.manager.disable
    logging.disable(logging.WARNING)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    finally:
        logging.disable(before)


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
    tolerance: float = _MOST_ADDED_ERROR,
) -> bytes:
    """The first mix within the `tolerance` of the float graph's error rate, or that graph.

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
        if error_rate(candidate) <= reference + tolerance:
            return candidate
    log.info("kept the float32 network: int8 would cost more than %.1f points", 100 * tolerance)
    return graph


def at_most(count: int, items: list[Item]) -> list[Item]:
    """So many of the items, evenly spread."""
    return items[:: -(-len(items) // count)]


def checked_graph(
    network: nn.Module, examples: Sequence[Mapping[str, NDArray[Any]]], free_axes: Mapping[str, Mapping[int, str]]
) -> bytes:
    """The graph, traced on the first example and compared on all: tracing can freeze a size into it.

    An example has the inputs by name. A further name among the `free_axes` is that of the output.
    """
    stream = io.BytesIO()
    with silenced(), torch.no_grad():
        torch.onnx.export(
            network.eval(),
            tuple(map(torch.from_numpy, examples[0].values())),
            stream,  # type: ignore[arg-type]
            input_names=list(examples[0]),
            output_names=[name for name in free_axes if name not in examples[0]],
            dynamic_axes=free_axes,
            opset_version=17,
            dynamo=False,  # the newer exporter unrolls an LSTM at the example's width
        )
        exported = with_scans(stream.getvalue())
        session = cpu_session(exported)
        for example in examples:
            expected = network(*map(torch.from_numpy, example.values())).exp().numpy()
            found = np.exp(session.run(None, example)[0])
            if expected.shape != found.shape or not np.allclose(expected, found, atol=_TOLERANCE):
                raise ModelError(
                    f"the ONNX export differs from torch for an output of {expected.shape}; nothing is lost, "
                    "so try again with another version of torch"
                )
    return exported


def export_onnx(network: nn.Module, examples: Sequence[Inputs], free_axes: Sequence[int]) -> bytes:
    """The graph that reading runs."""
    axes = {INPUT: {axis: f"size{axis}" for axis in free_axes}}
    return checked_graph(network, [{INPUT: example} for example in examples], axes)


def _rounded_to_half(best: nn.Module) -> tuple[nn.Module, bytes]:
    """A network with float16's values, from which the graph is made, and those weights as they are stored."""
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
    return Path(value).name if isinstance(value, Path) or (key in ("from", "teacher") and value) else value


def hand_back(base: ModelFile, path: Path, name: str | None) -> None:
    """Make the base the run's model, and warn of that if it is given a `name`."""
    write_model(path, base.manifest, base.members)
    if name:
        log.warning(
            "%s: fine-tuning did not help, so this is a copy of %s; check the labels, or add more of them", path, name
        )


@dataclass(frozen=True)
class Int8Trial:
    """How a kind of model finds out whether int8 is exact enough for it."""

    calibration: Sequence[Inputs]
    error_rate: Callable[[bytes, list[Any]], float]  # of a graph, on these samples
    scored: list[Any]
    validation: list[Any]
    float_convolutions: int
    layers: tuple[str, ...] = STEM
    tolerance: float = _MOST_ADDED_ERROR


@dataclass(frozen=True)
class Exporter:
    """Called with the best network so far, it writes the run's `best.seqocr`."""

    setup: "Setup[Any]"
    manifest: Mapping[str, Any]  # the kind, and all that reading needs to know
    counts: Mapping[str, int]  # of the data, for the record
    metric: str
    examples: Sequence[Inputs]  # of several sizes along the `free_axes`
    free_axes: Sequence[int]
    int8: Int8Trial | None = None
    members: Mapping[str, bytes] = field(default_factory=dict)
    is_judged_later: bool = False  # whether the caller compares the final model with its base

    def __call__(self, best: nn.Module, state: RunState, final: bool) -> None:
        config, base = self.setup.config, self.setup.base
        before, after = state.base_score, state.best_score
        is_judge = not (final and self.is_judged_later)
        if before is not None and after is not None and base and is_judge:
            if final:
                log.info("val %s %.2f%% before fine-tuning, %.2f%% after", self.metric, 100 * before, 100 * after)
            if after > before and config.guards_base:
                hand_back(base, self.setup.folder.best_model, config.start_from if final else None)
                return
        network, weights = _rounded_to_half(best)
        graph = export_onnx(network, self.examples, self.free_axes)
        scores = {f"val_{self.metric.lower()}": after}
        if before is not None:
            scores[f"base_val_{self.metric.lower()}"] = before
        if final and config.quantise and self.int8:
            graph, checks = self._quantised(graph, self.int8, before if config.guards_base and is_judge else None)
            scores |= checks
        manifest = {
            **self.manifest,
            "weights": sum(parameter.numel() for parameter in network.parameters()),
            "card": config.card.inheriting(base, self.setup.teacher),
            "training": {**self.counts, **scores, **self._record(state)},
        }
        write_model(self.setup.folder.best_model, manifest, {GRAPH: graph, WEIGHTS: weights, **self.members})

    def _quantised(self, graph: bytes, trial: Int8Trial, ceiling: float | None) -> tuple[bytes, dict[str, float]]:
        """The graph to store, and what int8 cost. It must not take the validation score above a `ceiling`."""

        @cache
        def error_rate(candidate: bytes) -> float:
            return trial.error_rate(candidate, trial.scored)

        chosen = quantise(graph, trial.calibration, error_rate, trial.float_convolutions, trial.layers, trial.tolerance)
        if ceiling is not None and chosen != graph and trial.error_rate(chosen, trial.validation) > ceiling:
            chosen = graph
        name = f"int8_check_{self.metric.lower()}"
        return chosen, {name: error_rate(chosen), f"{name}_float32": error_rate(graph)}

    def _record(self, state: RunState) -> dict[str, Any]:
        settings = self.setup.config.model_dump(by_alias=True, exclude={"image", "network", "card", "stages"})
        return {
            "steps": state.step,
            "samples_seen": state.samples,
            "device": self.setup.hardware.device,
            "precision": self.setup.hardware.precision,
            "versions": {"seqocr": __version__, "torch": version("torch"), "lightning": version("lightning")},
            "config": _without_folders(settings),
        }
