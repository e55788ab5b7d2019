"""Train a finder, which is the text detector: its settings, pages, loss and file."""

import copy
import hashlib
import logging
import random
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import torch
from pydantic import Field
from torch import Tensor, nn
from torch.nn import functional

from seqocr.core.modelfile import ModelFile, reading_model
from seqocr.core.problems import Problems
from seqocr.core.runtime import Graph
from seqocr.core.text.scripts import SCRIPTS
from seqocr.datasets import windows
from seqocr.datasets.batching import Source
from seqocr.datasets.lines import Unusable
from seqocr.datasets.synth.pages.compose import ComposedPages
from seqocr.datasets.synth.settings import PageSettings
from seqocr.datasets.windows import Marks, ShapedPage, WindowBatch, WindowBatcher, rescaled
from seqocr.errors import ConfigError, DataError, ImageError
from seqocr.formats.ground_truth import LabelledPage, read_pages
from seqocr.pages.found import (
    BAND_CHANNELS,
    HEIGHT_CHANNEL,
    KIND,
    LIGHT_INK_CHANNEL,
    MARK_COUNT,
    SIZE_STEP,
    TURN_CHANNELS,
    FinderSpec,
    Thresholds,
)
from seqocr.training.config import RunRequest, RunSettings
from seqocr.training.export import Exporter, Inputs, Int8Trial
from seqocr.training.folder import Start, train_model, unpack_tensors
from seqocr.training.hardware import Hardware
from seqocr.training.learner import Learner
from seqocr.training.networks.finder import FinderNetwork
from seqocr.training.run import Setup, TrainingTask

log = logging.getLogger(__name__)

_LINE_HEIGHT = 22  # pixels; a page is scaled so that its usual line has this height
_MOST_KEPT_BYTES = 2**29
_COMPOSED_FOR_VALIDATION = 96
_MOST_HELD_OUT = 40

_BAND_WEIGHT, _CLASS_WEIGHT, _SCRIPT_WEIGHT = 2, 0.35, 0.6
_PICTURE_WEIGHT, _RULE_WEIGHT = 0.4, 2.5

_CHECKED_SIZES = ((64, 96), (32, 320), (160, 64))
_LAYERS = ("/stem/", "/down.", "/narrow.", "/up.", "/Add")  # all but the head
_INT8_TOLERANCE = 0.003  # its error is mostly the rims of bands, and many times a recogniser's

_VALIDATION_BATCH = 8
_VALIDATION_BATCHES = (8, 40)  # one for each page, within these bounds


class PageSource(PageSettings):
    """Composed pages to train on."""

    share: float = Field(0.5, gt=0, lt=1)  # of each batch, if there are real pages too


class FinderConfig(RunSettings):
    synth: PageSource | None = None
    window: int = Field(256, ge=2 * SIZE_STEP, multiple_of=SIZE_STEP)  # the side of a training view, in pixels
    channels: tuple[int, int, int, int, int] = (16, 32, 48, 80, 128)
    thresholds: Thresholds | None = None  # by default the base model's, or the usual ones
    weight_decay: float = Field(0.03, ge=0)


class FilePages:
    """Pages at the size at which a finder sees them. As many as fit are kept, since a scan is slow to decode."""

    def __init__(self, pages: Sequence[LabelledPage]) -> None:
        self._pages = pages
        self._kept: dict[int, ShapedPage] = {}
        self._room = _MOST_KEPT_BYTES

    def __len__(self) -> int:
        return len(self._pages)

    def __getitem__(self, index: int) -> ShapedPage | Unusable:
        if index in self._kept:
            return self._kept[index]
        try:
            page = ShapedPage(*self._pages[index].load())
        except (ImageError, DataError) as error:
            return Unusable.unreadable(str(error))
        heights = [shape.height for shape in page.shapes] or [len(page.picture) / 40]
        page = rescaled(page, min(_LINE_HEIGHT / float(np.median(heights)), 2))
        if page.picture.nbytes < self._room:
            self._kept[index] = page
            self._room -= page.picture.nbytes
        return page


@dataclass(frozen=True)
class _Composed:
    pages: ComposedPages

    def __len__(self) -> int:
        return len(self.pages)

    def __getitem__(self, index: int) -> ShapedPage:
        page = self.pages[index]
        return ShapedPage(page.picture, page.shapes, page.marks or Marks())


@dataclass(frozen=True)
class FinderData:
    sources: list[tuple[Source, float]]
    validation: list[ShapedPage]
    names: list[str]  # of the real pages, to tell whether they have changed


def split_pages(
    pages: list[LabelledPage], config: RunSettings, problems: Problems
) -> tuple[list[LabelledPage], list[LabelledPage]]:
    """The pages to train on, and those to validate on: the config's own, or else a share of these."""
    if config.val:
        return pages, read_pages(config.val, problems, config.encoding)
    count = min(int(config.val_share * len(pages)) or int(len(pages) > 3), _MOST_HELD_OUT)
    if pages and not count:
        log.warning("too few pages to hold any out, so the validation error is that of the training pages")
        return pages, pages
    shuffled = random.Random(config.split_seed).sample(pages, len(pages))
    return shuffled[count:], shuffled[:count]


