"""Find a book's running heads and page numbers. One page cannot show them, but heads repeat and numbers count."""

import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from rapidfuzz.distance import Indel

from seqocr.core.text.marks import is_number
from seqocr.core.text.normalise import fold_look_alikes
from seqocr.formats.book.blocks import RUNNING, Block, BookPage, plain
from seqocr.transcript import RegionKind

_NEIGHBOURS = 6  # pages on each side
_SAME_PLACE = 0.04  # of a page's height
_SAME_SIZE = 1.25
_SAME_WORDS = 0.8  # a head is read a little differently each time
_LONGEST_HEAD = 100  # characters
_LONGEST_NUMBER = 5


class Edge(NamedTuple):
    """A block that may be a running head or a page number, and its `place` among its page's blocks."""

    place: int
    kind: RegionKind
    text: str
    depth: float
    height: float

    @property
    def letters(self) -> str:
        return "".join(filter(str.isalpha, fold_look_alikes(self.text)))

    @property
    def number(self) -> str:
        """The page number that it may hold, alone or at one end of a head."""
        words = ["".join(filter(str.isalnum, word)) for word in self.text.split()]
        ends = ["".join(words)] if is_number(self.text) else [words[0], words[-1]] * (self.kind in RUNNING)
        return next((word for word in ends if word.isdecimal() and len(word) <= _LONGEST_NUMBER), "")

    def is_borne_out_by(self, other: "Edge") -> bool:
        """Whether another page has its like in the same place. A chapter's title stands lower, or is larger."""
        if abs(self.depth - other.depth) > _SAME_PLACE:
            return False
        if self.kind == other.kind == "page-number" and len(self.letters) <= _LONGEST_NUMBER:
            return True
        is_as_large = max(self.height, other.height) <= _SAME_SIZE * min(self.height, other.height)
        if self.kind == other.kind in ("header", "footer"):
            return is_as_large
        is_repeated = bool(self.letters) and Indel.normalized_similarity(self.letters, other.letters) >= _SAME_WORDS
        return is_as_large and is_repeated and (self.kind in RUNNING or other.kind in RUNNING)


class _Summary(NamedTuple):
    position: int  # counts through the book, over any pages that were not read
    number: int  # within its file
    edges: Sequence[Edge]
    is_settled: bool

    @property
    def offsets(self) -> dict[int, str]:
        """By how much each number on it exceeds its position, with that number as printed."""
        return {int(edge.number) - self.position: edge.number for edge in self.edges if edge.number}


def _edges(blocks: Sequence[Block]) -> Iterator[Edge]:
    """Those that the layout model took for running, and the first and last of the rest, which it may have missed."""
    others = [place for place, block in enumerate(blocks) if block.kind not in RUNNING]
    for place, block in enumerate(blocks):
        text = plain(block.text)
        may_be_missed = place in (*others[:1], *others[-1:]) and block.kind in ("heading", "paragraph")
        if block.kind in RUNNING or (may_be_missed and len(text) <= _LONGEST_HEAD):
            yield Edge(place, block.kind, text, block.depth, block.height)


def _in_digits_of(example: str, number: int) -> str:
    zero = ord(example[0]) - unicodedata.decimal(example[0])
    return "".join(chr(zero + int(digit)) for digit in str(number))


class RunningText:
    """Keeps a small summary of each page, and judges a page, by its index, once all are in."""

    def __init__(self) -> None:
        self._pages: list[_Summary] = []

    def add(self, page: BookPage) -> None:
        last = self._pages[-1] if self._pages else _Summary(0, page.number, (), False)
        position = last.position + max(page.number - last.number, 1)
        self._pages.append(_Summary(position, page.number, tuple(_edges(page.blocks)), page.is_settled))

    def _neighbours(self, index: int) -> tuple[list[_Summary], list[_Summary]]:
        return self._pages[max(index - _NEIGHBOURS, 0) : index], self._pages[index + 1 : index + 1 + _NEIGHBOURS]

    def set_apart(self, index: int) -> list[Edge]:
        """What leaves the page's text: what a person marked as running, or else what other pages bear out."""
        page = self._pages[index]
        if page.is_settled:
            return [edge for edge in page.edges if edge.kind in RUNNING]
        others = [other for side in self._neighbours(index) for other in side]
        offsets = {offset for other in others for offset in other.offsets}

        def is_running(edge: Edge) -> bool:
            counts_on = bool(edge.number) and int(edge.number) - page.position in offsets
            is_like = any(edge.is_borne_out_by(like) for other in others for like in other.edges)
            return is_like or (counts_on and edge.kind in RUNNING)

        return list(filter(is_running, page.edges))

    def label(self, index: int) -> str:
        """The page's number. One that was misread or is not printed follows from those of its neighbours."""
        page, sides = self._pages[index], self._neighbours(index)
        own = next((edge for edge in page.edges if edge.kind == "page-number"), None)
        printed = "".join(filter(str.isalnum, own.text)) if own else ""
        if printed and page.is_settled:
            return printed
        before, after = (Counter(offset for other in side for offset in other.offsets) for side in sides)
        votes = before + after

        def support(offset: int) -> tuple[bool, bool, int]:
            """Numbers on both sides count most, and then the page's own, which may begin a new sequence."""
            return offset in before and offset in after, offset in page.offsets, votes[offset]

        if (best := max((one for one in votes if one + page.position > 0), key=support, default=None)) is not None:
            is_within, is_own, count = support(best)
            if is_within or is_own or (count > 1 and own and not own.letters):
                example = next(other.offsets[best] for other in (page, *sides[0], *sides[1]) if best in other.offsets)
                return _in_digits_of(example, best + page.position)
        return printed if printed and own and len(own.letters) <= _LONGEST_NUMBER else str(page.number)

    def all_set_apart(self) -> Iterator[Edge]:
        return (edge for index in range(len(self._pages)) for edge in self.set_apart(index))
