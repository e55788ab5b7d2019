"""Turn decoded labels into a line of text with words, characters, boxes and confidences."""

import math
import re
import unicodedata
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seqocr.core.geometry.boxes import Boxes
from seqocr.core.imaging.line import NormalisedLine
from seqocr.core.text.bidi import Direction
from seqocr.recognition.decoding.paths import Hypothesis, LogProbs
from seqocr.transcript import SUREST_GUESS, Box, Character, Line, Word

Placing = Callable[[Boxes], Boxes]

WORD = re.compile(r"\S+")


def label_scores(hypothesis: Hypothesis, log_probs: LogProbs) -> NDArray[np.float64]:
    """Each label's highest probability in the frames from its own to the next label's."""
    frames = np.array(hypothesis.frames)
    later = np.arange(frames[0], len(log_probs))
    owners = frames.searchsorted(later, side="right") - 1
    own_scores = log_probs[later, np.array(hypothesis.labels)[owners]]
    return np.exp(np.maximum.reduceat(own_scores, frames - frames[0]), dtype=float)


def label_boxes(hypothesis: Hypothesis, frame_count: int, line: NormalisedLine, direction: Direction) -> Boxes:
    """CTC marks a point in a character, so borders are drawn midway."""
    frames = np.array(hypothesis.frames)
    borders = np.concatenate([[0], (frames[1:] + frames[:-1] + 1) / 2, [frame_count]]) / frame_count
    if direction == "rtl":
        borders = 1 - borders
    return line.source_boxes(borders[:-1], borders[1:])


def mean_confidence_of(confidences: Sequence[float]) -> float:
    """A line's, from its characters'. It is kept under 1."""
    return min(sum(confidences) / len(confidences), SUREST_GUESS)


def share_of_right_words(line: Line) -> float:
    """As their confidences foretell it, with each word counting by its length."""
    return sum(word.confidence * len(word.text) for word in line.words) / sum(len(word.text) for word in line.words)


def line_of(
    text: str,
    boxes: Boxes,
    confidences: Sequence[float],
    direction: Direction,
    word_fields: Sequence[dict[str, Any]] = (),
    place: Placing | None = None,
    has_characters: bool = True,
) -> Line | None:
    """The line in NFC and without stray spaces; None if nothing else was there. The rest follows the logical `text`.

    A word's confidence is the product of its characters', unless its `word_fields` give one. `place` moves the boxes.
    """
    spelt: list[str] = []
    sources: list[int] = []  # of each character that is kept
    starts = []
    for match in WORD.finditer(text):
        word, (start, end) = unicodedata.normalize("NFC", match[0]), match.span()
        sources += [start - 1] * bool(spelt)
        starts.append(len(sources))
        # A letter and its mark may have become one code point.
        sources += (
            range(start, end)
            if word == match[0]
            else [start + n * (end - start) // len(word) for n in range(len(word))]
        )
        spelt.append(word)
    if not spelt:
        return None
    boxes, confidences = boxes[sources], [confidences[source] for source in sources]
    edges = [edge for start, word in zip(starts, spelt, strict=True) for edge in (start, start + len(word))][:-1]
    around = np.hstack([np.minimum.reduceat(boxes[:, :2], edges), np.maximum.reduceat(boxes[:, 2:], edges)])[::2]
    whole = np.concatenate([around[:, :2].min(axis=0), around[:, 2:].max(axis=0)])
    wanted = np.concatenate([whole[None], around, boxes[: len(boxes) * has_characters]])
    line_box, *placed = map(tuple, (place(wanted) if place else wanted).tolist())
    words = [
        Word(word, box, **{"confidence": math.prod(confidences[start : start + len(word)]), **own})
        for word, start, box, own in zip(spelt, starts, placed, word_fields or [{}] * len(spelt), strict=False)
    ]
    text = " ".join(spelt)
    characters = map(Character, text, placed[len(words) :], confidences)
    return Line(text, line_box, mean_confidence_of(confidences), direction, tuple(words), tuple(characters))


def assemble_line(text: str, placed: Sequence[tuple[Box, float]], direction: Direction) -> Line | None:
    """`line_of` a box and a confidence for each character."""
    return line_of(text, np.array([box for box, _ in placed]), [confidence for _, confidence in placed], direction)
