"""Train a line model, from a config to `best.seqocr`."""

import copy
import logging
from collections.abc import Mapping
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

import editdistance
import numpy as np
import torch
from torch import nn

from seqocr.datasets.batching import BatchStream, collate
from seqocr.datasets.lines import Line
from seqocr.datasets.sample import Problems
from seqocr.decoding.greedy import decode_greedy
from seqocr.errors import DataError
from seqocr.lines.inputs import network_input
from seqocr.lines.spec import KIND, LineSpec
from seqocr.modelfile import GRAPH, WEIGHTS, ModelFile, locate, reading_model, write_model
from seqocr.networks.recogniser import LineNetwork
from seqocr.runtime import Graph
from seqocr.settings import as_given, merged, validated
from seqocr.text.alphabet import Alphabet
from seqocr.text.normalise import tidy
from seqocr.training import line_data
from seqocr.training.config import TrainConfig
from seqocr.training.export import export_onnx, quantise
from seqocr.training.folder import Checkpoint, RunFolder, RunState, pack_tensors, unpack_tensors
from seqocr.training.hardware import Hardware, choose_hardware
from seqocr.training.line_learner import LineLearner
from seqocr.training.run import Run, Task

log = logging.getLogger(__name__)

_FINE_TUNING_RATE = 0.001
_VALIDATION_BATCH = 8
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
class _Exporter:
    path: Path
    spec: LineSpec
    config: TrainConfig
    hardware: Hardware
    validation: list[Line]
    inherited: Mapping[str, Any]
    counts: Mapping[str, int]

    def _every(self, count: int) -> list[Line]:
        return self.validation[:: -(-len(self.validation) // count)]

    def _error_rate(self, graph: Graph) -> float:
        alphabet, lines = Alphabet(self.spec.alphabet), self._every(_MOST_LINES_TO_JUDGE_INT8)

        def errors(line: Line) -> int:
            log_probs = graph(network_input(line.pixels, self.spec)[None])[0]
            return int(editdistance.eval(tidy(alphabet.decode(decode_greedy(log_probs).labels)), line.text))

        return sum(self.hardware.lanes.map(errors, lines)) / max(sum(len(line.text) for line in lines), 1)

    def __call__(self, best: nn.Module, state: RunState, final: bool) -> None:
        # The stored weights are float16, and the graph is made from those very values.
        network = copy.deepcopy(best)
        for parameter in network.parameters():
            parameter.data = parameter.data.half()
        weights = pack_tensors(network.state_dict())
        widest = self.validation[-1].pixels
        examples = [np.tile(widest, width // widest.shape[1] + 1)[:, :width] for width in _CHECKED_WIDTHS]
        graph = export_onnx(network.float(), [network_input(pixels, self.spec)[None] for pixels in examples], 2)
        record: dict[str, Any] = {"val_cer": state.best_score}
        if final and self.config.quantise:
            calibration = [network_input(line.pixels, self.spec)[None] for line in self._every(_CALIBRATION_LINES)]
            graph, record["val_cer"], record["val_cer_float32"] = quantise(graph, calibration, self._error_rate)
        manifest = {
            "kind": KIND,
            "spec": self.spec.to_dict(),
            "weights": sum(parameter.numel() for parameter in network.parameters()),
            "card": {**self.inherited, **as_given(self.config.card)},
            "training": {
                **self.counts,
                **record,
                "steps": state.step,
                "lines_seen": state.samples,
                "device": self.hardware.device,
                "precision": self.hardware.precision,
                "versions": {name: version(name) for name in ("seqocr", "torch", "lightning")},
                "config": _without_folders(self.config.model_dump(by_alias=True, exclude={"image", "network", "card"})),
            },
        }
        write_model(self.path, manifest, {GRAPH: graph, WEIGHTS: weights})


def _without_folders(value: Any, key: str = "") -> Any:
    """A model gets shared, and where its maker keeps files is nobody's business."""
    if isinstance(value, dict):
        return {name: _without_folders(item, name) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_without_folders(item) for item in value]
    return Path(value).name if isinstance(value, Path) or (key == "from" and value) else value


def _train(config: TrainConfig, folder: RunFolder, earlier: Checkpoint | None, started: float) -> None:
    hardware, problems = choose_hardware(config), Problems()
    base = ModelFile.open(locate(config.start_from), KIND) if config.start_from else None
    torch.manual_seed(config.seed)
    base_network, base_spec = load_network(base) if base else (None, None)
    data = line_data.gather(config, problems)
    if earlier and earlier.data_fingerprint != data.fingerprint():
        log.warning("%s: the data has changed since the checkpoint, so the order of lines will differ", folder.path)
    spec = line_data.learn_spec(config, data, base_spec)
    if earlier:
        stored = LineSpec.from_dict(earlier.spec)
        if Alphabet(stored.alphabet).missing(spec.alphabet) or (stored.image, stored.network) != (spec.image, spec.network):
            raise DataError(f"{folder.path}: this run had another alphabet or network; start a new one --from it")
        spec = stored
    network = base_network or LineNetwork(spec)
    if base_spec:
        network.head.grow(len(spec.alphabet) + 1)
        if added := spec.alphabet[len(base_spec.alphabet) :]:
            log.info("added to the alphabet: %s", " ".join(added))
    sources = line_data.training_sources(data, spec, config, hardware.workers, problems)
    validation = line_data.validation_lines(data, spec, config, problems)
    counts = {"training_lines": sum(len(source) for source, _ in sources), "validation_lines": len(validation)}
    log.info(
        "training on %d lines, validating on %d; %d characters, %s; %.2f M weights on %s (%s)",
        *counts.values(),
        len(spec.alphabet),
        spec.direction,
        sum(parameter.numel() for parameter in network.parameters()) / 1e6,
        hardware.device,
        hardware.precision,
    )
    terms = base.manifest["card"].get("terms") if base else None
    task = Task(
        learner=LineLearner(network, spec, config, hardware),
        stream=BatchStream(sources, spec, config.batch_size, config.augment, config.seed),
        validation=[
            collate(validation[start : start + _VALIDATION_BATCH], spec)
            for start in range(0, len(validation), _VALIDATION_BATCH)
        ],
        export=_Exporter(folder.best_model, spec, config, hardware, validation, {"terms": terms} if terms else {}, counts),
        problems=problems,
    )
    state, tensors = (earlier.state, earlier.tensors) if earlier else (RunState(), {})
    Run(task, config, folder, Checkpoint(as_given(config), spec.to_dict(), data.fingerprint(), state, tensors), started).fit()
    problems.report()


def train_lines(settings: Mapping[str, Any], source: object, output: Path, resume: bool, started: float) -> Path:
    """Train, and return the best model's path. On resuming, `settings` lie over those of the checkpoint."""
    config, folder = validated(TrainConfig, settings, source), RunFolder(output)
    with folder.claimed(resume):
        if earlier := folder.load_checkpoint():
            config = validated(TrainConfig, merged(earlier.config, settings), source)
        if config.start_from and "learning_rate" not in config.model_fields_set:
            config = config.model_copy(update={"learning_rate": _FINE_TUNING_RATE})
        _train(config, folder, earlier, started)
    return folder.best_model
