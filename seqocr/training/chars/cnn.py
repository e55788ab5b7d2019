"""Train the character CNN under the same run as the line networks."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from seqocr.chars.model import KIND
from seqocr.chars.systems import CNN
from seqocr.datasets.batching import Batch, BatchStream, CharacterBatcher, stack_characters
from seqocr.datasets.characters import CharacterSet
from seqocr.datasets.lines import Line
from seqocr.datasets.sample import Problems, fingerprint
from seqocr.datasets.splits import hold_out_by_class
from seqocr.errors import ConfigError, DataError, ModelError
from seqocr.imaging.character import network_pixels
from seqocr.modelfile import GRAPH, WEIGHTS, ModelFile, locate, reading_model, write_model
from seqocr.networks.character import CharacterNetwork
from seqocr.runtime import Graph
from seqocr.settings import as_given
from seqocr.training.chars.config import CharacterConfig, NetworkShape
from seqocr.training.export import at_most, export_onnx, quantise, rounded_to_half, training_record
from seqocr.training.folder import Checkpoint, RunFolder, RunState, unpack_tensors
from seqocr.training.hardware import Hardware, choose_hardware
from seqocr.training.module import Learner
from seqocr.training.run import Run, Task

log = logging.getLogger(__name__)

_SMOOTHING = 0.05
_CALIBRATION, _JUDGES = 200, 2000


class CharacterLearner(Learner):
    metric = "error"

    def __init__(self, network: nn.Module, classes: Sequence[str], config: CharacterConfig, hardware: Hardware) -> None:
        super().__init__(network, config, hardware)
        self._numbers = {name: number for number, name in enumerate(classes)}

    def _judged(self, network: nn.Module, batch: Batch) -> tuple[Tensor, Tensor]:
        """Log-probabilities and labels. A class that only validation has gets -1."""
        labels = torch.tensor([self._numbers.get(text, -1) for text in batch.texts], device=self.device)
        return network(torch.as_tensor(batch.inputs).to(self.device, non_blocking=True)), labels

    def loss(self, network: nn.Module, batch: Batch) -> Tensor:
        return nn.functional.cross_entropy(*self._judged(network, batch), reduction="sum", label_smoothing=_SMOOTHING)

    def validation_errors(self, batch: Batch) -> tuple[int, int]:
        log_probs, labels = self._judged(self.average, batch)
        return int((log_probs.argmax(1) != labels).sum()), len(labels)


def _network(classes: int, shape: NetworkShape) -> CharacterNetwork:
    try:
        network = CharacterNetwork(classes, shape.size, shape.channels, shape.dropout, shape.backbone)
    except (ValueError, TypeError):
        raise ConfigError(f"backbone {shape.backbone!r} is no classifier of torchvision; try resnet18") from None
    try:
        with torch.no_grad():
            network.eval()(torch.zeros(1, shape.size, shape.size))
    except (RuntimeError, AssertionError):
        raise ConfigError(
            f"{shape.backbone} cannot take {shape.size} pixels; set network.size, such as to 224"
        ) from None
    return network.train()


def _from_base(base: ModelFile, texts: Sequence[str]) -> tuple[CharacterNetwork, list[str], NetworkShape]:
    if WEIGHTS not in base.members:
        raise ModelError(f"{base.path}: only a cnn can be fine-tuned; train this system from scratch")
    with reading_model(base.path):
        shape, known = NetworkShape(**base.manifest["network"]), base.manifest["classes"]
        network = _network(len(known), shape)
        network.load_state_dict(unpack_tensors(base))
    classes = [*known, *sorted(set(texts) - set(known))]
    network.head.grow(len(classes))
    return network, classes, shape


@dataclass(frozen=True)
class _Exporter:
    path: Path
    manifest: dict[str, Any]
    config: CharacterConfig
    hardware: Hardware
    train: list[Line]
    validation: list[Line]

    def _error_rate(self, graph: bytes) -> float:
        judges, network = stack_characters(at_most(_JUDGES, self.validation)), Graph(graph)
        found = [self.manifest["classes"][network(pixels[None]).argmax()] for pixels in judges.inputs]
        return float(np.mean(np.array(found) != judges.texts))

    def __call__(self, best: nn.Module, state: RunState, final: bool) -> None:
        network, weights = rounded_to_half(best)
        examples = list(stack_characters(at_most(_CALIBRATION, self.train)).inputs[:, None])
        graph = export_onnx(network, examples[:3], free_axis=0)
        if final and self.config.quantise and not self.manifest["network"]["backbone"]:
            graph = quantise(graph, examples, self._error_rate, skipped_nodes=2)
        counts = {"training_samples": len(self.train), "validation_samples": len(self.validation)}
        manifest = {
            **self.manifest,
            "weights": sum(parameter.numel() for parameter in network.parameters()),
            "training": {**counts, "val_error": state.best_score, **training_record(self.config, state, self.hardware)},
        }
        write_model(self.path, manifest, {GRAPH: graph, WEIGHTS: weights})


def train_cnn(
    train: CharacterSet,
    val: CharacterSet | None,
    config: CharacterConfig,
    folder: RunFolder,
    earlier: Checkpoint | None,
    started: float,
) -> None:
    hardware, classes, shape = choose_hardware(config), sorted(set(train.texts)), config.network
    base = ModelFile.open(locate(config.start_from), KIND) if config.start_from else None
    torch.manual_seed(config.seed)
    if base:
        network, classes, shape = _from_base(base, classes)
    else:
        network = _network(len(classes), shape)
    spec = {"classes": classes, "network": shape.model_dump()}
    if earlier and earlier.spec != spec:
        raise DataError(f"{folder.path}: this run had other classes or another network; start a new one --from it")
    if val is None:
        train, val = map(train.take, hold_out_by_class(train.texts, config.val_share, config.seed))
    if not len(val):
        log.warning("too few samples to hold any out, so the validation error is that of the training samples")
    lines, held = (
        [
            Line(network_pixels(square, shape.size), text)
            for square, text in zip(part.glyphs.squares, part.texts, strict=True)
        ]
        for part in (train, val if len(val) else train)
    )
    log.info("training on %d samples of %d classes, validating on %d", len(lines), len(classes), len(held))
    manifest = {
        "kind": KIND,
        **spec,
        "system": {"classifier": CNN, "file": GRAPH, "size": shape.size},
        "card": config.card.inheriting(base),
    }
    batch_size = min(config.batch_size, max(len(lines) // 2, 16))
    task = Task(
        learner=CharacterLearner(network, classes, config, hardware),
        stream=BatchStream(
            [(lines, 1.0)], CharacterBatcher(config.augment), batch_size, config.seed, hardware.team.size
        ),
        validation=[stack_characters(held[start : start + 128]) for start in range(0, len(held), 128)],
        export=_Exporter(folder.best_model, manifest, config, hardware, lines, held),
        problems=Problems(),
    )
    state, tensors = (earlier.state, earlier.tensors) if earlier else (RunState(), {})
    checkpoint = Checkpoint(as_given(config), spec, fingerprint(train.samples), state, tensors)
    Run(task, config, folder, checkpoint, started).fit()
