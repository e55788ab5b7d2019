"""What a book is made of: the pages as they were printed, and the blocks that the writers set."""

import io
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from PIL import Image

from seqocr.core.text.bidi import Direction
from seqocr.formats.book.text import Note, Text
from seqocr.formats.plain import Extent
from seqocr.transcript import Cell, RegionKind

BlockKind = RegionKind | Literal["title", "subtitle", "byline", "scene-break"]
Alignment = Literal["start", "centre", "end"]

RUNNING: tuple[RegionKind, ...] = ("header", "footer", "page-number")
PROSE: tuple[RegionKind, ...] = ("paragraph", "list-item")

_LONGEST_FIGURE = 1600  # pixels


class Figure(NamedTuple):
    jpeg: bytes
    size: tuple[int, int]
    share: float  # of its page's width

    @classmethod
    def of(cls, picture: Image.Image, share: float, longest: int = _LONGEST_FIGURE) -> "Figure":
        picture.thumbnail((longest, longest))
        stream = io.BytesIO()
        picture.save(stream, "JPEG", quality=85)
        return cls(stream.getvalue(), picture.size, share)


class PrintedLine(NamedTuple):
    text: Text
    place: Extent
    direction: str
    language: str
    cells: tuple[Cell, ...]
    confidence: float


class PrintedRegion(NamedTuple):
    """Only a figure has a `place` of its own, and it has no lines."""

    id: str
    kind: RegionKind
    lines: list[PrintedLine]
    figure: Figure | None = None
    place: Extent | None = None


@dataclass
class BookPage:
    """Places on it are measured from its middle, along its own `direction`, in shares of its height."""

    number: int
    width: float
    direction: Direction
    regions: list[PrintedRegion] = field(default_factory=list)
    patterns: list[Extent] = field(default_factory=list)  # what the reading took for ornaments
    unread: list[Extent] = field(default_factory=list)  # all else that it left out
    is_settled: bool = False  # a person arranged its regions
    checked_number: str = ""  # its printed one, if a person has checked that
    source: str = ""


@dataclass
class Look:
    """How a block was set on its page."""

    size: float = 1  # times that of the body
    lines: int = 1
    gap: float | None = None  # in pitches, from the last line of a block right above it
    is_indented: bool = False
    is_hanging: bool = False  # its second line is indented
    is_inset: bool = False  # all its lines are
    ends_full: bool = False  # its last line leaves no room for another word
    is_sunk: bool = False  # it is the first on its page, and lower than the text usually begins
    is_stray: bool = False  # it was taken for a running head or number, and no other page bears that out


@dataclass
class Block:
    """Its `rows` are those of a table, or the lines of a verse in their halves; an empty row parts two stanzas.

    Any other block has one row of one cell.
    """

    kind: BlockKind
    rows: list[list[Text]] = field(default_factory=lambda: [[Text()]])
    direction: Direction = "ltr"
    language: str = ""
    region: str = ""  # its id
    figure: Figure | None = None
    level: int = 0  # of a heading, from 1
    mark: str = ""  # the number or bullet of a list's item
    alignment: Alignment = "start"
    is_front: bool = False  # it stands on a title page or the like
    begins_page: bool = False
    section: str | None = None  # the title of the chapter or article that begins with it
    look: Look = field(default_factory=Look)

    @property
    def text(self) -> Text:
        return self.rows[0][0]

    @text.setter
    def text(self, text: Text) -> None:
        self.rows[0][0] = text

    @property
    def cells(self) -> Iterator[Text]:
        return (cell for row in self.rows for cell in row)

    @property
    def notes(self) -> list[Note]:
        return [note for cell in self.cells for note in cell.notes]

    @property
    def is_lined(self) -> bool:
        """Whether it is prose whose line breaks are kept, as an address is."""
        return "\n" in self.text.chars
