"""The text that a PDF's page has already: what shows, what is hidden, and whether the page needs reading."""

import cmath
import re
import unicodedata
from collections.abc import Sequence
from contextlib import closing
from ctypes import addressof, create_string_buffer
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from pypdfium2 import raw

from seqocr.core.imaging.codec import ImageSource
from seqocr.inputs.pdf import Drawn, Rectangle, area, drawn_on, opened_page, overlap, rendered

_GLANCE_SIDE = 1000  # pixels of the renderings that tell which text shows
_LONGEST_FONT_NAME = 256
_NOT_TEXT = {"Co", "Cc", "Cn", "Cs"}  # Unicode categories
_LAST_HYPHEN = "\x02"  # PDFium's sign for one that ends a line
_FIRST_HALVES, _SECOND_HALVES = range(0xD800, 0xDC00), range(0xDC00, 0xE000)  # of UTF-16
_OUTLINED_FROM = 9  # segments of a path that may be a letter; rules and frames have fewer
_CHARACTERS_A_PAGE = 3000


class Shown(NamedTuple):
    """A character that shows, and its `place` in the page's text. It `is_real` if its font says which letter it is."""

    char: str
    place: int
    box: Rectangle
    font: str
    is_real: bool
    way: complex  # in which its line runs, of length 1

    @property
    def centre(self) -> complex:
        left, bottom, right, top = self.box
        return complex(left + right, bottom + top) / 2


@dataclass(frozen=True)
class ExistingText:
    """`text` is what the characters that show copy as, with the spaces and line ends between them.

    `is_complete` says that they are the page's content, and not a stamp or a footer on a scan. All the text that is
    painted before the first `covering_images` images is hidden.
    """

    shown: Sequence[Shown] = ()
    text: str = ""
    is_complete: bool = False
    has_hidden: bool = False
    covering_images: int = 0


def plain_font_name(name: bytes) -> str:
    """Its letters and digits, without the tag of a subset or the escapes of a PDF name."""
    unescaped = re.sub(rb"#([0-9A-Fa-f]{2})", lambda code: bytes.fromhex(code[1].decode()), name)
    return re.sub(rb"^[A-Z]{6}\+|[^0-9A-Za-z]", b"", unescaped).decode()


def _showing(page: Any, texts: Sequence[Drawn]) -> list[Drawn]:
    """Those without which the page looks different. Some OCR programs hide their text under the scan."""
    if not texts:
        return []
    scale = _GLANCE_SIDE / max(page.get_size())
    width, height = (max(round(side * scale), 1) for side in page.get_size())
    before = rendered(page, width, height)
    for text in texts:
        raw.FPDFPageObj_SetIsActive(text.handle, False)
    red, green, blue = np.moveaxis(rendered(page, width, height) != before, 2, 0)
    for text in texts:
        raw.FPDFPageObj_SetIsActive(text.handle, True)
    changed = np.rot90(red | green | blue, page.get_rotation() // 90)
    left, _, _, top = page.get_bbox()

    def shows(text: Drawn) -> bool:
        x0, x1 = (max(round((text.bounds[side] - left) * scale) + margin, 0) for side, margin in ((0, -1), (2, 1)))
        y0, y1 = (max(round((top - text.bounds[side]) * scale) + margin, 0) for side, margin in ((3, -1), (1, 1)))
        return bool(changed[y0:y1, x0:x1].any())

    return list(filter(shows, texts))


def _font_name(text: Drawn) -> str:
    buffer = create_string_buffer(_LONGEST_FONT_NAME)
    raw.FPDFFont_GetBaseFontName(raw.FPDFTextObj_GetFont(text.handle), buffer, len(buffer))
    return plain_font_name(buffer.value)


def _way(text: Drawn) -> complex:
    matrix = text.placement
    way = cmath.rect(1, cmath.phase(complex(matrix.a, matrix.b)))
    return complex(round(way.real, 4), round(way.imag, 4))


def _character(text_page: Any, index: int) -> str:
    """Empty for the second half of one that PDFium gives as two."""
    code = min(raw.FPDFText_GetUnicode(text_page, index), 0x10FFFF)
    if code in _FIRST_HALVES and (second := raw.FPDFText_GetUnicode(text_page, index + 1)) in _SECOND_HALVES:
        return (chr(code) + chr(second)).encode("utf-16", "surrogatepass").decode("utf-16")
    is_second = code in _SECOND_HALVES and raw.FPDFText_GetUnicode(text_page, index - 1) in _FIRST_HALVES
    return "" if is_second else chr(code)


def _characters(page: Any, texts: Sequence[Drawn]) -> tuple[list[Shown], str]:
    """Those of these runs of text, and the text that they make."""
    owners = {addressof(text.handle.contents): (_font_name(text), _way(text)) for text in texts}
    shown: list[Shown] = []
    chars: list[str] = []
    with closing(page.get_textpage()) as text_page:
        for index in range(text_page.count_chars() if owners else 0):
            owner = raw.FPDFText_GetTextObject(text_page, index)
            char = _character(text_page, index)
            if char.isspace():
                chars.append(char)
            elif char and owner and addressof(owner.contents) in owners:
                ends_line = char == _LAST_HYPHEN and raw.FPDFText_IsHyphen(text_page, index)
                char = "-" if ends_line else char
                is_unmapped = raw.FPDFText_HasUnicodeMapError(text_page, index)
                is_real = unicodedata.category(char) not in _NOT_TEXT and not is_unmapped
                font, way = owners[addressof(owner.contents)]
                shown.append(Shown(char, len(chars), text_page.get_charbox(index), font, is_real, way))
                chars += (char if is_real else "\ufffd") + "\n" * ends_line
    return shown, "".join(chars)


def _pictured_share(drawn: Sequence[Drawn], sheet: Rectangle) -> float:
    """How much of the page may hold writing that is no text."""
    pictures = (item for item in drawn if item.is_image or item.segments >= _OUTLINED_FROM)
    return min(sum(area(overlap(item.bounds, sheet)) for item in pictures) / area(sheet), 1)


def existing_text(source: ImageSource, number: int) -> ExistingText:
    """What text a page has already."""
    with opened_page(source, number) as page:
        drawn = drawn_on(page)
        texts = [item for item in drawn if item.is_text]
        if not texts:
            return ExistingText()
        showing = _showing(page, [text for text in texts if not text.is_unpainted])
        shown, text = _characters(page, showing)
        pictured = _pictured_share(drawn, page.get_bbox())
        has_unpainted = any(item.is_unpainted for item in texts)
    first_showing = drawn.index(showing[0]) if showing else len(drawn)
    return ExistingText(
        shown,
        text,
        is_complete=sum(item.is_real for item in shown) > _CHARACTERS_A_PAGE * pictured and not has_unpainted,
        has_hidden=len(showing) < len(texts),
        covering_images=sum(item.is_image for item in drawn[:first_showing]),
    )
