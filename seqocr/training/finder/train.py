"""Train a finder, from a config to `best.seqocr`."""

import hashlib
import logging
from dataclasses import replace
from pathlib import Path

import numpy as np

from seqocr.core.problems import Problems
from seqocr.core.text.scripts import SCRIPTS
from seqocr.datasets.windows import WindowBatcher
from seqocr.errors import DataError
from seqocr.pages.spec import KIND, FinderSpec, Thresholds
from seqocr.training.config import RunRequest
from seqocr.training.finder.data import FinderConfig, gather_pages
from seqocr.training.finder.export import finder_exporter, load_finder_network
from seqocr.training.finder.learner import FinderLearner
from seqocr.training.folder import Start, train_model
from seqocr.training.networks.finder import FinderNetwork
from seqocr.training.run import Setup, TrainingTask

log = logging.getLogger(__name__)

_VALIDATION_BATCH = 8
_VALIDATION_BATCHES = (8, 40)  # one for each page, within these bounds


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
