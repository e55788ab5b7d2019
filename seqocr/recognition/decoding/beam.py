"""CTC prefix beam search, with a character language model if there is one."""

import math
from collections.abc import Mapping
from operator import itemgetter
from typing import Any

import numpy as np

from seqocr.core.text.alphabet import BLANK
from seqocr.recognition.decoding.ngrams import LEAST_PROBABILITY, NO_CONTEXT, LanguageModel
from seqocr.recognition.decoding.paths import Hypothesis, LogProbs

_SETTINGS = ("weight", "bonus", "cutoff", "novelty", "novel_letter", "letter_bonus")  # that a model's file may hold
_NOVEL_END = 0.15
_LARGEST_ODDS = 1e99
_BLANK = chr(BLANK)

Choices = dict[str, float]  # a frame's labels, with their probabilities


class _Beam:
    """A prefix's probability, by whether its paths end in a blank or in its last label.

    `frames` is a chain of (frame, earlier frames). `known` is the odds, against the search's `novelty`, that the
    language model knows the prefix's last word.
    """

    __slots__ = ("blank", "context", "frames", "known", "label")

    def __init__(self, label: float, frames: tuple[Any, ...], context: int, known: float) -> None:
        self.blank = 0.0
        self.label = label
        self.frames = frames
        self.context = context
        self.known = known


def _unchained(chain: tuple[Any, ...]) -> list[int]:
    frames = []
    while chain:
        frame, chain = chain
        frames.append(frame)
    return frames[::-1]


class BeamSearch:
    """Maximises log P(text | image) + `weight` x log P(text) + `bonus` x characters.

    A prefix is a string with one code point a label. Labels under `cutoff` in a frame are not tried, so most
    frames offer one choice and cost next to nothing.

    `novelty` is the share of words, such as names, that the language model is not expected to know. In those every
    letter has the probability `novel_letter`, so once a word has proved odd, the image alone decides its spelling.
    `letter_bonus` is added to the `bonus` of the letters that it names.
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
        novel_letter: float = 0.025,
        letter_bonus: Mapping[str, float] | None = None,
    ) -> None:
        self._language = language
        self._weight = weight
        self._novelty = novelty
        self._novel_letter = novel_letter
        self._width = width
        self._cutoff = cutoff
        # The blank is never part of a prefix, so its place stands for the space before and after the line.
        chars = {chr(label): char for label, char in enumerate(" " + alphabet)}
        self._symbols = {label: language.symbol(char) for label, char in chars.items()} if language else {}
        self._rewards = {label: math.exp(bonus + (letter_bonus or {}).get(char, 0)) for label, char in chars.items()}
        self._word_ends = chr(alphabet.find(" ") + 1) + _BLANK

    @classmethod
    def of(cls, alphabet: str, language: LanguageModel, decoding: Mapping[str, Any]) -> "BeamSearch":
        """The search that the `decoding` settings of a model's file describe."""
        return cls(alphabet, language, **{name: decoding[name] for name in _SETTINGS if name in decoding})

    def _longer(self, beam: _Beam, label: str, gain: float, frame: int) -> _Beam:
        """The beam with one more label, to which the image gives the probability `gain`."""
        if self._language is None:
            return _Beam(gain, (frame, beam.frames), ord(label), 1)
        probability, context = self._language.advance(beam.context, self._symbols[label])
        if probability < LEAST_PROBABILITY:
            probability = LEAST_PROBABILITY
        familiar = beam.known * probability
        if label in self._word_ends:
            novel = _NOVEL_END
            known = 1 - self._novelty
        else:
            novel = self._novel_letter
            known = familiar / self._novel_letter
        if not 1 / _LARGEST_ODDS < known < _LARGEST_ODDS:
            known = beam.known
        mixed = (familiar + self._novelty * novel) / (beam.known + self._novelty)
        return _Beam(gain * mixed**self._weight * self._rewards[label], (frame, beam.frames), context, known)

    def _choices(self, log_probs: LogProbs) -> dict[int, Choices]:
        """By frame, without the frames that can only be blank."""
        floor = np.minimum(np.float32(math.log(self._cutoff or 1e-38)), log_probs.max(axis=1, keepdims=True))
        is_tried = log_probs >= floor
        is_tried[:, BLANK] &= is_tried[:, BLANK + 1 :].any(axis=1)
        frames, labels = np.divmod(np.flatnonzero(is_tried), log_probs.shape[1])
        probabilities = np.exp(log_probs[frames, labels])
        choices: dict[int, Choices] = {frame: {} for frame in frames.tolist()}
        for frame, label, probability in zip(
            frames.tolist(), map(chr, labels.tolist()), probabilities.tolist(), strict=True
        ):
            choices[frame][label] = probability
        return choices

    def _extend(self, beams: dict[str, _Beam], choices: Choices, frame: int, after_blank: bool) -> None:
        least = self._cutoff * max(choices.values())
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
                gain = probability * (closed if label == prefix[-1] else total)
                longer = prefix + label
                if longer in beams:
                    beams[longer].label += self._longer(beam, label, gain, frame).label
                elif gain > least:
                    beams[longer] = self._longer(beam, label, gain, frame)

    def _pruned(self, beams: dict[str, _Beam], merge: bool) -> dict[str, _Beam]:
        """The best, scaled so that they cannot underflow. `merge` keeps one of those whose futures are alike."""
        ranked = [(beam.blank + beam.label, prefix, beam) for prefix, beam in beams.items()]
        ranked.sort(key=itemgetter(0), reverse=True)
        best = ranked[0][0]
        kept = {}
        endings = set()
        least = self._cutoff * best if merge else 0
        for total, prefix, beam in ranked[: self._width]:
            if total <= least:
                break
            if merge:
                ending = beam.context, prefix[-3:]
                if ending in endings:
                    continue
                endings.add(ending)
            beam.blank /= best
            beam.label /= best
            kept[prefix] = beam
        return kept

    def __call__(self, log_probs: LogProbs, count: int = 1) -> list[Hypothesis]:
        """The best `count` readings. A score is the log of the reading's share among those that the search kept."""
        start = self._longer(_Beam(1, (), NO_CONTEXT, 1), _BLANK, 1, 0)
        beams = {_BLANK: _Beam(1, (), start.context, start.known)}
        last_frame = -1
        for frame, choices in self._choices(log_probs).items():
            self._extend(beams, choices, frame, after_blank=frame > last_frame + 1)
            beams = self._pruned(beams, merge=count == 1)
            last_frame = frame
        totals = {
            prefix: self._longer(beam, _BLANK, beam.blank + beam.label, 0).label for prefix, beam in beams.items()
        }
        whole = sum(totals.values())
        return [
            Hypothesis([ord(label) for label in prefix[1:]], _unchained(beams[prefix].frames), math.log(total / whole))
            for prefix, total in sorted(totals.items(), key=lambda item: -item[1])[:count]
        ]
