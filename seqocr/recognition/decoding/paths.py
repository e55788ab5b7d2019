"""Single CTC paths: best-path decoding, and forced alignment to a given text."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from seqocr.core.text.alphabet import BLANK, frames_needed

LogProbs = NDArray[np.float32]  # (frames, classes)


class Rival(NamedTuple):
    """Another reading of the labels from `start` to `end`, and its odds against them."""

    start: int
    end: int
    odds: float
    labels: Sequence[int] = ()
    by_language: float = 0  # its log-odds by the language models alone


class Hypothesis(NamedTuple):
    """Labels in frame order, the frame at which each begins, and a log score."""

    labels: list[int]
    frames: list[int]
    score: float
    rivals: Sequence[Rival] = ()
    factors: Sequence[float] = ()  # by which a search's scorer weighed each label
    log_probabilities: Sequence[float] = ()  # of each label, by the language models


def collapse(path: NDArray[np.intp], score: float) -> Hypothesis:
    """The labels of a path, with its repeats merged and its blanks dropped."""
    begins = path != BLANK
    begins[1:] &= path[1:] != path[:-1]
    return Hypothesis(path[begins].tolist(), np.flatnonzero(begins).tolist(), score)


def decode_greedy(log_probs: LogProbs) -> Hypothesis:
    """The reading that takes the likeliest label in each frame."""
    return collapse(log_probs.argmax(axis=1), float(log_probs.max(axis=1).sum()))


def force_align(log_probs: LogProbs, labels: Sequence[int]) -> Hypothesis | None:
    """The likeliest path that spells the labels, by Viterbi; None if there are too few frames."""
    if frames_needed(labels) > len(log_probs):
        return None
    states = np.full(2 * len(labels) + 1, BLANK)
    states[1::2] = labels
    skip_cost = np.full(len(states), -np.inf)
    skip_cost[2:][states[2:] != states[:-2]] = 0
    emitted = log_probs[:, states]
    # Two unreachable states in front spare the edge cases.
    scores = np.full((len(log_probs), len(states) + 2), -np.inf)
    scores[0, 2:4] = emitted[0, :2]
    for frame in range(1, len(log_probs)):
        before = scores[frame - 1]
        scores[frame, 2:] = np.maximum(np.maximum(before[2:], before[1:-1]), before[:-2] + skip_cost) + emitted[frame]
    state = len(states) - 1 - int(scores[-1, -2] > scores[-1, -1])
    score = float(scores[-1, state + 2])
    path = [state]
    for before in scores[-2::-1]:
        arrivals = (before[state + 2], before[state + 1], before[state] + skip_cost[state])
        state -= arrivals.index(max(arrivals))
        path.append(state)
    return collapse(states[path[::-1]], score)
