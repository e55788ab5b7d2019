"""Tie a page's footnotes to their marks in its text."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from enum import IntEnum
from typing import NamedTuple

from seqocr.formats.book.blocks import Block
from seqocr.formats.book.text import Note, Text

_DIGITS = r"[\d⁰¹²³⁴⁵⁶⁷⁸⁹]"
_SIGNS = r"[*٭†‡★☆]{1,3}"
_OPENING = re.compile(rf"^(?:[(\[)؎]? ?({_DIGITS}{{1,3}})(?!{_DIGITS}) ?[)\](؎]? ?[-.۔:]?|({_SIGNS})) ?")
_BRACKETED = rf"[(\[] ?({_DIGITS}{{1,3}}) ?[)\]]"
_BARE = rf"؎?(?<!\d)(?<!\d[.,/:٫-])({_DIGITS}{{1,3}})(?![.,/:٫-]?\d|[ء%٪])؎?"  # and no part of a date or an amount
_IN_TEXT = re.compile(f" ?(?:{_BRACKETED}|{_BARE}|({_SIGNS}))")
_WORD_FOLLOWS = re.compile(r" ?\w")


class _Rank(IntEnum):
    """How like a mark a number looks, the likeliest first."""

    RAISED = 0
    CLOSE = 1  # to its word, or in brackets
    FREE = 2


class _Mark(NamedTuple):
    """A number or sign in `row[column]`."""

    name: str
    row: list[Text]
    column: int
    start: int
    end: int
    rank: _Rank


def _name(match: re.Match[str]) -> str:
    """The same for a number in any digits."""
    printed = next(filter(None, match.groups()))
    return str(int(unicodedata.normalize("NFKC", printed))) if printed[0].isdigit() else "*" * len(printed)


def opening_mark(note: Text) -> tuple[str, Text]:
    """A note's mark, which is empty if it has none, and its text."""
    match = _OPENING.match(note.chars)
    return (_name(match), note[match.end() :]) if match and match.end() < len(note) else ("", note)


def _marks(rows: Sequence[list[Text]]) -> Iterator[_Mark]:
    for row in rows:
        for column, cell in enumerate(row):
            for match in filter(lambda match: match.start(), _IN_TEXT.finditer(cell.chars)):
                is_free = match[0].startswith(" ") and match[0].strip().isdecimal()
                is_raised = cell[match.start() : match.end()].share("raised")
                # Between two words, a number that stands free is part of the sentence, as in "2 rupees".
                counts = cell.chars[match.start() - 1].isalnum() and _WORD_FOLLOWS.match(cell.chars, match.end())
                if is_raised or not (is_free and counts):
                    rank = _Rank.RAISED if is_raised else _Rank.FREE if is_free else _Rank.CLOSE
                    yield _Mark(_name(match), row, column, *match.span(), rank)


def _places(names: Sequence[str], marks: Sequence[_Mark]) -> dict[int, int]:
    """By a note's place among the notes, that of its mark among the marks."""
    tied: dict[int, int] = {}
    last = -1
    for number, name in enumerate(names):
        free = (place for place, mark in enumerate(marks) if mark.name == name and place not in tied.values())
        if (best := min(free, key=lambda place: (marks[place].rank, place < last, place), default=None)) is not None:
            tied[number] = last = best
    # Small figures are often misread, but as many raised ones as there are notes left must be theirs.
    raised = [place for place, mark in enumerate(marks) if mark.rank == _Rank.RAISED and place not in tied.values()]
    doubtful = [number for number in range(len(names)) if number not in tied or marks[tied[number]].rank == _Rank.FREE]
    return tied | dict(zip(doubtful, raised, strict=True)) if len(raised) == len(doubtful) else tied


def tie_notes(notes: Sequence[Block], body: Sequence[Block]) -> list[Block]:
    """Put each note in the place of its mark in the body, and return those that have none.

    Those stand at the end of the last cell, with their own marks, so that no note is lost.
    """
    if not notes:
        return []
    rows = [row for block in body for row in block.rows if row]
    marks = list(_marks(rows))
    opened = [opening_mark(note.text) for note in notes]
    tied = _places([name for name, _ in opened], marks)
    for number in sorted(tied, key=lambda number: -tied[number]):  # from the end, so that the places before stay right
        _, row, column, start, end, _ = marks[tied[number]]
        row[column] = row[column][:start] + Text.anchoring(Note(opened[number][1])) + row[column][end:]
    loose = [note for number, note in enumerate(notes) if number not in tied]
    rows[-1][-1] += Text.anchoring(*(Note(note.text) for note in loose))
    return loose
