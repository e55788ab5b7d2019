"""Write a trained line network as a model file, and read one back for fine-tuning."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import editdistance
import numpy as np
from torch import nn

from seqocr.datasets.lines import Line
from seqocr.decoding.greedy import decode_greedy
from seqocr.lines.inputs import network_input
from seqocr.lines.recogniser import run_line
from seqocr.lines.spec import KIND, LineSpec
from seqocr.modelfile import GRAPH, LANGUAGE, WEIGHTS, ModelFile, reading_model, write_model
from seqocr.networks.recogniser import LineNetwork
from seqocr.runtime import Graph
from seqocr.settings import as_given
from seqocr.text.alphabet import Alphabet
from seqocr.text.normalise import tidy
from seqocr.training.config import TrainConfig
from seqocr.training.export import export_onnx, quantise, rounded_to_half, training_record
from seqocr.training.folder import RunState, unpack_tensors
from seqocr.training.hardware import Hardware

_CHECKED_WIDTHS = (200, 37, 96, 1003)
_CALIBRATION_LINES = 48
_MOST_LINES_TO_JUDGE_INT8 = 500


def load_network(model: ModelFile) -> tuple[LineNetwork, LineSpec]:
    with reading_model(model.path):
        spec = LineSpec.from_dict(model.manifest["spec"])
        network = LineNetwork(spec)
        network.load_state_dict(unpack_tensors(model))
    return network, spec


@dataclass(frozen=True)
class LineExporter:
    path: Path
    spec: LineSpec
    config: TrainConfig
    hardware: Hardware
    validation: list[Line]
    counts: Mapping[str, int]
    base: ModelFile | None
    keep_language: bool

    def _every(self, count: int) -> list[Line]:
        return self.validation[:: -(-len(self.validation) // count)]

    def _error_rate(self, graph: Graph) -> float:
        alphabet, lines = Alphabet(self.spec.alphabet), self._every(_MOST_LINES_TO_JUDGE_INT8)

        def errors(line: Line) -> int:
            log_probs = run_line(graph, line.pixels, self.spec)
            return int(editdistance.eval(tidy(alphabet.decode(decode_greedy(log_probs).labels)), line.text))

        return sum(self.hardware.lanes.map(errors, lines)) / max(sum(len(line.text) for line in lines), 1)

    def __call__(self, best: nn.Module, state: RunState, final: bool) -> None:
        network, weights = rounded_to_half(best)
        widest = self.validation[-1].pixels
        examples = [np.tile(widest, width // widest.shape[1] + 1)[:, :width] for width in _CHECKED_WIDTHS]
        graph = export_onnx(network, [network_input(pixels, self.spec)[None] for pixels in examples], free_axis=2)
        scores = {"val_cer": state.best_score}
        if final and self.config.quantise and (self.spec.image.input, self.spec.network.encoder) == ("pixels", "blstm"):
            calibration = [network_input(line.pixels, self.spec)[None] for line in self._every(_CALIBRATION_LINES)]
            graph, scores["val_cer"], scores["val_cer_float32"] = quantise(graph, calibration, self._error_rate)
        manifest: dict[str, Any] = {
            "kind": KIND,
            "spec": self.spec.to_dict(),
            "weights": sum(parameter.numel() for parameter in network.parameters()),
            "card": as_given(self.config.card),
            "training": {**self.counts, **scores, **training_record(self.config, state, self.hardware)},
        }
        members = {GRAPH: graph, WEIGHTS: weights}
        if self.base and (terms := self.base.manifest["card"].get("terms")):
            manifest["card"].setdefault("terms", terms)
        if self.base and self.keep_language and LANGUAGE in self.base.members:
            members[LANGUAGE] = self.base.members[LANGUAGE]
            manifest["decoding"] = {key: self.base.manifest["decoding"][key] for key in ("decoder", "weight", "bonus")}
        write_model(self.path, manifest, members)
