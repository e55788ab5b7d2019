"""Output formats. A new one is a module and a row."""

from seqocr.errors import ConfigError
from seqocr.formats import markup, paragraphs, pdf, plain, srt, word
from seqocr.formats.base import Format

FORMATS = {
    "text": plain.TEXT,
    "paragraphs": paragraphs.PARAGRAPHS,
    "docx": word.DOCX,
    "jsonl": plain.JSON_LINES,
    "hocr": markup.HOCR,
    "alto": markup.ALTO,
    "page": markup.PAGE,
    "pdf": pdf.PDF,
    "srt": srt.SRT,
}


def format_for(name: str, otherwise: str = "text") -> str:
    """The format's name, by the file's ending; the longest one wins."""
    matches = [
        (len(end), key) for key, entry in FORMATS.items() for end in entry.suffixes if name.lower().endswith(end)
    ]
    return max(matches)[1] if matches else otherwise


def format_named(name: str) -> Format:
    if name not in FORMATS:
        raise ConfigError(f"format {name!r} is unknown; use {', '.join(FORMATS)}")
    return FORMATS[name]
