"""Train a finder, from a config to `best.seqocr`."""

import hashlib
import logging
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import torch

from seqocr.datasets.batching import BatchStream
from seqocr.datasets.sample import Problems
from seqocr.datasets.windows import WindowBatcher
from seqocr.errors import DataError
from seqocr.modelfile import ModelFile, locate
from seqocr.networks.finder import FinderNetwork
from seqocr.pages.spec import KIND, FinderSpec, Thresholds
from seqocr.settings import as_given
from seqocr.text.scripts import SCRIPTS
from seqocr.training.finder.config import FinderConfig
from seqocr.training.finder.data import gather_pages
from seqocr.training.finder.export import FinderExporter, load_finder_network
from seqocr.training.finder.learner import FinderLearner
from seqocr.training.folder import Checkpoint, RunFolder, RunState
from seqocr.training.hardware import choose_hardware
from seqocr.training.run import Run, Task

log = logging.getLogger(__name__)

_VALIDATION_BATCH = 8
_VALIDATION_BATCHES = (8, 40)  # one for each page, within these bounds


def _train(config: FinderConfig, folder: RunFolder, earlier: Checkpoint | None, started: float) -> None:
    hardware = choose_hardware(config)
    problems = Problems()
    base = ModelFile.open(locate(config.start_from), KIND) if config.start_from else None
    torch.manual_seed(config.seed)
    if base:
        network, spec = load_finder_network(base)
    else:
        spec = FinderSpec(tuple(script.name for script in SCRIPTS), config.channels, Thresholds())
        network = FinderNetwork(spec)
    spec = replace(spec, thresholds=config.thresholds or spec.thresholds)
    if earlier and earlier.spec.get("channels") != list(spec.channels):
        raise DataError(f"{folder.path}: this run had another network; start a new one --from it")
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
    task = Task(
        learner=FinderLearner(network, config, hardware),
        stream=BatchStream(data.sources, batcher, config.batch_size, config.seed, hardware.team.size),
        validation=batcher(data.validation, batches, _VALIDATION_BATCH, np.random.default_rng(config.seed)),
        export=FinderExporter(folder.best_model, spec, config, hardware, counts, base),
        problems=problems,
    )
    state, tensors = (earlier.state, earlier.tensors) if earlier else (RunState(), {})
    fingerprint = hashlib.sha256("\n".join(data.names).encode(errors="replace")).hexdigest()
    Run(task, config, folder, Checkpoint(as_given(config), spec.to_dict(), fingerprint, state, tensors), started).fit()
    problems.report()


def train_finder(settings: Mapping[str, Any], source: object, output: Path, resume: bool, started: float) -> Path:
    """Train, and return the best model's path. On resuming, `settings` lie over those of the checkpoint."""
    folder = RunFolder(output)
    with folder.run(FinderConfig, settings, source, resume) as (config, earlier):
        _train(config, folder, earlier, started)
    return folder.best_model
