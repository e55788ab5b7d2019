"""What the beam search knows of the language: n-gram models, a vocabulary, and a user's own words."""

import math
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, Literal, Protocol

from seqocr.core.text.alphabet import BLANK
from seqocr.recognition.decoding.ngrams import LEAST_PROBABILITY, NO_CONTEXT, LanguageModel

_NOVEL_END = 0.15  # the probability that an unknown word ends after any letter
_LARGEST_ODDS = 1e99
_SMALL_HONORIFICS = "\u0610\u0611\u0612\u0613\u0614"
_SEPARATORS = "./:٫"
_STOPS = "،؛؟!:"
_FAVOUR_A_LETTER = 1.2  # nats
_MOST_FAVOUR = 6.0
# The factor for a word of 1, 2, ... letters that a vocabulary lacks. It holds nearly all short words, but few names.
_UNLISTED = (0.1, 0.1, 0.1, 0.3, 0.7)
_OTHER_SPELLINGS = {"ں": "ن", "ھ": "ہ", "ۂ": "ہ", "ۓ": "ے"}  # old books write one for the other, and lists omit a hamza


class Scorer(Protocol):
    """Weighs a text label by label. Labels are code points, and the blank's stands for the space around a line."""

    @property
    def start(self) -> Any: ...

    def advance(self, state: Any, label: str) -> tuple[float, Any]:
        """The factor by which one more label weighs on a reading, and the state after it."""
        ...


class ImageAlone:
    """Prefers no text to another."""

    start = None

    def advance(self, state: None, label: str) -> tuple[float, None]:
        return 1.0, None


@dataclass(frozen=True)
class LanguageWeights:
    """A text scores `weight` x log P(text) + `bonus` x characters, and a `letter_bonus` for those that it names.

    `novelty` is the share of words, such as names, that the language models are not expected to know. In those every
    letter has the probability `novel_letter`, so once a word has proved odd, the image alone decides its spelling.
    Of two language models, the first has `own_share` at the start. The text then moves the shares towards the one that
    foresaw it better, while each label moves them back by `forgetting`. A stop such as ؛ that closes up to its
    word has a probability of at least `least_stop`. A bare space between two digits has the factor `parted_digits`.
    """

    weight: float = 0.0
    bonus: float = 0.0
    letter_bonus: Mapping[str, float] = field(default_factory=dict)
    novelty: float = 0.0
    novel_letter: float = 0.025
    own_share: float = 0.3
    forgetting: float = 0.1
    least_stop: float = LEAST_PROBABILITY
    parted_digits: float = 1.0

    @classmethod
    def of(cls, decoding: Mapping[str, Any]) -> "LanguageWeights":
        """Those among the `decoding` settings of a model's file."""
        return cls(**{part.name: decoding[part.name] for part in fields(cls) if part.name in decoding})


_Place = Literal["space", "number", "space after a number", "word"]
# Each model's context, the first one's share, the odds against `novelty` that they know the last word, and what the
# text ends in.
_LanguageState = tuple[int, int, float, float, _Place]


