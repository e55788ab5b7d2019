"""A project page's regions: which lines make each, and which cell of a table each line lies in."""

from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

from seqocr.core.geometry.boxes import Box, Point, corners
from seqocr.core.text.bidi import dominant_direction
from seqocr.formats.plain import extents_of, split_at_indents
from seqocr.pages.regions import CellSpan, column_numbers
from seqocr.projects.records import StoredLine
from seqocr.recognition.lines.assemble import mean_confidence_of
from seqocr.transcript import Cell, Line, RegionKind, Transcript, regions_with_lines

MOST_CELLS = 500  # of a table, each way


@dataclass(frozen=True)
class StoredRegion:
    """`cells` has the row and column of each of a table's lines, in their order. Only a figure has a `box`."""

    id: str
    kind: RegionKind
    lines: tuple[int, ...]
    cells: tuple[tuple[int, int], ...] = ()
    box: Box | None = None

    @classmethod
    def of(cls, record: Mapping[str, Any]) -> "StoredRegion":
        cells = tuple((row, column) for row, column in record["cells"])
        return cls(record["id"], record["kind"], tuple(record["lines"]), cells, record["box"] and tuple(record["box"]))


def _baseline_in(box: Box, row: Line) -> tuple[Point, ...]:
    """One that runs through the box the way that its row does."""
    if not row.baseline:
        return ()
    left, top, right, bottom = box
    way = complex(*row.baseline[-1]) - complex(*row.baseline[0])
    half = way / (abs(way) or 1) * ((right - left) if abs(way.real) > abs(way.imag) else (bottom - top)) / 2
    middle = complex(left + right, top + bottom) / 2
    return tuple((round(end.real), round(end.imag)) for end in (middle - half, middle + half))


def _cell_line(row: Line, cell: Cell) -> Line:
    """The part of a table's row that lies in one cell, with those of its other readings that differ only there."""
    before, after = row.text[: cell.start], row.text[cell.end :]
    text = row.text[cell.start : cell.end]
    characters = row.characters[cell.start : cell.end]
    others = (other for other in row.alternatives if other.text.startswith(before) and other.text.endswith(after))
    return replace(
        row,
        text=text,
        box=cell.box,
        confidence=mean_confidence_of([char.confidence for char in characters]),
        words=row.words[len(before.split()) :][: len(text.split())],
        characters=characters,
        alternatives=tuple(replace(one, text=one.text[len(before) : len(one.text) - len(after)]) for one in others),
        polygon=corners(cell.box),
        baseline=_baseline_in(cell.box, row),
        cells=(replace(cell, start=0, end=len(text)),),
    )


def editable_lines(result: Transcript) -> Iterator[tuple[StoredRegion, list[Line]]]:
    """A page's regions, as yet without lines, and the lines of each. A table is corrected cell by cell."""
    for region, lines in regions_with_lines(result):
        if region.kind == "table":
            rows = ([_cell_line(line, cell) for cell in line.cells] if line.cells[1:] else [line] for line in lines)
            lines = [line for row in rows for line in row]
        yield StoredRegion(region.id, region.kind, (), box=None if lines else region.box), lines


def with_lines(region: StoredRegion, lines: Sequence[StoredLine], known: Mapping[int, tuple[int, int]]) -> StoredRegion:
    """A line of a table lies in its `known` cell, or else in its reading's, or else in that of the line before."""
    cells = [(0, 0)]
    for line in lines if region.kind == "table" else ():
        read = [(cell.row, cell.column) for cell in line.reading.cells[:1]]
        cells.append(known.get(line.id, (read or cells)[-1]))
    return replace(region, lines=tuple(line.id for line in lines), cells=tuple(cells[1:]))


def guessed_cells(lines: Sequence[StoredLine], degrees: float) -> list[tuple[int, int]]:
    """The row and column of each line, by where it lies."""
    direction = dominant_direction(line.text for line in lines)
    extents = extents_of([replace(line.reading, text=line.text or "?") for line in lines], degrees, direction)
    tops: list[float] = []
    for extent in sorted(extents, key=lambda extent: extent.depth):
        if not tops or extent.depth - tops[-1] > extent.height / 2:
            tops.append(extent.depth)
    spans = [CellSpan(bisect_right(tops, extent.depth) - 1, extent.start, extent.end) for extent in extents]
    return [(span.row, column) for span, column in zip(spans, column_numbers(spans), strict=True)]


def of_format_1(lines: Sequence[StoredLine], degrees: float) -> list[StoredRegion]:
    """Such a page has only blocks of lines, of which each paragraph becomes a region."""
    regions: list[StoredRegion] = []
    for _, block in groupby(lines, lambda line: line.reading.region):
        outlines = [replace(line.reading, id=str(line.id), text=line.text or "?") for line in block]
        for part in split_at_indents(outlines, degrees):
            regions.append(StoredRegion(f"r{len(regions) + 1}", "paragraph", tuple(int(line.id) for line in part)))
    return regions


def regrouped(regions: Sequence[StoredRegion], lines: Sequence[StoredLine]) -> list[StoredRegion]:
    """The regions, once these are the page's lines. A new line has the region that its reading names.

    A line that was moved into another region, or away from its own, joins the lines around it.
    """
    by_id = {region.id: region for region in regions if region.lines}
    homes = {line: region.id for region in regions for line in region.lines}
    cells = {line: cell for region in regions for line, cell in zip(region.lines, region.cells, strict=False)}
    names = [homes.get(line.id, line.reading.region or "r1") for line in lines]
    for place in range(len(names) - 2, 0, -1):
        if names[place - 1] == names[place + 1]:
            names[place] = names[place + 1]
    grouped: dict[str, list[StoredLine]] = {}
    current = ""
    for name, line in zip(names, lines, strict=True):
        current = current if name in grouped else name
        grouped.setdefault(current, []).append(line)
    kept = [
        with_lines(by_id.get(name, StoredRegion(name, "paragraph", ())), run, cells) for name, run in grouped.items()
    ]
    for number, figure in enumerate(regions):
        if not figure.lines:
            earlier = {region.id for region in regions[:number]}
            places = (place for place, region in enumerate(kept, start=1) if region.id in earlier)
            kept.insert(max(places, default=0), figure)
    return kept
