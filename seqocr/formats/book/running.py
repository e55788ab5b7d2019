"""Set apart a book's running heads, page numbers and watermarks. One page cannot show them, but its neighbours can."""

import re
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice
from typing import NamedTuple

from rapidfuzz.distance import Indel

from seqocr.core.text.normalise import fold_look_alikes
from seqocr.formats.book.blocks import RUNNING, BookPage
from seqocr.formats.book.numbering import numbers_in, weight_for
from seqocr.formats.book.remarks import Remark, RemarkKind
from seqocr.formats.plain import Extent
from seqocr.transcript import RegionKind

_NEIGHBOURS = 6  # pages on each side
_SAME_PLACE = 0.04  # of a page's height
_SAME_HEIGHT = 1.4  # which in Nastaliq depends on the words
_SAME_WIDTH = 1.25
_SAME_WORDS = 0.8  # a head is read a little differently each time
_LIKE_WORDS = 0.6
_LONGEST_HEAD = 100  # characters
_MOST_LETTERS_IN_A_NUMBER = 3
_FEWEST_LETTERS_IN_A_STAMP = 8
_ADDRESS = re.compile(
    r"www|https?:|\w\. ?(?:com|net|org|pk|info)\b|\w@\w|scanned (?:by|with)|camscanner", re.IGNORECASE
)
_ROMAN = re.compile(r"\W*[ivxl]{1,7}\W*", re.IGNORECASE)


class Edge(NamedTuple):
    """A line that may not belong to the text: `page.regions[region].lines[line]`."""

    region: int
    line: int
    kind: RegionKind
    text: str
    letters: str
    place: Extent
    row: int  # counted from the page's top or its foot, whichever is nearer
    is_alone: bool  # in its region

    @property
    def is_running(self) -> bool:
        """Whether the layout model says so."""
        return self.kind in RUNNING

    @property
    def is_address(self) -> bool:
        return bool(_ADDRESS.search(self.text))

    @property
    def may_be_number(self) -> bool:
        is_short = len(self.letters) <= _MOST_LETTERS_IN_A_NUMBER and len(self.text.split()) <= 4
        return is_short or bool(_ROMAN.fullmatch(self.text))

    @property
    def may_hold_number(self) -> bool:
        return self.is_running or (self.kind == "paragraph" and self.is_alone and not self.row and len(self.text) < 60)

    def is_level_with(self, other: "Edge") -> bool:
        """On the same page."""
        return abs(self.place.depth - other.place.depth) < 0.6 * max(self.place.height, other.place.height)

    def is_in_place_of(self, other: "Edge") -> bool:
        """On another page."""
        return abs(self.place.depth - other.place.depth) <= _SAME_PLACE

    def is_as_high_as(self, other: "Edge") -> bool:
        return 1 / _SAME_HEIGHT <= self.place.height / other.place.height <= _SAME_HEIGHT

    def repeats(self, other: "Edge", likeness: float = _SAME_WORDS) -> bool:
        """A chapter's title has the words of its running head, but stands lower or is larger."""
        if not (self.letters and self.is_in_place_of(other) and self.is_as_high_as(other)):
            return False
        has_number = any(map(str.isdecimal, self.text + other.text))
        is_wider = not has_number and self.place.width > _SAME_WIDTH * other.place.width
        return not is_wider and Indel.normalized_similarity(self.letters, other.letters) >= likeness


def _rows(places: Sequence[Extent]) -> list[float]:
    """The depth of the first line of each row, in the order of the places."""
    depths: list[float] = []
    for place in places:
        if not depths or abs(place.depth - depths[-1]) > 0.7 * place.height:
            depths.append(place.depth)
    return depths


def _letters(text: str) -> str:
    return "".join(filter(str.isalpha, fold_look_alikes(text))).lower()


