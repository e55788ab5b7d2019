"""Train a line model: its CTC loss, its file, and the way from a config to `best.seqocr`."""

import copy
import logging
import tempfile
import time
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import torch
from rapidfuzz.distance import Levenshtein
from torch import Tensor, nn

from seqocr.core.modelfile import GRAPH, LANGUAGE, WEIGHTS, ModelFile, reading_model, write_model
from seqocr.core.problems import Problems
from seqocr.core.runtime import Graph
from seqocr.core.text.alphabet import BLANK, Alphabet
from seqocr.core.text.normalise import normalise_label, tidy
from seqocr.datasets.batching import LineBatch, LineBatcher, collate
from seqocr.datasets.lines import Example
from seqocr.datasets.sample import Sample, fingerprint
from seqocr.errors import DataError
from seqocr.evaluation.language import describe_tuning, tune, unseen_samples
from seqocr.recognition.decoding.ngrams import DEFAULT_ORDER, LanguageModel
from seqocr.recognition.decoding.paths import LogProbs, decode_greedy
from seqocr.recognition.lines.language import build_language_model, untuned_decoding
from seqocr.recognition.lines.recogniser import LineRecogniser, run_line
from seqocr.recognition.lines.spec import KIND, LineSpec, network_input
from seqocr.training.config import RunRequest, TrainConfig
from seqocr.training.export import Exporter, Int8Trial, at_most, silenced
from seqocr.training.folder import RunFolder, Start, train_model, unpack_tensors
from seqocr.training.hardware import Hardware, ThreadPool
from seqocr.training.learner import Learner
from seqocr.training.lines import data as line_data
from seqocr.training.lines.data import LineData, replay_source
from seqocr.training.lines.judging import Errors, errors_on, folds, judge
from seqocr.training.networks.recogniser import BLSTM, LineNetwork
from seqocr.training.run import Setup, TrainingTask

_TYPICAL_LENGTH = 50  # not a batch's own count, or page numbers would weigh as much as full lines
_REPLAY_WEIGHT = 3  # of a line's drift from the base, against a labelled line's loss
_IMPOSSIBLE = -60.0  # a log-probability; a lower one would underflow, which is slow

_CHECKED_WIDTHS = (200, 37, 96, 1003)
_CALIBRATION_LINES = 48
_FLOAT_CONVOLUTIONS = 2
_FEWEST_SCORED, _MOST_SCORED = 100, 500

log = logging.getLogger(__name__)

_FEWEST_LABELS = 1000
_FEWEST_TUNING_LINES = 50
_MOST_TUNING_LINES = 160  # so that the tuning fits in the time that a run keeps for its export
_VALIDATION_BATCH = 8
_GPU_BATCHES = (64, 32)
_FEWEST_STEPS_AN_EPOCH = 64


def greedy_errors(log_probs: LogProbs, text: str, alphabet: Alphabet) -> int:
    """The edit distance between a line's greedy reading and its label."""
    return Levenshtein.distance(tidy(alphabet.decode(decode_greedy(log_probs).labels)), text)


def merged_into_blank(log_probs: Tensor, signs: list[int], unlabelled: Tensor) -> Tensor:
    """Log-probabilities (batch, frames, classes) in which a line's `unlabelled` (batch, signs) count as the blank.

    CTC then neither asks for such a sign nor punishes it.
    """
    mask = unlabelled.to(log_probs.device)[:, None]
    of_signs = log_probs[..., signs]
    silent = torch.cat([log_probs[..., [BLANK]], of_signs.masked_fill(~mask, _IMPOSSIBLE)], 2).logsumexp(2, True)
    changed = torch.cat([silent, of_signs.masked_fill(mask, _IMPOSSIBLE)], 2)
    return log_probs.index_copy(2, torch.tensor([BLANK, *signs], device=log_probs.device), changed)


class LineLearner(Learner[LineBatch]):
    metric = "CER"

    def __init__(self, network: nn.Module, spec: LineSpec, config: TrainConfig, hardware: Hardware) -> None:
        super().__init__(network, config, hardware)
        self._alphabet = Alphabet(spec.alphabet)
        self._omitted = [sign for sign in dict.fromkeys(config.text.omitted) if sign in spec.alphabet]

    def loss(self, network: nn.Module, batch: LineBatch) -> Tensor:
        log_probs = network(batch.inputs, torch.tensor(batch.frames))
        return self._ctc(log_probs, batch, list(range(len(batch)))) / _TYPICAL_LENGTH

    def _ctc(self, log_probs: Tensor, batch: LineBatch, rows: list[int]) -> Tensor:
        """The summed CTC loss of these rows of the batch."""
        log_probs = log_probs if len(rows) == len(batch) else log_probs[rows]
        frames = [batch.frames[row] for row in rows]
        texts = [batch.texts[row] for row in rows]
        if self._omitted:
            unlabelled = [
                [batch.supervision[row] == "partial label" and sign not in batch.texts[row] for sign in self._omitted]
                for row in rows
            ]
            signs = self._alphabet.encode("".join(self._omitted))
            log_probs = merged_into_blank(log_probs, signs, torch.tensor(unlabelled))
        by_frame = log_probs.transpose(0, 1)
        if by_frame.device.type == "mps":  # which has no CTC loss
            by_frame = by_frame.cpu()
        labels = torch.tensor(self._alphabet.encode("".join(texts)), dtype=torch.long, device=by_frame.device)
        lengths = torch.tensor([len(text) for text in texts])
        return nn.functional.ctc_loss(by_frame, labels, torch.tensor(frames), lengths, reduction="sum")

    def validation_errors(self, batch: LineBatch) -> tuple[int, int]:
        log_probs = self.average(batch.inputs, torch.tensor(batch.frames)).cpu().numpy()
        lines = zip(log_probs, batch.frames, batch.texts, strict=True)
        errors = sum(greedy_errors(line[:frames], text, self._alphabet) for line, frames, text in lines)
        return errors, sum(map(len, batch.texts))


