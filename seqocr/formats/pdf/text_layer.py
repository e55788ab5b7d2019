"""Lay lines out as invisible glyphs from which pdf.js, PDFium and Poppler all get the logical text back.

Points and directions are complex numbers, x + yj.
"""

import json
import unicodedata
from collections.abc import Sequence
from itertools import groupby
from statistics import fmean, median
from typing import NamedTuple

from seqocr.core.geometry.boxes import corners
from seqocr.core.geometry.shapes import LineShape
from seqocr.core.text.bidi import mirrored, to_frame_order
from seqocr.transcript import Line, Page

# An empty right-to-left embedding, as on paper. Poppler's own output is full of these marks.
POPPLER_STOP = "\u202c\u202b"

_RIGHT_TO_LEFT = {"R", "AL"}
_NUMERIC = {"AN", "EN", "CS", "ES", "ET"}
_PDFIUM_CLASSES = {"L": "left", "R": "right", "AL": "right"} | dict.fromkeys({*_NUMERIC, "NSM", "BN"}, "weak")
_LAST_WITH_TWO_TEXTS = "\xff"  # see the font's map

# All in ems.
GLYPH_WIDTH = 0.5
_GAPS = (0.25, 0.55)  # between words: Poppler overlooks a much narrower one, and pdf.js ends a phrase at 0.6
_MOST_OVERLAP = 0.18  # of a word's glyphs; at 0.2 both start a new word
_NARROWEST_STEP = 0.15  # Poppler takes closer glyphs as printed over each other
_NARROWEST_MEAN = 0.25
_WIDEST = 1.5  # PDFium joins lines that are closer than half a glyph's width
_LEVELLED_UP_TO = 1  # of rise from end to end

_MOST_ENLARGED = 1.2
_TEXT_HEIGHT = 0.6  # of the line's outline
_MOST_OF_PITCH = 0.75  # outlines of Nastaliq overlap, and viewers would run such lines together
_SAME_ROW_WITHIN = 0.2  # of the outline's height


# A PDF holds text as it stands on paper, from left to right, and each viewer has its own way of turning that back.
#
# - pdf.js follows the Unicode algorithm, but mirrors no brackets.
# - PDFium mirrors brackets, and reverses the order of Latin words. So a glyph may have another text for it.
# - Poppler takes what follows a number, a Latin word or a comma as part of it, unless a stop stands between.


class Glyph(NamedTuple):
    """What one code stands for, and what it stands for in PDFium."""

    text: str
    in_pdfium: str


STOPPING_SPACE = Glyph(" " + POPPLER_STOP, " ")


class Paper(NamedTuple):
    """A line from left to right. `order` has each character's index in the logical text."""

    text: str
    order: list[int]


def on_paper(text: str, direction: str) -> Paper:
    """The characters keep their logical values, so an opening bracket stays one."""
    order = to_frame_order(text, "rtl")[1][::-1] if direction == "rtl" else to_frame_order(text, "ltr")[1]
    return Paper("".join(text[index] for index in order), order)


def _pdfium_class(char: str) -> str:
    return _PDFIUM_CLASSES.get(unicodedata.bidirectional(char), "neutral")


def _for_pdfium(text: str) -> str:
    """The string that PDFium turns into this logical text."""
    runs = [(kind, "".join(chars)) for kind, chars in groupby(text, _pdfium_class)]
    kinds = [kind for kind, _ in runs]
    line_is_rtl = kinds.count("right") >= max(kinds.count("left"), 1)
    is_rtl = line_is_rtl
    turned = []
    for kind, run in runs:
        if kind in ("left", "right"):
            is_rtl = kind == "right"
        turned.append(mirrored(reversed(run)) if is_rtl and kind != "weak" else run)
    return "".join(reversed(turned) if line_is_rtl else turned)


def _poppler_stops(paper: Paper) -> set[int]:
    """The characters from which Poppler would read on to the left, though what stands there comes later."""
    kinds = [unicodedata.bidirectional(char) for char in paper.text]
    return {
        index
        for index in range(1, len(kinds))
        if (kinds[index] == "L" or kinds[index] in _NUMERIC)
        and kinds[index - 1] not in _RIGHT_TO_LEFT
        and paper.order[index - 1] > paper.order[index]
    }


def needs_poppler_text(paper: Paper) -> bool:
    """Whether a stop belongs where there is no space to carry it."""
    return any(paper.text[index - 1] != " " for index in _poppler_stops(paper))


def poppler_text(paper: Paper) -> str:
    """The whole line, with its stops."""
    stops = _poppler_stops(paper)
    return "".join(POPPLER_STOP * (index in stops) + char for index, char in enumerate(paper.text))


