"""The text that a PDF's page has already: what shows, what is hidden, and whether the page needs reading."""

import unicodedata
from collections.abc import Sequence
from contextlib import closing
from ctypes import addressof
from dataclasses import dataclass
from typing import Any

import numpy as np
from pypdfium2 import raw

from seqocr.core.imaging.codec import ImageSource
from seqocr.documents.inputs.pdfium import Drawn, Rectangle, area, drawn_on, opened_page, overlap, rendered

_GLANCE_SIDE = 1000  # pixels of the renderings that tell which text shows
_LEAST_REAL_SHARE = 0.8
_NOT_TEXT = {"Co", "Cc", "Cn", "Cs"}  # Unicode categories
_OUTLINED_FROM = 9  # segments of a path that may be a letter; rules and frames have fewer
_CHARACTERS_A_PAGE = 3000


@dataclass(frozen=True)
class ExistingText:
    """`visible` has each character that shows, and its centre as x + yj. It is empty if they are not real text.

    `is_complete` says that they are the page's content, and not a stamp or a footer on a scan. All the text that is
    painted before the first `covering_images` images is hidden.
    """

    visible: Sequence[tuple[str, complex]] = ()
    is_complete: bool = False
    has_hidden: bool = False
    covering_images: int = 0


def _showing(page: Any, texts: Sequence[Drawn]) -> list[Drawn]:
    """Those without which the page looks different. Some OCR programs hide their text under the scan."""
    if not texts:
        return []
    scale = _GLANCE_SIDE / max(page.get_size())
    width, height = (max(round(side * scale), 1) for side in page.get_size())
    before = rendered(page, width, height)
    for text in texts:
        raw.FPDFPageObj_SetIsActive(text.handle, False)
    changed = (rendered(page, width, height) != before).any(axis=2)
    for text in texts:
        raw.FPDFPageObj_SetIsActive(text.handle, True)
    changed = np.rot90(changed, page.get_rotation() // 90)
    left, _, _, top = page.get_bbox()

    def shows(text: Drawn) -> bool:
        x0, x1 = (max(round((text.bounds[side] - left) * scale) + margin, 0) for side, margin in ((0, -1), (2, 1)))
        y0, y1 = (max(round((top - text.bounds[side]) * scale) + margin, 0) for side, margin in ((3, -1), (1, 1)))
        return bool(changed[y0:y1, x0:x1].any())

    return list(filter(shows, texts))


def _real_characters(page: Any, texts: Sequence[Drawn]) -> list[tuple[str, complex]]:
    """None, if their fonts do not say which letters they are."""
    wanted = {addressof(text.handle.contents) for text in texts}
    if not wanted:
        return []
    real = []
    count = 0
    with closing(page.get_textpage()) as text_page:
        for index in range(text_page.count_chars()):
            owner = raw.FPDFText_GetTextObject(text_page, index)
            char = chr(min(raw.FPDFText_GetUnicode(text_page, index), 0x10FFFF))
            if not owner or addressof(owner.contents) not in wanted or char.isspace():
                continue
            count += 1
            if unicodedata.category(char) in _NOT_TEXT or raw.FPDFText_HasUnicodeMapError(text_page, index):
                continue
            left, bottom, right, top = text_page.get_charbox(index)
            real.append((char, complex(left + right, bottom + top) / 2))
    return real if len(real) >= _LEAST_REAL_SHARE * count else []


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
        visible = _real_characters(page, showing)
        pictured = _pictured_share(drawn, page.get_bbox())
        has_unpainted = any(text.is_unpainted for text in texts)
    first_showing = drawn.index(showing[0]) if showing else len(drawn)
    return ExistingText(
        visible,
        is_complete=len(visible) > _CHARACTERS_A_PAGE * pictured and not has_unpainted,
        has_hidden=len(showing) < len(texts),
        covering_images=sum(item.is_image for item in drawn[:first_showing]),
    )
