"""The searchable PDF. Its parts are imported late, as pikepdf takes longer to import than a line takes to read."""

from functools import partial
from typing import TYPE_CHECKING, BinaryIO

from seqocr.formats.base import Documents, Format
from seqocr.transcript import Transcript

if TYPE_CHECKING:
    from seqocr.core.imaging.codec import ImageSource
    from seqocr.formats.pdf.page import SearchablePage


def _write(stream: BinaryIO, documents: Documents["SearchablePage"]) -> None:
    from seqocr.formats.pdf.writer import write_pdf

    write_pdf(stream, documents)


def _page(result: Transcript, reread: bool = False) -> "SearchablePage":
    from seqocr.formats.pdf.page import searchable_page

    return searchable_page(result, reread)


def _unread(original: "ImageSource", number: int) -> "SearchablePage | None":
    from seqocr.formats.pdf.page import unread_page

    return unread_page(original, number)


PDF = Format((".pdf",), _write, _page, is_binary=True, unread=_unread, reread=partial(_page, reread=True))
