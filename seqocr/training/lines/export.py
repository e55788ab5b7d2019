"""A line network to and from its files: the model of a run, and a plain ONNX graph for other programs."""

import json
from collections.abc import Mapping
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import onnx

from seqocr.core.files import write_atomically
from seqocr.core.modelfile import GRAPH, WEIGHTS, ModelFile, reading_model
from seqocr.core.runtime import Graph
from seqocr.core.text.alphabet import Alphabet
from seqocr.datasets.lines import Example
from seqocr.recognition.lines.recogniser import run_line
from seqocr.recognition.lines.spec import KIND, LineSpec, input_layout, network_input
from seqocr.training.config import TrainConfig
from seqocr.training.export import Exporter, Int8Trial, at_most, checked_graph
from seqocr.training.folder import unpack_tensors
from seqocr.training.hardware import ThreadPool
from seqocr.training.lines.language_model import without_scores
from seqocr.training.lines.learner import LineLearner, greedy_errors
from seqocr.training.networks.recogniser import LineNetwork
from seqocr.training.run import Setup

_CHECKED_WIDTHS = (200, 37, 96, 1003)
_CALIBRATION_LINES = 48
_FLOAT_CONVOLUTIONS = 2
_FEWEST_SCORED, _MOST_SCORED = 100, 500
_CHECKED_BATCHES = ((2, 30), (1, 9), (3, 70))  # lines and frames


def load_network(model: ModelFile) -> tuple[LineNetwork, LineSpec]:
    with reading_model(model.path):
        spec = LineSpec.from_dict(model.manifest["spec"])
        network = LineNetwork(spec)
        network.load_state_dict(unpack_tensors(model))
    return network, spec


def _error_rate(spec: LineSpec, threads: ThreadPool, graph: bytes, lines: list[Example]) -> float:
    alphabet = Alphabet(spec.alphabet)
    network = Graph(graph)
    errors = threads.map(lambda line: greedy_errors(run_line(network, line.pixels, spec), line.text, alphabet), lines)
    return sum(errors) / max(sum(len(line.text) for line in lines), 1)


def _int8_trial(
    spec: LineSpec, threads: ThreadPool, training: list[Example], validation: list[Example]
) -> Int8Trial | None:
    """Calibrated on training lines. They also join a validation set that is too small to judge by."""
    if (spec.image.input, spec.network.encoder) != ("pixels", "blstm"):
        return None
    scored = at_most(_MOST_SCORED, validation)
    scored += training[: max(_FEWEST_SCORED - len(scored), 0)]
    calibration = [network_input(line.pixels, spec)[None] for line in at_most(_CALIBRATION_LINES, training or scored)]
    return Int8Trial(calibration, partial(_error_rate, spec, threads), scored, validation, _FLOAT_CONVOLUTIONS)


def line_exporter(
    setup: Setup[TrainConfig],
    spec: LineSpec,
    counts: Mapping[str, int],
    training: list[Example],
    validation: list[Example],
    keep_language: bool,
    is_judged_later: bool,
) -> Exporter:
    """What writes the run's model. `training` is a sample of the lines.

    With `keep_language`, the base's language model comes along.
    """
    widest = validation[-1].pixels
    stretches = [np.tile(widest, width // widest.shape[1] + 1)[:, :width] for width in _CHECKED_WIDTHS]
    manifest: dict[str, Any] = {"kind": KIND, "spec": spec.to_dict()}
    members = {}
    if keep_language and setup.base and "decoding" in setup.base.manifest:
        members = {name: content for name, content in setup.base.members.items() if name not in (GRAPH, WEIGHTS)}
        manifest["decoding"] = without_scores(setup.base.manifest["decoding"])
    return Exporter(
        setup,
        manifest,
        counts,
        LineLearner.metric,
        examples=[network_input(pixels, spec)[None] for pixels in stretches],
        free_axes=[2],
        int8=_int8_trial(spec, setup.hardware.threads, training, validation),
        members=members,
        is_judged_later=is_judged_later,
    )


def write_onnx(model: ModelFile, path: Path) -> None:
    """The network in float32 and standard operators, for any batch, with all that its user must know as metadata."""
    network, spec = load_network(model)
    layout, rng = input_layout(spec.image), np.random.default_rng(0)
    examples: list[dict[str, Any]] = [
        {
            "lines": rng.random((lines, len(layout.names), frames * layout.columns_per_frame), np.float32),
            "frames": frames - np.arange(lines, dtype=np.int64),
        }
        for lines, frames in _CHECKED_BATCHES
    ]
    axes = {"lines": {0: "batch", 2: "columns"}, "frames": {0: "batch"}, "log_probabilities": {0: "batch", 1: "steps"}}
    graph = onnx.load_from_string(checked_graph(network, examples, axes))
    metadata = {
        "alphabet": json.dumps(["", *spec.alphabet], ensure_ascii=False),
        "direction": spec.direction,
        "language": spec.language,
        "preprocessing": json.dumps({**asdict(spec.image), "paper": 0, "ink": 1, "mirrored": spec.direction == "rtl"}),
        "columns_per_frame": str(layout.columns_per_frame),
        "terms": model.manifest["card"].get("terms", ""),
    }
    onnx.helper.set_model_props(graph, metadata)
    write_atomically(path, graph.SerializeToString())
