"""A page's regions as the blocks of a book, made ready in the process that read the page."""

import io
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from statistics import median, median_low
from typing import NamedTuple

from PIL import Image

from seqocr.core.geometry.boxes import Box
from seqocr.core.text.bidi import Direction, dominant_direction
from seqocr.errors import ImageError
from seqocr.formats.plain import Extent, extents_of, is_short, joined_text, split_at_indents
from seqocr.transcript import BY_HAND, Line, Region, RegionKind, Transcript, regions_with_lines, table_rows

RUNNING: tuple[RegionKind, ...] = ("header", "footer", "page-number")
PROSE: tuple[RegionKind, ...] = ("paragraph", "list-item")

_LONGEST_FIGURE = 1600  # pixels
_STANZA_PITCH = 1.25  # times the usual one
_INDENT = 0.4  # of the height of a line's outline
_FEWEST_IN_A_BODY = 3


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


@dataclass
class Note:
    """A footnote, as it stands at its mark. Notes are numbered through the book."""

    text: str
    number: int = 0


class PageStart(NamedTuple):
    """Where a printed page begins. Its `label` is the number that it bears, or else its place in its file."""

    label: str


Inline = str | Note | PageStart
Text = list[Inline]


def plain(text: Sequence[Inline]) -> str:
    return "".join(part for part in text if isinstance(part, str))


@dataclass
class Block:
    """Its `rows` are those of a table, or the lines of a verse in their halves; an empty row parts two stanzas.

    Prose has one row of one cell.
    """

    kind: RegionKind
    rows: list[list[Text]]
    direction: Direction = "ltr"
    language: str = ""
    region: str = ""  # its id
    figure: Figure | None = None
    level: int = 0  # of a heading, from 1
    mark: str = ""  # the number or bullet of a list's item
    height: float = 0  # of its lines, in shares of the page's height
    depth: float = 0  # of its first line, likewise
    begins_column: bool = False
    is_indented: bool = False
    ends_full: bool = False  # its last line leaves no room for another word

    @property
    def text(self) -> Text:
        return self.rows[0][0]

    @property
    def cells(self) -> Iterator[Text]:
        return (cell for row in self.rows for cell in row)


@dataclass
class BookPage:
    number: int
    blocks: list[Block] = field(default_factory=list)
    body_height: float = 0  # of its prose, if it has enough
    is_settled: bool = False  # a person arranged its regions
    source: str = ""


def _figure(page: Image.Image, box: Box) -> Figure:
    return Figure.of(page.crop(box), (box[2] - box[0]) / page.width)


def _page_image(result: Transcript) -> Image.Image | None:
    """None if the result does not know its image, or that is gone."""
    from seqocr.inputs.pages import load_page

    source = result.source if result.original is None else result.original
    try:
        return None if source is None else Image.fromarray(load_page(source, result.pages[0].number))
    except ImageError:
        return None


def _verse_rows(lines: Sequence[Line], extents: Sequence[Extent]) -> list[list[Text]]:
    steps = [below.depth - above.depth for above, below in pairwise(extents)]
    rows: list[list[Text]] = []
    for line, step in zip(lines, [0, *steps], strict=True):
        if steps and step > _STANZA_PITCH * median_low(steps) > 0:
            rows.append([])
        rows.append([[line.text[cell.start : cell.end]] for cell in line.cells] or [[line.text]])
    return rows


def _rows(kind: RegionKind, lines: Sequence[Line], extents: Sequence[Extent]) -> list[list[Text]]:
    if kind == "verse":
        return _verse_rows(lines, extents)
    if kind == "table":
        grid = table_rows(lines) if all(line.cells for line in lines) else [(line.text,) for line in lines]
        return [[[cell] for cell in row] for row in grid]
    return [[[joined_text(line.text for line in lines)]]]


def _parts(result: Transcript) -> Iterator[tuple[Region, Sequence[Line]]]:
    """The regions that have text or are figures. One that someone drew may hold several paragraphs."""
    sheet = result.pages[0]
    for region, lines in regions_with_lines(result):
        lines = [line for line in lines if line.text.strip()]
        if region.kind == "paragraph" and not sheet.layout:
            yield from ((region, part) for part in split_at_indents(lines, sheet.degrees))
        elif lines or region.kind == "figure":
            yield region, lines


def _place(block: Block, own: Sequence[Extent], body: Sequence[Extent], before: Extent | None) -> None:
    """Note how a block of prose begins and ends in its column. `before` is the last line of prose before it."""

    def column(line: Extent) -> list[Extent]:
        return [other for other in body if other.start < line.end and line.start < other.end] or [line]

    first, last = own[0], own[-1]
    margin = own[1].start if len(own) > 1 else median_low(line.start for line in column(first))
    end = max(line.end for line in own) if len(own) > 2 else median(line.end for line in column(last))
    block.is_indented = first.start - margin > _INDENT * first.height
    block.ends_full = not is_short(last, end, median(line.first_word for line in own))
    block.begins_column = before is None or first.depth < before.depth


def book_page(result: Transcript) -> BookPage:
    """What a book needs of the result of one page."""
    sheet = replace(result.pages[0], height=max(result.pages[0].height, 1))
    parts = list(_parts(result))
    direction = dominant_direction(line.text for line in result.lines)
    extents = [extents_of(lines, sheet.degrees, direction) for _, lines in parts]
    body = [line for (region, _), own in zip(parts, extents, strict=True) if region.kind in PROSE for line in own]
    image = _page_image(result) if any(region.kind == "figure" for region, _ in parts) else None
    page = BookPage(sheet.number, is_settled=sheet.layout == BY_HAND)
    before = None
    for (region, lines), own in zip(parts, extents, strict=True):
        if region.kind == "figure" and image:
            page.blocks.append(Block("figure", [[[]]], direction, figure=_figure(image, region.box)))
        if not lines:
            continue
        kind = "caption" if region.kind == "figure" else region.kind
        height, depth = median(line.height for line in own) / sheet.height, own[0].depth / sheet.height
        block = Block(kind, _rows(kind, lines, own), direction, region=region.id, height=height, depth=depth)
        if worded := [line for line in lines if any(map(str.isalpha, line.text))]:
            block.direction = "rtl" if max(worded, key=lambda line: len(line.text)).direction == "rtl" else "ltr"
            block.language = Counter(line.language for line in worded).most_common(1)[0][0]
        if kind in PROSE:
            _place(block, own, body, before)
            before = own[-1]
        page.blocks.append(block)
    if len(body) >= _FEWEST_IN_A_BODY:
        page.body_height = median(line.height for line in body) / sheet.height
    return page
