"""Train a router on composed pages, rendered lines, and pictures without text."""

import logging
from pathlib import Path

import numpy as np
import torch
from pydantic import Field
from torch import Tensor, nn
from torch.nn import functional

from seqocr.core.modelfile import reading_model
from seqocr.core.problems import Problems
from seqocr.core.text.languages import checked_tag
from seqocr.datasets.batching import Source
from seqocr.datasets.routes import UNKNOWN, LineViews, OtherViews, PageViews, RouteBatch, RouteBatcher
from seqocr.datasets.synth.lines import SyntheticLines
from seqocr.datasets.synth.pages.art import Art
from seqocr.datasets.synth.pages.compose import ComposedPages
from seqocr.datasets.synth.settings import PageSettings, SynthSettings
from seqocr.errors import ConfigError
from seqocr.pages.finder import NetworkFinder
from seqocr.pages.router import KIND, ROWS, RouterSpec
from seqocr.training.config import RunRequest, RunSettings
from seqocr.training.export import Exporter
from seqocr.training.folder import Start, train_model, unpack_tensors
from seqocr.training.learner import Learner
from seqocr.training.networks.router import RouterNetwork
from seqocr.training.run import Setup, TrainingTask

log = logging.getLogger(__name__)

_HEAD_WEIGHTS = (1, 0.3, 0.4)
_VALIDATION_ITEMS = 150
_CHECKED_WIDTHS = (64, 16, 520)


class RouterLines(SynthSettings):
    share: float = Field(0.1, gt=0, lt=1)


class RouterConfig(RunSettings):
    languages: list[str] = Field(["ur", "ar", "zgh", "und-Latn"], min_length=1)
    pages: PageSettings
    lines: list[RouterLines] = []
    not_text: float = Field(0.15, gt=0, lt=1)  # the share of sheets that have only ornaments or pictures
    finder: str = "finder"  # whose mistakes it learns to catch
    channels: tuple[int, int, int, int, int] = (16, 32, 48, 64, 80)


class RouterLearner(Learner[RouteBatch]):
    """Its error is the share of frames that are wrong in what is written, in the ink or in the way up."""

    metric = "error"

    def _scored(self, network: nn.Module, batch: RouteBatch) -> list[tuple[Tensor, Tensor]]:
        """Each head's log-probabilities (views, classes, frames) and targets."""
        assert isinstance(network, RouterNetwork)
        heads = network(self.sent(batch.inputs).float()).mT.split(list(network.spec.heads), 1)
        return list(zip(heads, self.sent(batch.targets).unbind(2), strict=True))

    def loss(self, network: nn.Module, batch: RouteBatch) -> Tensor:
        losses = [functional.nll_loss(*pair, reduction="sum") for pair in self._scored(network, batch)]
        total = torch.stack([weight * loss for weight, loss in zip(_HEAD_WEIGHTS, losses, strict=True)]).sum()
        return total / int(batch.targets.shape[1])  # a lone number counts as much as a line

    def validation_errors(self, batch: RouteBatch) -> tuple[int, int]:
        scored = self._scored(self.average, batch)
        is_wrong = torch.stack([(scores.argmax(1) != wanted) & (wanted != UNKNOWN) for scores, wanted in scored])
        return int(is_wrong.any(0).sum()), int((scored[0][1] != UNKNOWN).sum())


def _sources(config: RouterConfig, languages: tuple[str, ...]) -> list[tuple[Source, float]]:
    finder = NetworkFinder(config.finder)
    others: list[tuple[Source, float]] = [
        (OtherViews(Art(config.pages.pictures), config.pages.count, finder, config.seed), config.not_text)
    ]
    for number, settings in enumerate(config.lines):
        lines = SyntheticLines(settings, [config.seed, number], config.encoding)
        others.append((LineViews(lines, languages), settings.share))
    if (rest := 1 - sum(share for _, share in others)) <= 0:
        raise ConfigError("not_text and the shares of the lines leave nothing to the pages; keep their sum under 1")
    pages = ComposedPages(config.pages, [config.seed], config.encoding)
    return [(PageViews(pages, languages, finder, config.seed), rest), *others]


def _network(setup: Setup[RouterConfig]) -> RouterNetwork:
    spec = RouterSpec(tuple(map(checked_tag, setup.config.languages)), setup.config.channels)
    if not setup.base:
        return RouterNetwork(spec)
    with reading_model(setup.base.path):
        earlier = RouterSpec.from_dict(setup.base.manifest["spec"])
        network = RouterNetwork(RouterSpec(spec.languages, earlier.channels))
        weights = unpack_tensors(setup.base)
        if earlier.languages != spec.languages:
            weights |= {name: value for name, value in network.state_dict().items() if name.startswith("head.")}
        network.load_state_dict(weights)
    return network


def _train(start: Start[RouterConfig]) -> None:
    setup = Setup.of(KIND, start)
    config, hardware = setup.config, setup.hardware
    if config.data or config.val:
        raise ConfigError("a router learns only from what it renders; leave out data and val, and give pages and lines")
    network = _network(setup)
    sources = _sources(config, network.spec.languages)
    log.info("training on %s (%s)", hardware.device, hardware.precision)
    batcher = RouteBatcher()
    # Numbers past a source's length are never trained on.
    unseen = [source[len(source) + at] for source, share in sources for at in range(round(share * _VALIDATION_ITEMS))]
    rng = np.random.default_rng(config.seed)
    validation = batcher(unseen, sum(map(len, unseen)) // config.batch_size + 1, config.batch_size, rng)
    examples = [rng.uniform(0, 255, (1, ROWS, width)).astype(np.float32) for width in _CHECKED_WIDTHS]
    spec = network.spec.to_dict()
    task = TrainingTask(
        learner=RouterLearner(network, config, hardware),
        stream=setup.stream(sources, batcher, config.batch_size),
        validation=validation,
        export=Exporter(setup, {"kind": KIND, "spec": spec}, {}, RouterLearner.metric, examples, [2]),
        problems=Problems(),
    )
    setup.fit(task, spec, "")


def train_router(request: RunRequest) -> Path:
    """Train, and return the best model's path."""
    return train_model(RouterConfig, _train, request)
