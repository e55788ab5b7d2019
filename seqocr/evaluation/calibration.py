"""Fit a model's confidences to how often it is right on validation lines."""

from collections.abc import Iterable, Sequence

import numpy as np
from rapidfuzz.distance import Levenshtein

from seqocr.core.text.bidi import to_logical_order
from seqocr.core.text.normalise import fold_look_alikes
from seqocr.recognition.decoding.beam import BeamSearch
from seqocr.recognition.decoding.paths import LogProbs
from seqocr.recognition.lines.assemble import label_scores
from seqocr.recognition.lines.confidence import Values, logit, sigmoid
from seqocr.recognition.lines.recogniser import LineRecogniser, evidence_of_words

_FEWEST_OF_EACH = 100  # right words and wrong ones
_NEWTON_STEPS = 12


def logistic_regression(evidence: Values, outcomes: Values) -> list[float]:
    """The weights, with the intercept last, by Newton's method under a unit Gaussian prior."""
    inputs = np.column_stack([evidence, np.ones(len(evidence))])
    weights = np.zeros(inputs.shape[1])
    for _ in range(_NEWTON_STEPS):
        expected = sigmoid(inputs @ weights)
        curvature = inputs.T @ (inputs * (expected * (1 - expected))[:, None]) + np.eye(len(weights))
        weights += np.linalg.solve(curvature, inputs.T @ (outcomes - expected) - weights)
    return [round(weight, 4) for weight in weights.tolist()]


def _are_right(read: Sequence[str], true: Sequence[str]) -> Values:
    """1 for each item that the alignment matches, with nothing missing after it."""
    outcomes = np.ones(len(read))
    for edit in Levenshtein.editops(read, true):
        outcomes[max(edit.src_pos - (edit.tag == "insert"), 0)] = 0
    return outcomes


def _letters(word: str) -> str:
    return "".join(filter(str.isalnum, fold_look_alikes(word)))


def calibrate(
    recogniser: LineRecogniser, search: BeamSearch, lines: Iterable[tuple[LogProbs, str]]
) -> dict[str, list[float]]:
    """The fields of a `Calibration`, or none if there are too few errors to learn from.

    Labels differ in their punctuation and look-alike letters, so a word is right if its letters are.
    """
    characters, words = [], []
    for frames, label in lines:
        [best] = search(frames)
        text, order = to_logical_order(recogniser.alphabet.decode(best.labels), recogniser.direction)
        if text.strip():
            scores = label_scores(best, frames)
            are_right = _are_right(list(map(fold_look_alikes, text)), list(map(fold_look_alikes, label)))
            characters.append(np.column_stack([logit(scores[order]), are_right]))
            are_right = _are_right(list(map(_letters, text.split())), list(map(_letters, label.split())))
            words.append(np.column_stack([evidence_of_words(text, order, best, scores, search), are_right]))
    right = sum(float(rows[:, -1].sum()) for rows in words)
    if min(right, sum(map(len, words)) - right) < _FEWEST_OF_EACH:
        return {}
    tables = {"character": np.concatenate(characters), "word": np.concatenate(words)}
    return {name: logistic_regression(table[:, :-1], table[:, -1]) for name, table in tables.items()}
