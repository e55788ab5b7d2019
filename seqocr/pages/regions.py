"""Group a page's read lines into regions as the layout model links them, and join a table's or a verse's rows."""

import heapq
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate, groupby, pairwise
from typing import NamedTuple, cast

import numpy as np

from seqocr.core.geometry.boxes import Box, enclosing
from seqocr.pages.layout.features import Link, Piece
from seqocr.recognition.lines.assemble import mean_confidence_of
from seqocr.transcript import Alternative, Cell, Character, Line, Region, RegionKind


def _alternatives(parts: Sequence[Line]) -> tuple[Alternative, ...]:
    """The best readings of the whole, from those of its parts, and no more than any part has."""
    count = max(len(part.alternatives) for part in parts)
    best = [Alternative("", 1.0)]
    for part in parts:
        choices = part.alternatives or (Alternative(part.text, 1.0),)
        longer = [
            Alternative(f"{start.text} {choice.text}".lstrip(), start.confidence * choice.confidence)
            for start in best
            for choice in choices
        ]
        best = heapq.nlargest(count, longer, key=lambda reading: reading.confidence)
    return tuple(best)


def _cells(parts: Sequence[Line]) -> tuple[Cell, ...]:
    offsets = accumulate((len(part.text) + 1 for part in parts), initial=0)
    return tuple(
        replace(cell, start=cell.start + offset, end=cell.end + offset)
        for part, offset in zip(parts, offsets, strict=False)
        for cell in part.cells
    )