class ReplayingLearner(LineLearner):
    """Knowledge distillation on replayed lines: there the network must keep its base's frame probabilities."""

    def __init__(self, network: nn.Module, spec: LineSpec, config: TrainConfig, hardware: Hardware) -> None:
        for module in network.modules():
            if isinstance(module, nn.BatchNorm1d | nn.BatchNorm2d):
                module.eval()  # a few lines must not replace the statistics of all that the base has seen
        super().__init__(network, spec, config, hardware)
        self.teacher = copy.deepcopy(self.average)

    def loss(self, network: nn.Module, batch: LineBatch) -> Tensor:
        frames = torch.tensor(batch.frames)
        log_probs = network(batch.inputs, frames)
        replayed = [row for row, kind in enumerate(batch.supervision) if kind == "base model"]
        labelled = [row for row in range(len(batch)) if row not in replayed]
        total = self._ctc(log_probs, batch, labelled) if labelled else log_probs.new_zeros(())
        if replayed:
            with torch.no_grad():
                taught = self.teacher(batch.inputs[replayed], frames[replayed])
            by_frame = nn.functional.kl_div(log_probs[replayed], taught, reduction="none", log_target=True).sum(2)
            is_line = torch.arange(by_frame.shape[1]) < frames[replayed, None]  # the rest is padding
            drift = (by_frame * is_line.to(by_frame.device)).sum()
            total = total + _REPLAY_WEIGHT * drift.to(total.device)
        return total / _TYPICAL_LENGTH


def load_network(model: ModelFile) -> tuple[LineNetwork, LineSpec]:
    with reading_model(model.path):
        spec = LineSpec.from_dict(model.manifest["spec"])
        network = LineNetwork(spec)
        network.load_state_dict(unpack_tensors(model))
    return network, spec


def _error_rate(spec: LineSpec, threads: ThreadPool, graph: bytes, lines: list[Example]) -> float:
    alphabet = Alphabet(spec.alphabet)
    network = Graph(graph)
    errors = threads.map(lambda line: greedy_errors(run_line(network, line.pixels, spec), line.text, alphabet), lines)
    return sum(errors) / max(sum(len(line.text) for line in lines), 1)


def _int8_trial(
    spec: LineSpec, threads: ThreadPool, training: list[Example], validation: list[Example]
) -> Int8Trial | None:
    """Calibrated on training lines. They also join a validation set that is too small to judge by."""
    if (spec.image.input, spec.network.encoder) != ("pixels", "blstm"):
        return None
    scored = at_most(_MOST_SCORED, validation)
    scored += training[: max(_FEWEST_SCORED - len(scored), 0)]
    calibration = [network_input(line.pixels, spec)[None] for line in at_most(_CALIBRATION_LINES, training or scored)]
    return Int8Trial(calibration, partial(_error_rate, spec, threads), scored, validation, _FLOAT_CONVOLUTIONS)


def line_exporter(
    setup: Setup[TrainConfig],
    spec: LineSpec,
    counts: Mapping[str, int],
    training: list[Example],
    validation: list[Example],
    keep_language: bool,
    is_judged_later: bool,
) -> Exporter:
    """What writes the run's model. `training` is a sample of the lines.

    With `keep_language`, the base's language model comes along.
    """
    widest = validation[-1].pixels
    stretches = [np.tile(widest, width // widest.shape[1] + 1)[:, :width] for width in _CHECKED_WIDTHS]
    manifest: dict[str, Any] = {"kind": KIND, "spec": spec.to_dict()}
    members = {}
    if keep_language and setup.base and "decoding" in setup.base.manifest:
        members = {name: content for name, content in setup.base.members.items() if name not in (GRAPH, WEIGHTS)}
        decoding = setup.base.manifest["decoding"]
        manifest["decoding"] = {key: value for key, value in decoding.items() if not key.startswith("val_")}
    return Exporter(
        setup,
        manifest,
        counts,
        LineLearner.metric,
        examples=[network_input(pixels, spec)[None] for pixels in stretches],
        free_axes=[2],
        int8=_int8_trial(spec, setup.hardware.threads, training, validation),
        members=members,
        is_judged_later=is_judged_later,
    )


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
        trials = [errors_on(data.val, base.path, setup.folder.best_model, spec)]
        trials += [_fold_errors(setup, replace(data, train=learnt), scored, spec, steps) for learnt, scored in halves]
        judge(setup.folder.best_model, base, trials, config, is_same_language)


def _train(start: Start[TrainConfig]) -> None:
    setup = Setup.of(KIND, start)
    config, problems = setup.config, Problems()
    base_spec = load_network(setup.base)[1] if setup.base else None
    data = line_data.gather(config, problems)
    spec = line_data.learn_spec(config, data, base_spec, setup.earlier)
    spec = _spec_to_resume(setup, spec, fingerprint(data.train + data.val))
    (_fine_tune if setup.base else _fit)(setup, data, spec, problems)
    if config.language_model and not setup.base and setup.hardware.processes.is_first:
        add_language_model(setup.folder.best_model, data)
    problems.report()


def train_lines(request: RunRequest) -> Path:
    """Train, and return the best model's path."""
    return train_model(TrainConfig, _train, request)
