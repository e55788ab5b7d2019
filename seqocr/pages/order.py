"""Put a page's lines in reading order."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from seqocr.geometry.boxes import enclosing
from seqocr.imaging.ink import Grey
from seqocr.pages.columns import Split
from seqocr.pages.lines import FoundLine
from seqocr.pages.segment import Layout
from seqocr.results import Character, Line
from seqocr.text.bidi import Direction

_MARGIN_NOTE_WIDTH = 0.3  # of the column beside it
_LONGEST_HALF_VERSE = 60
_FEWEST_VERSES = 2


class Placed(NamedTuple):
    found: FoundLine
    line: Line
    crops: tuple[tuple[Grey, str], ...]


def _by_rows(items: Sequence[Placed], direction: Direction) -> list[list[Placed]]:
    rows: list[list[Placed]] = []
    for item in sorted(items, key=lambda item: item.found.centre):
        if rows and item.found.centre - rows[-1][0].found.centre < 0.6 * item.found.size:
            rows[-1].append(item)
        else:
            rows.append([item])
    return [sorted(row, key=lambda item: item.found.box[0], reverse=direction == "rtl") for row in rows]


def _width(items: Sequence[Placed]) -> int:
    left, _, right, _ = enclosing(item.found.box for item in items)
    return right - left


def _ending(item: Placed) -> str:
    return "".join(filter(str.isalpha, item.line.text))[-2:]


def _is_verse(rows: Sequence[Sequence[Placed]]) -> bool:
    """Two columns of prose can line up just as well, so the text decides: verses rhyme.

    In a ghazal the second halves rhyme with each other, and in a masnavi each rhymes with its first half.
    """
    pairs = [row for row in rows if len(row) == 2]
    if len(pairs) < max(_FEWEST_VERSES, 0.7 * len(rows)):
        return False
    if any(len(half.line.text) > _LONGEST_HALF_VERSE for pair in pairs for half in pair):
        return False
    refrains = max(Counter(_ending(second) for _, second in pairs).values())
    couplets = sum(_ending(first) == _ending(second) for first, second in pairs)
    return max(refrains, couplets) >= max(_FEWEST_VERSES, 0.55 * len(pairs))


def _joined(row: Sequence[Placed]) -> Placed:
    first, second = row[0].line, row[1].line
    space = Character(" ", enclosing([first.characters[-1].box, second.characters[0].box]), 1.0)
    characters = (*first.characters, space, *second.characters)
    line = replace(
        first,
        text=f"{first.text} {second.text}",
        box=enclosing([first.box, second.box]),
        confidence=sum(character.confidence for character in characters) / len(characters),
        words=first.words + second.words,
        characters=characters,
        alternatives=(),
    )
    return Placed(
        replace(row[0].found, box=enclosing(half.found.box for half in row)), line, row[0].crops + row[1].crops
    )


def _flat(rows: Sequence[Sequence[Placed]]) -> list[Placed]:
    return [item for row in rows for item in row]


def in_reading_order(layout: Layout, read: Callable[[FoundLine], Placed | None], direction: Direction) -> list[Placed]:
    if not isinstance(layout, Split):
        return _flat(_by_rows([placed for found in layout if (placed := read(found))], direction))
    parts = [ordered for part in layout.parts if (ordered := in_reading_order(part, read, direction))]
    if not layout.side_by_side:
        return _flat(parts)
    if len(parts) == 2:
        rows = _by_rows(_flat(parts), direction)
        if direction == "rtl" and _is_verse(rows):
            return _flat([[_joined(row)] if len(row) == 2 else row for row in rows])
        if min(map(_width, parts)) < _MARGIN_NOTE_WIDTH * max(map(_width, parts)):
            return _flat(rows)
    return _flat(parts[::-1] if direction == "rtl" else parts)
