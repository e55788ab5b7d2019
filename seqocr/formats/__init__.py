"""Output formats. A new one is a module and a row."""

from typing import BinaryIO

from seqocr.formats.base import Documents, Format, whole
from seqocr.formats.markup import ALTO, HOCR, PAGE
from seqocr.formats.plain import JSON_LINES, TEXT
from seqocr.formats.srt import SRT


def _write_pdf(stream: BinaryIO, documents: Documents) -> None:
    from seqocr.formats.searchable import write_pdf  # pikepdf takes longer to import than a line takes to read

    write_pdf(stream, documents)


FORMATS = {
    "text": TEXT,
    "jsonl": JSON_LINES,
    "hocr": HOCR,
    "alto": ALTO,
    "page": PAGE,
    "pdf": Format((".pdf",), _write_pdf, whole),
    "srt": SRT,
}


def format_for(name: str) -> str:
    """By the file's ending; the longest one wins."""
    matches = [
        (len(end), key) for key, entry in FORMATS.items() for end in entry.suffixes if name.lower().endswith(end)
    ]
    return max(matches)[1] if matches else "text"
