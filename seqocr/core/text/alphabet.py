"""The characters that a model knows, and their CTC labels."""

import unicodedata
from collections.abc import Iterable, Sequence
from itertools import pairwise

BLANK = 0


class Alphabet:
    """Label 0 is the CTC blank; the characters follow from 1."""

    def __init__(self, characters: str) -> None:
        self.characters = characters
        self._labels = {char: label for label, char in enumerate(characters, start=1)}

    @property
    def classes(self) -> int:
        return len(self.characters) + 1

    def missing(self, text: Iterable[str]) -> str:
        return "".join(sorted(set(text) - self._labels.keys()))

    def grown(self, text: Iterable[str]) -> "Alphabet":
        """With the new characters of `text` at the end, so that the old labels keep their meaning."""
        return Alphabet(self.characters + self.missing(text))

    def encode(self, text: str) -> list[int]:
        """Labels for the characters that the alphabet has; others are left out."""
        return [self._labels[char] for char in text if char in self._labels]

    def decode(self, labels: Iterable[int]) -> str:
        return "".join([self.characters[label - 1] for label in labels])


def frames_needed(labels: Sequence[object]) -> int:
    """The fewest frames in which CTC can emit the labels: a repeat needs a blank between."""
    return len(labels) + sum(first == second for first, second in pairwise(labels))


def describe_character(char: str) -> str:
    return f"U+{ord(char):04X} {unicodedata.name(char, 'unnamed')}"