def no_usable_page(source: object) -> DataError:
    return DataError(f"{source}: holds no usable page; give images, each with its PAGE or ALTO file")


def _loaded(pages: Sequence[LabelledPage], problems: Problems) -> list[ShapedPage]:
    files = FilePages(pages)
    usable = []
    for page in (files[index] for index in range(len(files))):
        if isinstance(page, Unusable):
            problems.add(page.kind, page.message)
        else:
            usable.append(page)
    return usable


def gather_pages(config: FinderConfig, problems: Problems) -> FinderData:
    """The sources of a finder's training with their shares, and its validation pages."""
    if not config.data and not config.synth:
        raise ConfigError("no training data; give pages with their PAGE or ALTO files, or `synth` in a config")
    train, val = split_pages(read_pages(config.data, problems, config.encoding), config, problems)
    if config.data and not train:
        raise no_usable_page(config.data[0])
    validation = _loaded(val, problems)
    if not validation and (val or config.val):
        raise no_usable_page((config.val or config.data)[0])
    sources: list[tuple[Source, float]] = []
    composed_share = config.synth.share if config.synth else 0
    if train:
        sources.append((FilePages(train), 1 - composed_share))
    if config.synth:
        # The 1 keeps these apart from what `seqocr synth` makes of any seed, which may be somebody's test set.
        composed = _Composed(ComposedPages(config.synth, [config.seed, 1], config.encoding))
        sources.append((composed, composed_share if train else 1))
        unseen = range(len(composed), len(composed) + min(len(composed), _COMPOSED_FOR_VALIDATION))
        validation = validation or [composed[index] for index in unseen]
    return FinderData(sources, validation, [f"{page.image.name}#{page.number}" for page in train + val])


def _mean_over(losses: Tensor, weights: Tensor) -> Tensor:
    return (losses * weights).sum() / (weights.sum() + 1)


def band_errors(found: Tensor, scores: Tensor, targets: Tensor, spec: FinderSpec) -> tuple[int, int]:
    """How many pixels of band, true or found, the other lacks or has in another script or way up; and of how many."""
    true = targets[:, windows.BAND_TARGETS] > 0.5
    script = targets[:, windows.SCRIPT_TARGET]
    agrees = (scores[:, spec.script_channels].argmax(1) == script) | (script < 0)
    agrees &= scores[:, TURN_CHANNELS].argmax(1) == targets[:, windows.TURN_TARGET]
    marked = int(found.sum() + true.sum())
    return marked - 2 * int((found & true & agrees[:, None]).sum()), marked


class FinderLearner(Learner[WindowBatch]):
    """Real pages have no labelled pictures or rules, so there the marks of a `teacher`, the base, are the target."""

    metric = "error"

    def __init__(
        self, network: FinderNetwork, config: RunSettings, hardware: Hardware, keeps_marks: bool = False
    ) -> None:
        super().__init__(network, config, hardware)
        self.spec = network.spec
        self.teacher = copy.deepcopy(network).requires_grad_(False).eval() if keeps_marks else None

    def _scores(self, network: nn.Module, batch: WindowBatch) -> Tensor:
        assert isinstance(network, FinderNetwork)
        pictures = self.sent(batch.inputs).float().permute(0, 3, 1, 2)
        if self.device.type == "mps":  # whose batch normalisation is wrong with channels last
            pictures = pictures.contiguous()
        return network.scores(pictures).contiguous()

    def _targets(self, batch: WindowBatch) -> Tensor:
        return self.sent(batch.maps).float()

    def _mark_loss(self, scores: Tensor, marks: Tensor, batch: WindowBatch) -> Tensor:
        if self.teacher:
            with torch.no_grad():
                taught = self._scores(self.teacher.eval(), batch)[:, -MARK_COUNT:].sigmoid()
            marks = torch.where(marks < 0, taught, marks)
        wrong = functional.binary_cross_entropy_with_logits(
            scores, marks.clamp(0), (marks >= 0).float(), reduction="none"
        )
        pictures, level_rules, upright_rules = wrong.mean((0, 2, 3))
        return torch.add(_PICTURE_WEIGHT * pictures, _RULE_WEIGHT * (level_rules + upright_rules))

    def loss(self, network: nn.Module, batch: WindowBatch) -> Tensor:
        scores, targets = self._scores(network, batch), self._targets(batch)
        band_scores, band = scores[:, BAND_CHANNELS], targets[:, windows.BAND_TARGETS]
        weights = targets[:, windows.WEIGHT_TARGETS]
        counted = weights.clamp(max=1)
        found = band_scores.sigmoid() * counted
        total = _BAND_WEIGHT * functional.binary_cross_entropy_with_logits(band_scores, band, weights)
        band = band * counted
        total = total + 1 - (2 * (found * band).sum() + 1) / ((found * found + band * band).sum() + 1)  # Dice
        log_height = targets[:, windows.HEIGHT_TARGET]
        # By length and not by area, or a headline would outweigh a paragraph.
        inside = (targets[:, windows.TURN_TARGET] >= 0) * (-0.5 * log_height).exp()
        inside = inside * weights[:, 0].clamp(min=1)
        total = total + _mean_over((scores[:, HEIGHT_CHANNEL] - log_height).abs(), inside)
        light = targets[:, windows.LIGHT_INK_TARGET]
        light_scores = scores[:, LIGHT_INK_CHANNEL]
        wrong = functional.binary_cross_entropy_with_logits(light_scores, light.clamp(0), reduction="none")
        total = total + _CLASS_WEIGHT * _mean_over(wrong, inside * (light >= 0))
        for channels, target, weight in (
            (TURN_CHANNELS, windows.TURN_TARGET, _CLASS_WEIGHT),
            (self.spec.script_channels, windows.SCRIPT_TARGET, _SCRIPT_WEIGHT),
        ):
            classes = targets[:, target].long()
            wrong = functional.cross_entropy(scores[:, channels], classes, ignore_index=-1, reduction="none")
            total = total + weight * _mean_over(wrong, inside)
        if self.spec.has_marks:
            total = total + self._mark_loss(scores[:, -MARK_COUNT:], targets[:, windows.MARK_TARGETS], batch)
        return total * len(scores)

    def validation_errors(self, batch: WindowBatch) -> tuple[int, int]:
        scores = self._scores(self.average, batch)
        return band_errors(scores[:, BAND_CHANNELS] > 0, scores, self._targets(batch), self.spec)


