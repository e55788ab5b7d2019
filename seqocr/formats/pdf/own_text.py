"""The words that a PDF's page has already, and the lines of our layer that give them as they were."""

import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby, product
from statistics import median

from rapidfuzz.distance import Levenshtein

from seqocr.core.text.bidi import dominant_direction
from seqocr.formats.pdf.text_layer import PageFrame, PlacedLine
from seqocr.inputs.pdf_text import ExistingText, Shown
from seqocr.transcript import Box, Line

OwnWord = Sequence[Shown]  # characters that copy with no space between them

_WIDEST_GAP = 2  # in the height of a run's letters; a wider one parts two columns
_OUTLINE = 1.7  # a line's height, to that of its letters
_SLIP = 2  # characters by which a reading's boxes may be out
_SLIP_COST = 0.3  # in misread characters


def spelt(word: Iterable[Shown]) -> str:
    return "".join(item.char for item in word)


def unbroken(shown: Iterable[Shown]) -> list[OwnWord]:
    """Parted wherever a space or another character comes between two of them."""
    return [[item for _, item in run] for _, run in groupby(enumerate(shown), lambda pair: pair[1].place - pair[0])]


def _extent(word: Iterable[Shown], way: complex) -> tuple[float, float, float, float]:
    """Its left, bottom, right and top, on a page that is turned to make `way` level."""
    points = [complex(x, y) / way for item in word for x, y in product(item.box[::2], item.box[1::2])]
    across, up = [point.real for point in points], [point.imag for point in points]
    return min(across), min(up), max(across), max(up)


def runs(words: Iterable[OwnWord], existing: ExistingText) -> Iterator[list[OwnWord]]:
    """The words that follow one another on a line, with no wide gap and no other word between them."""
    run: list[OwnWord] = []
    for word in words:
        if run:
            last, way = run[-1][-1], word[0].way
            between = existing.text[last.place + 1 : word[0].place]
            before, after = _extent(run[-1], way), _extent(word, way)
            gap = max(after[0] - before[2], before[0] - after[2])
            height = max(before[3], after[3]) - min(before[1], after[1])
            if between.strip() or "\n" in between or way != last.way or gap > _WIDEST_GAP * height:
                yield run
                run = []
        run.append(word)
    if run:
        yield run


def _is_right_to_left(text: str) -> bool:
    return any(unicodedata.bidirectional(char) in ("R", "AL") for char in text)


def text_of(words: Sequence[OwnWord]) -> str:
    """Of words on one line. PDFium gives Latin ones backwards if the rest of the line runs from right to left."""
    if any(_is_right_to_left(spelt(word)) for word in words):
        return " ".join(map(spelt, sorted(words, key=lambda word: word[0].place)))
    return " ".join(map(spelt, sorted(words, key=lambda word: (word[0].centre / word[0].way).real)))


def as_it_was(run: Sequence[OwnWord]) -> PlacedLine:
    shown = [item for word in run for item in word]
    text, way = text_of(run), shown[0].way
    left, bottom, right, top = _extent(shown, way)
    baseline = median(_extent([item], way)[1] for item in shown)
    line = Line(text, (0, 0, 0, 0), 1, dominant_direction([text]), (), (), region=f"own {way}")
    return PlacedLine(line, complex(left, baseline) * way, way, max(right - left, 1), 0, _OUTLINE * (top - bottom))


def middle_along(placed: PlacedLine, box: Box, frame: PageFrame) -> float:
    return placed.along(frame.place((box[0] + box[2]) / 2, (box[1] + box[3]) / 2))


def _right_stretches(placed: PlacedLine, words: Sequence[OwnWord], wrong: frozenset[str]) -> Iterator[list[OwnWord]]:
    """The stretches of a line between its wrong characters, which may stand in the middle of a word."""
    parts = [
        (is_right, list(part))
        for word in words
        for is_right, part in groupby(word, lambda item: item.is_real and item.font not in wrong)
    ]
    parts.sort(key=lambda pair: placed.along(pair[1][0].centre))
    for is_right, stretch in groupby(parts, lambda pair: pair[0]):
        if is_right:
            yield [part for _, part in stretch]


def _without_outer_signs(stretch: list[OwnWord]) -> list[OwnWord]:
    """In a right-to-left line, only the reading knows on which side a sign belongs and which way a bracket opens."""
    shown = [item for word in stretch for item in word]
    telling = [number for number, item in enumerate(shown) if item.char.isalnum()]
    return unbroken(shown[telling[0] : telling[-1] + 1]) if telling else []


def _reading_of(own: str, text: str, within: Sequence[int]) -> tuple[int, int]:
    """The start and end of the part of `text` that stands for `own`, which is about the characters `within`."""
    first, last = min(within), max(within) + 1

    def cost(span: tuple[int, int]) -> tuple[bool, float]:
        start, end = span
        part, slip = text[start:end], abs(start - first) + abs(end - last)
        takes_a_space = part != part.strip() or " " in text[start:first] + text[last:end]
        return takes_a_space, Levenshtein.distance(own, part) + _SLIP_COST * slip

    starts, ends = range(max(first - _SLIP, 0), first + _SLIP + 1), range(last - _SLIP, last + _SLIP + 1)
    spans = [(start, end) for start, end in product(starts, ends) if start < end <= len(text)]
    return min(spans, key=cost)


def spliced(placed: PlacedLine, words: Sequence[OwnWord], wrong: frozenset[str], frame: PageFrame) -> PlacedLine:
    """The line as it was read, but with the page's own text wherever that is not in a `wrong` font."""
    line = placed.line
    if "".join(char.text for char in line.characters) != line.text:
        return placed
    origin = (placed.start / placed.way).real
    middles = [origin + middle_along(placed, char.box, frame) for char in line.characters]
    inked = [number for number, char in enumerate(line.text) if char != " "]
    edits = []
    for stretch in _right_stretches(placed, words, wrong):
        if not (kept := _without_outer_signs(stretch) if line.direction == "rtl" else stretch):
            continue
        left, _, right, _ = _extent((item for word in kept for item in word), placed.way)
        own = text_of(kept)
        is_within = [left <= middle <= right for middle in middles]
        if spans := [list(span) for is_in, span in groupby(inked, is_within.__getitem__) if is_in]:
            # Where the direction changes, a reading may have put a sign at the other end of the words beside it.
            longest = max(spans, key=len)
            edits.append((*_reading_of(own, line.text, longest), own))
            edits += [(at, at + 1, "") for span in spans if span != longest for at in span if line.text[at] in own]
            continue
        nearest = min(inked, key=lambda number: abs(middles[number] - (left + right) / 2))
        if own in line.text[max(nearest - len(own), 0) : nearest + len(own) + 1]:
            continue
        at = nearest + ((middles[nearest] < left) == (line.direction == "ltr"))  # it was not read
        edits.append((at, at, f" {own} "))
    text, reached = "", 0
    for start, end, own in sorted(edits):
        text += line.text[reached:start] + own
        reached = max(reached, end)
    return placed._replace(line=replace(line, text=" ".join((text + line.text[reached:]).split())))
