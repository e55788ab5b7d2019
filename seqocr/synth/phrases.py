"""Cut line-sized phrases from a corpus, and mix in what corpora are short of."""

import string
from collections import Counter
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np
from numpy.random import Generator

from seqocr.text.normalise import tidy
from seqocr.text.scripts import ASCII_DIGITS, Script

Item = TypeVar("Item")

# A character this rare cannot be learnt, and would only swell the alphabet.
_RAREST_SHARE = 1e-5
_NUMBER_FORMS = ("#", "#", "#", "#", "#", "#", "#.#", "#:#", "#-#", "#/#", "#,#", "#%", "#:#-#", "(#)")
_ONSETS = ("", "", *"bcdfghjklmnprstvwyz", "qu", "x", "th", "sh", "ch", "st", "tr", "pl", "gh", "ll", "ss")
_VOWELS = (*"aaeeeiioou", "ou", "ea", "y")
_ACCENTED = "éèàç"


def pick(rng: Generator, items: Sequence[Item]) -> Item:
    return items[int(rng.integers(len(items)))]


def _number(rng: Generator, script: Script) -> str:
    digits = pick(rng, script.digit_sets)
    if rng.random() < 0.2:
        return str(rng.integers(1200, 2050)).translate(str.maketrans(ASCII_DIGITS, digits))
    return "".join(
        "".join(pick(rng, digits) for _ in range(pick(rng, (1, 1, 2, 2, 2, 3, 4)))) if char == "#" else char
        for char in pick(rng, _NUMBER_FORMS)
    )


def _latin_word(rng: Generator) -> str:
    """Made up, so that the letters are learnt and not a vocabulary."""
    if rng.random() < 0.2:
        return "".join(pick(rng, string.ascii_uppercase) for _ in range(rng.integers(2, 5)))
    word = "".join(pick(rng, _ONSETS) + pick(rng, _VOWELS) for _ in range(rng.integers(1, 4))) + pick(rng, _ONSETS)
    if rng.random() < 0.08:
        word += pick(rng, _ACCENTED)
    return word.capitalize() if rng.random() < 0.5 else word


class Phrases:
    """Runs of a corpus's words, less those that cannot be drawn. `extras` scales how much is mixed in."""

    def __init__(self, lines: Sequence[str], script: Script, drawable: Callable[[str], bool], extras: float) -> None:
        self._script, self._extras = script, extras
        counts = Counter("".join(lines).replace(" ", ""))
        additions = "".join((*script.digit_sets, *script.stops, *script.enclosures, *script.letters, *_NUMBER_FORMS))
        additions = (additions + script.marks + string.ascii_letters + _ACCENTED).replace("#", "") if extras else ""
        floor = _RAREST_SHARE * counts.total()
        wanted = {char for char, count in counts.items() if count >= floor} | set(additions)
        self.characters = frozenset(filter(drawable, wanted)) | {" "}
        words = [word for line in lines for word in line.split(" ")]
        self._words = [word for word in words if self.characters.issuperset(word)]
        self.word_count, self.skipped_words = len(words), len(words) - len(self._words)
        self.skipped_characters = "".join(char for char, _ in counts.most_common() if char not in self.characters)

    def draw(self, rng: Generator, longest: int) -> str:
        length = rng.uniform(0.3, 1) * longest if rng.random() > 0.12 else rng.uniform(1, 0.2 * longest)
        start = int(rng.integers(len(self._words)))
        words: list[str] = []
        while sum(map(len, words)) + len(words) < length and len(words) < len(self._words):
            words.append(self._words[(start + len(words)) % len(self._words)][: 2 * longest])
        plain = " ".join(words)
        mixed = tidy(self._mix(rng, words)) if self._extras else plain
        return mixed if self.characters.issuperset(mixed) else plain

    def _mix(self, rng: Generator, words: list[str]) -> str:
        script = self._script

        def chance(rate: float) -> bool:
            return rng.random() < rate * self._extras

        def somewhere() -> int:
            return int(rng.integers(len(words)))

        if chance(0.025):  # a page number
            return _number(rng, script)
        if script.marks and chance(0.12):
            word = words[at := somewhere()]
            cut = int(rng.integers(len(word))) + 1
            if script.owns(word[cut - 1]) and not word[cut : cut + 1].strip("".join(script.letters)):
                words[at] = word[:cut] + pick(rng, script.marks) + word[cut:]
        if chance(0.05):  # so that rare letters are met too
            words[somewhere()] = "".join(pick(rng, script.letters) for _ in range(rng.integers(1, 6)))
        for rate, make in ((0.16, _number), (0.05, _number), (0.07, lambda rng, _: _latin_word(rng))):
            if chance(rate):
                words.insert(int(rng.integers(len(words) + 1)), make(rng, script))
        if chance(0.02):
            words.insert(somewhere(), " ".join(_latin_word(rng) for _ in range(rng.integers(2, 4))))
        if chance(0.3) and words[at := somewhere()][-1].isalnum():
            words[at] += pick(rng, script.stops)
        if chance(0.14):
            (first, last), signs = sorted((somewhere(), somewhere())), pick(rng, script.enclosures)
            words[first] = signs[0] + words[first]
            words[last] += signs[1]
        ties = np.where(rng.random(len(words)) < 0.4, "-", " ") if chance(script.hyphenation) else [" "] * len(words)
        return "".join(tie + word for tie, word in zip(ties, words, strict=True))[1:]
