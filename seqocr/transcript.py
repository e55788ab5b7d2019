"""The tree of what was read. Text is in logical order; a box is (left, top, right, bottom) in the upright image."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, fields, is_dataclass, replace
from itertools import groupby
from typing import Any, Literal, Self, TypeVar

from seqocr.core.geometry.boxes import Box as Box
from seqocr.core.geometry.boxes import Point, enclosing

DOUBTFUL_WORD_BELOW = 0.95  # which marks about four in five of the misspelt words
DOUBTFUL_SPACING_BELOW = 0.85
BY_HAND = "hand"  # the `layout` of a page whose regions a person has changed
SUREST_GUESS = 0.9999  # even when rounded, a model's confidence stays under the 1 of a person's text
EMPHASES = ("bold", "italic", "underlined", "raised")  # the fields of a word that say how it is set

RegionKind = Literal[
    "paragraph",
    "heading",
    "list-item",
    "verse",
    "table",
    "caption",
    "footnote",
    "header",
    "footer",
    "page-number",
    "marginalia",
    "figure",
]
Reason = Literal[
    "no-model",  # a line in a script that no model writes
    "unreadable",  # a line that gave no text
    "low-confidence",  # neither the finder nor the recogniser believed in it
    "pattern",  # an ornament or a railing, which read as a few signs over and over
    "cut-off",  # a scrap of the next column, at the edge of a clipping
]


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
    bold: bool = False
    italic: bool = False
    underlined: bool = False
    raised: bool = False  # small and above the line, as a note's mark is
    spacing: float = 1.0  # the probability that it is rightly parted from its neighbours, and is one word
    # Itself and its rivals, if it had any: each one's text, its odds, and its log-probability by the language models.
    spellings: tuple[tuple[str, float, float], ...] = field(default=(), compare=False, repr=False)

    @property
    def doubtful(self) -> bool:
        return self.confidence < DOUBTFUL_WORD_BELOW

    @property
    def doubtful_spacing(self) -> bool:
        return self.spacing < DOUBTFUL_SPACING_BELOW

    @property
    def emphasis(self) -> tuple[str, ...]:
        """Those of `EMPHASES` that it has."""
        return tuple(name for name in EMPHASES if getattr(self, name))


@dataclass(frozen=True, slots=True)
class Alternative:
    """One of the best readings, and its share of their probability."""

    text: str
    confidence: float


@dataclass(frozen=True, slots=True)
class Cell:
    """The part `text[start:end]` of a line that lies in one cell of a table, or is one half of a verse.

    Rows and columns count from 0 within the region, in reading order.
    """

    row: int
    column: int
    start: int
    end: int
    box: Box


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
    region: str = ""  # the id of its region; the lines of a region follow one another
    doubtful: bool = False
    language: str = ""  # a BCP 47 tag
    checked: bool = False  # by a person
    cells: tuple[Cell, ...] = ()  # in a table, or a verse in two halves


@dataclass(frozen=True, slots=True)
class Region:
    """A paragraph, a heading or the like. Its lines are those of its page that name its `id`; a figure has none."""

    id: str  # unique on its page
    page: int
    kind: RegionKind
    box: Box
    text: str  # its lines, one under another
    rows: tuple[tuple[str, ...], ...] = ()  # of a table: the texts of each row's cells, in reading order

    @classmethod
    def of(cls, id: str, kind: RegionKind, lines: Sequence[Line]) -> "Region":
        """The region that these lines make, of which there must be some."""
        box = enclosing(line.box for line in lines)
        text = "\n".join(line.text for line in lines)
        return cls(id, lines[0].page, kind, box, text, table_rows(lines) if kind == "table" else ())


@dataclass(frozen=True, slots=True)
class LeftOut:
    """Something that was found on a page but is not in its text. `text` is what it read as, if anything."""

    page: int
    box: Box
    reason: Reason
    text: str = ""


@dataclass(frozen=True, slots=True)
class Page:
    """A page that was read, its size in pixels, the model that read it, and how far its lines turn clockwise.

    `layout` is the model that found its regions, and is empty where they were given.
    """

    number: int
    width: int
    height: int
    model: str
    degrees: float = 0.0
    layout: str = ""


def _plain(value: Any) -> Any:
    if isinstance(value, tuple):
        return list(value) if value and isinstance(value[0], int) else [_plain(item) for item in value]
    if is_dataclass(value):
        record = {part.name: _plain(getattr(value, part.name)) for part in fields(value) if part.repr}
        return (
            {**record, "doubtful": value.doubtful, "doubtful_spacing": value.doubtful_spacing}
            if isinstance(value, Word)
            else record
        )
    return round(value, 4) if isinstance(value, float) else value


def table_rows(lines: Iterable[Line]) -> tuple[tuple[str, ...], ...]:
    """The grid that the cells of a table's lines fill. The lines of one cell are joined by spaces."""
    texts = defaultdict(list)
    for line in lines:
        for cell in line.cells:
            texts[cell.row, cell.column].append(line.text[cell.start : cell.end])
    columns = range(max((column for _, column in texts), default=-1) + 1)
    rows = sorted({row for row, _ in texts})
    return tuple(tuple(" ".join(texts[row, column]) for column in columns) for row in rows)


