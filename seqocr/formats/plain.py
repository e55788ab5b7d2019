"""Plain text by lines or by paragraphs, JSON Lines, and SubRip subtitles."""

import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby, pairwise
from statistics import median
from typing import BinaryIO, NamedTuple

from seqocr.core.files import encode_text
from seqocr.core.geometry.boxes import Point, corners
from seqocr.core.text.bidi import dominant_direction
from seqocr.formats.base import Documents, Format
from seqocr.transcript import Cue, Line, Page, Transcript, regions_with_lines

# All in the heights of a line's outline.
_INDENT = 0.5
_SPARE_ROOM = 0.5  # beside the next word, in a line that was ended on purpose

_WIDE_PITCH = 1.4  # times the region's usual one
_OTHER_SIZE = 1.6  # times a neighbour's height
_HYPHENS = ("-", "\u2010")

_LISTS = ("lines", "regions", "left_out")


class Extent(NamedTuple):
    """Where a line lies along and across its region, with `start` before `end` in the direction of reading."""

    start: float
    end: float
    depth: float
    height: float
    first_word: float  # its width

    @property
    def width(self) -> float:
        return self.end - self.start


class Ruler(NamedTuple):
    """Measures along some lines. `way` is their direction from left to right, as x + yj."""

    way: complex
    is_rtl: bool

    @classmethod
    def along(cls, lines: Sequence[Line], degrees: float, direction: str) -> "Ruler":
        """On a page that is turned clockwise by `degrees`. Lines that run across it, as up a margin, do not count."""
        turned = complex(1j ** (degrees / 90))
        ways = [complex(*line.baseline[-1]) - complex(*line.baseline[0]) for line in lines if line.baseline]
        total = sum([way for way in ways if (way / turned).real > abs((way / turned).imag)] or ways)
        return cls(total / abs(total) if total else turned, direction == "rtl")

    def extent(self, outline: Iterable[Point], first_word: float = 0) -> Extent:
        """`first_word` is its share of the width."""
        points = [complex(*point) / self.way for point in outline]
        along = [-point.real if self.is_rtl else point.real for point in points]
        top, bottom = min(point.imag for point in points), max(point.imag for point in points)
        return Extent(min(along), max(along), (top + bottom) / 2, bottom - top, first_word * (max(along) - min(along)))

    def of(self, line: Line) -> Extent:
        return self.extent(line.polygon or corners(line.box), len(line.text.split()[0]) / len(line.text))


def extents_of(lines: Sequence[Line], degrees: float, direction: str) -> list[Extent]:
    """Those of a region's lines, on a page that is turned clockwise by `degrees`."""
    return list(map(Ruler.along(lines, degrees, direction).of, lines))


def is_short(line: Extent, margin: float, next_word: float) -> bool:
    """Whether the line was ended on purpose, since a word of this width would have fitted."""
    return margin - line.end > next_word + _SPARE_ROOM * line.height


