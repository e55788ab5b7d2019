"""The searchable PDF. Its parts are imported late, as pikepdf takes longer to import than a line takes to read."""

from typing import Any, BinaryIO

from seqocr.formats.base import Documents, Format
from seqocr.transcript import Transcript


def _write(stream: BinaryIO, documents: Documents) -> None:
    from seqocr.formats.pdf.writer import write_pdf

    write_pdf(stream, documents)


def _page(result: Transcript, reread: bool = False) -> object:
    from seqocr.formats.pdf.page import searchable_page

    return searchable_page(result, reread)


def _unread(original: Any, number: int) -> object:
    from seqocr.formats.pdf.page import unread_page

    return unread_page(original, number)


PDF = Format((".pdf",), _write, _page, is_binary=True, unread=_unread)