OnPage = TypeVar("OnPage", Line, Region, LeftOut)


def _by_page(items: Sequence[OnPage]) -> dict[int, list[OnPage]]:
    grouped = defaultdict(list)
    for item in items:
        grouped[item.page].append(item)
    return grouped


def mean_confidence(lines: Sequence[Line]) -> float:
    return sum(line.confidence * len(line.text) for line in lines) / max(sum(len(line.text) for line in lines), 1)


@dataclass(frozen=True, slots=True)
class Transcript:
    """The reading of one input. `source` is its path as given, or None for an image in memory."""

    source: str | None
    lines: tuple[Line, ...]
    pages: tuple[Page, ...]
    # The path, bytes or image that was read, of which a searchable PDF is made. Without it, `source` is opened.
    original: Any = field(default=None, compare=False, repr=False)
    regions: tuple[Region, ...] = ()  # in reading order
    left_out: tuple[LeftOut, ...] = ()

    @property
    def text(self) -> str:
        return "\n".join(line.text for line in self.lines)

    @property
    def confidence(self) -> float:
        """The mean over all characters; 0 if there is no text."""
        return mean_confidence(self.lines)

    def to_dict(self) -> dict[str, Any]:
        """The object that `-f jsonl` prints."""
        return {
            "source": self.source,
            "text": self.text,
            "confidence": _plain(self.confidence),
            "pages": _plain(self.pages),
            "lines": _plain(self.lines),
            "regions": _plain(self.regions),
            "left_out": _plain(self.left_out),
        }

    def by_page(self) -> Iterator[Self]:
        """A result for each page."""
        lines, regions, left_out = _by_page(self.lines), _by_page(self.regions), _by_page(self.left_out)
        for page in dict.fromkeys(self.pages):
            yield replace(
                self,
                lines=tuple(lines[page.number]),
                pages=(page,),
                regions=tuple(regions[page.number]),
                left_out=tuple(left_out[page.number]),
            )


def regions_with_lines(page: Transcript) -> Iterator[tuple[Region, list[Line]]]:
    """Those of one page, in reading order. Lines that name no listed region make a paragraph."""
    listed = {region.id: (number, region) for number, region in enumerate(page.regions)}
    figures = [(number, region) for number, region in listed.values() if region.kind == "figure" and not region.text]
    for name, run in groupby(page.lines, key=lambda line: line.region):
        place, region = listed.get(name, (-1, None))
        while figures and figures[0][0] < place:
            yield figures.pop(0)[1], []
        lines = list(run)
        yield Region.of(name, region.kind if region else "paragraph", lines), lines
    yield from ((figure, []) for _, figure in figures)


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
    in_other_languages: int = 0  # pages in one that no model was trained for
    cut_off: int = 0  # videos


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


@dataclass(frozen=True, slots=True, eq=False)
class Frames:
    """A line's CTC log-probabilities, as a NumPy array of (frames, classes). Class 0 is the blank, spelt "".

    Frames run in the line's `direction`, so in a right-to-left line they meet numbers and Latin words backwards.
    """

    log_probabilities: Any
    alphabet: tuple[str, ...]
    direction: str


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
