"""Turn decoded labels into a line of text with words, characters, boxes and calibrated confidences."""

import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seqocr.core.geometry.boxes import enclosing
from seqocr.core.imaging.line import NormalisedLine
from seqocr.core.text.bidi import Direction
from seqocr.recognition.decoding.paths import Hypothesis, LogProbs
from seqocr.transcript import SUREST_GUESS, Box, Character, Line, Word

Values = NDArray[np.float64]

WORD_EVIDENCE = 5
_SUREST = 1e-4  # from 0 and 1, so that no machine's reading passes for a person's
_FAINTEST_RIVAL = 1e-4

WORD = re.compile(r"\S+")


def logit(probabilities: Values) -> Values:
    kept = probabilities.clip(_SUREST, 1 - _SUREST)
    return np.asarray(np.log(kept / (1 - kept)))


def sigmoid(logits: Values) -> Values:
    return np.asarray((1 / (1 + np.exp(-logits.clip(-30, 30)))).clip(_SUREST, 1 - _SUREST))


def word_evidence(words: Sequence[tuple[int, int]], hypothesis: Hypothesis, scores: Values) -> Values:
    """(words, WORD_EVIDENCE): the image's support, the odds of rival readings, and the language models' surprise.

    A word is its first and last label, and `scores` are the labels' probabilities.
    """
    first, last = np.array(words).T
    before, after = np.maximum(first - 1, 0), np.minimum(last + 2, len(scores))  # with the spaces around it
    support = np.concatenate([[0], np.log(scores.clip(_SUREST)).cumsum()])
    spent = np.concatenate([[0], -np.log(hypothesis.factors).cumsum()])
    starts, ends, odds = np.array([rival[:3] for rival in hypothesis.rivals], float).reshape(-1, 3).T
    rivalry = ((starts <= last[:, None] + 1) & (ends >= first[:, None])) @ odds
    surprise = spent[after] - spent[first]
    columns = [
        logit(np.exp(support[after] - support[before])),
        np.log(rivalry + _FAINTEST_RIVAL),
        rivalry / (1 + rivalry),
        np.arcsinh(surprise),
        np.log(last - first + 1),
    ]
    return np.stack(columns, axis=1)


def calibration_of(decoding: Mapping[str, Any]) -> list[float]:
    """The weights of a logistic regression on `word_evidence`, with its intercept last; none, if the model has none."""
    weights = list(map(float, decoding.get("calibration", ())))
    if len(weights) not in (0, WORD_EVIDENCE + 1):
        raise ValueError("the calibration has the wrong number of weights")
    return weights


def calibrated(evidence: Values, weights: Sequence[float]) -> Values:
    """The probability that each word is right."""
    return sigmoid(evidence @ weights[:-1] + weights[-1])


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


def share_of_right_words(line: Line) -> float:
    """As their confidences foretell it, with each word counting by its length."""
    return sum(word.confidence * len(word.text) for word in line.words) / sum(len(word.text) for word in line.words)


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
