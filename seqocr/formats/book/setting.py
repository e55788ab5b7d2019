"""Turn the regions of one page into blocks, and note how each was set."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import pairwise
from statistics import median, median_low
from typing import NamedTuple

from seqocr.core.text.bidi import Direction
from seqocr.core.text.marks import BULLET, ITEM_NUMBER
from seqocr.core.text.scripts import script_counts
from seqocr.formats.book.blocks import PROSE, RUNNING, Block, BookPage, Look, PrintedLine, PrintedRegion
from seqocr.formats.book.columns import Column, Columns, overlap
from seqocr.formats.book.notes import opening_mark
from seqocr.formats.book.text import Text
from seqocr.formats.plain import Extent

_STANZA_PITCH = 1.25  # times the usual one
_SAME_MEASURE = 0.4  # of a line's height, at each end of two lines of verse
_FEWEST_IN_A_BODY = 3
_SHORTEST_IN_A_BODY = 20  # characters
_SIGNS = "*٭☆★✩✶❁❀❖◆◇♦○●◎•§⁂~"
# Stars and rings, as signs or as the digits and letters that they are read as.
_ORNAMENT = re.compile(
    rf"[^\w؟?!”“\"]*|.{{0,3}}[{_SIGNS}].{{0,3}}[{_SIGNS}].{{0,3}}|\W*([0۰٠۵٥۸٨۷٧oOxⵔⴰⵙⵥⵣⵅ])(?:\W*\1){{2,}}\W*"
    r"|[.۔… ]{3,}\w[.۔… ]{3,}"
)


class Type(NamedTuple):
    """The size of some type: the height of its lines, and the width of a character."""

    height: float
    advance: float

    @classmethod
    def of(cls, lines: Sequence[PrintedLine]) -> "Type":
        advances = (line.place.width / len(line.text) for line in lines)
        return cls(median(line.place.height for line in lines), max(median(advances), 1e-6))

    def times(self, body: "Type") -> float:
        """A Nastaliq line's height depends on its words, and its width on how it was stretched, so both count."""
        taller = self.height / body.height
        wider = min(max(self.advance / body.advance, 0.8 * taller), 1.4 * taller)
        return float(taller ** (2 / 3) * wider ** (1 / 3))


def body_type(page: BookPage) -> Type | None:
    """None if the page has too little text to tell."""
    lines = [line for region in page.regions if region.kind in (*PROSE, "verse") for line in region.lines]
    long = [line for line in lines if len(line.text) >= _SHORTEST_IN_A_BODY]
    return Type.of(long) if len(long) >= _FEWEST_IN_A_BODY else None


def _cells(line: PrintedLine) -> list[Text]:
    return [line.text[cell.start : cell.end] for cell in line.cells] or [line.text]


def _verse_rows(lines: Sequence[PrintedLine]) -> list[list[Text]]:
    steps = [below.place.depth - above.place.depth for above, below in pairwise(lines)]
    usual = median_low(steps or [0])
    rows: list[list[Text]] = []
    for line, step in zip(lines, [0, *steps], strict=True):
        rows += [[], _cells(line)] if step > _STANZA_PITCH * usual > 0 else [_cells(line)]
    return rows


def _table_rows(lines: Sequence[PrintedLine]) -> list[list[Text]]:
    if not all(line.cells for line in lines):
        return [[line.text] for line in lines]
    texts = defaultdict(list)
    for line in lines:
        for cell, text in zip(line.cells, _cells(line), strict=True):
            texts[cell.row, cell.column].append(text)
    columns = range(max(column for _, column in texts) + 1)
    rows = sorted({row for row, _ in texts})
    return [[reduce(Text.run_on, texts[row, column] or [Text()]) for column in columns] for row in rows]


def _have_one_measure(one: PrintedLine, other: PrintedLine) -> bool:
    slack = _SAME_MEASURE * one.place.height
    return abs(one.place.start - other.place.start) < slack and abs(one.place.end - other.place.end) < slack


def _changes_script(above: PrintedLine, below: PrintedLine) -> bool:
    before, after = script_counts(above.text.chars[-8:]), script_counts(below.text.chars[:8])
    return bool(before and after) and before.keys().isdisjoint(after)


def _take_mark(block: Block) -> None:
    text = block.text.chars
    mark = ITEM_NUMBER.match(text) or BULLET.match(text)
    length = mark.end() if mark else 2 * text.startswith(("- ", "– "))
    if length < len(text):
        block.mark, block.text = text[:length].strip(), block.text[length:]


