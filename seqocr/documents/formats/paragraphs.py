"""Join the lines of a page into paragraphs, and write them as text."""

from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from statistics import median
from typing import BinaryIO, NamedTuple

from seqocr.core.files import encode_text
from seqocr.core.geometry.boxes import corners
from seqocr.documents.formats.base import Documents, Format
from seqocr.results import Line, Result

# All in the heights of a line's outline.
_INDENT = 0.5
_SPARE_ROOM = 0.5  # beside the next word, in a line that was ended on purpose

_WIDE_PITCH = 1.4  # times the region's usual one
_OTHER_SIZE = 1.6  # times a neighbour's height
_HYPHENS = ("-", "\u2010")


class Paragraph(NamedTuple):
    text: str
    direction: str
    script: str


class _Extent(NamedTuple):
    """Where a line lies along and across its region, with `start` before `end` in the direction of reading."""

    start: float
    end: float
    depth: float
    height: float
    first_word: float  # its width


def _way(lines: Sequence[Line], degrees: float) -> complex:
    """The direction from left to right in a region, as x + yj."""
    total = sum(complex(*line.baseline[-1]) - complex(*line.baseline[0]) for line in lines if line.baseline)
    return total / abs(total) if total else complex(1j ** (degrees / 90))


def _extent(line: Line, way: complex, is_rtl: bool) -> _Extent:
    points = [complex(*point) / way for point in line.polygon or corners(line.box)]
    along = [-point.real if is_rtl else point.real for point in points]
    top, bottom = min(point.imag for point in points), max(point.imag for point in points)
    share = len(line.text.split()[0]) / len(line.text)
    return _Extent(min(along), max(along), (top + bottom) / 2, bottom - top, share * (max(along) - min(along)))


def _breaks(extents: Sequence[_Extent]) -> Iterator[bool]:
    """For each line but the first, whether a paragraph starts with it."""
    height, margin = median(line.height for line in extents), max(line.end for line in extents)
    pitches = sorted(below.depth - above.depth for above, below in pairwise(extents))
    usual_pitch = pitches[(len(pitches) - 1) // 2]
    for above, below in pairwise(extents):
        is_short = margin - above.end > below.first_word + _SPARE_ROOM * height
        is_indented = below.start - above.start > _INDENT * height
        is_apart = below.depth - above.depth > _WIDE_PITCH * usual_pitch
        is_resized = max(above.height, below.height) > _OTHER_SIZE * min(above.height, below.height)
        yield is_short or is_indented or is_apart or is_resized


def _joined(lines: Sequence[Line]) -> Paragraph:
    """A hyphen at a line's end stays, since Tifinagh ties words with it, but no space follows it."""
    text = lines[0].text
    for line in lines[1:]:
        is_tied = text.endswith(_HYPHENS) and text[-2:-1].isalpha() and line.direction == "ltr"
        text += line.text if is_tied else f" {line.text}"
    longest = max(lines, key=lambda line: len(line.text))
    return Paragraph(text, longest.direction, longest.script)


def _of_region(lines: Sequence[Line], degrees: float) -> Iterator[Paragraph]:
    way = _way(lines, degrees)
    first = 0
    if len(lines) > 1:
        extents = [_extent(line, way, lines[0].direction == "rtl") for line in lines]
        for index, starts in enumerate(_breaks(extents), start=1):
            if starts:
                yield _joined(lines[first:index])
                first = index
    yield _joined(lines[first:])


def paragraphs_of(result: Result) -> list[Paragraph]:
    """Each region's lines, split at indents, short lines, gaps and changes of size."""
    degrees = {page.number: page.degrees for page in result.pages}
    lines = (line for line in result.lines if line.text.strip())
    regions = groupby(lines, lambda line: (line.page, line.region, line.direction))
    return [found for (page, _, _), region in regions for found in _of_region(list(region), degrees.get(page, 0))]


def _write(stream: BinaryIO, documents: Documents) -> None:
    paragraphs = (paragraph for _, pages in documents for page in pages for paragraph in page)
    for index, paragraph in enumerate(paragraphs):
        stream.write(encode_text("\n" * bool(index) + paragraph.text + "\n"))
        stream.flush()


PARAGRAPHS = Format((".paragraphs.txt",), _write, paragraphs_of)
