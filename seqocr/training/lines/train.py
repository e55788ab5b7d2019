"""Train a line model: the way from a config to `best.seqocr`."""

import logging
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import torch

from seqocr.core.modelfile import LANGUAGE, ModelFile, write_model
from seqocr.core.problems import Problems
from seqocr.core.text.alphabet import Alphabet
from seqocr.core.text.normalise import normalise_label
from seqocr.datasets.batching import LineBatcher, collate
from seqocr.datasets.lines import Example
from seqocr.datasets.sample import Sample, fingerprint
from seqocr.errors import DataError
from seqocr.evaluation.tuning import describe_tuning, tune, unseen_samples
from seqocr.recognition.decoding.ngrams import DEFAULT_ORDER, LanguageModel
from seqocr.recognition.lines.language import build_language_model, untuned_decoding
from seqocr.recognition.lines.recogniser import LineRecogniser
from seqocr.recognition.lines.spec import KIND, LineSpec, network_input
from seqocr.training.config import RunRequest, TrainConfig
from seqocr.training.export import at_most, silenced
from seqocr.training.folder import RunFolder, Start, train_model
from seqocr.training.hardware import Hardware
from seqocr.training.lines import data as line_data
from seqocr.training.lines.data import LineData, replay_source
from seqocr.training.lines.distilling import pseudo_labelled, teacher_of
from seqocr.training.lines.export import line_exporter, load_network
from seqocr.training.lines.judging import Errors, errors_on, folds, judge_fine_tuning
from seqocr.training.lines.language_model import restore_language_model
from seqocr.training.lines.learner import LineLearner, ReplayingLearner
from seqocr.training.networks.recogniser import BLSTM, LineNetwork
from seqocr.training.run import Setup, TrainingTask

log = logging.getLogger(__name__)

_FEWEST_LABELS = 1000
_FEWEST_TUNING_LINES = 50
_MOST_TUNING_LINES = 160  # so that the tuning fits in the time that a run keeps for its export
_VALIDATION_BATCH = 8
_GPU_BATCHES = (64, 32)
_FEWEST_STEPS_AN_EPOCH = 64


def add_language_model(path: Path, data: LineData) -> None:
    """Store one in the model at `path`, if there are enough lines and it lowers the validation CER."""
    if len(data.train) < _FEWEST_LABELS:
        return
    recogniser = LineRecogniser(path, "greedy")
    corpus = [normalise_label(sample.text, recogniser.spec.replace) for sample in data.train]
    unseen = unseen_samples(data.val, corpus)
    if len(unseen) < _FEWEST_TUNING_LINES:
        return
    content = build_language_model(corpus, path, recogniser.spec, DEFAULT_ORDER).to_bytes()
    untuned = untuned_decoding(corpus, recogniser.spec)
    # One process: forking one that has trained is not safe.
    decoding = tune(recogniser, LanguageModel.from_bytes(content), untuned, at_most(_MOST_TUNING_LINES, unseen), jobs=1)
    if decoding["decoder"] == "beam":
        log.info("added a language model of the training labels: %s", describe_tuning(decoding))
        stored = ModelFile.open(path)
        write_model(path, {**stored.manifest, "decoding": decoding}, {**stored.members, LANGUAGE: content})


def batch_size(config: TrainConfig, hardware: Hardware, lines: int) -> int:
    """The size that was given. Otherwise a GPU gets a larger one, where an epoch then still has enough steps."""
    if "batch_size" in config.model_fields_set or hardware.device != "cuda":
        return config.batch_size
    most = lines / hardware.processes.size / _FEWEST_STEPS_AN_EPOCH
    return next((size for size in _GPU_BATCHES if size <= most), config.batch_size)


def _spec_to_resume(setup: Setup[TrainConfig], spec: LineSpec, data_fingerprint: str) -> LineSpec:
    """The checkpoint's spec, if there is one and it suits today's data."""
    if setup.earlier is None:
        return spec
    if setup.earlier.data_fingerprint != data_fingerprint:
        log.warning(
            "%s: the data has changed since the checkpoint, so the order of lines will differ", setup.folder.path
        )
    stored = LineSpec.from_dict(setup.earlier.spec)
    same_shape = (stored.image, stored.network) == (spec.image, spec.network)
    if Alphabet(stored.alphabet).missing(spec.alphabet) or not same_shape:
        raise DataError(f"{setup.folder.path}: this run had another alphabet or network; start a new one --from it")
    return stored


def _new_network(spec: LineSpec, examples: list[Example]) -> LineNetwork:
    network = LineNetwork(spec)
    if network.standardise and examples:
        network.standardise.fit(torch.cat([torch.from_numpy(network_input(line.pixels, spec)) for line in examples], 1))
    return network


def _grown(network: LineNetwork, base: LineSpec, spec: LineSpec) -> LineNetwork:
    """A network with the new characters and layers of `spec`, which reads as the base does."""
    network.head.grow(len(spec.alphabet) + 1)
    if added := spec.alphabet[len(base.alphabet) :]:
        log.info("added to the alphabet: %s", " ".join(added))
    if spec.network == base.network:
        return network
    deeper = LineNetwork(spec)
    deeper.load_state_dict(network.state_dict(), strict=False)
    if isinstance(deeper.encoder, BLSTM):
        deeper.encoder.silence_layers(base.network.layers)
    return deeper


