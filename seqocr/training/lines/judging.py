"""Judge a fine-tuned line model against its base, both as they will read: in int8, and with their language models."""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from seqocr.core.modelfile import LANGUAGE, ModelFile, write_model
from seqocr.core.problems import Problems
from seqocr.core.text.normalise import normalise_label
from seqocr.datasets.sample import Sample, hold_out
from seqocr.evaluation.calibration import calibrate, scanned_lines
from seqocr.evaluation.metrics import read_samples
from seqocr.reader import Reader
from seqocr.recognition.decoding.ngrams import LanguageModel
from seqocr.recognition.lines.recogniser import LineRecogniser
from seqocr.recognition.lines.spec import LineSpec
from seqocr.training.config import TrainConfig
from seqocr.training.export import at_most, hand_back

log = logging.getLogger(__name__)

_ENOUGH_LINES = 30
_MOST_LINES = 500
_FEWEST_TEXTS_TO_FOLD = 4
_CLEAR = 2  # standard errors


class Errors(NamedTuple):
    """For each line: its length, and the errors of the base, of the tuned model, and of that with no language model."""

    lengths: NDArray[np.int64]
    base: NDArray[np.int64]
    tuned: NDArray[np.int64]
    greedy: NDArray[np.int64]


def folds(config: TrainConfig, train: Sequence[Sample], val: Sequence[Sample]) -> list[tuple[list[Sample], ...]]:
    """If too few lines are held out to tell: half the training lines to learn and half to score, both ways."""
    is_needed = (
        config.guards_base and not config.val and len(val) < _ENOUGH_LINES and config.devices == config.nodes == 1
    )
    if not is_needed or len({sample.text for sample in train}) < _FEWEST_TEXTS_TO_FOLD:
        return []
    first, second = hold_out(train, 0.5, config.seed)
    return [(first, second), (second, first)]


def errors_on(samples: Sequence[Sample], base: Path, tuned: Path, spec: LineSpec) -> Errors:
    labelled = [replace(one, text=normalise_label(one.text, spec.replace)) for one in at_most(_MOST_LINES, [*samples])]
    readers = Reader(base), Reader(tuned), Reader(tuned, "greedy")
    # One process: forking one that has trained is not safe.
    readings = [list(read_samples(reader, labelled, Problems(quiet=True), jobs=1)) for reader in readers]
    lengths = np.array([len(reading.reference) for reading in readings[0]], np.int64)
    return Errors(lengths, *(np.array([reading.errors for reading in own], np.int64) for own in readings))


def _helps(errors: Errors, is_same_language: bool) -> bool:
    """Whether the base's language model should stay. In its own language, it takes a clear loss to drop it."""
    losses = errors.tuned - errors.greedy
    return bool(losses.sum() <= is_same_language * _CLEAR * np.linalg.norm(losses))


def judge_fine_tuning(
    path: Path,
    base: ModelFile,
    trials: Iterable[Errors],
    config: TrainConfig,
    is_same_language: bool,
    unseen: Sequence[Sample] = (),
) -> None:
    """Leave at `path` the best of the tuned model, that without its language model, and a guarded base; and say so.

    Its confidences are calibrated again on the `unseen` lines.
    """
    errors = Errors(*map(np.concatenate, zip(*trials, strict=True)))
    model = ModelFile.open(path)
    manifest, members, tuned = dict(model.manifest), dict(model.members), errors.tuned
    if LANGUAGE in members and not _helps(errors, is_same_language):
        log.warning("dropped the base's language model, which harms these lines; `seqocr lm` builds one of your text")
        del manifest["decoding"], members[LANGUAGE]
        tuned = errors.greedy
    before, after = (int(own.sum()) / max(int(errors.lengths.sum()), 1) for own in (errors.base, tuned))
    log.info("as it reads %d lines: CER %.2f%% before fine-tuning, %.2f%% after", len(tuned), 100 * before, 100 * after)
    if after > before and config.guards_base:
        hand_back(base, path, config.start_from)
        return
    if after > before:
        log.warning("%s: reads worse than %s, and is kept as `never_worse` is off", path, config.start_from)
    if LANGUAGE in members and unseen:
        recogniser = LineRecogniser(path)
        lines = scanned_lines(recogniser, at_most(_MOST_LINES, [*unseen]), jobs=1)
        language = LanguageModel.from_bytes(members[LANGUAGE])
        manifest["decoding"] |= calibrate(recogniser, language, manifest["decoding"], lines).as_decoding()
    manifest["training"] |= {"judged_lines": len(tuned), "judged_cer": after, "base_judged_cer": before}
    write_model(path, manifest, members)
