"""Turn a network's scores into the probability that a character or a word is right."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seqocr.recognition.decoding.paths import Hypothesis

Values = NDArray[np.float64]

WORD_EVIDENCE = 5
_SUREST = 1e-4  # from 0 and 1, so that no machine's reading passes for a person's
_FAINTEST_RIVAL = 1e-4


def logit(probabilities: Values) -> Values:
    kept = probabilities.clip(_SUREST, 1 - _SUREST)
    return np.asarray(np.log(kept / (1 - kept)))


def sigmoid(logits: Values) -> Values:
    return np.asarray((1 / (1 + np.exp(-logits.clip(-30, 30)))).clip(_SUREST, 1 - _SUREST))


def word_evidence(
    words: Sequence[tuple[int, int]], hypothesis: Hypothesis, scores: Values, costs: Values
) -> NDArray[np.float64]:
    """(words, WORD_EVIDENCE): the image's support, the odds of rival readings, and the language models' surprise.

    A word is its first and last label, `scores` are the labels' probabilities, and `costs` the scorer's, in nats.
    """
    first, last = np.array(words).T
    before, after = np.maximum(first - 1, 0), np.minimum(last + 2, len(scores))  # with the spaces around it
    support = np.concatenate([[0], np.log(scores.clip(_SUREST)).cumsum()])
    spent = np.concatenate([[0], costs.cumsum()])
    starts, ends, odds = np.array([rival[:3] for rival in hypothesis.rivals], float).reshape(-1, 3).T
    rivalry = ((starts <= last[:, None] + 1) & (ends >= first[:, None])) @ odds
    surprise = spent[after] - spent[first]
    columns = [
        logit(np.exp(support[after] - support[before])),
        np.log(rivalry + _FAINTEST_RIVAL),
        rivalry / (1 + rivalry),
        np.arcsinh(surprise),
        np.log(last - first + 1),
    ]
    return np.stack(columns, axis=1)


@dataclass(frozen=True)
class Calibration:
    """The weights of two logistic regressions, each with its intercept last. A model may have neither."""

    character: Sequence[float] = (1.0, 0.0)  # on the logit of its probability (Platt scaling)
    word: Sequence[float] = ()  # on `word_evidence`

    @classmethod
    def of(cls, decoding: Mapping[str, Any]) -> "Calibration":
        """That of the `decoding` settings of a model's file."""
        calibration = cls(**{name: list(map(float, part)) for name, part in decoding.get("calibration", {}).items()})
        if len(calibration.character) != 2 or len(calibration.word) not in (0, WORD_EVIDENCE + 1):
            raise ValueError("the calibration has the wrong number of weights")
        return calibration

    def of_characters(self, scores: Values) -> Values:
        slope, intercept = self.character
        return sigmoid(slope * logit(scores) + intercept)

    def of_words(self, evidence: Values) -> Values:
        return sigmoid(evidence @ self.word[:-1] + self.word[-1])
