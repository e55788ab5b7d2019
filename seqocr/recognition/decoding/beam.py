"""CTC prefix beam search."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from itertools import compress
from operator import attrgetter
from typing import Any

import numpy as np
from rapidfuzz.distance import Postfix, Prefix

from seqocr.core.text.alphabet import BLANK
from seqocr.recognition.decoding.paths import Hypothesis, LogProbs, Rival
from seqocr.recognition.decoding.scorers import ImageAlone, Scorer

_BLANK = chr(BLANK)
_TOTAL = attrgetter("total")

Chain = tuple[Any, ...]  # empty, or an item and the chain of the earlier ones


class _Beam:
    """A prefix's `total` probability, and the part of it whose paths end `in_label` and not in a blank.

    `factor` and `state` are what the scorer gave for its last label. `steps` chains each label's frame and factor,
    and `rivals` the prefixes that were given up for it.
    """

    __slots__ = ("ending", "factor", "in_label", "last", "longer", "prefix", "rivals", "state", "steps", "total")

    def __init__(self, prefix: str, horizon: int, factor: float, state: Any) -> None:
        self.prefix = prefix
        self.last = prefix[-1]
        self.ending = prefix[-horizon:]
        self.factor = factor
        self.state = state
        self.total = self.in_label = 0.0
        self.steps: Chain = ()
        self.rivals: Chain = ()
        self.longer: dict[str, _Beam] = {}  # by the next label, so that the scorer weighs each prefix once


def _unchained(chain: Chain) -> list[Any]:
    items = []
    while chain:
        item, chain = chain
        items.append(item)
    return items[::-1]


def _rival(winner: str, loser: str, odds: float) -> Rival:
    """Where the loser differs from the winner. Both begin with the blank, which is no label."""
    start = Prefix.similarity(winner, loser)
    same_end = Postfix.similarity(winner[start:], loser[start:])
    return Rival(start - 1, len(winner) - same_end - 1, odds, loser[start : len(loser) - same_end])


def _hypothesis(beam: _Beam, kept: Sequence[_Beam]) -> Hypothesis:
    others = [(beam.prefix, other.prefix, other.total / beam.total) for other in kept if other is not beam]
    rivals = [_rival(*contest) for contest in _unchained(beam.rivals) + others]
    share = beam.total / sum(other.total for other in kept)
    steps = _unchained(beam.steps)
    frames, factors = [frame for frame, _ in steps], [factor for _, factor in steps]
    return Hypothesis([ord(label) for label in beam.prefix[1:]], frames, math.log(share), rivals, factors)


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
    """Maximises P(text | image) times the scorer's factors. A prefix is a string with one code point a label."""

    def __init__(self, alphabet: str, scorer: Scorer | None = None, pruning: Pruning | None = None) -> None:
        self.scorer = scorer or ImageAlone()
        self.pruning = pruning = pruning or Pruning()
        space = min(pruning.cutoff, pruning.space_cutoff)
        cutoffs = [pruning.cutoff, *(space if char == " " else pruning.cutoff for char in alphabet)]
        self._floors = np.log(np.maximum(cutoffs, 1e-38), dtype=np.float32)

    def _cutoff(self, log_probs: LogProbs) -> float:
        """The least probability that is tried in this line, if that must be more than usual; otherwise 0."""
        labels = log_probs[:, BLANK + 1 :]
        tried = labels[labels >= self._floors[BLANK + 1 :]]
        excess = len(tried) - round(self.pruning.choices * (np.count_nonzero(log_probs.argmax(axis=1)) + 1))
        return math.exp(np.partition(tried, excess)[excess]) if excess > 0 else 0

    def _choices(self, log_probs: LogProbs, cutoff: float) -> Iterator[tuple[int, float, float, dict[str, float]]]:
        """Each frame that need not be blank: its number, and the probabilities of its best class, blank and labels."""
        is_tried = log_probs >= (np.maximum(self._floors, np.float32(math.log(cutoff))) if cutoff else self._floors)
        numbers, best = np.arange(len(log_probs)), log_probs.argmax(axis=1)
        is_tried[numbers, best] = True
        blanks = np.exp(log_probs[:, BLANK]) * is_tried[:, BLANK]
        is_tried[:, BLANK] = False
        frames, labels = np.divmod(np.flatnonzero(is_tried), log_probs.shape[1])
        choices: list[dict[str, float]] = [{} for _ in log_probs]
        probabilities = np.exp(log_probs[frames, labels]).tolist()
        for frame, label, probability in zip(frames.tolist(), labels.tolist(), probabilities, strict=True):
            choices[frame][chr(label)] = probability
        highest = np.exp(log_probs[numbers, best]).tolist()
        return compress(zip(numbers.tolist(), highest, blanks.tolist(), choices, strict=True), choices)

    def _extend(
        self, beams: list[_Beam], frame: int, blank: float, labels: dict[str, float], least: float, horizon: int
    ) -> None:
        """Take the beams, which come best first, through a frame, and add the prefixes that gain more than `least`."""
        before = [(beam, beam.total, beam.in_label) for beam in beams]
        for beam in beams:
            beam.in_label *= labels.get(beam.last, 0)
            beam.total = beam.total * blank + beam.in_label
        for label, probability in labels.items():
            for beam, total, in_label in before:
                gain = probability * total
                if gain <= least:
                    break
                if label == beam.last:  # a repeat needs a blank between
                    gain -= probability * in_label
                    if gain <= least:
                        continue
                longer = beam.longer.get(label)
                if longer is None:
                    factor, state = self.scorer.advance(beam.state, label)
                    longer = beam.longer[label] = _Beam(beam.prefix + label, horizon, factor, state)
                if longer not in beams:
                    longer.total = longer.in_label = 0
                    longer.steps = (frame, longer.factor), beam.steps
                    longer.rivals = beam.rivals
                    beams.append(longer)
                gain *= longer.factor
                longer.total += gain
                longer.in_label += gain

    def _pruned(self, beams: list[_Beam], threshold: float) -> list[_Beam]:
        """The best, in order, and scaled so that they cannot underflow."""
        beams.sort(key=_TOTAL, reverse=True)
        best = beams[0].total
        kept: dict[str, _Beam] = {}
        for beam in beams[: self.pruning.width]:
            beam.total /= best
            if beam.total <= threshold:
                break
            winner = kept.setdefault(beam.ending, beam)
            if winner is beam:
                beam.in_label /= best
            else:
                winner.rivals = (winner.prefix, beam.prefix, beam.total / winner.total), winner.rivals
        return list(kept.values())

    def __call__(self, log_probs: LogProbs, count: int = 1) -> list[Hypothesis]:
        """The best `count` readings. A score is the log of the reading's share among those that the search kept."""
        pruning = self.pruning
        raised = self._cutoff(log_probs)
        cutoff = max(raised, min(pruning.cutoff, pruning.space_cutoff))
        # A horizon of 0 merges no prefixes.
        threshold, horizon = (max(raised, pruning.threshold), pruning.horizon) if count == 1 else (0, 0)
        beams = [_Beam(_BLANK, horizon, 1, self.scorer.start)]
        beams[0].total = 1
        last_frame = -1
        for frame, highest, blank, labels in self._choices(log_probs, raised):
            if frame > last_frame + 1:  # the frames between were blank
                for beam in beams:
                    beam.in_label = 0
            self._extend(beams, frame, blank, labels, cutoff * highest, horizon)
            beams = self._pruned(beams, threshold)
            last_frame = frame
        for beam in beams:
            beam.total *= self.scorer.advance(beam.state, _BLANK)[0]
        beams.sort(key=_TOTAL, reverse=True)
        return [_hypothesis(beam, beams) for beam in beams[:count]]
