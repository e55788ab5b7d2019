"""Pages with known regions as a finder and a recogniser would give them: in pieces, with every measure noisy."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import accumulate, cycle, islice, pairwise
from random import Random
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from seqocr.core.text.marks import is_number
from seqocr.core.text.scripts import SCRIPTS, joins
from seqocr.datasets.batching import Batch
from seqocr.pages.layout.features import (
    FEATURES,
    KINDS,
    SCRAP,
    Column,
    Link,
    Piece,
    PiecedPage,
    features,
    usual_advance,
)

UNKNOWN = -100  # a target that is not learnt

_UNREAD_SHARE = 0.3  # of the pages, which come as the first pass sees them
_MOST_PIECES = 200
_SHORTEST_PIECE = 0.4  # heights
_NARROWEST_BREAK = 0.35
_MOST_WORDS = 14


@dataclass(slots=True)
class LaidOutLine:
    """A line as it is printed, or a picture. Lengths are in the page's usual line heights."""

    start: float
    end: float
    y: float
    height: float
    script: str
    text: str
    link: Link = Link.ROW
    kind: str = ""  # empty if it is not known
    boldness: float = 1  # its strokes' thickness, against that of plain type of its size
    stretch: float = 1  # its length, against that of its words set tight
    gaps: Sequence[tuple[float, float]] = ()  # as after an item's number, or at a blank


@dataclass
class SetPage:
    """Its lines are in reading order."""

    lines: list[LaidOutLine] = field(default_factory=list)
    rules: list[tuple[float, float, float, float]] = field(default_factory=list)
    edges: tuple[float, float, float, float] = (0, 0, 0, 0)


class ArrangedPage(NamedTuple):
    """The pieces are in reading order, and each has a link and a kind."""

    page: PiecedPage
    links: list[Link]
    kinds: list[str]


