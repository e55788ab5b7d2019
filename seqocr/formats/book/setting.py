"""Turn the regions of one page into blocks, and note how each was set."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from seqocr.core.text.bidi import Direction
from seqocr.core.text.marks import BULLET, ITEM_NUMBER
from seqocr.core.text.scripts import script_counts
from seqocr.formats.book.blocks import PROSE, RUNNING, Block, BookPage, Look, PrintedLine, PrintedRegion
from seqocr.formats.book.columns import Columns, TextColumn, overlap
from seqocr.formats.book.notes import opening_mark
from seqocr.formats.book.ornaments import is_ornament
from seqocr.formats.book.rows import table_cells, verse_rows, with_couplets
from seqocr.formats.book.sizes import Body, Type, body_of
from seqocr.formats.book.text import Text
from seqocr.formats.plain import Extent

_SUNK = 0.07  # of the page's height
_OWN_ROW = 1.6  # pitches between the lines around something that stands on a row of its own


def _worded(lines: Sequence[PrintedLine]) -> list[PrintedLine]:
    return [line for line in lines if any(map(str.isalpha, line.text.chars))]


def _changes_script(above: PrintedLine, below: PrintedLine) -> bool:
    before, after = script_counts(above.text.chars[-8:]), script_counts(below.text.chars[:8])
    return bool(before and after) and before.keys().isdisjoint(after)


def _hanging(lines: Sequence[PrintedLine], height: float) -> list[bool]:
    """For each line that goes on with a sentence, whether it is indented."""
    margin = min(line.place.start for line in lines)
    return [line.place.start - margin > height / 2 for above, line in pairwise(lines) if not above.text.has_ended]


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
        prose = [region.lines for region in page.regions if region.kind in PROSE and len(region.lines) > 1]
        hanging = [is_hanging for lines in prose for is_hanging in _hanging(lines, body.height)]
        self._entries_hang = sum(hanging) > max(2, 0.6 * len(hanging))
        steps = [below.place.depth - above.place.depth for lines in prose for above, below in pairwise(lines)]
        self._pitch = max(median(steps), body.height / 2) if steps else None

    def _column(self, line: Extent) -> TextColumn:
        return self._columns[self._page.direction].around([line])

    def _is_ornament(self, line: PrintedLine) -> bool:
        is_chosen = self._page.is_settled and any(map(str.isalnum, line.text.chars))
        may_be = not is_chosen and is_ornament(line, self._body.height)
        return may_be and self._column(line.place).has_in_its_middle(line.place)

    def _prose(self, lines: Sequence[PrintedLine], own: Sequence[Extent], column: TextColumn) -> Text:
        """Its line breaks are kept if most were made on purpose. Otherwise only one after a stop is."""
        changes = (not column.is_prose and _changes_script(*pair) for pair in pairwise(lines))
        breaks = list(map(any, zip(column.breaks(own), changes, strict=True)))
        is_lined = 2 * sum(breaks) >= len(breaks)
        text = lines[0].text
        for line, is_broken in zip(lines[1:], breaks, strict=True):
            is_kept = is_broken and (is_lined or (text.has_ended and not self._page.is_settled))
            text = text + Text.of("\n") + line.text if is_kept else text.run_on(line.text)
        return text

    def _block(self, region: PrintedRegion, direction: Direction, column: TextColumn) -> Block:
        lines = region.lines
        own = self._columns[direction].seen(line.place for line in lines)
        languages = Counter(line.language for line in _worded(lines))
        look = Look(Type.of(lines).times(self._body), len(lines), is_stray=region.kind in RUNNING)
        look.is_indented, look.is_hanging = column.indents(own)
        look.is_inset = len(own) > 1 and all(map(column.is_indented, own))
        look.ends_full = not column.is_cut_short(own[-1], median(line.first_word for line in own))
        language = max(languages, key=languages.__getitem__, default="")
        block = Block(region.kind, direction=direction, language=language, region=region.id, look=look)
        if region.kind == "table":
            block.rows = table_cells(lines)
        elif region.kind == "verse":
            block.rows = verse_rows(lines)
            starts, ends = sorted(line.start for line in own), sorted(line.end for line in own)
            is_ragged = ends[-1] - ends[0] > 3 * max(starts[-1] - starts[0], column.height)
            block.alignment = "start" if is_ragged and not any(len(line.cells) > 1 for line in lines) else "centre"
        else:
            texts = (line.text for line in lines)
            block.text = self._prose(lines, own, column) if region.kind in PROSE else reduce(Text.run_on, texts)
            if len(lines) == 1 or block.is_lined or region.kind == "heading":
                block.alignment = column.alignment(own)
                look.ends_full &= block.alignment == "start"
        if region.kind == "list-item":
            _take_mark(block)
        return block

    def _new_entries(self, lines: Sequence[PrintedLine], own: Sequence[Extent], column: TextColumn) -> Iterator[int]:
        """After a stop, a line that begins with a bold word, or that does not hang where the page's entries do."""
        for place, (above, line) in enumerate(pairwise(lines), start=1):
            is_headword = line.text.begins_bold and lines[0].text.begins_bold
            is_out = self._entries_hang and not column.is_indented(own[place])
            if above.text.has_ended and (is_headword or is_out):
                yield place

    def _starts(self, region: PrintedRegion, own: Sequence[Extent], column: TextColumn) -> list[int]:
        """Where paragraphs, entries or notes begin that the layout model ran together."""
        lines, breaks = region.lines, column.breaks(own)
        broken = [place for place, is_broken in enumerate(breaks, start=1) if is_broken]
        if self._page.is_settled:
            return []
        if region.kind == "footnote":
            return [place for place in broken if opening_mark(lines[place].text)[0]]
        ended = [place for place in broken if lines[place - 1].text.has_ended]
        are_sentences = len(ended) >= 0.8 * len(broken) and not lines[0].text.chars.endswith(":")
        is_lined = 2 * len(broken) >= len(breaks) and not are_sentences
        entries = self._new_entries(lines, own, column) if region.kind in PROSE else ()
        return [*entries, *(ended if region.kind == "paragraph" and not is_lined else ())]

    def _placed(self, region: PrintedRegion) -> Iterator[_Placed]:
        if region.place:
            yield _Placed(Block("figure", direction=self._page.direction, figure=region.figure), *[region.place] * 2)
            return
        worded = _worded(region.lines)
        longest = max(worded, key=lambda line: len(line.text)).direction if worded else self._page.direction
        direction: Direction = "rtl" if longest == "rtl" else "ltr"
        lines = region.lines
        own = self._columns[direction].seen(line.place for line in lines)
        column = self._columns[direction].around(own)
        ornaments = [place for place, line in enumerate(lines) if self._is_ornament(line)]
        ornaments = ornaments if region.kind != "table" or len(lines) == 1 else []
        starts = {*self._starts(region, own, column), *ornaments, *(place + 1 for place in ornaments)}
        for first, last in pairwise(sorted({0, *starts, len(lines)})):
            block = self._block(region._replace(lines=lines[first:last]), direction, column)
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

    def _has_ornament_between(self, above: _Placed, below: _Placed) -> bool:
        """One that could not be read. It is no speck, if it has a row to itself."""
        if (below.block.look.gap or 0) < _OWN_ROW or not {above.block.kind, below.block.kind} <= {"paragraph", "verse"}:
            return False
        reach = self._body.height
        between = (one for one in self._page.unread if above.last.depth + reach < one.depth < below.first.depth - reach)
        return any(self._column(one).has_in_its_middle(one) for one in between)

    def blocks(self, top: float | None) -> list[Block]:
        page = self._page
        mended = with_couplets(page.regions, self._columns[page.direction], self._body)
        placed = [item for region in (page.regions if page.is_settled else mended) for item in self._placed(region)]
        for pattern in self._page.patterns:
            self._add_pattern(placed, pattern)
        for above, below in pairwise(placed):
            below.block.look.gap = self._gap(above, below)
        if placed and top is not None:
            placed[0].block.look.is_sunk = top + _SUNK < placed[0].first.depth == min(one.first.depth for one in placed)
        blocks = [item.block for item in placed[:1]]
        for above, below in pairwise(placed):
            if self._has_ornament_between(above, below):
                blocks.append(Block("scene-break", direction=self._page.direction))
            blocks.append(below.block)
        return blocks


def blocks_of(page: BookPage, usual: Body | None) -> list[Block]:
    """In reading order. `usual` is the book's, whose type serves for a page that has little text of its own."""
    lines = [line for region in page.regions for line in region.lines]
    others = [line for region in page.regions if region.kind != "heading" for line in region.lines]
    body = body_of(page) or usual
    own = body.type if body else Type.of(others or lines) if lines else Type(1, 1)
    return _Setter(page, own).blocks(usual.top if usual else None)
