"""Put a page's lines in reading order, from their shapes alone. Lengths are in line heights.

The gutter that fewest lines cross parts the page. Lines that cross it, such as headings, part it from top to bottom.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise
from statistics import median

import numpy as np

from seqocr.core.text.bidi import Direction
from seqocr.pages.columns import best_gutter, columns_of, is_prose, rows_of, without_cut_columns
from seqocr.pages.found import FoundLine, page_degrees
from seqocr.pages.straightened import (
    NARROWEST_GUTTER,
    WIDEST_NUMBER,
    WIDEST_SPACE,
    StraightLine,
    StraightLines,
    gap_between,
    mended,
    straightened,
    top_to_bottom,
    total_width,
    usual_height,
)

_WIDEST_COLUMN_GUTTER = 3.5  # a wider one parts the pages of a spread
_WIDEST_NOTE = 0.25  # against the longest line beside it
_WIDEST_GAP_IN_A_ROW = 6
_MOST_BROKEN_ROWS = 2  # more gaps, one below another, are a gutter
_SECTION_GAP = 6


@dataclass(frozen=True)
class Block:
    """Lines that belong together. The parts of a row make one line of text.

    Two level columns may be verse or prose, which only their text can tell. Then `columns` has them as prose.
    """

    rows: list[list[FoundLine]]
    columns: Sequence["Block"] = ()


def _table(rows: Sequence[StraightLines]) -> Block:
    return Block([[line for item in row for line in item.lines] for row in rows])


def _one_row(row: StraightLines) -> Iterator[Block]:
    """A verse and a numbered line stay one line, but a running head and its page number do not."""
    parts = mended(row, WIDEST_SPACE)
    widest_gap = max((after.start - before.end for before, after in pairwise(parts)), default=0)
    is_one_script = len({part.line.shape.script for part in parts}) == 1
    if is_one_script and widest_gap < _WIDEST_GAP_IN_A_ROW * usual_height(parts):
        yield _table([parts])
    else:
        yield from (Block([part.lines]) for part in parts)


def _head_and_foot(rows: Sequence[StraightLines], columns: Sequence[StraightLines]) -> tuple[bool, bool]:
    """Whether the first row, and the last, is a running head or foot that only seems to belong to the columns."""
    height = usual_height(columns[0])
    widest = min(map(total_width, columns))
    if len(rows) < 5 or max(gap_between(*pair) for pair in pairwise(columns)) > _WIDEST_COLUMN_GUTTER * height:
        return False, False
    levels = [sorted(item.path[:, 1].mean() for item in column) for column in columns if len(column) > 2]
    pitch = max((float(np.median(np.diff(column))) for column in levels), default=math.inf)

    def stands_apart(row: StraightLines, following: StraightLines) -> bool:
        step = abs(row[0].path[:, 1].mean() - following[0].path[:, 1].mean())
        return bool(step > 1.4 * pitch) and all(item.width < 0.6 * widest for item in row)

    return stands_apart(rows[0], rows[1]), stands_apart(rows[-1], rows[-2])


def _are_level(rows: Sequence[StraightLines]) -> bool:
    """Whether most rows have two parts on one level, as a verse has."""
    drops = [abs(row[0].path[-1, 1] - row[1].path[0, 1]) / row[0].height for row in rows if len(row) == 2]
    return len(drops) >= 0.7 * len(rows) and median(drops) < 0.3


def _are_broken_lines(rows: Sequence[StraightLines], columns: Sequence[StraightLines]) -> bool:
    """Whether what seem columns are only lines with a wide space in them."""
    broken = sum(len(row) > 1 for row in rows)
    are_few = broken == min(map(len, columns)) <= _MOST_BROKEN_ROWS
    return broken > 0 and all(len(mended(row, WIDEST_SPACE if are_few else NARROWEST_GUTTER)) == 1 for row in rows)


def _is_table(rows: Sequence[StraightLines], prose: Sequence[StraightLines], narrow: Sequence[StraightLines]) -> bool:
    """Whether a narrow column has a cell in most rows, or all that are narrow only number the lines."""
    paired = {item for row in rows if len(row) > 1 for item in row}
    aligned = [column for column in narrow if sum(item in paired for item in column) >= 0.5 * len(column)]
    numbers = [column for column in aligned if total_width(column) < WIDEST_NUMBER * usual_height(column)]
    are_line_numbers = len(prose) < 2 and len(numbers) == len(narrow) > 0
    return are_line_numbers or any(len(column) >= 0.4 * len(rows) and len(column) > 1 for column in aligned)


def _side_by_side(columns: list[StraightLines]) -> Iterator[Block]:
    rows = rows_of(columns)
    widest = max(item.width for column in columns for item in column)
    prose = [column for column in columns if is_prose(column) and total_width(column) > _WIDEST_NOTE * widest]
    narrow = [column for column in columns if column not in prose]
    if len(rows) == 1 or _are_broken_lines(rows, columns):
        for row in rows:
            yield from _one_row(row)
    elif _is_table(rows, prose, narrow):
        # A column may have broken lines of its own, whose parts belong in one row too.
        cells = sorted((item for column in columns for item in column), key=lambda item: item.start)
        yield _table(rows_of([[cell] for cell in cells]) if any(map(best_gutter, columns)) else rows)
    elif len(prose) == 1 and all(total_width(column) < 2 * _WIDEST_NOTE * widest for column in narrow):
        for column in [*prose, *narrow]:  # margin notes follow their body
            yield from _blocks(column)
    elif any(margins := _head_and_foot(rows, columns)):
        cut = 1 if margins[0] else -1
        for part in (rows[:cut], rows[cut:]):
            yield from _blocks([item for row in part for item in row])
    elif len(columns) == 2 and _are_level(rows) and not any(map(best_gutter, columns)):
        yield replace(_table(rows), columns=[block for column in columns for block in _paragraphs(column)])
    elif len(columns) > 2:  # the widest gutter comes first, as it may part two pages that each have notes or verse
        cut = 1 + int(np.argmax([gap_between(*pair) for pair in pairwise(columns)]))
        for half in (columns[:cut], columns[cut:]):
            yield from _side_by_side(half) if len(half) > 1 else _blocks(half[0])
    else:
        for column in columns:
            yield from _blocks(column)


def _sections(items: StraightLines) -> list[StraightLines]:
    """The items, parted where a wide gap runs across them all."""
    sections: list[list[StraightLine]] = []
    bottom = -math.inf
    gap = _SECTION_GAP * usual_height(items)
    for item in sorted(items, key=lambda item: item.path[:, 1].min()):
        if item.path[:, 1].min() - bottom > gap:
            sections.append([])
        sections[-1].append(item)
        bottom = max(bottom, item.path[:, 1].max())
    return list(sections)


def _paragraphs(items: StraightLines) -> Iterator[Block]:
    """One column, parted where the spacing or the size changes."""
    ordered = top_to_bottom(items)
    steps = [abs(below.y_at(above.start) - above.y_at(above.start)) for above, below in pairwise(ordered)]
    block = Block([ordered[0].lines])
    for (above, below), step in zip(pairwise(ordered), steps, strict=True):
        low, high = sorted((above.height, below.height))
        is_resized = high > 1.4 * low and min(above.line.extent, below.line.extent) > 4
        if is_resized or step > min(1.6 * median(steps), 4 * high):
            yield block
            block = Block([])
        block.rows.append(below.lines)
    yield block


def _blocks(items: StraightLines) -> Iterator[Block]:
    gutter = best_gutter(items)
    if gutter is None:
        yield from _paragraphs(items)
        return
    x, sides = gutter
    if 0 in sides:
        ordered = sorted(zip(items, sides, strict=True), key=lambda pair: pair[0].y_at(x))
        parts: list[StraightLines] = [
            [item for item, _ in run] for _, run in groupby(ordered, key=lambda pair: pair[1] == 0)
        ]
    else:
        parts = _sections(items)
    if len(parts) == 1:
        yield from _side_by_side(columns_of(items))
    else:
        for part in parts:
            yield from _blocks(part)


def reading_order(lines: Sequence[FoundLine], direction: Direction, size: tuple[int, int]) -> list[Block]:
    """The blocks of a picture of this width and height. Lines that run across the others, as up a margin, come last."""
    if not lines:
        return []
    degrees = page_degrees(lines)
    body = [line for line in lines if not line.is_across(degrees)]
    across = [line for line in lines if line.is_across(degrees)]
    return [
        *_blocks(without_cut_columns(straightened(body, degrees, direction, size))),
        *reading_order(across, direction, size),
    ]