class _Placed(NamedTuple):
    block: Block
    first: Extent
    last: Extent


class _Setter:
    def __init__(self, page: BookPage, body: Type) -> None:
        self._page = page
        self._body = body
        self._columns = {"ltr": Columns(page, page.direction != "ltr"), "rtl": Columns(page, page.direction != "rtl")}
        prose = (region.lines for region in page.regions if region.kind in PROSE)
        steps = [below.place.depth - above.place.depth for lines in prose for above, below in pairwise(lines)]
        self._pitch = max(median(steps), body.height / 2) if steps else None

    def _column(self, *lines: Extent) -> Column:
        return self._columns[self._page.direction].around(lines)

    def _is_centred(self, lines: Sequence[Extent]) -> bool:
        column = self._column(*lines)
        return column.alignment(lines) == "centre" and column.width > 1.2 * max(line.width for line in lines)

    def _is_ornament(self, line: PrintedLine) -> bool:
        text = line.text.chars
        is_chosen = self._page.is_settled and any(map(str.isalnum, text))
        return (
            not is_chosen and bool(_ORNAMENT.fullmatch(text)) and self._column(line.place).has_in_its_middle(line.place)
        )

    def _is_verse(self, lines: Sequence[PrintedLine]) -> bool:
        """Lines of one measure, in the middle of their column and in its type."""
        is_even = all(
            _have_one_measure(*pair) and pair[0].place.depth < pair[1].place.depth for pair in pairwise(lines)
        )
        is_worded = all(len(line.text.chars.split()) > 3 and not re.search(r"\d", line.text.chars) for line in lines)
        is_small = Type.of(lines).times(self._body) < 1.45
        return is_even and is_worded and is_small and self._is_centred([line.place for line in lines])

    def _regions(self) -> Iterator[PrintedRegion]:
        """With the lines of a couplet together, if the layout model parted them or gave them another kind."""
        held = None
        for region in self._page.regions:
            may_be_verse = region.kind in ("verse", "heading", "paragraph", "table") and not self._page.is_settled
            if (
                may_be_verse
                and region.kind in ("heading", "table")
                and len(region.lines) > 1
                and self._is_verse(region.lines)
            ):
                region = region._replace(kind="verse", lines=[line._replace(cells=()) for line in region.lines])
            if held and may_be_verse and held.kind in ("verse", "heading", "paragraph"):
                odd = [part for part in (held, region) if len(part.lines) % 2]
                is_stray = all(part.kind == "verse" or len(part.lines) == 1 for part in (held, region))
                if len(odd) == 2 and is_stray and self._is_verse([held.lines[-1], region.lines[0]]):
                    held = held._replace(kind="verse", lines=[*held.lines, *region.lines])
                    continue
            yield from filter(None, [held])
            held = region
        yield from filter(None, [held])

    def _block(
        self, region: PrintedRegion, lines: Sequence[PrintedLine], direction: Direction, column: Column
    ) -> Block:
        own = self._columns[direction].seen(line.place for line in lines)
        worded = [line for line in lines if any(map(str.isalpha, line.text.chars))]
        language = next(iter(Counter(line.language for line in worded).most_common(1)), ("", 0))[0]
        look = Look(Type.of(lines).times(self._body), len(lines), is_stray=region.kind in RUNNING)
        look.is_indented, look.is_hanging = column.indents(own)
        look.is_inset = len(own) > 1 and all(map(column.is_indented, own))
        look.ends_full = not column.is_cut_short(own[-1], median(line.first_word for line in own))
        block = Block(region.kind, [[lines[0].text]], direction, language, region.id, look=look)
        if region.kind == "table":
            block.rows = _table_rows(lines)
        elif region.kind == "verse":
            block.rows = _verse_rows(lines)
            starts, ends = sorted(line.start for line in own), sorted(line.end for line in own)
            is_ragged = ends[-1] - ends[0] > 3 * max(starts[-1] - starts[0], column.height)
            block.alignment = "start" if is_ragged and not any(len(line.cells) > 1 for line in lines) else "centre"
        else:
            breaks = column.breaks(own) if region.kind in PROSE else [False] * len(lines[1:])
            if region.kind in PROSE and not column.is_prose:
                breaks = [
                    is_broken or _changes_script(*pair) for is_broken, pair in zip(breaks, pairwise(lines), strict=True)
                ]
            is_lined = 2 * sum(breaks) >= len(breaks)
            for line, is_broken in zip(lines[1:], breaks, strict=True):
                is_kept = is_broken and (is_lined or (block.text.has_ended and not self._page.is_settled))
                block.text = block.text + Text.of("\n") + line.text if is_kept else block.text.run_on(line.text)
            if len(lines) == 1 or block.is_lined or region.kind == "heading":
                block.alignment = column.alignment(own)
        if region.kind == "list-item":
            _take_mark(block)
        return block

    def _starts(self, region: PrintedRegion, lines: Sequence[PrintedLine], breaks: Sequence[bool]) -> list[int]:
        """Where paragraphs or notes begin that the layout model ran together."""
        broken = [place for place, is_broken in enumerate(breaks, start=1) if is_broken]
        if self._page.is_settled:
            return []
        if region.kind == "footnote":
            return [place for place in broken if opening_mark(lines[place].text)[0]]
        ended = [place for place in broken if lines[place - 1].text.has_ended]
        is_lined = 2 * len(broken) >= len(breaks) and (ended != broken or lines[0].text.chars.endswith(":"))
        return ended if region.kind == "paragraph" and not is_lined else []

    def _placed(self, region: PrintedRegion) -> Iterator[_Placed]:
        if region.place:
            yield _Placed(Block("figure", direction=self._page.direction, figure=region.figure), *[region.place] * 2)
            return
        worded = [line for line in region.lines if any(map(str.isalpha, line.text.chars))]
        longest = max(worded, key=lambda line: len(line.text)).direction if worded else self._page.direction
        direction: Direction = "rtl" if longest == "rtl" else "ltr"
        lines = region.lines
        own = self._columns[direction].seen(line.place for line in lines)
        column = self._columns[direction].around(own)
        ornaments = [place for place, line in enumerate(lines) if self._is_ornament(line)]
        ornaments = ornaments if region.kind != "table" or len(lines) == 1 else []
        starts = {*self._starts(region, lines, column.breaks(own)), *ornaments, *(place + 1 for place in ornaments)}
        for first, last in pairwise(sorted({0, *starts, len(lines)})):
            block = self._block(region, lines[first:last], direction, column)
            if first in ornaments:
                block = Block("scene-break", [[lines[first].text]], self._page.direction, region=region.id)
            yield _Placed(block, lines[first].place, lines[last - 1].place)

    def _add_pattern(self, placed: list[_Placed], pattern: Extent) -> None:
        """An ornament on a line of its own, in the middle of its column, parts two scenes."""
        column = self._column(pattern)
        whole = pattern._replace(start=column.start, end=column.end)
        mates = [
            item for item in placed if item.block.kind not in ("footnote", *RUNNING) and overlap(item.first, whole)
        ]
        is_within = any(item.first.depth <= pattern.depth <= item.last.depth for item in mates)
        if mates and not is_within and pattern.height < 2.5 * self._body.height and column.has_in_its_middle(pattern):
            nearest = min(mates, key=lambda item: min(abs(line.depth - pattern.depth) for line in item[1:]))
            place = placed.index(nearest) + (nearest.last.depth < pattern.depth)
            placed.insert(place, _Placed(Block("scene-break", direction=self._page.direction), pattern, pattern))

    def _gap(self, above: _Placed, below: _Placed) -> float | None:
        step, height = below.first.depth - above.last.depth, self._body.height
        is_under = any(overlap(one, other) for one in above[1:] for other in below[1:]) or step < 3 * height
        between = (item for item in self._page.unread if above.last.depth < item.depth < below.first.depth)
        if step < height / 2 or not is_under or above.block.figure or any(item.width > 6 * height for item in between):
            return None
        return step / (self._pitch or 1.3 * height)

    def blocks(self) -> list[Block]:
        placed = [item for region in self._regions() for item in self._placed(region)]
        for pattern in self._page.patterns:
            self._add_pattern(placed, pattern)
        for above, below in pairwise(placed):
            below.block.look.gap = self._gap(above, below)
        return [item.block for item in placed]


def blocks_of(page: BookPage, usual: Type | None) -> list[Block]:
    """In reading order. `usual` is the type of the book's body, for a page that has little of its own."""
    lines = [line for region in page.regions for line in region.lines]
    others = [line for region in page.regions if region.kind != "heading" for line in region.lines]
    body = body_type(page) or usual or (Type.of(others or lines) if lines else Type(1, 1))
    return _Setter(page, body).blocks()
