"""Turn decoded labels into a line of text with words, characters, boxes and confidences."""

import math
import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from seqocr.core.geometry.boxes import enclosing
from seqocr.core.imaging.line import NormalisedLine
from seqocr.core.text.bidi import Direction
from seqocr.recognition.decoding.paths import Hypothesis, LogProbs
from seqocr.results import Box, Character, Line, Word

_WORD = re.compile(r"\S+")
SUREST_GUESS = 1 - 1e-6  # a line's confidence of 1 marks a person's text


def place_labels(
    hypothesis: Hypothesis, log_probs: LogProbs, line: NormalisedLine, direction: Direction
) -> list[tuple[Box, float]]:
    """Each label's box and confidence. CTC marks a point in a character, so borders are drawn midway."""
    frames = np.array(hypothesis.frames)
    count = len(log_probs)
    owner = np.searchsorted(frames, np.arange(frames[0], count), side="right") - 1
    own_scores = log_probs[np.arange(frames[0], count), np.array(hypothesis.labels)[owner]]
    confidences = np.exp(np.maximum.reduceat(own_scores, frames - frames[0])).clip(0, 1)
    borders = np.concatenate([[0], (frames[1:] + frames[:-1] + 1) / 2, [count]]) / count
    if direction == "rtl":
        borders = 1 - borders
    return list(zip(line.source_boxes(borders[:-1], borders[1:]), confidences.tolist(), strict=True))


def _composed(word: Sequence[Character], text: str) -> Sequence[Character]:
    """The word in NFC, where a letter and its mark may have become one code point."""
    if unicodedata.is_normalized("NFC", text):
        return word
    normal = unicodedata.normalize("NFC", text)
    nearest = (word[i * len(word) // len(normal)] for i in range(len(normal)))
    return [Character(char, old.box, old.confidence) for char, old in zip(normal, nearest, strict=True)]


def line_confidence(characters: Sequence[Character]) -> float:
    """The mean of the characters' confidences, kept under 1."""
    mean = sum(character.confidence for character in characters) / len(characters)
    return min(mean, SUREST_GUESS)


def assemble_line(text: str, placed: Sequence[tuple[Box, float]], direction: Direction) -> Line | None:
    """The line without stray spaces; None if nothing else was there. `placed` follows the logical `text`."""
    found = [Character(char, box, confidence) for char, (box, confidence) in zip(text, placed, strict=True)]
    words: list[Word] = []
    characters: list[Character] = []
    for match in _WORD.finditer(text):
        letters = _composed(found[match.start() : match.end()], match[0])
        if words:
            characters.append(found[match.start() - 1])
        characters += letters
        words.append(
            Word(
                "".join(letter.text for letter in letters),
                enclosing(letter.box for letter in letters),
                math.prod(letter.confidence for letter in letters),
            )
        )
    if not words:
        return None
    return Line(
        text=" ".join(word.text for word in words),
        box=enclosing(word.box for word in words),
        confidence=line_confidence(characters),
        direction=direction,
        words=tuple(words),
        characters=tuple(characters),
    )
