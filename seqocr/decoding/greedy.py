"""Best-path decoding, and the type that every decoder returns."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from seqocr.text.alphabet import BLANK

LogProbs = NDArray[np.float32]  # (frames, classes)


class Hypothesis(NamedTuple):
    """Labels in frame order, the frame at which each begins, and a log score."""

    labels: list[int]
    frames: list[int]
    score: float


def collapse(path: NDArray[np.intp], score: float) -> Hypothesis:
    """The labels of a path, with its repeats merged and its blanks dropped."""
    begins = path != BLANK
    begins[1:] &= path[1:] != path[:-1]
    return Hypothesis(path[begins].tolist(), np.flatnonzero(begins).tolist(), score)


def decode_greedy(log_probs: LogProbs) -> Hypothesis:
    """The reading that takes the likeliest label in each frame."""
    return collapse(log_probs.argmax(axis=1), float(log_probs.max(axis=1).sum()))
