"""Write a trained line network as a model file, and read one back for fine-tuning."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, partial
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
from seqocr.text.alphabet import Alphabet
from seqocr.text.normalise import tidy
from seqocr.training.config import TrainConfig
from seqocr.training.export import at_most, export_onnx, quantise, rounded_to_half, training_record
from seqocr.training.folder import RunState, unpack_tensors
from seqocr.training.hardware import Hardware

_CHECKED_WIDTHS = (200, 37, 96, 1003)
_CALIBRATION_LINES = 48
_FIRST_STAGES = 4  # nodes: two convolutions and their activations, which gain no speed from int8
_FEWEST_JUDGES, _MOST_JUDGES = 100, 500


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
    examples: list[Line]
    validation: list[Line]
    counts: Mapping[str, int]
    base: ModelFile | None
    keep_language: bool

    def _error_rate(self, graph: bytes, lines: list[Line]) -> float:
        alphabet, network = Alphabet(self.spec.alphabet), Graph(graph)

        def errors(line: Line) -> int:
            labels = decode_greedy(run_line(network, line.pixels, self.spec)).labels
            return int(editdistance.eval(tidy(alphabet.decode(labels)), line.text))

        return sum(self.hardware.lanes.map(errors, lines)) / max(sum(len(line.text) for line in lines), 1)

    def _quantised(self, graph: bytes) -> tuple[bytes, dict[str, float | None]]:
        """Calibrated on training lines. They also join a validation set that is too small to judge by."""
        validation = at_most(_MOST_JUDGES, self.validation)
        judges = validation + self.examples[: max(_FEWEST_JUDGES - len(validation), 0)]
        rate = cache(partial(self._error_rate, lines=judges))
        examples = at_most(_CALIBRATION_LINES, self.examples or self.validation)
        chosen = quantise(
            graph, [network_input(line.pixels, self.spec)[None] for line in examples], rate, _FIRST_STAGES
        )
        return chosen, {"int8_check_cer": rate(chosen), "int8_check_cer_float32": rate(graph)}

    def __call__(self, best: nn.Module, state: RunState, final: bool) -> None:
        network, weights = rounded_to_half(best)
        widest = self.validation[-1].pixels
        examples = [np.tile(widest, width // widest.shape[1] + 1)[:, :width] for width in _CHECKED_WIDTHS]
        graph = export_onnx(network, [network_input(pixels, self.spec)[None] for pixels in examples], free_axis=2)
        scores = {"val_cer": state.best_score}
        if final and self.config.quantise and (self.spec.image.input, self.spec.network.encoder) == ("pixels", "blstm"):
            graph, check = self._quantised(graph)
            scores |= check
        manifest: dict[str, Any] = {
            "kind": KIND,
            "spec": self.spec.to_dict(),
            "weights": sum(parameter.numel() for parameter in network.parameters()),
            "card": self.config.card.inheriting(self.base),
            "training": {**self.counts, **scores, **training_record(self.config, state, self.hardware)},
        }
        members = {GRAPH: graph, WEIGHTS: weights}
        if self.base and self.keep_language and LANGUAGE in self.base.members:
            members[LANGUAGE] = self.base.members[LANGUAGE]
            manifest["decoding"] = {
                key: value for key, value in self.base.manifest["decoding"].items() if not key.startswith("val_")
            }
        write_model(self.path, manifest, members)
