"""Boxes for a corrected text: by forced alignment where a model can, and else spread evenly along the line."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from rapidfuzz.distance import Levenshtein

from seqocr.core.geometry.boxes import Box
from seqocr.core.geometry.strips import Strip
from seqocr.core.text.bidi import Direction, to_frame_order
from seqocr.documents.inputs.page_image import PageImage
from seqocr.documents.projects.records import StoredLine
from seqocr.errors import SeqocrError
from seqocr.pages.cutting import cut_line
from seqocr.proofreading.models import model_for
from seqocr.recognition.lines.assemble import assemble_line
from seqocr.recognition.lines.recogniser import LineRecogniser
from seqocr.results import Line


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


def align_line(
    image: PageImage, line: StoredLine, page: Sequence[StoredLine], models: Sequence[LineRecogniser]
) -> Line:
    """The line's own text, which is not empty, with the boxes of its words and characters in the page's own pixels."""
    shapes = {other.id: image.shape_in_picture(other.shape) for other in (*page, line)}
    strip = cut_line(image.picture, shapes[line.id], list(shapes.values()))
    direction: Direction = "rtl" if line.direction == "rtl" else "ltr"
    boxes = strip.picture_boxes(_boxes(strip, line.text, direction, models))
    reading = line.reading
    placed = assemble_line(line.text, [(box, reading.confidence) for box in boxes], direction)
    assert placed is not None
    words = tuple(replace(word, confidence=reading.confidence) for word in placed.words)
    return replace(
        image.line_in_own_pixels(replace(placed, words=words)),
        baseline=reading.baseline,
        polygon=reading.polygon,
        script=line.script,
        region=reading.region,
        doubtful=reading.doubtful,
    )
