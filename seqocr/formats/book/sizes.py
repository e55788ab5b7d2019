"""The size of a page's type, by which its headings are measured."""

from collections.abc import Sequence
from statistics import median, median_low
from typing import NamedTuple

from seqocr.formats.book.blocks import PROSE, BookPage, PrintedLine

_FEWEST_IN_A_BODY = 3
_SHORTEST_IN_A_BODY = 20  # characters


class Type(NamedTuple):
    """The size of some type: the height of its lines, and the width of a character."""

    height: float
    advance: float

    @classmethod
    def of(cls, lines: Sequence[PrintedLine]) -> "Type":
        advances = (line.place.width / len(line.text) for line in lines)
        return cls(median(line.place.height for line in lines), max(median(advances), 1e-6))

    def times(self, body: "Type") -> float:
        """A Nastaliq line's height depends on its words, and its width on how it was stretched, so both count."""
        taller = self.height / body.height
        wider = min(max(self.advance / body.advance, 0.8 * taller), 1.4 * taller)
        return float(taller ** (2 / 3) * wider ** (1 / 3))


class Body(NamedTuple):
    """The type of a page's running text, and the depth at which that begins."""

    type: Type
    top: float

    @classmethod
    def usual(cls, bodies: Sequence["Body"]) -> "Body":
        heights, advances = zip(*(body.type for body in bodies), strict=True)
        return cls(Type(median(heights), median(advances)), median_low(body.top for body in bodies))


def body_of(page: BookPage) -> Body | None:
    """None if the page has too little text to tell."""
    lines = [line for region in page.regions if region.kind in (*PROSE, "verse") for line in region.lines]
    long = [line for line in lines if len(line.text) >= _SHORTEST_IN_A_BODY]
    return Body(Type.of(long), min(line.place.depth for line in lines)) if len(long) >= _FEWEST_IN_A_BODY else None
