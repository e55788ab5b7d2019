"""Join the cells of a table's row, and the halves of a verse, into one line."""

import heapq
from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate, groupby, pairwise

import numpy as np

from seqocr.core.geometry.boxes import enclosing
from seqocr.recognition.lines.assemble import line_confidence
from seqocr.results import Alternative, Cell, Character, Line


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
    for before, after in pairwise(parts):
        ends = [char.box for char in (*before.characters[-1:], *after.characters[:1])]
        characters += [Character(" ", enclosing(ends or [after.box]), 1.0), *after.characters]
    main = max(parts, key=lambda part: len(part.text))
    rightwards = np.subtract(main.baseline[-1], main.baseline[0]) if main.baseline else np.array([1, 0])
    across = sorted(parts, key=lambda part: float(rightwards @ np.add(part.box[:2], part.box[2:])))
    tops = [point for part in across for point in part.polygon[: len(part.polygon) // 2]]
    bottoms = [point for part in reversed(across) for point in part.polygon[len(part.polygon) // 2 :]]
    checked = all(part.checked for part in parts)
    return replace(
        main,
        id=parts[0].id,
        text=" ".join(part.text for part in parts),
        box=enclosing(part.box for part in parts),
        confidence=1.0 if checked else line_confidence(characters) if characters else main.confidence,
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
