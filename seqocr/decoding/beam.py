"""CTC prefix beam search, with a character language model if there is one."""

import math
from functools import lru_cache

import numpy as np

from seqocr.decoding.greedy import Hypothesis, LogProbs
from seqocr.decoding.language import LOWEST_LOG_PROBABILITY, LanguageModel
from seqocr.text.alphabet import BLANK

_CACHED_CONTEXTS = 50_000
_NOVEL_LETTER, _NOVEL_END = 0.025, 0.15
_LONGEST_WORD = 12


class _Beam:
    """A prefix's probability, by whether its paths end in a blank or in its last label."""

    __slots__ = ("blank", "frames", "label")

    def __init__(self, blank: float, label: float, frames: tuple[int, ...]) -> None:
        self.blank, self.label, self.frames = blank, label, frames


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
        self._language, self._weight, self._bonus, self._width, self._cutoff = language, weight, bonus, width, cutoff
        # The blank is never part of a prefix, so its place stands for the space before and after the line.
        self._symbols = [language.symbol(char) for char in " " + alphabet] if language else []
        self._order = language.order if language else 1
        self._novelty, self._space = novelty if language else 0, chr(alphabet.find(" ") + 1)
        self._chance = lru_cache(_CACHED_CONTEXTS)(self._uncached_chance)

    def _uncached_chance(self, gram: str) -> float:
        assert self._language is not None
        log_probability = self._language.log_probability([self._symbols[ord(label)] for label in gram])
        return math.exp(max(log_probability, LOWEST_LOG_PROBABILITY))

    def _doubt(self, prefix: str) -> float:
        """How likely the word at the end of `prefix` is by now to be a novel one."""
        novel, known = self._novelty, 1 - self._novelty
        start = max(prefix.rfind(self._space), 0, len(prefix) - 1 - _LONGEST_WORD) + 2
        for end in range(start, len(prefix) + 1) if novel else ():
            known *= self._chance(prefix[max(end - self._order, 0) : end]) / _NOVEL_LETTER
        return novel / (novel + known)

    def _factor(self, prefix: str, doubt: float) -> float:
        """For the last label of `prefix`, given the doubt before it."""
        if self._language is None:
            return 1.0
        novel = _NOVEL_END if prefix[-1] in (self._space, chr(BLANK)) else _NOVEL_LETTER
        chance = (1 - doubt) * self._chance(prefix[-self._order :]) + doubt * novel
        return math.exp(self._weight * math.log(chance) + self._bonus)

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
        blank, least = chr(BLANK), self._cutoff * max(chance for _, chance in choices)
        grown = {prefix: _Beam(0, 0, beam.frames) for prefix, beam in beams.items()}
        for prefix, beam in beams.items():
            total, same, doubt = beam.blank + beam.label, grown[prefix], None
            for label, chance in choices:
                source = total
                if label == blank:
                    same.blank = total * chance
                    continue
                if label == prefix[-1]:
                    same.label += beam.label * chance
                    source = beam.blank
                if source * chance <= least and (not source or prefix + label not in grown):
                    continue
                longer = prefix + label
                # What every hypothesis will share cannot change their ranking.
                gain = source * chance
                if not (len(beams) == len(choices) == 1 and source == total):
                    doubt = self._doubt(prefix) if doubt is None else doubt
                    gain *= self._factor(longer, doubt)
                if longer in grown:
                    grown[longer].label += gain
                else:
                    grown[longer] = _Beam(0, gain, (*beam.frames, frame))
        return grown

    def _prune(self, beams: dict[str, _Beam], merge: bool) -> dict[str, _Beam]:
        """Keep the best, scaled so that they cannot underflow. `merge` keeps one of those that end alike."""
        ranked = sorted(beams.items(), key=lambda item: -item[1].blank - item[1].label)
        best = ranked[0][1].blank + ranked[0][1].label
        kept, endings = {}, set()
        for prefix, beam in ranked[: self._width]:
            if not beam.blank + beam.label:
                break
            beam.blank /= best
            beam.label /= best
            if merge:
                ending = prefix[-max(self._order - 1, 3) :]
                if ending in endings or beam.blank + beam.label < self._cutoff:
                    continue
                endings.add(ending)
            kept[prefix] = beam
        return kept

    def __call__(self, log_probs: LogProbs, count: int = 1) -> list[Hypothesis]:
        """The best `count` readings. A score is the log of the reading's share among those that the search kept."""
        blank = chr(BLANK)
        beams, after_blank = {blank: _Beam(1, 0, ())}, True
        for frame, choices in enumerate(self._choices(log_probs)):
            only_blank = len(choices) == 1 and choices[0][0] == blank
            if not (only_blank and after_blank):
                beams = self._prune(self._extend(beams, choices, frame), merge=count == 1)
            after_blank = only_blank
        totals = {
            prefix: (beam.blank + beam.label) * self._factor(prefix + blank, self._doubt(prefix))
            for prefix, beam in beams.items()
        }
        whole = sum(totals.values())
        return [
            Hypothesis([ord(label) for label in prefix[1:]], list(beams[prefix].frames), math.log(total / whole))
            for prefix, total in sorted(totals.items(), key=lambda item: -item[1])[:count]
        ]
