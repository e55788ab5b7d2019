"""Train the character CNN under the same run as the line networks."""

import logging
from collections.abc import Sequence
from functools import partial

import numpy as np
import torch
from torch import Tensor, nn

from seqocr.core.imaging.character import network_pixels
from seqocr.core.modelfile import GRAPH, WEIGHTS, ModelFile, reading_model
from seqocr.core.problems import Problems
from seqocr.core.runtime import Graph
from seqocr.datasets.batching import CharacterBatch, CharacterBatcher, stack_characters
from seqocr.datasets.characters import CharacterSet
from seqocr.datasets.lines import Example
from seqocr.datasets.sample import fingerprint, hold_out_by_class
from seqocr.errors import ConfigError, DataError, ModelError
from seqocr.recognition.characters.classifiers import CNN
from seqocr.recognition.characters.model import KIND
from seqocr.training.config import CharacterConfig, NetworkShape
from seqocr.training.export import Exporter, Int8Trial, at_most
from seqocr.training.folder import Start, unpack_tensors
from seqocr.training.hardware import Hardware
from seqocr.training.learner import Learner
from seqocr.training.networks.character import CharacterNetwork
from seqocr.training.run import Setup, TrainingTask

log = logging.getLogger(__name__)

_SMOOTHING = 0.05
_CALIBRATION, _MOST_SCORED = 200, 2000
_VALIDATION_BATCH = 128


class CharacterLearner(Learner[CharacterBatch]):
    metric = "error"

    def __init__(self, network: nn.Module, classes: Sequence[str], config: CharacterConfig, hardware: Hardware) -> None:
        super().__init__(network, config, hardware)
        self._numbers = {name: number for number, name in enumerate(classes)}

    def _outputs_and_labels(self, network: nn.Module, batch: CharacterBatch) -> tuple[Tensor, Tensor]:
        """Log-probabilities and labels. A class that only validation has gets -1."""
        labels = self.sent([self._numbers.get(text, -1) for text in batch.texts])
        return network(batch.inputs), labels

    def loss(self, network: nn.Module, batch: CharacterBatch) -> Tensor:
        return nn.functional.cross_entropy(
            *self._outputs_and_labels(network, batch), reduction="sum", label_smoothing=_SMOOTHING
        )

    def validation_errors(self, batch: CharacterBatch) -> tuple[int, int]:
        log_probs, labels = self._outputs_and_labels(self.average, batch)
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
        shape = NetworkShape(**base.manifest["network"])
        known = base.manifest["classes"]
        network = _network(len(known), shape)
        network.load_state_dict(unpack_tensors(base))
    classes = [*known, *sorted(set(texts) - set(known))]
    network.head.grow(len(classes))
    return network, classes, shape


def _error_rate(classes: Sequence[str], graph: bytes, characters: list[Example]) -> float:
    batch = stack_characters(characters)
    network = Graph(graph)
    found = [classes[int(network(pixels[None]).argmax())] for pixels in batch.inputs]
    return float(np.mean(np.array(found) != batch.texts))


def _exporter(
    setup: Setup[CharacterConfig],
    classes: list[str],
    shape: NetworkShape,
    train: list[Example],
    validation: list[Example],
) -> Exporter:
    manifest = {
        "kind": KIND,
        "classes": classes,
        "network": shape.model_dump(),
        "system": {"classifier": CNN, "file": GRAPH, "size": shape.size},
    }
    counts = {"training_samples": len(train), "validation_samples": len(validation)}
    examples = list(stack_characters(at_most(_CALIBRATION, train)).inputs[:, None])
    scored = at_most(_MOST_SCORED, validation)
    int8 = Int8Trial(examples, partial(_error_rate, classes), scored, validation, float_convolutions=1)
    return Exporter(
        setup, manifest, counts, CharacterLearner.metric, examples[:3], [0], None if shape.backbone else int8
    )


def train_cnn(train: CharacterSet, val: CharacterSet | None, start: Start[CharacterConfig]) -> None:
    setup = Setup.of(KIND, start)
    config = setup.config
    if setup.base:
        network, classes, shape = _from_base(setup.base, train.texts)
    else:
        classes = sorted(set(train.texts))
        shape = config.network
        network = _network(len(classes), shape)
    spec = {"classes": classes, "network": shape.model_dump()}
    if setup.earlier and setup.earlier.spec != spec:
        raise DataError(
            f"{setup.folder.path}: this run had other classes or another network; start a new one --from it"
        )
    if val is None:
        train, val = map(train.take, hold_out_by_class(train.texts, config.val_share, config.split_seed))
    if not len(val):
        log.warning("too few samples to hold any out, so the validation error is that of the training samples")
    lines, held = (
        [
            Example(network_pixels(square, shape.size), text)
            for square, text in zip(part.glyphs.squares, part.texts, strict=True)
        ]
        for part in (train, val if len(val) else train)
    )
    log.info("training on %d samples of %d classes, validating on %d", len(lines), len(classes), len(held))
    batch_size = min(config.batch_size, max(len(lines) // 2, 16))
    task = TrainingTask(
        learner=CharacterLearner(network, classes, config, setup.hardware),
        stream=setup.stream([(lines, 1.0)], CharacterBatcher(config.augment), batch_size),
        validation=[
            stack_characters(held[first : first + _VALIDATION_BATCH])
            for first in range(0, len(held), _VALIDATION_BATCH)
        ],
        export=_exporter(setup, classes, shape, lines, held),
        problems=Problems(),
    )
    setup.fit(task, spec, fingerprint(train.samples))
