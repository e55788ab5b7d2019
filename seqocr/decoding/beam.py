"""CTC prefix beam search, with a character language model if there is one."""

import math
from functools import lru_cache
from operator import itemgetter

import numpy as np

from seqocr.decoding.greedy import Hypothesis, LogProbs
from seqocr.decoding.language import LOWEST_LOG_PROBABILITY, LanguageModel
from seqocr.text.alphabet import BLANK

_CACHED_CONTEXTS = 50_000
_NOVEL_LETTER, _NOVEL_END = 0.025, 0.15
_LONGEST_WORD = 12
_BLANK = chr(BLANK)


class _Beam:
    """A prefix's probability, by whether its paths end in a blank or in its last label."""

    __slots__ = ("blank", "frames", "known", "label")

    def __init__(self, blank: float, label: float, frames: tuple[int, ...], known: float | None = None) -> None:
        self.blank, self.label, self.frames, self.known = blank, label, frames, known


class BeamSearch:
    """Maximises log P(text | image) + `weight` x log P(text) + `bonus` x characters.

    A prefix is a string with one code point a label. Labels under `cutoff` in a frame are not tried, so most
    frames offer one choice and cost next to nothing.

    `novelty` is the share of words, such as names, that the language model is not expected to know. In those every
    letter is as likely as another, so once a word has proved odd, the image alone decides its spelling.
    """

    def __init__(
        self,
        alphabet: str,
        language: LanguageModel | None = None,
        weight: float = 0.0,
        bonus: float = 0.0,
        width: int = 8,
        cutoff: float = 0.01,
        novelty: float = 0.0,
    ) -> None:
        self._language, self._weight, self._width, self._cutoff = language, weight, width, cutoff
        # The blank is never part of a prefix, so its place stands for the space before and after the line.
        self._symbols = [language.symbol(char) for char in " " + alphabet] if language else []
        self._order = language.order if language else 1
        self._novelty, self._space = novelty if language else 0, chr(alphabet.find(" ") + 1)
        self._reward, self._ending, self._word_ends = math.exp(bonus), max(self._order - 1, 3), self._space + _BLANK
        self._chance = lru_cache(_CACHED_CONTEXTS)(self._uncached_chance)

    def _uncached_chance(self, gram: str) -> float:
        assert self._language is not None
        log_probability = self._language.log_probability([self._symbols[ord(label)] for label in gram])
        return math.exp(max(log_probability, LOWEST_LOG_PROBABILITY))

    def _known(self, prefix: str) -> float:
        """The odds, against `novelty`, that the word at the end of `prefix` is one that the language model knows."""
        known = 1 - self._novelty
        start = max(prefix.rfind(self._space), 0, len(prefix) - 1 - _LONGEST_WORD) + 2
        for end in range(start, len(prefix) + 1) if self._novelty else ():
            known *= self._chance(prefix[max(end - self._order, 0) : end]) / _NOVEL_LETTER
        return known

    def _step(self, beam: _Beam, prefix: str, label: str) -> tuple[float, float | None]:
        """The factor for adding `label` to the beam's prefix, and `_known` after it."""
        if self._language is None:
            return 1.0, None
        if beam.known is None:
            beam.known = self._known(prefix)
        doubt, chance = self._novelty / (self._novelty + beam.known), self._chance((prefix + label)[-self._order :])
        if label in self._word_ends:
            return ((1 - doubt) * chance + doubt * _NOVEL_END) ** self._weight * self._reward, 1 - self._novelty
        known = min(max(beam.known * chance / _NOVEL_LETTER, 1e-99), 1e99)
        return ((1 - doubt) * chance + doubt * _NOVEL_LETTER) ** self._weight * self._reward, known

    def _choices(self, log_probs: LogProbs) -> list[list[tuple[str, float]]]:
        floor = np.minimum(math.log(self._cutoff or 1e-38), log_probs.max(axis=1, keepdims=True))
        frames, labels = np.nonzero(log_probs >= floor)
        choices: list[list[tuple[str, float]]] = [[] for _ in log_probs]
        for frame, label, chance in zip(
            frames.tolist(), labels.tolist(), np.exp(log_probs[frames, labels]).tolist(), strict=True
        ):
            choices[frame].append((chr(label), chance))
        return choices

    def _extend(self, beams: dict[str, _Beam], choices: list[tuple[str, float]], frame: int) -> dict[str, _Beam]:
        least = self._cutoff * max([chance for _, chance in choices])
        grown = {prefix: _Beam(0, 0, beam.frames, beam.known) for prefix, beam in beams.items()}
        for prefix, beam in beams.items():
            total, same = beam.blank + beam.label, grown[prefix]
            for label, chance in choices:
                source = total
                if label == _BLANK:
                    same.blank = total * chance
                    continue
                if label == prefix[-1]:
                    same.label += beam.label * chance
                    source = beam.blank
                gain, longer = source * chance, prefix + label
                if gain <= least and (not source or longer not in grown):
                    continue
                factor, known = self._step(same, prefix, label)
                if longer in grown:
                    grown[longer].label += gain * factor
                else:
                    grown[longer] = _Beam(0, gain * factor, (*beam.frames, frame), known)
        return grown

    def _prune(self, beams: dict[str, _Beam], merge: bool) -> dict[str, _Beam]:
        """Keep the best, scaled so that they cannot underflow. `merge` keeps one of those that end alike."""
        ranked = [(beam.blank + beam.label, prefix, beam) for prefix, beam in beams.items()]
        ranked.sort(key=itemgetter(0), reverse=True)
        best, kept, endings = ranked[0][0], {}, set()
        for total, prefix, beam in ranked[: self._width]:
            if not total or (merge and total < self._cutoff * best):
                break
            if merge:
                if (ending := prefix[-self._ending :]) in endings:
                    continue
                endings.add(ending)
            beam.blank /= best
            beam.label /= best
            kept[prefix] = beam
        return kept

    def __call__(self, log_probs: LogProbs, count: int = 1) -> list[Hypothesis]:
        """The best `count` readings. A score is the log of the reading's share among those that the search kept."""
        beams = {_BLANK: _Beam(1, 0, ())}
        for frame, choices in enumerate(self._choices(log_probs)):
            label = choices[0][0]
            if len(choices) == 1 and label == _BLANK:
                for beam in beams.values():
                    beam.blank, beam.label = beam.blank + beam.label, 0
                continue
            if len(choices) == len(beams) == 1:  # what every hypothesis will share cannot change their ranking
                [(prefix, beam)] = beams.items()
                if label != prefix[-1] or not beam.label:
                    beams = {prefix + label: _Beam(0, 1, (*beam.frames, frame))}
                    continue
            beams = self._prune(self._extend(beams, choices, frame), merge=count == 1)
        totals = {
            prefix: (beam.blank + beam.label) * self._step(beam, prefix, _BLANK)[0] for prefix, beam in beams.items()
        }
        whole = sum(totals.values())
        return [
            Hypothesis([ord(label) for label in prefix[1:]], list(beams[prefix].frames), math.log(total / whole))
            for prefix, total in sorted(totals.items(), key=lambda item: -item[1])[:count]
        ]
