"""The rows of tables and of verse, and the couplets that the layout model did not see."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import reduce
from itertools import pairwise
from statistics import median_low

from seqocr.formats.book.blocks import PrintedLine, PrintedRegion
from seqocr.formats.book.columns import Columns
from seqocr.formats.book.sizes import Type
from seqocr.formats.book.text import Text

_STANZA_PITCH = 1.25  # times the usual one
_SAME_MEASURE = 0.4  # of a line's height, at each end of two lines of verse
_LARGEST_VERSE = 1.45  # times the size of the body; larger lines of one measure are a headline


def _cells(line: PrintedLine) -> list[Text]:
    return [line.text[cell.start : cell.end] for cell in line.cells] or [line.text]


def verse_rows(lines: Sequence[PrintedLine]) -> list[list[Text]]:
    steps = [below.place.depth - above.place.depth for above, below in pairwise(lines)]
    usual = median_low(steps or [0])
    rows: list[list[Text]] = []
    for line, step in zip(lines, [0, *steps], strict=True):
        rows += [[], _cells(line)] if step > _STANZA_PITCH * usual > 0 else [_cells(line)]
    return rows


def table_cells(lines: Sequence[PrintedLine]) -> list[list[Text]]:
    if not all(line.cells for line in lines):
        return [[line.text] for line in lines]
    texts = defaultdict(list)
    for line in lines:
        for cell, text in zip(line.cells, _cells(line), strict=True):
            texts[cell.row, cell.column].append(text)
    columns = range(max(column for _, column in texts) + 1)
    rows = sorted({row for row, _ in texts})
    return [[reduce(Text.run_on, texts[row, column] or [Text()]) for column in columns] for row in rows]


def _is_under_and_as_long(above: PrintedLine, below: PrintedLine) -> bool:
    ends = abs(above.place.start - below.place.start), abs(above.place.end - below.place.end)
    return above.place.depth < below.place.depth and max(ends) < _SAME_MEASURE * above.place.height


def _is_verse(lines: Sequence[PrintedLine], columns: Columns, body: Type) -> bool:
    """Lines of one measure, in the middle of their column and in its type."""
    is_worded = all(len(line.text.chars.split()) > 3 and not re.search(r"\d", line.text.chars) for line in lines)
    if not (is_worded and all(_is_under_and_as_long(*pair) for pair in pairwise(lines))):
        return False
    places = [line.place for line in lines]
    column = columns.around(places)
    is_inset = column.alignment(places) == "centre" and column.width > 1.2 * places[0].width
    return is_inset and Type.of(lines).times(body) < _LARGEST_VERSE


def _lacks_a_line(region: PrintedRegion) -> bool:
    if region.kind == "verse":
        return len(region.lines) % 2 == 1
    return region.kind in ("heading", "paragraph", "table") and len(region.lines) == 1


def _as_verse(region: PrintedRegion) -> PrintedRegion:
    lines = [line._replace(cells=()) for line in region.lines] if region.kind == "table" else region.lines
    return region._replace(kind="verse", lines=lines)


def with_couplets(regions: Iterable[PrintedRegion], columns: Columns, body: Type) -> Iterator[PrintedRegion]:
    """With the lines of a couplet together, where they were parted or given another kind."""
    held = None
    for region in regions:
        if region.kind in ("heading", "table") and len(region.lines) > 1 and _is_verse(region.lines, columns, body):
            region = _as_verse(region)
        is_odd = held and _lacks_a_line(held) and _lacks_a_line(region)
        if held and is_odd and _is_verse([held.lines[-1], region.lines[0]], columns, body):
            held = held._replace(kind="verse", lines=[*_as_verse(held).lines, *_as_verse(region).lines])
            continue
        yield from filter(None, [held])
        held = region
    yield from filter(None, [held])
