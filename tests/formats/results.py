"""Results with known texts and shapes, for the writers."""

import cmath
import math

from PIL import Image

from seqocr.core.geometry.boxes import enclosing
from seqocr.core.text.bidi import dominant_direction
from seqocr.formats.pdf.text_layer import on_paper
from seqocr.results import Result
from seqocr.transcript import Character, Line, Page

SIDE = 1600
STEP = 20  # pixels a character


def line_of(text, row, indent=0, degrees=0, region="r1", height=60):
    """In a column from x = 300 to 1300, on a page turned clockwise about its middle."""

    def turned(x, y):
        middle = complex(SIDE, SIDE) / 2
        point = middle + (complex(x, y) - middle) * cmath.rect(1, math.radians(degrees))
        return round(point.real), round(point.imag)

    def outline(x0, x1):
        return turned(x0, top), turned(x1, top), turned(x1, top + height), turned(x0, top + height)

    def box(x0, x1):
        return enclosing((*point, *point) for point in outline(x0, x1))

    direction, top = dominant_direction([text]), 300 + 70 * row
    left = 1300 - indent - STEP * len(text) if direction == "rtl" else 300 + indent
    right, order = left + STEP * len(text), on_paper(text, direction).order
    starts = [left + STEP * order.index(index) for index in range(len(text))]
    characters = tuple(Character(char, box(x, x + STEP), 1.0) for char, x in zip(text, starts, strict=True))
    baseline = turned(left, top + 0.7 * height), turned(right, top + 0.7 * height)
    shape = {"baseline": baseline, "polygon": outline(left, right), "region": region}
    return Line(text, box(left, right), 1.0, direction, (), characters, **shape)


def result_of(lines, degrees=0):
    return Result(None, tuple(lines), (Page(1, SIDE, SIDE, "urdu", degrees),), Image.new("1", (SIDE, SIDE), 1))
