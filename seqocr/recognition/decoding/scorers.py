"""What the beam search knows of the language, as arrays: n-gram models, a vocabulary, and a user's own words."""

import math
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seqocr.recognition.decoding import kernel
from seqocr.recognition.decoding.kernel import Labels, Scorer, Weights
from seqocr.recognition.decoding.ngrams import LanguageModel

_SMALL_HONORIFICS = "\u0610\u0611\u0612\u0613\u0614"
_SEPARATORS = "./:٫"
_STOPS = "،؛؟!:"
_OTHER_SPELLINGS = {"ں": "ن", "ھ": "ہ", "ۂ": "ہ", "ۓ": "ے"}  # old books write one for the other, and lists omit a hamza
_SPACE = ord(" ")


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
    least_stop: float = kernel.LEAST_PROBABILITY
    parted_digits: float = 1.0

    @classmethod
    def of(cls, decoding: Mapping[str, Any]) -> "LanguageWeights":
        """Those among the `decoding` settings of a model's file."""
        return cls(**{part.name: decoding[part.name] for part in fields(cls) if part.name in decoding})


def _in_one_spelling(text: str) -> str:
    for letter, other in _OTHER_SPELLINGS.items():
        text = text.replace(letter, other)  # many times quicker than `translate`
    return text


def _keys(words: str) -> NDArray[np.int64]:
    """The sorted keys of the words of a text, as `kernel.longer_key` makes them letter by letter."""
    points = np.frombuffer(f" {words} ".encode("utf-32-le"), np.uint32).astype(np.int64)
    places = np.flatnonzero(points[:-1] == _SPACE) + 1
    keys = np.zeros(len(places), np.int64)
    whole = []
    while places.size:
        goes_on = points[places] != _SPACE
        whole.append(keys[~goes_on])
        places = places[goes_on]
        keys, places = kernel.longer_key(keys[goes_on], points[places]), places + 1
    return np.sort(np.concatenate(whole))


@dataclass(frozen=True)
class Vocabulary:
    """A word that it lacks has mostly lost a letter or a space. `letters` are those of its words."""

    keys: NDArray[np.int64]
    letters: frozenset[str] = frozenset()

    @classmethod
    def of(cls, words: str) -> "Vocabulary":
        """Those of a text, in which white space parts them."""
        listed = _in_one_spelling(words.replace("\n", " "))
        points = np.flatnonzero(np.bincount(np.frombuffer(listed.encode("utf-32-le"), np.uint32)))
        return cls(_keys(listed), frozenset(char for char in map(chr, points) if char.isalpha() and not char.isascii()))

    def __contains__(self, word: object) -> bool:
        """Only the letters count that listed words have."""
        points = [ord(char) for char in _in_one_spelling(str(word)) if char in self.letters]
        return not points or kernel.has_key(self.keys.data, reduce(kernel.longer_key, points, 0))

    def __or__(self, other: "Vocabulary") -> "Vocabulary":
        return Vocabulary(np.sort(np.concatenate([self.keys, other.keys])), self.letters | other.letters)


def _kind(char: str) -> int:
    """Corpora mostly leave out honorifics, know few forms of number, and punctuate otherwise than a book may."""
    if char in _SMALL_HONORIFICS:
        return kernel.UNSCORED
    if char == " ":
        return kernel.SPACE
    return kernel.DIGIT if char.isdecimal() else kernel.SEPARATOR if char in _SEPARATORS else kernel.OTHER


def _spelling(char: str, is_letter: bool) -> int:
    return kernel.MARK if unicodedata.combining(char) else ord(char) if is_letter else kernel.END


def scorer_of(
    alphabet: str,
    models: Sequence[LanguageModel] = (),
    weights: LanguageWeights | None = None,
    vocabulary: Vocabulary | None = None,
    favoured: Iterable[str] = (),
) -> Scorer:
    """One character n-gram model, the mixture of two, or none; and any words that it should know or favour.

    The `favoured` ones are in frame order, and without vowel marks.
    """
    weights, favoured = weights or LanguageWeights(), list(favoured)
    chars = " " + alphabet  # the blank stands for the space around a line
    own, general = (models[0], models[-1]) if models else 2 * (LanguageModel.build([""]),)
    known = vocabulary | Vocabulary.of(" ".join(favoured)) if vocabulary and favoured else vocabulary
    letters = known.letters if known else frozenset()
    labels = Labels(
        kinds=np.array(list(map(_kind, chars))),
        own_symbols=np.array(list(map(own.symbol, chars))),
        general_symbols=np.array(list(map(general.symbol, chars))),
        rewards=np.array([math.exp(weights.bonus + weights.letter_bonus.get(char, 0)) for char in chars]),
        least=np.array([weights.least_stop if char in _STOPS else kernel.LEAST_PROBABILITY for char in chars], float),
        listed_spellings=np.array([_spelling(char, char in letters) for char in _in_one_spelling(chars)]),
        favoured_spellings=np.array([_spelling(char, char.isalpha()) for char in chars]),
    )
    beginnings = [word[:length] for word in favoured for length in range(1, len(word) + 1)]
    nothing = np.zeros(0, np.int64)
    return Scorer(
        models=len(models),
        own=own.trie,
        general=general.trie,
        labels=labels,
        weights=Weights(*(float(getattr(weights, name)) for name in Weights._fields)),
        listed=known.keys if known else nothing,
        favoured=_keys(" ".join(favoured)) if favoured else nothing,
        beginnings=_keys(" ".join(beginnings)),
    )
