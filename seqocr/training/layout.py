"""Train a layout model on a user's own pages and made-up ones."""

import hashlib
import logging
import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from statistics import median

import numpy as np
import torch
from pydantic import Field
from torch import Tensor, nn
from torch.nn import functional

from seqocr.core.modelfile import reading_model
from seqocr.core.problems import UNREADABLE, Problems
from seqocr.core.text.bidi import dominant_direction
from seqocr.datasets.batching import Source
from seqocr.datasets.layouts import UNKNOWN, LaidOutLine, LayoutBatch, LayoutBatcher, SetPage
from seqocr.datasets.synth.layouts.pages import MadeUpLayouts
from seqocr.errors import DataError, ImageError
from seqocr.formats.annotations import DrawnLine
from seqocr.formats.ground_truth import LabelledPage, read_pages
from seqocr.pages.found import FoundLine, page_degrees
from seqocr.pages.layout.features import KIND, Frame, Link
from seqocr.training.config import RunRequest, RunSettings
from seqocr.training.export import Exporter
from seqocr.training.finder import no_usable_page, split_pages
from seqocr.training.folder import Start, train_model, unpack_tensors
from seqocr.training.learner import Learner
from seqocr.training.networks.layout import LayoutNetwork, LayoutShape
from seqocr.training.run import Setup, TrainingTask

_MADE_UP = 10_000_000
_MADE_UP_FOR_VALIDATION = 480

log = logging.getLogger(__name__)

_LINK_WEIGHT, _KIND_WEIGHT = 1.5, 0.7
_USUAL_PIECES = 40
_VALIDATION_BATCH = 8
_VALIDATION_BATCHES = (8, 60)  # one for each page, within these bounds


class LayoutConfig(RunSettings):
    made_up: float = Field(0.5, ge=0, lt=1)  # the share of each batch, if there are real pages too
    network: LayoutShape = LayoutShape()
    weight_decay: float = Field(0.02, ge=0)


@dataclass(frozen=True)
class LayoutData:
    sources: list[tuple[Source, float]]
    validation: list[SetPage]
    names: list[str]  # of the real pages, to tell whether they have changed


def _link(before: DrawnLine, line: DrawnLine, is_level: bool) -> Link:
    if before.cell and line.cell and before.table == line.table:
        return Link.WRAP if before.cell == line.cell else Link.CELL if before.cell[0] == line.cell[0] else Link.ROW
    if before.region != line.region:
        return Link.REGION
    if is_level:
        return Link.CELL if line.kind in ("table", "verse") else Link.LINE
    return Link.ROW


def set_page(page: LabelledPage) -> SetPage:
    """The geometry of a page's lines. Raises `ImageError` if they cannot be placed."""
    picture, shapes = page.load()
    found = [FoundLine(shape) for shape in shapes]
    texts = [line.text for line in page.drawn.lines]
    frame = Frame(page_degrees(found), dominant_direction(texts), (picture.shape[1], len(picture)))
    unit = median(shape.height for shape in shapes)
    lines: list[LaidOutLine] = []
    for number, (shape, drawn) in enumerate(zip(shapes, page.drawn.lines, strict=True)):
        start, end, y_start, y_end, height = (value / unit for value in frame.piece(shape)[:5])
        y = (y_start + y_end) / 2
        is_level = bool(lines) and abs(y - lines[-1].y) < height / 2
        link = _link(page.drawn.lines[number - 1], drawn, is_level) if lines else Link.REGION
        kind = "" if drawn.kind == "figure" else drawn.kind
        lines.append(LaidOutLine(start, max(end, start + 0.4), y, height, shape.script, drawn.text, link, kind))
    left, top, right, bottom = (edge / unit for edge in frame.edges)
    return SetPage(lines, [], (left, top, right, bottom))


def _usable(pages: Sequence[LabelledPage], problems: Problems) -> Iterator[SetPage]:
    for page in pages:
        try:
            if page.drawn.lines:
                yield set_page(page)
        except (ImageError, DataError) as error:
            problems.add(UNREADABLE, str(error))


def gather_layouts(config: LayoutConfig, problems: Problems) -> LayoutData:
    """The sources of a layout model's training with their shares, and its validation pages."""
    train, val = split_pages(read_pages(config.data, problems, config.encoding), config, problems)
    own, validation = list(_usable(train, problems)), list(_usable(val, problems))
    if (config.data and not own) or (config.val and not validation):
        raise no_usable_page(config.val[0] if own or not config.data else config.data[0])
    made_up = MadeUpLayouts(_MADE_UP, config.seed)
    sources: list[tuple[Source, float]] = [(own, 1 - config.made_up)] if own else [(made_up, 1)]
    if own and config.made_up:
        sources.append((made_up, config.made_up))
    unseen = MadeUpLayouts(_MADE_UP_FOR_VALIDATION, -1)
    validation = validation or [unseen[index] for index in range(len(unseen))]
    return LayoutData(sources, validation, [f"{page.image.name}#{page.number}" for page in train + val])


class LayoutLearner(Learner[LayoutBatch]):
    """Its error is the share of pieces with a wrong successor, link or kind."""

    metric = "error"

    def _scored(self, network: nn.Module, batch: LayoutBatch) -> list[tuple[Tensor, Tensor]]:
        """The logits (pages, classes, rows) and the targets of successors, links, kinds and predecessors."""
        assert isinstance(network, LayoutNetwork)
        successors, links, kinds = network.scores(self.sent(batch.inputs))
        following, true_links, true_kinds = self.sent(batch.targets).unbind(1)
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
