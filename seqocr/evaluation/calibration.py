"""Calibrate a line model's confidences in words, on labelled lines that it has not learnt."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from rapidfuzz.distance import Levenshtein

from seqocr.core.processes import ordered_map
from seqocr.core.text.normalise import fold_look_alikes, tidy
from seqocr.datasets.sample import Sample, load_sample
from seqocr.recognition.decoding.ngrams import LanguageModel
from seqocr.recognition.decoding.paths import LogProbs
from seqocr.recognition.lines.doubt import WORD_EVIDENCE, Calibration, Values, Witnesses, sigmoid
from seqocr.recognition.lines.language import beam_search, vocabulary_of
from seqocr.recognition.lines.recogniser import LineRecogniser

_MOST_LINES = 3000
_FEWEST_OF_EACH = 60  # right words and wrong ones, to calibrate from nothing
_NEWTON_STEPS = 12
_TRUST = 30.0  # the precision of the prior on an earlier calibration's weights, but for its intercept


def scanned_lines(recogniser: LineRecogniser, samples: Sequence[Sample], jobs: int) -> list[tuple[LogProbs, str]]:
    """The frames and the label of each line that is not blank, or of as many as are needed."""
    samples = samples[:: len(samples) // _MOST_LINES + 1]
    scans = zip(ordered_map(partial(_frames, recogniser), samples, jobs), samples, strict=True)
    return [(frames, tidy(sample.text)) for frames, sample in scans if frames is not None]


def _frames(recogniser: LineRecogniser, sample: Sample) -> LogProbs | None:
    scanned = recogniser.scan(load_sample(sample))
    return scanned[1] if scanned else None


def logistic_regression(evidence: Values, outcomes: Values, earlier: Sequence[float] = ()) -> list[float]:
    """The weights, with the intercept last, by Newton's method under a Gaussian prior around any `earlier` ones."""
    inputs = np.column_stack([evidence, np.ones(len(evidence))])
    prior, precision = np.zeros(inputs.shape[1]), np.ones(inputs.shape[1])
    if earlier:
        prior[: len(earlier) - 1], prior[-1], precision[:-1] = earlier[:-1], earlier[-1], _TRUST
    weights = np.zeros_like(prior)
    for _ in range(_NEWTON_STEPS):
        expected = sigmoid(inputs @ weights)
        curvature = inputs.T @ (inputs * (expected * (1 - expected))[:, None]) + np.diag(precision)
        weights += np.linalg.solve(curvature, inputs.T @ (outcomes - expected) - precision * (weights - prior))
    return [round(weight, 4) for weight in weights.tolist()]


def _letters(text: str) -> tuple[str, list[int]]:
    """A text's letters and digits, and the number of the word that each is in."""
    words = ["".join(filter(str.isalnum, fold_look_alikes(word))) for word in text.split()]
    return "".join(words), [number for number, word in enumerate(words) for _ in word]


def right_words(text: str, label: str) -> Values:
    """(words, 2): whether each word of a text has the label's letters, and whether it has the label's spaces.

    Labels differ in their punctuation and their look-alike letters, so those do not count.
    """
    (read, owners), (true, true_owners) = _letters(text), _letters(label)
    outcomes = np.ones((len(text.split()), 2))
    for tag, start, end, true_start, true_end in Levenshtein.opcodes(read, true).as_list() if read else ():
        if tag == "insert":  # a lost letter is missed by the word whose letters it stood among
            is_of_next = not start or (true_end < len(true) and true_owners[true_end - 1] == true_owners[true_end])
            outcomes[owners[start if is_of_next and start < len(read) else start - 1], 0] = 0
        elif tag != "equal":
            outcomes[owners[start:end], 0] = 0
        for at, true_at in zip(range(start + 1, end), range(true_start + 1, true_end), strict=False):
            if tag == "equal" and (owners[at - 1] == owners[at]) != (true_owners[true_at - 1] == true_owners[true_at]):
                outcomes[owners[at - 1], 1] = 0
    return outcomes


def word_trials(
    recogniser: LineRecogniser,
    language: LanguageModel,
    decoding: Mapping[str, Any],
    lines: Iterable[tuple[LogProbs, str]],
) -> tuple[Values, Values]:
    """The evidence of each word that is read in these lines, and `right_words`."""
    search = beam_search(recogniser.spec, language, decoding)
    witnesses = Witnesses(" " + recogniser.spec.alphabet, vocabulary_of(decoding))
    evidence, outcomes = [np.zeros((0, WORD_EVIDENCE))], [np.zeros((0, 2))]
    for frames, label in lines:
        decoded = recogniser.decode(frames, search=search)
        if decoded.text.strip():
            scores = recogniser.scores_of(decoded.best, frames)
            evidence.append(witnesses.evidence(decoded.word_spans, decoded.best, scores, frames))
            outcomes.append(right_words(decoded.text, label))
    return np.concatenate(evidence), np.concatenate(outcomes)


def calibrate(
    recogniser: LineRecogniser,
    language: LanguageModel,
    decoding: Mapping[str, Any],
    lines: Iterable[tuple[LogProbs, str]],
) -> Calibration:
    """Any calibration that `decoding` has is moved as far as the lines warrant. A new one needs enough errors."""
    evidence, outcomes = word_trials(recogniser, language, decoding, lines)

    def fitted(right: Values, earlier: Sequence[float]) -> list[float]:
        is_enough = earlier or min(right.sum(), (1 - right).sum()) >= _FEWEST_OF_EACH
        return logistic_regression(evidence, right, earlier) if is_enough else []

    return Calibration(*map(fitted, outcomes.T, Calibration.of(decoding)))
