"""Train a line model, from a config to `best.seqocr`."""

import logging
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import torch

from seqocr.datasets.batching import BatchStream, LineBatcher, collate
from seqocr.datasets.sample import Problems, fingerprint
from seqocr.errors import DataError
from seqocr.lines.inputs import network_input
from seqocr.lines.spec import KIND, LineSpec
from seqocr.modelfile import ModelFile, locate
from seqocr.networks.recogniser import LineNetwork
from seqocr.settings import as_given
from seqocr.text.alphabet import Alphabet
from seqocr.training import line_data
from seqocr.training.config import TrainConfig
from seqocr.training.folder import Checkpoint, RunFolder, RunState
from seqocr.training.hardware import choose_hardware
from seqocr.training.line_export import LineExporter, load_network
from seqocr.training.line_learner import LineLearner
from seqocr.training.run import Run, Task

log = logging.getLogger(__name__)

_VALIDATION_BATCH = 8


def _train(config: TrainConfig, folder: RunFolder, earlier: Checkpoint | None, started: float) -> None:
    hardware, problems = choose_hardware(config), Problems()
    base = ModelFile.open(locate(config.start_from), KIND) if config.start_from else None
    torch.manual_seed(config.seed)
    base_network, base_spec = load_network(base) if base else (None, None)
    data = line_data.gather(config, problems)
    if earlier and earlier.data_fingerprint != fingerprint(data.train + data.val):
        log.warning("%s: the data has changed since the checkpoint, so the order of lines will differ", folder.path)
    spec = line_data.learn_spec(config, data, base_spec)
    if earlier:
        stored = LineSpec.from_dict(earlier.spec)
        same_shape = (stored.image, stored.network) == (spec.image, spec.network)
        if Alphabet(stored.alphabet).missing(spec.alphabet) or not same_shape:
            raise DataError(f"{folder.path}: this run had another alphabet or network; start a new one --from it")
        spec = stored
    network = base_network or LineNetwork(spec)
    if base_spec:
        network.head.grow(len(spec.alphabet) + 1)
        if added := spec.alphabet[len(base_spec.alphabet) :]:
            log.info("added to the alphabet: %s", " ".join(added))
    sources = line_data.training_sources(data, spec, config, hardware.workers, problems)
    examples = line_data.first_look(sources, spec)
    if network.standardise and examples and not base:
        network.standardise.fit(torch.cat([torch.from_numpy(network_input(line.pixels, spec)) for line in examples], 1))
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
    same_script = base_spec is not None and not line_data.is_another_script(data.texts, base_spec)
    task = Task(
        learner=LineLearner(network, spec, config, hardware),
        stream=BatchStream(
            sources, LineBatcher(spec, config.augment), config.batch_size, config.seed, hardware.team.size
        ),
        validation=[
            collate(validation[start : start + _VALIDATION_BATCH], spec)
            for start in range(0, len(validation), _VALIDATION_BATCH)
        ],
        export=LineExporter(folder.best_model, spec, config, hardware, examples, validation, counts, base, same_script),
        problems=problems,
    )
    state, tensors = (earlier.state, earlier.tensors) if earlier else (RunState(), {})
    checkpoint = Checkpoint(as_given(config), spec.to_dict(), fingerprint(data.train + data.val), state, tensors)
    Run(task, config, folder, checkpoint, started).fit()
    problems.report()


def train_lines(settings: Mapping[str, Any], source: object, output: Path, resume: bool, started: float) -> Path:
    """Train, and return the best model's path. On resuming, `settings` lie over those of the checkpoint."""
    folder = RunFolder(output)
    with folder.run(TrainConfig, settings, source, resume) as (config, earlier):
        _train(config, folder, earlier, started)
    return folder.best_model
