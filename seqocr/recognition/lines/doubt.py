"""How sure a word is: the evidence for its letters and its spaces, and the calibration that weighs that evidence."""

from collections.abc import Callable, Container, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from seqocr.core.text.alphabet import BLANK
from seqocr.recognition.decoding.paths import Hypothesis, LogProbs

Values = NDArray[np.float64]
Spans = NDArray[np.intp]  # (words, 2): the first label of each, and the one after its last

WORD_EVIDENCE = 15
_SUREST = 1e-4  # from 0 and 1, so that no machine's reading passes for a person's
_FAINTEST = 1e-4
_REMEMBERED_WORDS = 20_000


def logit(probabilities: Values) -> Values:
    kept = np.minimum(np.maximum(probabilities, _SUREST), 1 - _SUREST)
    return np.asarray(np.log(kept / (1 - kept)))


def sigmoid(logits: Values) -> Values:
    return np.asarray((1 / (1 + np.exp(-logits.clip(-30, 30)))).clip(_SUREST, 1 - _SUREST))


class Calibration(NamedTuple):
    """Two logistic regressions on a word's evidence, each with its intercept last. Either may be empty."""

    letters: Sequence[float] = ()
    spaces: Sequence[float] = ()

    @classmethod
    def of(cls, decoding: Mapping[str, Any]) -> "Calibration":
        """That of a model's file, which may weigh only the first kinds of evidence."""
        stored = cls(*(list(map(float, decoding.get(key, ()))) for key in ("calibration", "space_calibration")))
        if any(len(weights) == 1 or len(weights) > WORD_EVIDENCE + 1 for weights in stored):
            raise ValueError("the calibration has the wrong number of weights")
        return stored

    def as_decoding(self) -> dict[str, Sequence[float]]:
        return {"calibration": self.letters, "space_calibration": self.spaces}


def calibrated(evidence: Values, weights: Sequence[float]) -> Values:
    """The probability that each word is right."""
    return sigmoid(evidence[:, : len(weights) - 1] @ weights[:-1] + weights[-1])


def _sums(values: Values, starts: NDArray[np.intp], ends: NDArray[np.intp]) -> Values:
    """Along each row of the values, between those of the starts and the ends."""
    running = np.zeros((len(values), values.shape[1] + 1))
    values.cumsum(axis=1, out=running[:, 1:])
    rows = np.arange(len(values))[:, None]
    return np.asarray(running[rows, ends] - running[rows, starts])


@dataclass(frozen=True)
class Witnesses:
    """What speaks for or against a word: the image, the search's rivals, the language models and a vocabulary.

    `chars` has a character for each class, and a space for the blank.
    """

    chars: str
    vocabulary: Container[str] | None = None

    @cached_property
    def _letters(self) -> frozenset[int]:
        return frozenset(label for label, char in enumerate(self.chars) if char.isalnum())

    @cached_property
    def _is_letter(self) -> NDArray[np.bool_]:
        return np.isin(range(len(self.chars)), list(self._letters))

    @cached_property
    def _is_unlisted(self) -> Callable[[str], bool]:
        vocabulary = self.vocabulary
        return lru_cache(_REMEMBERED_WORDS)(lambda word: vocabulary is not None and word not in vocabulary)

    @cached_property
    def _kinds(self) -> NDArray[np.float32]:
        """(classes, 2): 1 for the letters, and for the space."""
        is_space = [char == " " and label != BLANK for label, char in enumerate(self.chars)]
        return np.column_stack([self._is_letter, is_space]).astype(np.float32)

    def _rivalries(self, spans: Spans, best: Hypothesis) -> Values:
        """(3, words): the odds of all rivals in or beside each word, of those with other letters, and of the rest."""
        is_letter = self._letters.__contains__
        rows = []
        for start, end, odds, labels, _ in best.rivals:
            is_spelling = [*filter(is_letter, best.labels[start:end])] != [*filter(is_letter, labels)]
            rows.append((start, end, odds, odds * is_spelling, odds * (not is_spelling)))
        rivals = np.array(rows, float).reshape(-1, 5)
        is_near = (rivals[:, 0] <= spans[:, 1:]) & (rivals[:, 1] >= spans[:, :1])
        return np.asarray((is_near @ rivals[:, 2:]).T)

    def _unwritten(self, best: Hypothesis, log_probs: LogProbs) -> Values:
        """(labels, 2): the network's probability for other letters, and for a space, around each label."""
        labels, frames = np.array(best.labels), np.array(best.frames)
        probabilities = np.exp(log_probs)
        numbers = np.arange(len(log_probs))
        following = frames.searchsorted(numbers, side="right")
        before, after = labels[np.maximum(following - 1, 0)], labels[np.minimum(following, len(labels) - 1)]
        others = probabilities @ self._kinds
        others -= probabilities[numbers, before, None] * self._kinds[before]
        others -= probabilities[numbers, after, None] * self._kinds[after] * (before != after)[:, None]
        return np.asarray(np.add.reduceat(np.maximum(others, 0), np.concatenate([[0], frames[1:]])), float)

    def evidence(self, spans: Spans, best: Hypothesis, scores: Values, log_probs: LogProbs) -> Values:
        """(words, WORD_EVIDENCE). `scores` are the labels' probabilities. A stored calibration relies on the order."""
        first, after = spans.T
        before, beyond = np.maximum(first - 1, 0), np.minimum(after + 1, len(scores))  # with the spaces around it
        support = np.log(np.maximum(scores, _SUREST))
        of_letters = support * self._is_letter[best.labels]
        near, spelling, spacing = self._rivalries(spans, best)
        letters, spaces = self._unwritten(best, log_probs).T
        summed = [
            (support, before, beyond),
            (support - of_letters, before, beyond),
            (of_letters, first, after),
            (letters, before, after),
            (spaces, first, after),
            (np.log(best.factors), first, beyond),
            (best.log_probabilities, first, beyond),
        ]
        sums = _sums(*map(np.array, zip(*summed, strict=True)))
        whole, of_signs = logit(np.exp(sums[:2]))
        of_letters, letters, spaces, factors, by_language = sums[2:]
        spelt = "".join([self.chars[label] for label in best.labels])
        words = [spelt[start:end] for start, end in spans.tolist()]
        doubts = np.log(letters - of_letters + _FAINTEST)
        columns = [
            whole,
            np.log(near + _FAINTEST),
            near / (1 + near),
            np.arcsinh(-factors),
            np.log(after - first),
            np.log(spelling + _FAINTEST),
            np.sqrt(spelling / (1 + spelling)),
            np.log(spacing + _FAINTEST),
            doubts,
            [doubts.sum() / len(words)] * len(words),  # the state of the print
            np.log(spaces + _FAINTEST),
            of_signs,
            by_language / (beyond - first),
            list(map(self._is_unlisted, words)),
            [not any(map(str.isalpha, word)) for word in words],
        ]
        return np.array(columns, float).T
