"""Turn decoded labels into a line of text with words, characters, boxes and confidences."""

import math
import re
import unicodedata
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from seqocr.core.geometry.boxes import enclosing
from seqocr.core.imaging.line import NormalisedLine
from seqocr.core.text.bidi import Direction
from seqocr.recognition.decoding.paths import Hypothesis, LogProbs
from seqocr.results import SUREST_GUESS, Box, Character, Line, Word

WORD = re.compile(r"\S+")


def label_scores(hypothesis: Hypothesis, log_probs: LogProbs) -> NDArray[np.float64]:
    """Each label's highest probability in the frames from its own to the next label's."""
    frames = np.array(hypothesis.frames)
    later = np.arange(frames[0], len(log_probs))
    owners = frames.searchsorted(later, side="right") - 1
    own_scores = log_probs[later, np.array(hypothesis.labels)[owners]]
    return np.exp(np.maximum.reduceat(own_scores, frames - frames[0]), dtype=float)


def label_boxes(hypothesis: Hypothesis, frame_count: int, line: NormalisedLine, direction: Direction) -> list[Box]:
    """CTC marks a point in a character, so borders are drawn midway."""
    frames = np.array(hypothesis.frames)
    borders = np.concatenate([[0], (frames[1:] + frames[:-1] + 1) / 2, [frame_count]]) / frame_count
    if direction == "rtl":
        borders = 1 - borders
    return line.source_boxes(borders[:-1], borders[1:])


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


def assemble_line(
    text: str, placed: Sequence[tuple[Box, float]], direction: Direction, word_confidences: Sequence[float] = ()
) -> Line | None:
    """The line without stray spaces; None if nothing else was there. `placed` follows the logical `text`.

    Without `word_confidences`, a word has the product of its characters'.
    """
    found = [Character(char, box, confidence) for char, (box, confidence) in zip(text, placed, strict=True)]
    words: list[Word] = []
    characters: list[Character] = []
    for number, match in enumerate(WORD.finditer(text)):
        letters = _composed(found[match.start() : match.end()], match[0])
        if words:
            characters.append(found[match.start() - 1])
        characters += letters
        product = math.prod([letter.confidence for letter in letters])
        spelt = "".join([letter.text for letter in letters])
        box = enclosing([letter.box for letter in letters])
        words.append(Word(spelt, box, word_confidences[number] if word_confidences else product))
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