def glyphs_of(text: str, paper: Paper) -> list[Glyph]:
    """A glyph for each character on paper."""
    glyphs = list(map(Glyph, paper.text, _for_pdfium(text)))
    if any(char != other and char > _LAST_WITH_TWO_TEXTS for char, other in glyphs):
        # PDFium's order is out of reach, and a part of it would scramble the line.
        glyphs = [
            Glyph(char, other if other == mirrored(char) and char <= _LAST_WITH_TWO_TEXTS else char)
            for char, other in glyphs
        ]
    for index in _poppler_stops(paper):
        if glyphs[index - 1] == (" ", " "):
            glyphs[index - 1] = STOPPING_SPACE
    return glyphs


class PageFrame(NamedTuple):
    """Where a page's pixels lie in the coordinates of its PDF page."""

    origin: complex
    across: complex
    down: complex

    @classmethod
    def of(cls, sheet: Page, bounds: Sequence[float], degrees: int = 0) -> "PageFrame":
        """For a page with these left, bottom, right and top, which a viewer turns clockwise by `degrees`."""
        left, bottom, right, top = bounds
        ring = [complex(left, top), complex(right, top), complex(right, bottom), complex(left, bottom)]
        origin, along, below = (ring[(corner - degrees // 90) % 4] for corner in (0, 1, 3))
        return cls(origin, (along - origin) / sheet.width, (below - origin) / sheet.height)

    def place(self, x: float, y: float) -> complex:
        return self.origin + x * self.across + y * self.down


class PlacedLine(NamedTuple):
    """A line on its PDF page. Its baseline runs from `start` in the direction `way`, which has a length of 1."""

    line: Line
    start: complex
    way: complex
    length: float
    bottom: float  # of its outline, above the baseline
    top: float

    @property
    def middle(self) -> complex:
        return self.start + self.way * self.length / 2

    def along(self, point: complex) -> float:
        return ((point - self.start) / self.way).real


class ForPoppler(NamedTuple):
    """A level stand-in for a line that Poppler would break up or misorder."""

    logical_text: str
    text: str
    start: complex
    end: complex
    way: complex


class LaidLine(NamedTuple):
    """One string, as viewers part and reorder several. Every glyph has one `width`, and each its own step; in ems."""

    start: complex
    way: complex
    size: float
    glyphs: list[Glyph]
    width: float
    steps: list[float]
    for_poppler: ForPoppler | None
    correction: str = ""  # if a person wrote it: see `CORRECTION_KEY`


def place_line(line: Line, sheet: Page, frame: PageFrame) -> PlacedLine:
    """A line without a baseline gets one from its outline."""
    polygon = line.polygon or corners(line.box)
    baseline = line.baseline
    if not baseline or baseline[0] == baseline[-1]:
        baseline = tuple(LineShape.from_outline(polygon, degrees=sheet.degrees, script=line.script).baseline.tolist())
    first, last = frame.place(*baseline[0]), frame.place(*baseline[-1])
    way = (last - first) / abs(last - first)
    sag = fmean(((frame.place(*point) - first) / way).imag for point in baseline)
    start = first + 1j * way * sag
    heights = [((frame.place(*point) - start) / way).imag for point in polygon]
    return PlacedLine(line, start, way, abs(last - first), min(heights), max(heights))


def _centres(placed: PlacedLine, text: str, order: Sequence[int], frame: PageFrame) -> list[float]:
    """How far along the line each character on paper lies. Those of a corrected text are spread evenly."""
    characters = placed.line.characters
    if "".join(char.text for char in characters) == text:
        boxes = (characters[index].box for index in order)
        centres = [placed.along(frame.place((x0 + x1) / 2, (y0 + y1) / 2)) for x0, y0, x1, y1 in boxes]
        if centres[-1] - centres[0] > placed.length / 4:
            return centres
    return [(index + 0.5) * placed.length / len(text) for index in range(len(text))]


def _is_mark(char: str) -> bool:
    return unicodedata.category(char) == "Mn"


def _steps(glyphs: Sequence[Glyph], centres: Sequence[float], start: float, end: float, width: float) -> list[float]:
    """How far each glyph moves the pen, to bring each word as near its place as viewers allow. All is in ems.

    pdf.js gives a mark no width. So a mark is never tightened, and a gap before one would be seen after it too.
    """
    paper = "".join(glyph.text[0] for glyph in glyphs)
    steps: list[float] = []
    tightest = max(width - _MOST_OVERLAP, _NARROWEST_STEP)
    for word in paper.split(" "):
        if steps:
            gap = 2 * (centres[len(steps)] - start - sum(steps))
            # To Poppler, a space that carries a stop is a letter, which the next must follow closely.
            if glyphs[len(steps)] == STOPPING_SPACE:
                gap = width
            elif glyphs[len(steps)].in_pdfium != " ":  # PDFium has a letter here, and would put a space after it
                gap = min(gap, width)
            steps.append(0 if _is_mark(word[0]) else min(max(gap, _GAPS[0]), _GAPS[1]))
        after = len(steps) + len(word)
        word_end = centres[after] - fmean(_GAPS) / 2 if after < len(paper) else end
        step = (word_end - start - sum(steps) - width) / max(len(word) - 1, 1)
        steps += [width if _is_mark(char) else min(max(step, tightest), width) for char in word[:-1]]
        steps.append(width)
    return steps


def _level(way: complex) -> complex:
    """The nearest of the page's four directions."""
    return max((1, 1j, -1, -1j), key=lambda axis: (way / axis).real)


def _is_steep(placed: PlacedLine) -> bool:
    rise = abs((placed.way / _level(placed.way)).imag) * placed.length
    return rise > _LEVELLED_UP_TO * _TEXT_HEIGHT * (placed.top - placed.bottom)


class _Fitted(NamedTuple):
    """A line's characters along it, from `first` to `last`, and the size and the glyph width in ems that suit them."""

    placed: PlacedLine
    text: str
    paper: Paper
    centres: list[float]
    first: float
    last: float
    size: float
    width: float

    def with_width(self, width: float) -> "_Fitted":
        return self._replace(size=self.size * min(self.width / width, _MOST_ENLARGED), width=width)


def _largest_size(placed: PlacedLine, neighbours: Sequence[PlacedLine]) -> float:
    height = placed.top - placed.bottom
    pitches = (abs(((other.middle - placed.start) / placed.way).imag) for other in neighbours)
    limits = [_MOST_OF_PITCH * pitch for pitch in pitches if pitch > _SAME_ROW_WITHIN * height]
    return min([_TEXT_HEIGHT * height, *limits])


def _fitted(placed: PlacedLine, neighbours: Sequence[PlacedLine], frame: PageFrame) -> _Fitted:
    text = " ".join(placed.line.text.split())
    paper = on_paper(text, placed.line.direction)
    centres = _centres(placed, text, paper.order, frame)
    half_step = (centres[-1] - centres[0]) / (len(text) - 1) / 2 if len(text) > 1 else placed.length / 2
    first, last = max(centres[0] - half_step, 0), min(centres[-1] + half_step, placed.length)
    if last <= first:
        first, last = 0, placed.length
    size = max(_largest_size(placed, neighbours), abs(frame.down))
    size = min(size, (last - first) / len(text) / _NARROWEST_MEAN)
    spaces = text.count(" ")
    width = ((last - first) / size - spaces * _GAPS[0]) / (len(text) - spaces) + _MOST_OVERLAP / 4
    return _Fitted(placed, text, paper, centres, first, last, size, min(width, _WIDEST))


def _laid(fitted: _Fitted, pivot: complex, is_steep: bool) -> LaidLine:
    """Unless its region is steep, the line is laid level, turning about its middle."""
    placed, text, paper, centres, first, last, size, width = fitted
    glyphs = glyphs_of(text, paper)
    steps = _steps(glyphs, [centre / size for centre in centres], first / size, last / size, width)
    half = sum(steps) * size / 2
    level = _level(placed.way)
    middle = placed.start + placed.way * (first + half)
    way = placed.way if is_steep else level
    stand_in = None
    is_overlapped = not all(steps) or (STOPPING_SPACE in glyphs and width > _GAPS[1] + _MOST_OVERLAP)
    if is_steep or is_overlapped or needs_poppler_text(paper):
        # Level with its baseline at the middle of its region, which keeps short and long lines in their order.
        at_pivot = middle + way * ((pivot - middle) / way).real
        centre = level * complex((middle / level).real, (at_pivot / level).imag)
        stand_in = ForPoppler(text, poppler_text(paper), centre - level * half, centre + level * half, level)
    return LaidLine(middle - way * half, way, size, glyphs, width, steps, stand_in)


def _correction(line: Line, frame: PageFrame) -> str:
    if not line.checked:
        return ""
    paths = ([frame.place(*point) for point in path] for path in (line.polygon or corners(line.box), line.baseline))
    return json.dumps([line.text, *([(round(at.real, 2), round(at.imag, 2)) for at in path] for path in paths)])


def lay_out(lines: Sequence[PlacedLine], frame: PageFrame) -> list[LaidLine]:
    """The lines as glyphs, each word over its place in the picture."""
    every = (_fitted(placed, lines[max(index - 1, 0) : index + 2], frame) for index, placed in enumerate(lines))
    laid = []
    for _, group in groupby(every, lambda fitted: fitted.placed.line.region):
        region = list(group)
        pivot = sum(fitted.placed.middle for fitted in region) / len(region)
        is_steep = any(_is_steep(fitted.placed) for fitted in region)
        if is_steep:  # pdf.js misjudges the distance between tilted lines whose glyphs differ in shape
            width = median(fitted.width for fitted in region)
            region = [fitted.with_width(width) for fitted in region]
        laid += [
            _laid(fitted, pivot, is_steep)._replace(correction=_correction(fitted.placed.line, frame))
            for fitted in region
        ]
    return laid
