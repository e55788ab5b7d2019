"""CTC prefix beam search."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from operator import itemgetter
from typing import Any

import numpy as np
from rapidfuzz.distance import Postfix, Prefix

from seqocr.core.text.alphabet import BLANK
from seqocr.recognition.decoding.paths import Hypothesis, LogProbs, Rival
from seqocr.recognition.decoding.scorers import ImageAlone, Scorer

_BLANK = chr(BLANK)
_TOTAL = itemgetter(0)

Choices = dict[str, float]  # a frame's labels, with their probabilities
Chain = tuple[Any, ...]  # empty, or an item and the chain of the earlier ones


class _Beam:
    """A prefix's probability, by whether its paths end in a blank or in its last label.

    `frames` chains the frames of its labels, and `rivals` the prefixes that were given up for it.
    """

    __slots__ = ("blank", "frames", "label", "rivals", "state")

    def __init__(self, label: float, state: Any, frames: Chain, rivals: Chain) -> None:
        self.blank = 0.0
        self.label = label
        self.state = state
        self.frames = frames
        self.rivals = rivals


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

    def _choices(self, log_probs: LogProbs, cutoff: float) -> dict[int, Choices]:
        """By frame, without the frames that can only be blank."""
        is_tried = log_probs >= (np.maximum(self._floors, np.float32(math.log(cutoff))) if cutoff else self._floors)
        is_tried[np.arange(len(log_probs)), log_probs.argmax(axis=1)] = True
        is_tried[:, BLANK] &= is_tried[:, BLANK + 1 :].any(axis=1)
        frames, labels = np.divmod(np.flatnonzero(is_tried), log_probs.shape[1])
        probabilities = np.exp(log_probs[frames, labels])
        choices: dict[int, Choices] = {frame: {} for frame in frames.tolist()}
        for frame, label, probability in zip(
            frames.tolist(), map(chr, labels.tolist()), probabilities.tolist(), strict=True
        ):
            choices[frame][label] = probability
        return choices

    def _extend(self, beams: dict[str, _Beam], choices: Choices, frame: int, after_blank: bool, cutoff: float) -> None:
        advance = self.scorer.advance
        least = cutoff * max(choices.values())
        blank_probability = choices.pop(_BLANK, 0)
        before = []
        for prefix, beam in beams.items():
            total = beam.blank + beam.label
            open_ended = 0 if after_blank else beam.label
            before.append((prefix, beam, total, total if after_blank else beam.blank))
            beam.blank = total * blank_probability
            beam.label = open_ended * choices.get(prefix[-1], 0)
        for label, probability in choices.items():
            for prefix, beam, total, closed in before:
                if probability * total <= least:
                    break  # the beams come best first
                gain = probability * (closed if label == prefix[-1] else total)
                if gain <= least:
                    continue
                factor, state = advance(beam.state, label)
                longer = prefix + label
                if longer in beams:
                    beams[longer].label += gain * factor
                else:
                    beams[longer] = _Beam(gain * factor, state, (frame, beam.frames), beam.rivals)

    def _pruned(self, beams: dict[str, _Beam], threshold: float, horizon: int) -> dict[str, _Beam]:
        """The best, in order, and scaled so that they cannot underflow. A `horizon` of 0 merges none."""
        ranked = [(beam.blank + beam.label, prefix, beam) for prefix, beam in beams.items()]
        ranked.sort(key=_TOTAL, reverse=True)
        best = ranked[0][0]
        least = threshold * best
        kept = {}
        by_ending: dict[str, tuple[float, str, _Beam]] = {}
        for entry in ranked[: self.pruning.width]:
            total, prefix, beam = entry
            if total <= least:
                break
            winner = by_ending.setdefault(prefix[-horizon:], entry)
            if winner is entry:
                beam.blank /= best
                beam.label /= best
                kept[prefix] = beam
            else:
                winner[2].rivals = (winner[1], prefix, total / winner[0]), winner[2].rivals
        return kept

    def __call__(self, log_probs: LogProbs, count: int = 1) -> list[Hypothesis]:
        """The best `count` readings. A score is the log of the reading's share among those that the search kept."""
        pruning = self.pruning
        raised = self._cutoff(log_probs)
        cutoff = max(raised, min(pruning.cutoff, pruning.space_cutoff))
        threshold, horizon = (max(raised, pruning.threshold), pruning.horizon) if count == 1 else (0, 0)
        beams = {_BLANK: _Beam(1, self.scorer.start, (), ())}
        last_frame = -1
        for frame, choices in self._choices(log_probs, raised).items():
            self._extend(beams, choices, frame, frame > last_frame + 1, cutoff)
            beams = self._pruned(beams, threshold, horizon)
            last_frame = frame
        totals = {
            prefix: (beam.blank + beam.label) * self.scorer.advance(beam.state, _BLANK)[0]
            for prefix, beam in beams.items()
        }
        ranked = sorted(totals, key=totals.__getitem__, reverse=True)
        return [self._hypothesis(prefix, beams[prefix], totals) for prefix in ranked[:count]]

    def costs(self, labels: Sequence[int]) -> list[float]:
        """What the scorer charges for each label, in nats."""
        state = self.scorer.start
        costs = []
        for label in labels:
            factor, state = self.scorer.advance(state, chr(label))
            costs.append(-math.log(factor))
        return costs

    def _hypothesis(self, prefix: str, beam: _Beam, totals: Mapping[str, float]) -> Hypothesis:
        others = [(prefix, other, total / totals[prefix]) for other, total in totals.items() if other != prefix]
        rivals = [_rival(*contest) for contest in _unchained(beam.rivals) + others]
        share = totals[prefix] / sum(totals.values())
        return Hypothesis([ord(label) for label in prefix[1:]], _unchained(beam.frames), math.log(share), rivals)