def load_finder_network(model: ModelFile) -> tuple[FinderNetwork, FinderSpec]:
    with reading_model(model.path):
        spec = FinderSpec.from_dict(model.manifest["spec"])
        network = FinderNetwork(spec)
        network.load_state_dict(unpack_tensors(model))
    return network, spec


def _inputs(batch: WindowBatch) -> Inputs:
    return np.asarray(batch.inputs.transpose(0, 3, 1, 2), np.float32, "C")


def _error_rate(spec: FinderSpec, graph: bytes, batches: list[WindowBatch]) -> float:
    network = Graph(graph)
    counts = []
    for batch in batches:
        maps = torch.from_numpy(np.concatenate([network(picture[None]) for picture in _inputs(batch)]))
        counts.append(band_errors(maps[:, BAND_CHANNELS].exp() > 0.5, maps, torch.from_numpy(batch.maps), spec))
    errors, marked = np.sum(counts, axis=0).tolist()
    return float(errors / max(marked, 1))


def finder_exporter(
    setup: Setup[FinderConfig], spec: FinderSpec, counts: Mapping[str, int], validation: list[WindowBatch]
) -> Exporter:
    rng = np.random.default_rng(0)
    examples = [rng.uniform(0, 255, (1, 3, *size)).astype(np.float32) for size in _CHECKED_SIZES]
    calibration = [_inputs(batch)[:1] for batch in validation]
    int8 = Int8Trial(calibration, partial(_error_rate, spec), validation, validation, 1, _LAYERS, _INT8_TOLERANCE)
    return Exporter(setup, {"kind": KIND, "spec": spec.to_dict()}, counts, FinderLearner.metric, examples, [2, 3], int8)


def _train(start: Start[FinderConfig]) -> None:
    setup = Setup.of(KIND, start)
    config, hardware = setup.config, setup.hardware
    problems = Problems()
    if setup.base:
        network, spec = load_finder_network(setup.base)
    else:
        spec = FinderSpec(tuple(script.name for script in SCRIPTS), config.channels, Thresholds())
        network = FinderNetwork(spec)
    keeps_marks = spec.has_marks and bool(config.data)
    # Only composed pages teach the marks, and a run that began without them goes on so.
    if not spec.has_marks and (setup.earlier.spec.get("has_marks") if setup.earlier else config.synth):
        network.add_marks()
    spec = replace(network.spec, thresholds=config.thresholds or spec.thresholds)
    if setup.earlier and setup.earlier.spec.get("channels") != list(spec.channels):
        raise DataError(f"{setup.folder.path}: this run had another network; start a new one --from it")
    data = gather_pages(config, problems)
    counts = {
        "training_pages": sum(len(source) for source, _ in data.sources),
        "validation_pages": len(data.validation),
    }
    log.info(
        "training on %d pages, validating on %d; on %s (%s)", *counts.values(), hardware.device, hardware.precision
    )
    batcher = WindowBatcher(spec.scripts, config.window, config.augment)
    batches = int(np.clip(len(data.validation), *_VALIDATION_BATCHES))
    validation = batcher(data.validation, batches, _VALIDATION_BATCH, np.random.default_rng(config.seed))
    task = TrainingTask(
        learner=FinderLearner(network, config, hardware, keeps_marks),
        stream=setup.stream(data.sources, batcher, config.batch_size),
        validation=validation,
        export=finder_exporter(setup, spec, counts, validation),
        problems=problems,
    )
    fingerprint = hashlib.sha256("\n".join(data.names).encode(errors="replace")).hexdigest()
    setup.fit(task, spec.to_dict(), fingerprint)
    problems.report()


def train_finder(request: RunRequest) -> Path:
    """Train, and return the best model's path."""
    return train_model(FinderConfig, _train, request)