def edges_of(page: BookPage) -> list[Edge]:
    """What the layout model took for running, the outer rows, which it may have missed, and short lone lines."""
    lines = [line for region in page.regions for line in region.lines]
    places = sorted((line.place for line in lines if not _ADDRESS.search(line.text.chars)), key=lambda at: at.depth)
    tops, feet = _rows(places)[1:3], _rows(places[::-1])[1:3]
    edges = []
    for number, region in enumerate(page.regions):
        for place, (text, at, *_) in enumerate(region.lines):
            row = min(sum(at.depth >= depth for depth in tops), sum(at.depth <= depth for depth in feet))
            is_alone = len(region.lines) == 1
            may_run = not row or is_alone or _ADDRESS.search(text.chars)
            if region.kind in RUNNING or (may_run and len(text) <= _LONGEST_HEAD):
                edges.append(Edge(number, place, region.kind, text.chars, _letters(text.chars), at, row, is_alone))
    return edges


class _Judge:
    """Of one page's edges, by those of the pages around it."""

    def __init__(self, edges: Sequence[Edge], number: int | None, others: Sequence[Sequence[Edge]]) -> None:
        self._edges = edges
        self._others = [page for page in others if page]
        self._around = list(chain(*others))
        self._numbered = [edge for edge in edges if number and self._bears(edge, number)]

    def _bears(self, edge: Edge, number: int) -> bool:
        weight = weight_for(number, numbers_in(edge.text))
        is_as_others = any(other.kind == "page-number" and edge.is_in_place_of(other) for other in self._around)
        if edge.is_running:
            return weight >= (1 if edge.row < 2 else 2)
        return weight >= 2 and not edge.row and edge.may_be_number and (edge.may_hold_number or is_as_others)

    def _is_number(self, edge: Edge) -> bool:
        if edge in self._numbered:
            return True
        if not edge.is_running or edge.row > 1:
            return False
        if self._numbered:  # then it is an ornament beside that, or else part of the text
            return any(map(edge.is_level_with, self._numbered))
        heads = (one for one in self._edges if one != edge and one.is_level_with(edge))
        if not edge.letters and any(map(self._is_repeated, heads)):
            return True
        likes = (other for other in self._around if other.kind == "page-number" and other.row < 2)
        is_like = any(edge.is_in_place_of(other) and other.may_be_number for other in likes)
        return is_like and (edge.kind == "page-number" or not edge.letters)

    def _is_stamp(self, edge: Edge) -> bool:
        likes = [[other for other in page if edge.repeats(other)] for page in self._others]
        if edge.is_address and edge.is_running:
            return any(other.is_address and edge.is_in_place_of(other) for other in self._around)
        if edge.is_address:
            return sum(map(bool, likes)) > (edge.row > 0) or any(other.is_running for other in chain(*likes))
        if not any(map(str.isalnum, edge.text)):  # a decoration
            likes = [
                [one for one in page if one.text == edge.text and edge.is_in_place_of(one)] for page in self._others
            ]
            return not edge.row and edge.is_alone and sum(map(bool, likes)) >= max(2, len(likes) / 2)
        is_everywhere = sum(map(bool, likes)) >= max(3, 0.7 * len(likes))
        is_long = len(edge.letters) >= _FEWEST_LETTERS_IN_A_STAMP
        return is_everywhere and is_long and edge.is_alone and edge.kind != "heading" and edge.row > 1

    def _is_repeated(self, edge: Edge) -> bool:
        likes = [other for other in self._around if edge.repeats(other)]
        running = sum(other.is_running for other in likes)
        if edge.is_running:
            return bool(likes)
        if edge.kind == "heading":  # such as the word "ghazal" over each poem
            return 2 * running >= len(likes) > 0
        is_long = len(edge.letters) >= _FEWEST_LETTERS_IN_A_STAMP
        is_missed = edge.kind == "paragraph" and edge.is_alone and not edge.row and is_long and len(likes) > 2
        return bool(running) or is_missed

    def _stands_as_heads_do(self, edge: Edge) -> bool:
        """A head that no other page repeats was misread, or is a short chapter's, or a dictionary's guide word."""
        places = [[one for one in page if one.is_running and edge.is_in_place_of(one)] for page in self._others]
        heads = [one for one in chain(*places) if not one.may_be_number or one.kind != "page-number"]
        if not edge.is_running or edge.row > 1 or not any(map(edge.is_as_high_as, heads)):
            return False
        numbers = [one for one in self._edges if one != edge and one.may_be_number and self._is_number(one)]
        if edge in self._numbered or any(map(edge.is_level_with, numbers)):
            return True
        if edge.kind == "page-number":
            return False
        titles = (one.letters for one in self._around if one.kind == "heading")
        is_a_title = any(Indel.normalized_similarity(edge.letters, title) >= _SAME_WORDS for title in titles)
        if is_a_title or any(edge.repeats(one, _LIKE_WORDS) for one in heads):
            return True
        repeated = sum(any(one.repeats(other) for other in heads if other is not one) for one in heads)
        under = (one for one in self._edges if 0 < one.place.depth - edge.place.depth < 4 * one.place.height)
        is_byline = any(one.kind == "heading" and one.place.height > 1.8 * edge.place.height for one in under)
        return 2 * sum(map(bool, places)) >= len(places) and 2 * repeated <= len(heads) and not is_byline

    def verdict(self, edge: Edge) -> RemarkKind | None:
        if edge.may_be_number and self._is_number(edge):
            return "running-head" if edge.kind != "page-number" and len(edge.letters) > 1 else "page-number"
        if self._is_stamp(edge):
            return "watermark"
        is_head = edge in self._numbered and any(
            other.is_running and edge.is_in_place_of(other) for other in self._around
        )
        return "running-head" if is_head or self._is_repeated(edge) or self._stands_as_heads_do(edge) else None


