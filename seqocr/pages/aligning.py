"""Place the words and characters of a person's text on the picture of its line."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from rapidfuzz.distance import Levenshtein

from seqocr.core.geometry.boxes import Box
from seqocr.core.geometry.shapes import Strip
from seqocr.core.text.bidi import Direction, to_frame_order
from seqocr.errors import SeqocrError
from seqocr.pages.models import model_for
from seqocr.recognition.lines.assemble import line_of
from seqocr.recognition.lines.recogniser import LineRecogniser
from seqocr.transcript import Line


def _aligned_boxes(strip: Strip, text: str, model: LineRecogniser) -> list[Box]:
    """A character that the model lacks shares the box of the one before it."""
    known = model.align(strip.pixels, "".join(char for char in text if char in model.spec.alphabet))
    places = np.zeros(len(text), int)
    for block in Levenshtein.editops(text, known.text).as_matching_blocks():
        places[block.a : block.a + block.size] = range(block.b, block.b + block.size)
    return [known.characters[place].box for place in np.maximum.accumulate(places)]


def _even_boxes(strip: Strip, text: str, direction: Direction) -> list[Box]:
    height, width = strip.pixels.shape
    order = to_frame_order(text, direction)[1]
    from_left = order[::-1] if direction == "rtl" else order
    edges = np.linspace(0, width, len(text) + 1).round().astype(int).tolist()
    return [(edges[place], 0, edges[place + 1], height) for place in np.argsort(from_left)]


def _boxes(strip: Strip, text: str, direction: Direction, models: Sequence[LineRecogniser]) -> list[Box]:
    model = model_for(text, models)
    if model is None or model.direction != direction:
        return _even_boxes(strip, text, direction)
    try:
        return _aligned_boxes(strip, text, model)
    except SeqocrError:  # none of its characters is known, or it is too long for the ink
        return _even_boxes(strip, text, direction)


def placed_text(
    strip: Strip, text: str, direction: Direction, models: Sequence[LineRecogniser], confidence: float = 1
) -> Line:
    """A text that is not empty, as a line with boxes in the picture from which the strip was cut."""
    boxes = strip.picture_boxes(_boxes(strip, text, direction, models))
    placed = line_of(text, boxes, [confidence] * len(text), direction, [{"confidence": confidence}] * len(text.split()))
    assert placed is not None
    return placed


def as_checked(line: Line) -> Line:
    """The line as a person's text, in which nothing is in doubt."""
    return replace(
        line,
        confidence=1.0,
        words=tuple(replace(word, confidence=1.0, spacing=1.0, spellings=()) for word in line.words),
        characters=tuple(replace(char, confidence=1.0) for char in line.characters),
        alternatives=(),
        doubtful=False,
        checked=True,
    )