def _fit(setup: Setup[TrainConfig], data: LineData, spec: LineSpec, problems: Problems, time_share: float = 1) -> int:
    """Train on these lines and write the folder's model. Returns the steps taken."""
    config, hardware = setup.config, setup.hardware
    base_network, base_spec = load_network(setup.base) if setup.base else (None, None)
    is_base_script = base_spec is not None and not line_data.is_another_script(data.texts, base_spec)
    is_like_base = is_base_script and base_spec is not None and line_data.is_same_language(spec, base_spec)
    is_judged = is_base_script and bool(data.val)

    sources = line_data.training_sources(data, spec, config, problems)
    replay = replay_source(config, len(data.train), spec, base_spec if is_like_base else None)
    counts = {"training_lines": sum(len(source) for source, _ in sources)}
    mixed = line_data.cached_mix(sources, replay, config.cache_mb)
    examples = line_data.sample_lines(mixed[: len(sources)], spec)
    validation = line_data.validation_lines(data, spec, config, problems)
    counts["validation_lines"] = len(validation)

    network = _grown(base_network, base_spec, spec) if base_network and base_spec else _new_network(spec, examples)
    size = batch_size(config, hardware, counts["training_lines"])
    log.info(
        "training on %d lines, validating on %d; %d characters, %s; %.2f M weights on %s (%s), %d lines a batch",
        *counts.values(),
        len(spec.alphabet),
        spec.direction,
        sum(parameter.numel() for parameter in network.parameters()) / 1e6,
        hardware.device,
        hardware.precision,
        size,
    )
    mixed = line_data.with_joined_lines(mixed, config, spec, setup.base)
    task = TrainingTask(
        learner=(ReplayingLearner if replay else LineLearner)(network, spec, config, hardware),
        stream=setup.stream(mixed, LineBatcher(spec, config.augment), size),
        validation=[
            collate(validation[first : first + _VALIDATION_BATCH], spec)
            for first in range(0, len(validation), _VALIDATION_BATCH)
        ],
        export=line_exporter(setup, spec, counts, examples, validation, is_like_base or is_judged, is_judged),
        problems=problems,
    )
    return setup.fit(task, spec.to_dict(), fingerprint(data.train + data.val), time_share).step


def _fold_errors(setup: Setup[TrainConfig], data: LineData, scored: list[Sample], spec: LineSpec, steps: int) -> Errors:
    """Those of a model that is tuned only to be judged. It has half the lines and steps, and a quarter of the time."""
    assert setup.base
    log.info("too few lines are held out to tell, so cross-validating on %d more", len(scored))
    changes = {"steps": max(steps // 2, 1), "epochs": None, "tensorboard": False}
    with tempfile.TemporaryDirectory() as scratch, silenced():
        folder = RunFolder(Path(scratch))
        fold = replace(setup, config=setup.config.model_copy(update=changes), folder=folder, earlier=None)
        _fit(replace(fold, started=time.monotonic()), data, spec, Problems(quiet=True), time_share=0.25)
        return errors_on(scored, setup.base.path, folder.best_model, spec)


def _fine_tune(setup: Setup[TrainConfig], data: LineData, spec: LineSpec, problems: Problems) -> None:
    base, config = setup.base, setup.config
    assert base
    base_spec = LineSpec.from_dict(base.manifest["spec"])
    if line_data.is_another_script(data.texts, base_spec):
        log.info("these lines are in another script, so of %s only the weights are used", config.start_from)
        unguarded = config.model_copy(update={"never_worse": bool(config.never_worse)})
        _fit(replace(setup, config=unguarded), data, spec, problems)
        return
    if not (is_same_language := line_data.is_same_language(spec, base_spec)):
        log.info(
            "the language is %s and not the base's %s, so its replacements%s are dropped, and no lines are replayed",
            spec.language,
            base_spec.language,
            "" if data.val else " and language model",
        )
    halves = folds(config, data.train, data.val)
    steps = _fit(setup, data, spec, problems, time_share=0.5 if halves else 1)
    if data.val and setup.hardware.processes.is_first:
        is_held_out = data.val is not data.train
        trials = [errors_on(data.val, base.path, setup.folder.best_model, spec)] if is_held_out or not halves else []
        trials += [_fold_errors(setup, replace(data, train=learnt), scored, spec, steps) for learnt, scored in halves]
        unseen = data.val if is_held_out else []
        judge_fine_tuning(setup.folder.best_model, base, trials, config, is_same_language, unseen)


def _train(start: Start[TrainConfig]) -> None:
    setup = Setup.of(KIND, start)
    setup = replace(setup, teacher=teacher_of(setup.config))
    config, problems = setup.config, Problems()
    base_spec = load_network(setup.base)[1] if setup.base else None
    data = line_data.gather_lines(config, problems, pseudo_labelled(setup, problems))
    spec = line_data.learn_spec(config, data, base_spec, setup.earlier)
    spec = _spec_to_resume(setup, spec, fingerprint(data.train + data.val))
    (_fine_tune if setup.base else _fit)(setup, data, spec, problems)
    if config.language_model and not setup.base and setup.hardware.processes.is_first:
        add_language_model(setup.folder.best_model, data)
    problems.report()


def train_lines(request: RunRequest) -> Path:
    """Train, and return the best model's path."""
    path = train_model(TrainConfig, _train, request)
    if request.resume:
        restore_language_model(path)
    return path