def _chosen(edge: Edge) -> RemarkKind | None:
    """What a person made of it."""
    if edge.kind == "page-number" or not edge.is_running:
        return "page-number" if edge.is_running else None
    return "watermark" if edge.is_address else "running-head"


class _Waiting(NamedTuple):
    page: BookPage
    number: int | None
    edges: list[Edge]


def _decorates(pattern: Extent, others: Sequence[BookPage]) -> bool:
    """Whether most pages have one there, so that it parts no scenes."""
    likes = sum(any(abs(one.depth - pattern.depth) <= _SAME_PLACE for one in page.patterns) for page in others)
    return likes >= max(2, len(others) / 2)


def _judged(own: _Waiting, others: Sequence[_Waiting]) -> tuple[BookPage, list[Remark]]:
    page, number, edges = own
    judge = _chosen if page.is_settled else _Judge(edges, number, [other.edges for other in others]).verdict
    apart = {(edge.region, edge.line): (kind, edge.text) for edge in edges if (kind := judge(edge))}
    remarks = [
        Remark(kind, page.source, page.number, page.regions[region].id, text)
        for (region, _), (kind, text) in apart.items()
    ]
    regions = (
        region._replace(lines=[line for place, line in enumerate(region.lines) if (index, place) not in apart])
        for index, region in enumerate(page.regions)
    )
    patterns = [pattern for pattern in page.patterns if not _decorates(pattern, [other.page for other in others])]
    return replace(page, regions=[one for one in regions if one.lines or one.figure], patterns=patterns), remarks


def without_running(pages: Iterable[tuple[BookPage, int | None]]) -> Iterator[tuple[BookPage, list[Remark]]]:
    """Each page without what does not belong to its text, and what that was. It comes with its number, if known."""
    waiting = (_Waiting(page, number, edges_of(page)) for page, number in pages)
    before: deque[_Waiting] = deque(maxlen=_NEIGHBOURS)
    ahead = deque(islice(waiting, _NEIGHBOURS))
    while ahead:
        own = ahead.popleft()
        ahead.extend(islice(waiting, 1))
        yield _judged(own, [*before, *ahead])
        before.append(own)
