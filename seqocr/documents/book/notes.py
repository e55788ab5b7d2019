"""Tie each footnote of a page to its mark in the text."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from seqocr.documents.book.blocks import Note, Text

_DIGITS = r"[\d⁰¹²³⁴⁵⁶⁷⁸⁹]"
_SIGNS = r"[*٭†‡★☆]{1,3}"
_OPENING = re.compile(rf"^(?:[(\[)؎]? ?({_DIGITS}{{1,3}})(?!{_DIGITS}) ?[)\](؎]? ?[-.۔:]?|({_SIGNS})) ?")
_BRACKETED = rf"[(\[] ?({_DIGITS}{{1,3}}) ?[)\]]"
_BARE = rf"؎?(?<!\d)(?<!\d[.,/:٫-])({_DIGITS}{{1,3}})(?![.,/:٫-]?\d|[ء%٪])؎?"  # and no part of a date or an amount
_IN_TEXT = re.compile(f" ?(?:{_BRACKETED}|{_BARE}|({_SIGNS}))")


class _Mark(NamedTuple):
    """A number or sign in `cell[part]`. One that is bracketed, raised or set close to its word is likelier a mark."""

    name: str
    cell: Text
    part: int
    start: int
    end: int
    is_plain: bool


def _name(match: re.Match[str]) -> str:
    """The same for a number in any digits."""
    printed = next(filter(None, match.groups()))
    return str(int(unicodedata.normalize("NFKC", printed))) if printed[0].isdigit() else "*" * len(printed)


def opening_mark(note: str) -> tuple[str, str]:
    """A note's mark, which is empty if it has none, and its text."""
    match = _OPENING.match(note)
    return (_name(match), note[match.end() :]) if match and match.end() < len(note) else ("", note)


def _marks(cells: Sequence[Text]) -> Iterator[_Mark]:
    for cell in cells:
        for part, text in enumerate(cell):
            for match in _IN_TEXT.finditer(text) if isinstance(text, str) else ():
                if match.start():
                    is_plain = match[0].startswith(" ") and match[0].strip().isdecimal()
                    yield _Mark(_name(match), cell, part, *match.span(), is_plain)


def tie_notes(notes: Sequence[str], cells: Sequence[Text]) -> int:
    """Put each note in the place of its mark among the cells, and return how many had none.

    Those stand at the end of the last cell, with their own marks, so that no note is lost.
    """
    marks = list(_marks(cells))
    tied: list[tuple[int, Note]] = []
    loose = []
    for printed in notes:
        name, text = opening_mark(printed)
        last = tied[-1][0] if tied else -1
        free = (place for place, mark in enumerate(marks) if mark.name == name and place not in dict(tied))
        place = min(free, key=lambda place: (marks[place].is_plain, place < last, place), default=None)
        if place is None:
            loose.append(Note(printed))
        else:
            tied.append((place, Note(text)))
    for place, note in sorted(tied, key=lambda pair: -pair[0]):  # from the end, so that the places before stay right
        _, cell, part, start, end, _ = marks[place]
        text = str(cell[part])
        cell[part : part + 1] = [text[:start], note, text[end:]]
    cells[-1].extend(loose)
    return len(loose)
