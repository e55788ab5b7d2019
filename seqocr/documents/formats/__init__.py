"""Output formats. A new one is a module and a row."""

from collections.abc import Iterator, Mapping
from importlib import import_module

from seqocr.documents.formats.base import Format
from seqocr.errors import ConfigError

_ROWS = {
    "text": ("plain", "TEXT"),
    "paragraphs": ("paragraphs", "PARAGRAPHS"),
    "docx": ("word", "DOCX"),
    "jsonl": ("plain", "JSON_LINES"),
    "hocr": ("markup", "HOCR"),
    "alto": ("markup", "ALTO"),
    "page": ("markup", "PAGE"),
    "pdf": ("pdf", "PDF"),
    "srt": ("plain", "SRT"),
}


class _Formats(Mapping[str, Format]):
    """Each is imported when it is first wanted, so that `--help` can list them without waiting for NumPy."""

    def __getitem__(self, name: str) -> Format:
        module, attribute = _ROWS[name]
        form: Format = getattr(import_module(f"{__name__}.{module}"), attribute)
        return form

    def __iter__(self) -> Iterator[str]:
        return iter(_ROWS)

    def __len__(self) -> int:
        return len(_ROWS)


FORMATS = _Formats()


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