class _Noise:
    """How one page is bent, and how well it is found and read."""

    def __init__(self, page: SetPage, rng: Random, is_read: bool) -> None:
        self._rng = rng
        self._is_read = is_read
        left, top, right, bottom = page.edges
        self._middle = (left + right) / 2, (top + bottom) / 2
        self._size = max(right - left, 10), max(bottom - top, 10)
        is_photographed = rng.random() < 0.15
        self._tilt = rng.gauss(0, 0.003)
        self._shear, self._keystone, self._fan, self._curl = (
            rng.gauss(0, spread * (1 if is_photographed else 0.06)) for spread in (0.03, 0.08, 0.04, 0.04)
        )
        self._wobble = rng.choice([0.02, 0.04, 0.07, 0.11])
        self._ragged = rng.choice([0.06, 0.1, 0.15, 0.25])
        self._broken = rng.choice([0, 0, 0.02, 0.06, 0.2, 0.5])
        self._unjoined = rng.choice([0.01, 0.01, 0.1, 0.8])
        self._missed = rng.choice([0, 0, 0, 0.1, 0.3])
        self._misread = rng.choice([0, 0.02, 0.05, 0.2])
        self._stroke_response = rng.uniform(0.5, 1) * (rng.random() < 0.9)  # blur makes thin strokes alike
        self._stroke_noise = rng.uniform(0.015, 0.07)
        self._breadth = math.exp(rng.gauss(0, 0.1))  # of the typeface
        self._rivers = [rng.random() for _ in range(4)]
        self.rules_seen = rng.choice([0, 0.5, 0.9, 0.9, 1, 1])
        self._sees_pictures = rng.random() < 0.8

    def placed(self, x: float, y: float) -> tuple[float, float]:
        across, down = x - self._middle[0], y - self._middle[1]
        share_across, share_down = across / self._size[0], down / self._size[1]
        slope = self._tilt + self._fan * share_down + self._curl * share_across
        return x + self._shear * down + self._keystone * across * share_down, y + slope * across

    def _breaks(self, line: LaidOutLine) -> Iterator[tuple[float, float]]:
        """The gaps at which the finder parts a line. They often lie one below another."""
        rng, length = self._rng, line.end - line.start
        yield from (gap for gap in line.gaps if gap[1] - gap[0] > rng.uniform(_NARROWEST_BREAK, 1.5) * line.height)
        word, plain_space, safe_space = (1.7, 0.2, 0.45) if joins(line.script) else (3.5, 0.75, 0.95)
        words = length / line.stretch / line.height / word
        space = length * (1 - 1 / line.stretch) / max(words - 1, 1) + plain_space * line.height
        rate = min(space / line.height - safe_space, 0.9)
        if rate > self._broken:  # the spaces are alike, and the words are not
            widths = [rng.gammavariate(3, 1) for _ in range(min(round(words), _MOST_WORDS))]
            inked = max(length - space * (len(widths) - 1), 0.2 * length)
            space = (length - inked) / max(len(widths) - 1, 1)
            for number, reached in enumerate(accumulate(widths[:-1])):
                low = line.start + inked * reached / sum(widths) + number * space
                if rng.random() < rate:
                    yield low, low + space * rng.uniform(0.85, 1.15)
            return
        for number in range(min(round(words) - 1, 3)):
            if rng.random() < self._broken:
                share = self._rivers[number] + rng.gauss(0, 0.015) if rng.random() < 0.4 else rng.random()
                width = rng.uniform(-0.6, rng.choice([1, 3]))
                yield line.start + share * length - width / 2, line.start + share * length + width / 2

    def _spans(self, line: LaidOutLine) -> list[tuple[float, float]]:
        edges = [line.start]
        least = _SHORTEST_PIECE * line.height
        # The first pass has joined nearly all the pieces before they are read, unless it took them for a table.
        unjoined = 0.06 if line.gaps else self._unjoined if line.stretch > 1.4 else 0.01
        if not self._is_read or self._rng.random() < unjoined:
            for low, high in sorted(self._breaks(line)):
                if low - edges[-1] > (0.3 if line.gaps else least) and line.end - max(low, high) > least:
                    edges += [low, high]
        return list(zip(edges[::2], [*edges[1::2], line.end], strict=True))

    def _as_read(self, text: str, number: int, count: int) -> str:
        """The text of one of so many parts of a line."""
        first, _, rest = text.partition(" ")
        if count > 1:
            return first if number == 0 else rest if number == count - 1 and rest else "xx"
        if self._rng.random() < self._misread:
            return self._rng.choice([f"xx {rest}", f"{text}x", f"{text}.", f"1{text}"])
        return text

    def pieces(self, line: LaidOutLine) -> Iterator[Piece]:
        rng = self._rng
        if line.kind == "figure":
            if self._sees_pictures:
                (start, y), (end, _) = self.placed(line.start, line.y), self.placed(line.end, line.y)
                start, end, y, height = (value + rng.gauss(0, 0.3) for value in (start, end, y, line.height))
                yield Piece(start, max(end, start + 1), y, y, max(height, 1), is_picture=True)
            return
        spans = self._spans(line)
        for number, (start, end) in enumerate(spans):
            extent = max((end - start) / line.height, 0.3)
            if extent < 1.5 and rng.random() < self._missed:
                continue
            is_digits = is_number(line.text) or (number == 0 and bool(line.gaps) and extent < 2.5)
            wobble = self._wobble * (1 + 1.5 / max(extent, 1)) * (1 if joins(line.script) else 0.6)
            height = line.height * math.exp(rng.gauss(0, 0.015 + 0.6 * wobble))
            is_low = is_digits or (extent < 1.2 and rng.random() < 0.5)  # as a word with no tall letter is
            height *= rng.uniform(0.6, 1.05) if is_low and joins(line.script) else 1
            y = line.y + rng.gauss(0, wobble) * line.height
            slope = rng.gauss(0, wobble / 2) * line.height
            start, y_start = self.placed(start + rng.gauss(0, self._ragged), y - slope)
            end, y_end = self.placed(end + rng.gauss(0, self._ragged), y + slope)
            script = rng.choice(SCRIPTS).name if extent < 2.5 and rng.random() < 0.2 else line.script
            piece = Piece(start, max(end, start + 0.25), y_start, y_end, height, script)
            if self._is_read:
                advance = line.height * line.stretch * math.exp(rng.gauss(0.5 * is_digits, 0.03 + 0.25 / extent**0.5))
                advance *= self._breadth * usual_advance(line.script)
                stroke = (line.height * line.boldness) ** self._stroke_response * (self._stroke_response > 0)
                stroke *= math.exp(rng.gauss(0, self._stroke_noise * (1 + 2 / max(extent, 1))))
                piece = piece._replace(
                    text=self._as_read(line.text, number, len(spans)), advance=advance, stroke=stroke
                )
            yield piece


