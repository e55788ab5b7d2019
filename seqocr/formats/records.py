"""The stored form of lines, regions and the other parts of a result, for journals and projects alike.

A record is JSON with a key for each field. A field that a record lacks takes its default.
"""

import json
import zlib
from dataclasses import fields
from typing import Any, TypeVar

from seqocr.transcript import EMPHASES, Alternative, Cell, Character, Word

Stored = TypeVar("Stored")

_PARTS = {"words": Word, "characters": Character, "alternatives": Alternative, "cells": Cell}


def _as_object(value: Any) -> dict[str, Any]:
    record = {part.name: getattr(value, part.name) for part in fields(value)}
    if isinstance(value, Word):  # nearly all are plain, and a book has many
        return {name: held for name, held in record.items() if held or name not in (*EMPHASES, "spellings")}
    return record


def _frozen(value: Any) -> Any:
    return tuple(map(_frozen, value)) if isinstance(value, list) else value


def pack(value: object) -> bytes:
    """A dataclass, or lists and dictionaries of them, as compressed JSON."""
    return zlib.compress(json.dumps(value, default=_as_object).encode(), 1)


def records_in(packed: bytes) -> Any:
    """The JSON that `pack` wrote."""
    return json.loads(zlib.decompress(packed))


def from_record(kind: type[Stored], record: dict[str, Any]) -> Stored:
    """The `Line`, `Region`, `LeftOut` or `Page` that a record describes."""
    values: dict[str, Any] = {
        name: tuple(from_record(_PARTS[name], part) for part in value) if name in _PARTS else _frozen(value)
        for name, value in record.items()
    }
    return kind(**values)


def unpack(kind: type[Stored], packed: bytes) -> Stored:
    """The one dataclass that was packed."""
    return from_record(kind, records_in(packed))