def joined_line(parts: Sequence[Line]) -> Line:
    """One line from the parts of a row, which come in reading order. It has the id of the first."""
    if len(parts) == 1:
        return parts[0]
    characters = list(parts[0].characters)
    for before, after in pairwise(parts) if any(part.characters for part in parts) else ():
        ends = [char.box for char in (*before.characters[-1:], *after.characters[:1])]
        characters += [Character(" ", enclosing(ends or [after.box]), 1.0), *after.characters]
    main = max(parts, key=lambda part: len(part.text))
    rightwards = np.subtract(main.baseline[-1], main.baseline[0]) if main.baseline else np.array([1, 0])
    across = sorted(parts, key=lambda part: float(rightwards @ np.add(part.box[:2], part.box[2:])))
    tops = [point for part in across for point in part.polygon[: len(part.polygon) // 2]]
    bottoms = [point for part in reversed(across) for point in part.polygon[len(part.polygon) // 2 :]]
    confidences = [*(part.confidence for part in parts for _ in part.text), *[1.0] * (len(parts) - 1)]
    checked = all(part.checked for part in parts)
    return replace(
        main,
        id=parts[0].id,
        text=" ".join(part.text for part in parts),
        box=enclosing(part.box for part in parts),
        confidence=1.0 if checked else mean_confidence_of(confidences),
        words=tuple(word for part in parts for word in part.words),
        characters=tuple(characters),
        alternatives=_alternatives(parts),
        baseline=tuple(point for part in across for point in part.baseline),
        polygon=(*tops, *bottoms),
        doubtful=any(part.doubtful for part in parts),
        checked=checked,
        cells=_cells(parts),
    )


def in_cell(line: Line, row: int, column: int) -> Line:
    """The line, marked as lying wholly in one cell."""
    return replace(line, cells=(Cell(row, column, 0, len(line.text), line.box),))


def joined_rows(parts: Sequence[Line]) -> list[Line]:
    """A table's or a verse's lines, from parts that each lie `in_cell` and come in reading order.

    A row becomes one line, unless one of its cells has several lines. Then its parts stay as they are.
    """
    lines: list[Line] = []
    for _, group in groupby(parts, key=lambda part: part.cells[0].row):
        row = list(group)
        is_flat = len({part.cells[0].column for part in row}) == len(row)
        lines += [joined_line(row)] if is_flat else row
    return lines


class Placed(NamedTuple):
    """A line, where it lies on the straightened page, and how it follows the line before."""

    line: Line
    piece: Piece
    link: Link


class Draft(NamedTuple):
    """A region that has no id yet. Only a figure has a `box` of its own."""

    kind: RegionKind
    lines: Sequence[Line] = ()
    box: Box = (0, 0, 0, 0)


class CellSpan(NamedTuple):
    """How far a cell reaches along its row."""

    row: int
    start: float
    end: float


@dataclass
class _Column:
    start: float
    end: float
    rows: set[int] = field(default_factory=set)
    cells: list[CellSpan] = field(default_factory=list)

    def take(self, other: "_Column") -> None:
        self.start, self.end = min(self.start, other.start), max(self.end, other.end)
        self.rows |= other.rows
        self.cells += other.cells


def column_numbers(cells: Sequence[CellSpan]) -> list[int]:
    """Cells that lie one under another share a column, and so do neighbouring columns that no row has both of.

    The narrowest are placed first, so that a cell which spans several columns does not merge them.
    """
    columns: list[_Column] = []
    for cell in sorted(cells, key=lambda cell: cell.end - cell.start):
        own = _Column(cell.start, cell.end, {cell.row}, [cell])
        under = [column for column in columns if column.start < cell.end and cell.start < column.end]
        free = [column for column in under if cell.row not in column.rows]
        if len(free) == len(under) and sum(len(c.rows) for c in free) == len(set().union(*(c.rows for c in free))):
            for column in free:
                columns.remove(column)
                own.take(column)
            columns.append(own)
        else:
            home = min(free or under, key=lambda column: column.start)
            home.take(replace(own, start=home.start, end=home.end))
    merged: list[_Column] = []
    for column in sorted(columns, key=lambda column: column.start):
        if merged and merged[-1].rows.isdisjoint(column.rows):
            merged[-1].take(column)
        else:
            merged.append(column)
    numbers = {cell: number for number, column in enumerate(merged) for cell in column.cells}
    return [numbers[cell] for cell in cells]


def _split(placed: Sequence[Placed], link: Link) -> Iterator[Sequence[Placed]]:
    """The runs of lines between links of this strength or more."""
    starts = [number for number, item in enumerate(placed) if not number or item.link >= link]
    return (placed[start:end] for start, end in zip(starts, [*starts[1:], len(placed)], strict=True))


def _whole_lines(placed: Sequence[Placed]) -> list[Line]:
    return [joined_line([item.line for item in parts]) for parts in _split(placed, Link.WRAP)]


def _in_cells(placed: Sequence[Placed], kind: RegionKind) -> list[Line]:
    """A line for each row of a table or a verse, unless a cell has several lines."""
    cells = [(row, cell) for row, items in enumerate(_split(placed, Link.ROW)) for cell in _split(items, Link.CELL)]
    if kind == "table":
        spans = [
            CellSpan(row, min(item.piece.start for item in cell), max(item.piece.end for item in cell))
            for row, cell in cells
        ]
        columns = column_numbers(spans)
    else:
        columns = [number for _, halves in groupby(cells, lambda pair: pair[0]) for number, _ in enumerate(halves)]
    lines = (
        in_cell(line, row, column)
        for (row, cell), column in zip(cells, columns, strict=True)
        for line in _whole_lines(cell)
    )
    return joined_rows(list(lines))


def draft(placed: Sequence[Placed], kind: str) -> Draft:
    """The region of this kind that the lines make."""
    kind = cast(RegionKind, kind)
    has_cells = kind == "table" or any(item.link == Link.CELL for item in placed)
    return Draft(kind, _in_cells(placed, kind) if has_cells else _whole_lines(placed))


def numbered(drafts: Sequence[Draft]) -> tuple[list[Line], list[Region]]:
    """The page's lines and regions. Those that have no id yet are numbered in reading order."""
    lines: list[Line] = []
    regions = []
    for number, (kind, own, box) in enumerate(drafts, start=1):
        name = (own[0].region if own else "") or f"r{number}"
        own = [replace(line, id=line.id or f"l{n}", region=name) for n, line in enumerate(own, len(lines) + 1)]
        regions.append(Region.of(name, kind, own) if own else Region(name, 1, kind, box, ""))
        lines += own
    return lines, regions
