"""What reading returns. Text is in logical order; a box is (left, top, right, bottom) in the upright image."""

import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, fields, is_dataclass
from pathlib import Path
from typing import Any

from seqocr.geometry.boxes import Box as Box
from seqocr.geometry.boxes import Point

DOUBTFUL_WORD_BELOW = 0.5  # on validation books, more than half of such words are wrong


@dataclass(frozen=True, slots=True)
class Character:
    text: str
    box: Box
    confidence: float


@dataclass(frozen=True, slots=True)
class Word:
    text: str
    box: Box
    confidence: float


@dataclass(frozen=True, slots=True)
class Alternative:
    """One of the best readings, and its share of their probability."""

    text: str
    confidence: float


@dataclass(frozen=True, slots=True)
class Line:
    text: str
    box: Box
    confidence: float
    direction: str
    words: tuple[Word, ...]
    characters: tuple[Character, ...]  # one for each code point of `text`, spaces too
    alternatives: tuple[Alternative, ...] = ()
    page: int = 1
    id: str = ""  # unique on its page
    baseline: tuple[Point, ...] = ()  # from left to right as the upright line is seen, in any script
    polygon: tuple[Point, ...] = ()
    script: str = ""
    region: str = ""  # the id of its paragraph, column or cell; the lines of a region follow one another
    doubtful: bool = False


@dataclass(frozen=True, slots=True)
class Page:
    """A page that was read, its size in pixels, the model that read it, and how far its lines turn clockwise."""

    number: int
    width: int
    height: int
    model: str
    degrees: float = 0.0


def _plain(value: Any) -> Any:
    if isinstance(value, tuple):
        return list(value) if value and isinstance(value[0], int) else [_plain(item) for item in value]
    if is_dataclass(value):
        return {part.name: _plain(getattr(value, part.name)) for part in fields(value)}
    return round(value, 4) if isinstance(value, float) else value


def mean_confidence(lines: Sequence[Line]) -> float:
    return sum(line.confidence * len(line.text) for line in lines) / max(sum(len(line.text) for line in lines), 1)


@dataclass(frozen=True, slots=True)
class Result:
    """The reading of one input. `source` is its path as given, or None for an image in memory."""

    source: str | None
    lines: tuple[Line, ...]
    pages: tuple[Page, ...]
    # The path, bytes or image that was read, of which a searchable PDF is made. Without it, `source` is opened.
    original: Any = field(default=None, compare=False, repr=False)

    @property
    def text(self) -> str:
        return "\n".join(line.text for line in self.lines)

    @property
    def confidence(self) -> float:
        """The mean over all characters; 0 if there is no text."""
        return mean_confidence(self.lines)

    @property
    def paragraphs(self) -> tuple[str, ...]:
        """The text of each paragraph, its lines joined."""
        from seqocr.formats.paragraphs import paragraphs_of

        return tuple(paragraph.text for paragraph in paragraphs_of(self))

    def to_dict(self) -> dict[str, Any]:
        """The object that `-f jsonl` prints."""
        return {
            "source": self.source,
            "text": self.text,
            "confidence": _plain(self.confidence),
            "pages": _plain(self.pages),
            "lines": _plain(self.lines),
        }

    def by_page(self) -> Iterator["Result"]:
        """A result for each page."""
        lines = defaultdict(list)
        for line in self.lines:
            lines[line.page].append(line)
        for page in dict.fromkeys(self.pages):
            yield Result(self.source, tuple(lines[page.number]), (page,), self.original)

    def save(self, path: str | os.PathLike[str], format: str | None = None, *, reread: bool = False) -> list[Path]:
        """Write any format of `seqocr read`, by default the one of the path's extension, and return the files.

        PAGE XML holds one page, so several go to NAME.0001.page.xml and so on. With `reread`, a PDF also gets the
        lines that differ from the text that it shows.
        """
        from seqocr.formats.saving import save_result

        return save_result(self, Path(path), format, reread)

    def _repr_html_(self) -> str:
        from seqocr.formats.notebook import notebook_html

        return notebook_html(self)


@dataclass(frozen=True, slots=True)
class Totals:
    """The counts of a job. `doubtful` names its mostly doubtful pages, the worst first."""

    files: int = 0
    pages: int = 0
    lines: int = 0
    without_text: int = 0  # pages with ink
    with_own_text: int = 0  # pages of a PDF, which were not read
    lines_left_out: int = 0
    failed: int = 0  # files, in whole or in part
    skipped: int = 0  # files in the folders
    kept: int = 0  # results of an earlier job
    doubtful: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class Prediction:
    """An isolated character. `alternatives` are the likeliest classes, the best first; a blank image has none."""

    source: str | None
    text: str
    confidence: float
    alternatives: tuple[Alternative, ...]

    def to_dict(self) -> dict[str, Any]:
        """The object that `chars predict -f jsonl` prints."""
        record: dict[str, Any] = _plain(self)
        return record


@dataclass(frozen=True, slots=True)
class Cue:
    """A text that a video shows from `start` to `end`, in seconds. `confidence` is that of its surest frame."""

    source: str
    start: float
    end: float
    text: str
    confidence: float
    model: str

    def to_dict(self) -> dict[str, Any]:
        """The object that `-f jsonl` prints."""
        record: dict[str, Any] = _plain(self)
        return record
