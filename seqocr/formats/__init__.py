"""Output formats. A new one is a module and a row."""

import os
from collections.abc import Iterator, Mapping
from importlib import import_module
from typing import Any

from seqocr.errors import ConfigError
from seqocr.formats.base import Format

_ROWS = {
    "text": ("plain", "TEXT"),
    "paragraphs": ("plain", "PARAGRAPHS"),
    "docx": ("book.word", "DOCX"),
    "markdown": ("book.markdown", "MARKDOWN"),
    "epub": ("book.epub", "EPUB"),
    "jsonl": ("plain", "JSON_LINES"),
    "hocr": ("markup", "HOCR"),
    "alto": ("markup", "ALTO"),
    "page": ("markup", "PAGE"),
    "pdf": ("pdf", "PDF"),
    "srt": ("plain", "SRT"),
}
_QUICK = ("plain", "markup")  # to import
_NOT_WRITTEN = {
    ".docx": (".doc", ".odt", ".rtf", ".pages", ".inp", ".xls", ".xlsx", ".ods"),
    ".epub": (".mobi", ".azw", ".azw3", ".fb2"),
    ".md": (".rst", ".tex", ".adoc"),
    ".pdf": (".djvu", ".ps", ".xps", ".png", ".jpg", ".jpeg", ".tif", ".tiff"),
    ".jsonl": (".csv", ".tsv", ".yaml"),
    ".srt": (".vtt", ".ass", ".sub"),
}


class _Formats(Mapping[str, Format[Any]]):
    """Each is imported when it is first wanted, so that `--help` can list them without waiting for NumPy."""

    def __getitem__(self, name: str) -> Format[Any]:
        module, attribute = _ROWS[name]
        form: Format[Any] = getattr(import_module(f"seqocr.formats.{module}"), attribute)
        return form

    def __iter__(self) -> Iterator[str]:
        return iter(_ROWS)

    def __len__(self) -> int:
        return len(_ROWS)


FORMATS = _Formats()


def format_for(name: str, otherwise: str = "text") -> str:
    """The format's name, by the file's ending; the longest one wins."""
    if "." not in name:  # as for standard output
        return otherwise
    # No ending of one module's ends another's, so the slower modules need not be imported once one has matched.
    for module in dict.fromkeys([*_QUICK, *(module for module, _ in _ROWS.values())]):
        own = (key for key, row in _ROWS.items() if row[0] == module)
        if matches := [(len(end), key) for key in own for end in FORMATS[key].suffixes if name.lower().endswith(end)]:
            return max(matches)[1]
    return otherwise


def nearest_format(name: str) -> str:
    """The ending that we write in place of a file's, if that is of a format that we do not; otherwise empty."""
    ending = os.path.splitext(name)[1].lower()
    return next((ours for ours, others in _NOT_WRITTEN.items() if ending in others), "")


def format_named(name: str) -> Format[Any]:
    if name not in FORMATS:
        raise ConfigError(f"format {name!r} is unknown; use {', '.join(FORMATS)}")
    return FORMATS[name]
