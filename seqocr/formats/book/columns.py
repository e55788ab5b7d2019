"""The column that some lines stand in, and what it shows: their indents, their alignment and which were cut short."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from seqocr.formats.book.blocks import PROSE, RUNNING, Alignment, BookPage
from seqocr.formats.plain import Extent, is_short

# In the heights of a line's outline.
_INDENT = 0.5
_FLUSH = 0.35
_LEVEL = 0.3  # between two things that stand side by side, although one is higher
_CENTRED_INSET = 2.2  # more than a paragraph's indent

_NARROW = 0.45  # of the page's width
_FEWEST_FULL = 4  # lines that show a narrow column to be one of prose


def overlap(one: Extent, other: Extent) -> bool:
    """Whether one lies over or under the other."""
    return one.start < other.end and other.start < one.end


def _is_level(one: Extent, other: Extent) -> bool:
    reach = max(one.height, other.height) / 2 + _LEVEL * min(one.height, other.height)
    return abs(one.depth - other.depth) < reach


def _mirrored(line: Extent) -> Extent:
    return line._replace(start=-line.end, end=-line.start)


class TextColumn(NamedTuple):
    start: float
    end: float
    height: float  # of its lines
    room: float  # as far as a line could have reached
    is_prose: bool  # most lines that could be full are; in a list of entries or on a title page they are not
    beside: Sequence[Extent]
    page_width: float

    @property
    def width(self) -> float:
        return self.end - self.start

    def is_indented(self, line: Extent) -> bool:
        return line.start - self.start > _INDENT * self.height

    def indents(self, lines: Sequence[Extent]) -> tuple[bool, bool]:
        """Whether the first line is indented, and the second. The two tell best, since a page may be bent."""
        if len(lines) > 1 and abs(step := lines[0].start - lines[1].start) > _INDENT * self.height:
            return step > 0, step < 0
        return self.is_indented(lines[0]), len(lines) > 1 and self.is_indented(lines[1])

    def is_cut_short(self, line: Extent, next_word: float) -> bool:
        """Whether the word would have fitted before the column's end, or before a picture that juts into it."""
        ahead = (other.start for other in self.beside if other.start >= line.end and _is_level(line, other))
        return is_short(line, min([self.end if self.is_prose else self.room, *ahead]), next_word + line.height / 2)

    def breaks(self, lines: Sequence[Extent]) -> list[bool]:
        """For each line but the last, whether it was ended on purpose.

        Long lines that end together were not: they are a quotation's, or run round something.
        """

        shortest = _NARROW * self.width if self.is_prose else max(0.9 * self.width, _NARROW * self.page_width)

        def is_justified(line: Extent) -> bool:
            flush = sum(abs(other.end - line.end) < _FLUSH * line.height for other in lines[:-1])
            return line.width > shortest and flush > 1

        return [self.is_cut_short(line, below.first_word) and not is_justified(line) for line, below in pairwise(lines)]

    def has_in_its_middle(self, line: Extent) -> bool:
        """More or less, since only part of an ornament may have been found."""
        before, after = line.start - self.start, self.end - line.end
        return min(before, after) > 0.15 * self.width and abs(before - after) < 0.2 * self.width

    def alignment(self, lines: Sequence[Extent]) -> Alignment:
        before = [line.start - self.start for line in lines]
        after = [self.end - line.end for line in lines]
        slack = max(self.height, 0.06 * self.width)
        if max(before) > _CENTRED_INSET * self.height and all(map(lambda a, b: abs(a - b) < slack, before, after)):
            return "centre"
        is_in_middle = all(abs(line.start + line.end) < 0.08 * self.page_width for line in lines)
        is_flush = len(lines) > 1 and max(before) - min(before) < _FLUSH * self.height
        if (
            not self.is_prose
            and is_in_middle
            and not is_flush
            and min(line.width for line in lines) < 0.6 * self.page_width
        ):
            return "centre"
        if not (self.is_prose or self.beside) and len(lines) == 1 and lines[0].start > 0 and max(before) < slack:
            return "end"  # alone on its page, as a signature may be
        return "end" if min(before) > 0.35 * self.width and max(after) < 2 * self.height else "start"


class Columns:
    """Those of one page. Text that runs against the page is measured on its mirror image."""

    def __init__(self, page: BookPage, is_mirrored: bool = False) -> None:
        self._is_mirrored = is_mirrored
        self._width = page.width
        self._body: list[tuple[Extent, float | None]] = []  # each line, and the word that it had no room for
        self._all: list[Extent] = []
        for region in page.regions:
            own = self.seen(line.place for line in region.lines) or self.seen(filter(None, [region.place]))
            self._all += own
            if region.lines and region.kind not in ("marginalia", *RUNNING):
                words = [line.first_word if region.kind in PROSE else None for line in own[1:]]
                self._body += zip(own, [*words, None], strict=True)

    def seen(self, lines: Iterable[Extent]) -> list[Extent]:
        return list(map(_mirrored, lines) if self._is_mirrored else lines)

    def around(self, lines: Sequence[Extent]) -> TextColumn:
        """The lines are as `seen` gives them."""
        top, bottom = min(line.depth for line in lines), max(line.depth for line in lines)
        start, end = min(line.start for line in lines), max(line.end for line in lines)
        height = median(line.height for line in lines)
        whole = Extent(start, end, (top + bottom) / 2, bottom - top + height, 0)
        near = [other for other in self._all if abs(other.depth - whole.depth) < whole.height + other.height]
        beside = [other for other in near if other not in lines and any(_is_level(other, line) for line in lines)]
        low = max((other.end for other in beside if other.end <= start), default=-self._width)
        high = min((other.start for other in beside if other.start >= end), default=self._width)
        mates = [
            (line, word)
            for line, word in self._body
            if overlap(line, whole) and line.start > low - height and line.end < high + height
        ] or [(line, None) for line in lines]
        stray = len(mates) > 8  # one line may stick out, by a stain or a sign in the margin
        start = min(sorted(line.start for line, _ in mates)[stray], start + height)
        end = max(sorted(line.end for line, _ in mates)[-1 - stray], end - height)
        full = [not is_short(line, end, word) for line, word in mates if word is not None]
        is_alone = high - low == 2 * self._width
        is_narrow = is_alone and end - start < _NARROW * self._width and sum(full) < _FEWEST_FULL
        is_prose = 2 * sum(full) >= len(full) and not is_narrow
        room = high if high < self._width else max(end, -start - 0.05 * self._width)  # margins are about equal
        return TextColumn(start, end, median(line.height for line, _ in mates), room, is_prose, beside, self._width)