def as_found(page: SetPage, rng: Random) -> ArrangedPage:
    """The page before its lines are read or after, by chance. A long one loses its end."""
    is_read = rng.random() > _UNREAD_SHARE
    noise = _Noise(page, rng, is_read)
    pieces: list[Piece] = []
    links: list[Link] = []
    kinds: list[str] = []
    link = Link.REGION
    for line in page.lines:
        link = max(link, line.link)  # what is missed passes its link on
        for piece in noise.pieces(line):
            pieces.append(piece)
            links.append(link)
            kinds.append(line.kind)
            link = Link.LINE
        if len(pieces) > _MOST_PIECES:
            break
    left, top, right, bottom = page.edges
    for _ in range(rng.choice([0, 0, 0, 0, 0, 1, 2]) * (not is_read)):  # stains and ornaments
        x, y = rng.uniform(left, right), rng.uniform(top, bottom)
        if not any(abs(piece.y_start - y) < 1 and piece.start - 4 < x < piece.end + 3 for piece in pieces):
            pieces.append(Piece(x, x + rng.uniform(0.5, 2), y, y, rng.uniform(0.5, 1.5), rng.choice(SCRIPTS).name))
            links.append(Link.REGION)
            kinds.append(SCRAP)
    seen = [rule for rule in page.rules if rng.random() < noise.rules_seen]
    rules = [(*noise.placed(*rule[:2]), *noise.placed(*rule[2:])) for rule in seen]
    return ArrangedPage(PiecedPage(pieces, page.edges, rules), links, kinds)


@dataclass(frozen=True)
class LayoutBatch(Batch):
    """Its inputs are (pages, rows, features), with the pieces in reading order after the page's own row."""

    targets: Any  # (pages, 3, rows): each row's successor, the link to it, and the row's kind


def stack_pages(pages: Sequence[ArrangedPage]) -> LayoutBatch:
    # The matrix libraries compile a kernel for each new shape.
    rows = -(-(1 + max(len(page.links) for page in pages)) // 4) * 4
    inputs = np.zeros((len(pages), rows, FEATURES), np.float32)
    inputs[:] = np.eye(1, FEATURES, Column.PITCH)  # a pitch of 1, since it divides
    targets = np.full((len(pages), 3, rows), UNKNOWN)
    for number, (page, links, kinds) in enumerate(pages):
        count = len(links)
        inputs[number, : count + 1] = features(page)
        targets[number, 0, : count + 1] = [*range(1, count + 1), 0]
        targets[number, 1, 1:count] = links[1:]
        targets[number, 2, 1 : count + 1] = [KINDS.index(kind) if kind else UNKNOWN for kind in kinds]
    return LayoutBatch(inputs, targets)


class LayoutBatcher:
    samples_per_item = 1

    def __call__(self, drawn: list[SetPage], batches: int, size: int, rng: Generator) -> list[LayoutBatch]:
        chance = Random(int(rng.integers(2**62)))
        found = (as_found(page, chance) for page in islice(cycle(drawn), 4 * batches * size))
        pages = sorted(islice((page for page in found if page.links), batches * size), key=lambda page: len(page.links))
        cuts = list(pairwise(range(0, len(pages) + 1, size)))
        chance.shuffle(cuts)
        return [stack_pages(pages[first:last]) for first, last in cuts]
