"""Train a layout model, from a config to `best.seqocr`."""

import hashlib
import logging
import math
from dataclasses import asdict
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from seqocr.core.modelfile import reading_model
from seqocr.core.problems import Problems
from seqocr.datasets.layouts import UNKNOWN, LayoutBatch, LayoutBatcher
from seqocr.pages.layout.features import KIND
from seqocr.training.config import RunRequest
from seqocr.training.export import Exporter
from seqocr.training.folder import Start, train_model, unpack_tensors
from seqocr.training.layout.data import LayoutConfig, gather_layouts
from seqocr.training.learner import Learner
from seqocr.training.networks.layout import LayoutNetwork, LayoutShape
from seqocr.training.run import Setup, TrainingTask

log = logging.getLogger(__name__)

_LINK_WEIGHT, _KIND_WEIGHT = 1.5, 0.7
_USUAL_PIECES = 40
_VALIDATION_BATCH = 8
_VALIDATION_BATCHES = (8, 60)  # one for each page, within these bounds


class LayoutLearner(Learner[LayoutBatch]):
    """Its error is the share of pieces with a wrong successor, link or kind."""

    metric = "error"

    def _scored(self, network: nn.Module, batch: LayoutBatch) -> list[tuple[Tensor, Tensor]]:
        """The logits (pages, classes, rows) and the targets of successors, links, kinds and predecessors."""
        assert isinstance(network, LayoutNetwork)
        successors, links, kinds = network.scores(torch.as_tensor(batch.inputs).to(self.device))
        following, true_links, true_kinds = torch.as_tensor(batch.targets).to(self.device).unbind(1)
        counts = (following >= 0).sum(1, keepdim=True)
        numbers = torch.arange(following.shape[1], device=self.device)
        preceding = torch.where(following >= 0, (numbers - 1) % counts, UNKNOWN)
        to_next = functional.pad(links.diagonal(1, 1, 2), (0, 1))
        return [(successors.mT, following), (to_next, true_links), (kinds.mT, true_kinds), (successors, preceding)]

    def loss(self, network: nn.Module, batch: LayoutBatch) -> Tensor:
        successors, links, kinds, predecessors = (
            functional.cross_entropy(scores, targets, reduction="sum")
            for scores, targets in self._scored(network, batch)
        )
        total = (successors + predecessors) / 2 + _LINK_WEIGHT * links + _KIND_WEIGHT * kinds
        # A page of many pieces counts for more than one of few, but not in proportion.
        return total / math.sqrt(batch.inputs.shape[1] * _USUAL_PIECES)

    def validation_errors(self, batch: LayoutBatch) -> tuple[int, int]:
        scored = self._scored(self.average, batch)[:3]
        is_wrong = torch.stack([(scores.argmax(1) != targets) & (targets >= 0) for scores, targets in scored]).any(0)
        return int(is_wrong.sum()), int((scored[0][1] >= 0).sum())


def _network(setup: Setup[LayoutConfig]) -> tuple[LayoutNetwork, LayoutShape]:
    if not setup.base:
        return LayoutNetwork(setup.config.network), setup.config.network
    with reading_model(setup.base.path):
        shape = LayoutShape(**setup.base.manifest["spec"])
        network = LayoutNetwork(shape)
        network.load_state_dict(unpack_tensors(setup.base))
    return network, shape


def _train(start: Start[LayoutConfig]) -> None:
    setup = Setup.of(KIND, start)
    config, hardware = setup.config, setup.hardware
    problems = Problems()
    network, shape = _network(setup)
    data = gather_layouts(config, problems)
    counts = {
        "training_pages": sum(len(source) for source, _ in data.sources),
        "validation_pages": len(data.validation),
    }
    log.info(
        "training on %d pages, validating on %d; on %s (%s)", *counts.values(), hardware.device, hardware.precision
    )
    batcher = LayoutBatcher()
    batches = int(np.clip(len(data.validation), *_VALIDATION_BATCHES))
    validation = batcher(data.validation, batches, _VALIDATION_BATCH, np.random.default_rng(config.seed))
    examples = [batch.inputs[:1, : (batch.targets[0, 0] >= 0).sum()] for batch in validation[:4]]
    manifest = {"kind": KIND, "spec": asdict(shape)}
    task = TrainingTask(
        learner=LayoutLearner(network, config, hardware),
        stream=setup.stream(data.sources, batcher, config.batch_size),
        validation=validation,
        export=Exporter(setup, manifest, counts, LayoutLearner.metric, examples, [1]),
        problems=problems,
    )
    fingerprint = hashlib.sha256("\n".join(data.names).encode(errors="replace")).hexdigest()
    setup.fit(task, asdict(shape), fingerprint)
    problems.report()


def train_layout(request: RunRequest) -> Path:
    """Train, and return the best model's path."""
    return train_model(LayoutConfig, _train, request)
