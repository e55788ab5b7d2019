"""A page's reading as bytes for the journal, and back, exactly."""

import json
import zlib
from dataclasses import fields
from typing import Any

from seqocr.jobs.report import PageNotes
from seqocr.results import Alternative, Character, Line, Page, Result, Word

_PARTS = {"words": Word, "characters": Character, "alternatives": Alternative}


def _as_object(value: Any) -> dict[str, Any]:
    return {part.name: getattr(value, part.name) for part in fields(value)}


def _frozen(value: Any) -> Any:
    return tuple(map(_frozen, value)) if isinstance(value, list) else value


def _built(kind: Any, record: dict[str, Any]) -> Any:
    values = {
        name: tuple(_built(_PARTS[name], part) for part in value) if name in _PARTS else _frozen(value)
        for name, value in record.items()
    }
    return kind(**values)


def packed(result: Result, notes: PageNotes) -> bytes:
    """The record of one page."""
    record = {"page": result.pages[0], "lines": result.lines, "notes": notes}
    return zlib.compress(json.dumps(record, default=_as_object).encode(), 1)


def unpacked(record: bytes) -> tuple[tuple[Line, ...], Page, PageNotes] | None:
    """What a record holds; None if it is damaged."""
    try:
        found = json.loads(zlib.decompress(record))
        lines = tuple(_built(Line, line) for line in found["lines"])
        return lines, _built(Page, found["page"]), PageNotes(**found["notes"])
    except (zlib.error, ValueError, TypeError, LookupError, AttributeError):
        return None
