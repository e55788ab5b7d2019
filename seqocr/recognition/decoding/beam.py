"""CTC prefix beam search."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from seqocr.core.compiling import Kernel, plain
from seqocr.core.text.alphabet import BLANK
from seqocr.recognition.decoding import kernel
from seqocr.recognition.decoding.paths import Hypothesis, LogProbs, Rival
from seqocr.recognition.decoding.scorers import scorer_of

SEARCH = Kernel(kernel.search, worth=200)  # lines


@dataclass(frozen=True)
class Pruning:
    """Labels under `cutoff` in a frame are not tried, so most frames offer one choice and cost next to nothing.

    The search keeps `width` prefixes, and none under `threshold` of the best. Of those that end in the same `horizon`
    labels it keeps one, since their futures are alike. A line may try `choices` labels for each frame that is not
    blank. So on worn print, where faint rivals are many and seldom right, the cutoff and the threshold rise.
    """

    width: int = 8
    cutoff: float = 0.01
    space_cutoff: float = 1.0  # if lower, it holds for the space, which print often leaves out
    threshold: float = 0.01
    horizon: int = 6
    choices: float = 100

    @classmethod
    def of(cls, decoding: Mapping[str, Any]) -> "Pruning":
        """That of the `decoding` settings of a model's file."""
        given = {part.name: decoding[part.name] for part in fields(cls) if part.name in decoding}
        return cls(**{"threshold": decoding.get("cutoff", cls.threshold), **given})


class BeamSearch:
    """Maximises P(text | image) times the scorer's factors."""

    def __init__(self, alphabet: str, scorer: kernel.Scorer | None = None, pruning: Pruning | None = None) -> None:
        self._scorer = scorer or scorer_of(alphabet)
        self._plain_scorer = plain(self._scorer)
        self.pruning = pruning = pruning or Pruning()
        space = min(pruning.cutoff, pruning.space_cutoff)
        cutoffs = [pruning.cutoff, *(space if char == " " else pruning.cutoff for char in alphabet)]
        self._floors = np.log(np.maximum(cutoffs, 1e-38), dtype=np.float32)

    def _choices(self, log_probs: LogProbs) -> tuple[kernel.Choices, float]:
        """What is tried, and the least probability of that if it had to be more than usual; otherwise 0."""
        pruning = self.pruning
        numbers, best = np.arange(len(log_probs)), log_probs.argmax(axis=1)
        is_tried = log_probs >= self._floors
        is_tried[numbers, best] = True
        frames, labels = np.divmod(np.flatnonzero(is_tried), log_probs.shape[1])
        scores, is_label = log_probs[frames, labels], labels != BLANK
        excess = np.count_nonzero(is_label) - round(pruning.choices * (np.count_nonzero(best) + 1))
        floor = np.partition(scores[is_label], excess)[excess] if excess > 0 else -np.inf
        is_kept = (scores >= floor) | (labels == best[frames])
        probabilities = np.exp(scores).astype(float) * is_kept
        blanks = np.zeros(len(log_probs))
        blanks[frames[~is_label]] = probabilities[~is_label]
        is_kept &= is_label
        counts = np.bincount(frames[is_kept])
        busy = np.flatnonzero(counts)
        raised = math.exp(floor)
        cutoff = max(raised, min(pruning.cutoff, pruning.space_cutoff))
        least = cutoff * np.exp(log_probs[busy, best[busy]]).astype(float)
        ends = counts[busy].cumsum()
        return kernel.Choices(busy, blanks[busy], least, ends, labels[is_kept], probabilities[is_kept]), raised

    def __call__(self, log_probs: LogProbs, count: int = 1) -> list[Hypothesis]:
        """The best `count` readings. A score is the log of the reading's share among those that the search kept."""
        pruning = self.pruning
        choices, raised = self._choices(log_probs)
        threshold, horizon = (max(raised, pruning.threshold), pruning.horizon) if count == 1 else (0, 0)
        limits = int(pruning.width), float(threshold), int(horizon), count
        if compiled := SEARCH.compiled(1):
            shares, steps, differences, spelt = compiled(self._scorer, choices, *limits)
        else:
            shares, steps, differences, spelt = SEARCH.plain(self._plain_scorer, plain(choices), *limits)
        readings = []
        for rank, share in enumerate(shares):
            own = [step[1:] for step in reversed(steps) if step[0] == rank]
            labels, frames, factors, chances = map(list, zip(*own, strict=True)) if own else ([], [], [], [])
            rivals = [
                Rival(start, end, odds, spelt[first:last][::-1], by_language)
                for whose, start, end, odds, by_language, first, last in differences
                if whose == rank
            ]
            readings.append(Hypothesis(labels, frames, math.log(share), rivals, factors, chances))
        return readings