class LanguageScorer:
    """One character n-gram model, or the mixture of two.

    Corpora mostly leave out honorifics, know few forms of number, and punctuate otherwise than a book may. So those
    are left to the image.
    """

    def __init__(self, alphabet: str, models: Sequence[LanguageModel], weights: LanguageWeights) -> None:
        own, general = models[0], models[-1]
        self._own, self._general = own.advance, general.advance
        self._is_mixture = own is not general
        self._weights = weights
        self._labels = {
            chr(label): (
                char,
                own.symbol(char),
                general.symbol(char),
                math.exp(weights.bonus + weights.letter_bonus.get(char, 0)),
                weights.least_stop if char in _STOPS else LEAST_PROBABILITY,
            )
            for label, char in enumerate(" " + alphabet)
        }
        self.start = self.advance((NO_CONTEXT, NO_CONTEXT, weights.own_share, 1.0, "word"), chr(BLANK))[1]

    def advance(self, state: _LanguageState, label: str) -> tuple[float, _LanguageState]:
        char, own_symbol, general_symbol, reward, least = self._labels[label]
        if char in _SMALL_HONORIFICS:
            return 1.0, state
        own_context, general_context, share, known, place = state
        weights = self._weights
        probability, own_context = self._own(own_context, own_symbol)
        if self._is_mixture:
            general, general_context = self._general(general_context, general_symbol)
            own = share * probability
            probability = own + (1 - share) * general
            share = own / probability
            share += weights.forgetting * (weights.own_share - share)
        if place == "number" and (char.isdecimal() or char in _SEPARATORS):
            return 1.0, (own_context, general_context, share, known, place)
        if place in ("space", "space after a number"):  # there the models know best what may follow
            least = LEAST_PROBABILITY
        if place == "space after a number" and char.isdecimal():
            reward *= weights.parted_digits
        familiar = known * (probability if probability > least else least)
        novelty = weights.novelty
        if char == " ":
            mixed = (familiar + novelty * _NOVEL_END) / (known + novelty)
            known, place = 1 - novelty, "space after a number" if place == "number" else "space"
        else:
            mixed = (familiar + novelty * weights.novel_letter) / (known + novelty)
            if 1 / _LARGEST_ODDS < familiar < _LARGEST_ODDS:
                known = familiar / weights.novel_letter
            place = "number" if char.isdecimal() else "word"
        return reward * mixed**weights.weight, (own_context, general_context, share, known, place)


def _in_one_spelling(text: str) -> str:
    for letter, other in _OTHER_SPELLINGS.items():
        text = text.replace(letter, other)  # many times quicker than `translate`
    return text


class VocabularyScorer:
    """Weighs against a word that is not among the `words`, as one that has lost a letter or a space mostly is not.

    Vowel marks do not count, and a letter that no listed word has, such as a Latin one, ends a word.
    """

    def __init__(self, alphabet: str, scorer: Scorer, words: Iterable[str]) -> None:
        self._advance = scorer.advance
        listed = _in_one_spelling(" ".join(words))
        self._words = frozenset(["", *listed.split()])
        self._spellings = {
            chr(label): "" if unicodedata.combining(char) else char
            for label, char in enumerate(_in_one_spelling(alphabet), start=1)
            if unicodedata.combining(char) or (char.isalpha() and not char.isascii() and char in listed)
        }
        self.start = scorer.start, ""

    def advance(self, state: tuple[Any, str], label: str) -> tuple[float, tuple[Any, str]]:
        """The state holds the letters of the last word."""
        inner, word = state
        factor, inner = self._advance(inner, label)
        if label in self._spellings:
            return factor, (inner, word + self._spellings[label])
        if word not in self._words:
            factor *= _UNLISTED[min(len(word), len(_UNLISTED)) - 1]
        return factor, (inner, "")


class FavouringScorer:
    """Adds a favour for each of the `words`, which are in frame order and without vowel marks.

    It is paid letter by letter, so that the search keeps the word, and taken back if another word comes of it.
    """

    def __init__(self, alphabet: str, scorer: Scorer, words: Iterable[str]) -> None:
        self._scorer = scorer
        self._chars = " " + alphabet
        self._words = frozenset(words)
        self._beginnings = frozenset(word[:length] for word in self._words for length in range(1, len(word) + 1))
        self.start = scorer.start, ""

    def _favour(self, beginning: str | None) -> float:
        return min(_FAVOUR_A_LETTER * (len(beginning) - 1), _MOST_FAVOUR) if beginning else 0

    def advance(self, state: tuple[Any, str | None], label: str) -> tuple[float, tuple[Any, str | None]]:
        """The state holds the letters of the last word, or None once no listed word begins so."""
        inner, before = state
        factor, inner = self._scorer.advance(inner, label)
        char = self._chars[ord(label)]
        if unicodedata.combining(char):
            return factor, (inner, before)
        if not char.isalpha():
            return factor if before in self._words else factor * math.exp(-self._favour(before)), (inner, "")
        after = before + char if before is not None and before + char in self._beginnings else None
        return factor * math.exp(self._favour(after) - self._favour(before)), (inner, after)