def _breaks(extents: Sequence[Extent]) -> Iterator[bool]:
    """For each line but the first, whether a paragraph starts with it."""
    height, margin = median(line.height for line in extents), max(line.end for line in extents)
    pitches = sorted(below.depth - above.depth for above, below in pairwise(extents))
    usual_pitch = pitches[(len(pitches) - 1) // 2]
    for above, below in pairwise(extents):
        is_indented = below.start - above.start > _INDENT * height
        is_apart = below.depth - above.depth > _WIDE_PITCH * usual_pitch
        is_resized = max(above.height, below.height) > _OTHER_SIZE * min(above.height, below.height)
        yield is_short(above, margin, below.first_word) or is_indented or is_apart or is_resized


def separator_after(text: str) -> str:
    """A hyphen at a line's end stays, since Tifinagh ties words with it, but no space follows it."""
    is_tied = text.endswith(_HYPHENS) and text[-2:-1].isalpha() and dominant_direction([text[-2]]) == "ltr"
    return "" if is_tied else " "


def joined_text(texts: Iterable[str]) -> str:
    """Lines as running text."""
    return "".join(text + separator_after(text) for text in texts).rstrip(" ")


def split_at_indents(lines: Sequence[Line], degrees: float) -> Iterator[Sequence[Line]]:
    """The paragraphs of a region that someone drew: it is split at indents, short lines, gaps and changes of size."""
    for direction, group in groupby(lines, lambda line: line.direction):
        run = list(group)
        breaks = _breaks(extents_of(run, degrees, direction)) if len(run) > 1 else ()
        starts = [0, *(index for index, starts in enumerate(breaks, start=1) if starts), len(run)]
        yield from (run[first:last] for first, last in pairwise(starts))


def _paragraph_lines(page: Transcript) -> Iterator[Sequence[Line]]:
    sheet = page.pages[0]
    for region, lines in regions_with_lines(page):
        lines = [line for line in lines if line.text.strip()]
        if region.kind in ("verse", "table"):
            yield from ([line] for line in lines)
        elif region.kind == "paragraph" and not sheet.layout:
            yield from split_at_indents(lines, sheet.degrees)
        elif lines:
            yield lines


def paragraphs_of(result: Transcript) -> list[str]:
    """The text of each region; a verse or a table gives one for each row."""
    pages = result.pages or [Page(number, 0, 0, "") for number in dict.fromkeys(line.page for line in result.lines)]
    found = (lines for page in replace(result, pages=tuple(pages)).by_page() for lines in _paragraph_lines(page))
    return [joined_text(line.text for line in lines) for lines in found]


def _write_paragraphs(stream: BinaryIO, documents: Documents[list[str]]) -> None:
    paragraphs = (paragraph for _, pages in documents for page in pages for paragraph in page)
    for index, paragraph in enumerate(paragraphs):
        stream.write(encode_text("\n" * bool(index) + paragraph + "\n"))
        stream.flush()


PARAGRAPHS = Format((".paragraphs.txt",), _write_paragraphs, paragraphs_of)


def _write_text(stream: BinaryIO, documents: Documents[str], between_pages: str = "") -> None:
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


def _part(result: Transcript) -> _Part:
    record = result.to_dict()
    characters = sum(len(line.text) for line in result.lines)
    lists = {name: _json(record[name])[1:-1] for name in _LISTS}
    return _Part(result.text, characters, result.confidence, record["pages"][0], lists)


def _cue_records(cues: Sequence[Cue]) -> bytes:
    return encode_text("".join(_json(cue.to_dict()) + "\n" for cue in cues))


def _write_json_lines(stream: BinaryIO, documents: Documents[_Part | bytes]) -> None:
    for source, pages in documents:
        parts: list[_Part] = []
        for part in pages:
            if isinstance(part, bytes):  # a video, which has a record for each cue
                stream.write(part)
            else:
                parts.append(part)
        if not parts:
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


TEXT: Format[str] = Format((".txt",), _write_text, lambda result: result.text, _cue_texts)
FORM_FED_TEXT = replace(TEXT, write=partial(_write_text, between_pages="\f"))
JSON_LINES: Format[_Part | bytes] = Format((".jsonl", ".json", ".ndjson"), _write_json_lines, _part, _cue_records)


def _clock(seconds: float) -> str:
    whole, thousandths = divmod(round(1000 * seconds), 1000)
    return f"{whole // 3600:02}:{whole // 60 % 60:02}:{whole % 60:02},{thousandths:03}"


def _write(stream: BinaryIO, documents: Documents[list[Cue]]) -> None:
    cues = (cue for _, parts in documents for part in parts for cue in part)
    for number, cue in enumerate(cues, start=1):
        stream.write(encode_text(f"{number}\n{_clock(cue.start)} --> {_clock(cue.end)}\n{cue.text}\n\n"))


SRT: Format[list[Cue]] = Format((".srt",), _write, cues=list, holds="input")
