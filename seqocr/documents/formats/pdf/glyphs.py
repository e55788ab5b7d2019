"""A line as the glyphs from which pdf.js, PDFium and Poppler all get its logical text back.

A PDF holds text as it stands on paper, from left to right, and each viewer has its own way of turning that back.

- pdf.js follows the Unicode algorithm, but mirrors no brackets.
- PDFium mirrors brackets, and reverses the order of Latin words. So a glyph may have another text for it.
- Poppler takes what follows a number, a Latin word or a comma as part of it, unless a stop stands between.
"""

import unicodedata
from itertools import groupby
from typing import NamedTuple

from seqocr.core.text.bidi import mirrored, to_frame_order

# An empty right-to-left embedding, as on paper. Poppler's own output is full of these marks.
POPPLER_STOP = "\u202c\u202b"

_RIGHT_TO_LEFT = {"R", "AL"}
_NUMERIC = {"AN", "EN", "CS", "ES", "ET"}
_PDFIUM_CLASSES = {"L": "left", "R": "right", "AL": "right"} | dict.fromkeys({*_NUMERIC, "NSM", "BN"}, "weak")
_LAST_WITH_TWO_TEXTS = "\xff"  # see the font's map


class Glyph(NamedTuple):
    """What one code stands for, and what it stands for in PDFium."""

    text: str
    in_pdfium: str


STOPPING_SPACE = Glyph(" " + POPPLER_STOP, " ")


class Paper(NamedTuple):
    """A line from left to right. `order` has each character's index in the logical text."""

    text: str
    order: list[int]


def on_paper(text: str, direction: str) -> Paper:
    """The characters keep their logical values, so an opening bracket stays one."""
    order = to_frame_order(text, "rtl")[1][::-1] if direction == "rtl" else to_frame_order(text, "ltr")[1]
    return Paper("".join(text[index] for index in order), order)


def _pdfium_class(char: str) -> str:
    return _PDFIUM_CLASSES.get(unicodedata.bidirectional(char), "neutral")


def _for_pdfium(text: str) -> str:
    """The string that PDFium turns into this logical text."""
    runs = [(kind, "".join(chars)) for kind, chars in groupby(text, _pdfium_class)]
    kinds = [kind for kind, _ in runs]
    line_is_rtl = kinds.count("right") >= max(kinds.count("left"), 1)
    is_rtl = line_is_rtl
    turned = []
    for kind, run in runs:
        if kind in ("left", "right"):
            is_rtl = kind == "right"
        turned.append(mirrored(reversed(run)) if is_rtl and kind != "weak" else run)
    return "".join(reversed(turned) if line_is_rtl else turned)


def _poppler_stops(paper: Paper) -> set[int]:
    """The characters from which Poppler would read on to the left, though what stands there comes later."""
    kinds = [unicodedata.bidirectional(char) for char in paper.text]
    return {
        index
        for index in range(1, len(kinds))
        if (kinds[index] == "L" or kinds[index] in _NUMERIC)
        and kinds[index - 1] not in _RIGHT_TO_LEFT
        and paper.order[index - 1] > paper.order[index]
    }


def needs_poppler_text(paper: Paper) -> bool:
    """Whether a stop belongs where there is no space to carry it."""
    return any(paper.text[index - 1] != " " for index in _poppler_stops(paper))


def poppler_text(paper: Paper) -> str:
    """The whole line, with its stops."""
    stops = _poppler_stops(paper)
    return "".join(POPPLER_STOP * (index in stops) + char for index, char in enumerate(paper.text))


def glyphs_of(text: str, paper: Paper) -> list[Glyph]:
    """A glyph for each character on paper."""
    glyphs = list(map(Glyph, paper.text, _for_pdfium(text)))
    if any(char != other and char > _LAST_WITH_TWO_TEXTS for char, other in glyphs):
        # PDFium's order is out of reach, and a part of it would scramble the line.
        glyphs = [
            Glyph(char, other if other == mirrored(char) and char <= _LAST_WITH_TWO_TEXTS else char)
            for char, other in glyphs
        ]
    for index in _poppler_stops(paper):
        if glyphs[index - 1] == (" ", " "):
            glyphs[index - 1] = STOPPING_SPACE
    return glyphs
