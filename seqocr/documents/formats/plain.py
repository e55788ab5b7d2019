"""Plain text, JSON Lines and SubRip subtitles."""

import json
from collections.abc import Sequence
from functools import partial
from typing import BinaryIO, NamedTuple

from seqocr.core.files import encode_text
from seqocr.documents.formats.base import Documents, Format
from seqocr.results import Cue, Result

_LISTS = ("lines", "regions", "left_out")


def _write_text(stream: BinaryIO, documents: Documents, between_pages: str = "") -> None:
    for index, text in enumerate(text for _, pages in documents for text in pages):
        stream.write(encode_text(between_pages * bool(index) + text + "\n"))
        stream.flush()


def _cue_texts(cues: Sequence[Cue]) -> str:
    return "\n".join(cue.text for cue in cues)


def _json(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)


class _Part(NamedTuple):
    """A page, its lines already JSON: as objects, those of a long book would take ten times the memory."""

    text: str
    characters: int
    confidence: float
    page: object
    lists: dict[str, str]


def _part(result: Result) -> _Part:
    record = result.to_dict()
    characters = sum(len(line.text) for line in result.lines)
    lists = {name: _json(record[name])[1:-1] for name in _LISTS}
    return _Part(result.text, characters, result.confidence, record["pages"][0], lists)


def _cue_records(cues: Sequence[Cue]) -> bytes:
    return encode_text("".join(_json(cue.to_dict()) + "\n" for cue in cues))


def _write_json_lines(stream: BinaryIO, documents: Documents) -> None:
    for source, pages in documents:
        parts = list(pages)
        if isinstance(parts[0], bytes):  # a video, which has a record for each cue
            stream.write(parts[0])
            continue
        weighted = sum(part.confidence * part.characters for part in parts)
        head = {
            "source": source,
            "text": "\n".join(part.text for part in parts if part.text),
            "confidence": round(weighted / max(sum(part.characters for part in parts), 1), 4),
            "pages": [part.page for part in parts],
        }
        stream.write(encode_text(_json(head)[:-1]))
        for name in _LISTS:
            stream.write(f', "{name}": ['.encode())
            for index, items in enumerate(filter(None, (part.lists[name] for part in parts))):
                stream.write(encode_text(", " * bool(index) + items))
            stream.write(b"]")
        stream.write(b"}\n")
        stream.flush()


TEXT = Format((".txt",), _write_text, lambda result: result.text, _cue_texts)
FORM_FED_TEXT = TEXT._replace(write=partial(_write_text, between_pages="\f"))
JSON_LINES = Format((".jsonl", ".json", ".ndjson"), _write_json_lines, _part, _cue_records)


def _clock(seconds: float) -> str:
    whole, thousandths = divmod(round(1000 * seconds), 1000)
    return f"{whole // 3600:02}:{whole // 60 % 60:02}:{whole % 60:02},{thousandths:03}"


def _write(stream: BinaryIO, documents: Documents) -> None:
    cues = (cue for _, parts in documents for part in parts for cue in part)
    for number, cue in enumerate(cues, start=1):
        stream.write(encode_text(f"{number}\n{_clock(cue.start)} --> {_clock(cue.end)}\n{cue.text}\n\n"))


SRT = Format((".srt",), _write, cues=list, holds="input")
