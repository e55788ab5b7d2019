"""A plain page of lines that are given as pictures, so that real lines can be read as a page."""

from collections.abc import Sequence

import numpy as np

from seqocr.core.geometry.shapes import LineShape
from seqocr.core.imaging.ink import Grey
from seqocr.core.text.bidi import Direction
from seqocr.core.text.scripts import main_script
from seqocr.datasets.camera import Viewpoint
from seqocr.datasets.synth.pages.compose import ComposedPage
from seqocr.datasets.synth.pages.faces import SetLine


def page_of_lines(
    columns: Sequence[Sequence[tuple[Grey, str]]],
    pitch: float,
    gutter: int,
    margin: int,
    direction: Direction = "rtl",
    degrees: float = 0,
) -> ComposedPage:
    """A page in black on white, turned clockwise. A line is its ink, with paper 0, and its text.

    Lengths are in pixels.
    """
    width = max(ink.shape[1] for column in columns for ink, _ in column)
    depth = max(round(row * pitch) + len(ink) for column in columns for row, (ink, _) in enumerate(column))
    page = np.zeros((depth + 2 * margin, len(columns) * (width + gutter) - gutter + 2 * margin), np.uint8)
    shapes: list[LineShape] = []
    texts: list[str] = []
    for number, column in enumerate(columns):
        for row, (ink, text) in enumerate(column):
            start, top = margin + number * (width + gutter), margin + round(row * pitch)
            left = page.shape[1] - start - ink.shape[1] if direction == "rtl" else start
            region = page[top : top + len(ink), left : left + ink.shape[1]]
            np.maximum(region, ink, out=region)
            line = SetLine.measured(ink, text)
            centre = np.array([(left, top + line.centre), (left + ink.shape[1], top + line.centre)])
            shapes.append(
                LineShape(centre, line.height, main_script([text]).name, f"l{len(texts) + 1}", f"r{number + 1}")
            )
            texts.append(text)
    if not degrees:
        return ComposedPage(255 - page, shapes, texts)
    viewpoint = Viewpoint.turned(page, degrees)
    return ComposedPage(viewpoint.take(255 - page, 255), list(map(viewpoint.shape, shapes)), texts)
