"""Output formats. A new one is a function and a row."""

import json
from collections.abc import Callable
from typing import NamedTuple

from seqocr.results import Result


class Format(NamedTuple):
    suffixes: tuple[str, ...]
    render: Callable[[Result], str]


FORMATS = {
    "text": Format((".txt",), lambda result: result.text + "\n"),
    "jsonl": Format(
        (".jsonl", ".json", ".ndjson"), lambda result: json.dumps(result.to_dict(), ensure_ascii=False) + "\n"
    ),
}


def format_for(suffix: str) -> str:
    return next((name for name, entry in FORMATS.items() if suffix.lower() in entry.suffixes), "text")
