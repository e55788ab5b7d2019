"""Judge the text that a PDF's page shows against what it looks like, and say which lines our layer must give.

Text is silenced a font at a time, since that is all that changes what it copies as and not how it looks. PDFium and
pdf.js give our layer before the page's own text. So right text that comes before wrong text is silenced too, and goes
into our layer as it was.
"""

import unicodedata
from collections.abc import Sequence
from statistics import median
from typing import NamedTuple

import numpy as np
from rapidfuzz.distance import Indel

from seqocr.formats.pdf.own_text import OwnWord, as_it_was, runs, spliced, text_of, unbroken
from seqocr.formats.pdf.text_layer import PageFrame, PlacedLine
from seqocr.formats.pdf.wrong_fonts import SAME_FROM, SHORTEST_TELLING, letters_of, wrong_fonts
from seqocr.inputs.pdf_text import ExistingText
from seqocr.transcript import Line

_COVERED_FROM = 0.3  # visible characters to one of the line's; a ligature may count as one
_FURTHEST = 0.4  # of a word from the middle of its line, in the line's height


class Verdict(NamedTuple):
    """`lines` go into our layer, and the text of the `silenced` fonts no longer copies."""

    lines: list[PlacedLine]
    silenced: frozenset[str] = frozenset()


class _Entry(NamedTuple):
    """A line for our layer, and the page's own words for which it stands."""

    placed: PlacedLine
    own: Sequence[OwnWord]
    is_kept: bool = False

    @property
    def fonts(self) -> set[str]:
        return {item.font for word in self.own for item in word}

    @property
    def place(self) -> float:
        return median(word[0].place for word in self.own)


def _under(lines: Sequence[PlacedLine], words: Sequence[OwnWord]) -> list[list[OwnWord]]:
    """The words under each line. One that lies in the outlines of two belongs to the nearer."""
    centres = np.array([sum(item.centre for item in word) / len(word) for word in words], complex)
    distances = np.full((len(lines) + 1, len(words)), _FURTHEST)
    for placed, row in zip(lines, distances, strict=False):
        own, height = (centres - placed.start) / placed.way, max(placed.top - placed.bottom, 1)
        beyond = (np.abs(own.real - placed.length / 2) - placed.length / 2).clip(0)  # as a bullet that was not read is
        row[:] = np.hypot(_FURTHEST * beyond, own.imag - (placed.top + placed.bottom) / 2) / height
    nearest = distances.argmin(axis=0)
    return [[words[at] for at in np.flatnonzero(nearest == number).tolist()] for number in range(len(lines))]


def _compact(text: str) -> str:
    return "".join(unicodedata.normalize("NFKC", text).split())


def _is_bare(line: Line, own: Sequence[OwnWord]) -> bool:
    return sum(map(len, own)) < max(_COVERED_FROM * len(line.text.replace(" ", "")), 1)


def _is_overruled(line: Line, own: Sequence[OwnWord], page_text: str, reread: bool) -> bool:
    """Whether the line's own text goes in whatever fonts it is."""
    if line.checked or line.confidence == 1:
        return _compact(line.text) not in page_text
    letters, shown = letters_of(line.text), [item for word in own for item in word]
    if len(letters) >= SHORTEST_TELLING and 2 * sum(item.is_real for item in shown) < len(shown):
        return True
    return reread and Indel.normalized_similarity(letters, letters_of(text_of(own))) < SAME_FROM


def _in_order(entries: Sequence[_Entry], others: Sequence[_Entry]) -> list[_Entry]:
    """`entries` keep their order, and each of the `others` stands beside the nearest of them in the page's own text."""
    anchors = [(entry.place, number) for number, entry in enumerate(entries) if entry.own]
    keyed = [((number, 0.0), entry) for number, entry in enumerate(entries)]
    for other in others:
        own_place = other.place
        place, number = min(anchors, key=lambda anchor: abs(anchor[0] - own_place), default=(0, -1))
        keyed.append(((number, own_place - place), other))
    return [entry for _, entry in sorted(keyed, key=lambda pair: pair[0])]


def _merged(given: Sequence[_Entry], kept: Sequence[_Entry]) -> list[_Entry]:
    """In the page's own order if most of its lines are right, and else in that of the reading."""
    if len(kept) < len(given):
        return _in_order(given, kept)
    place, keyed = -1.0, [(entry.place, entry) for entry in kept]
    for entry in given:
        place = entry.place if entry.own else place
        keyed.append((place, entry))
    return [entry for _, entry in sorted(keyed, key=lambda pair: pair[0])]


def _needed(entries: Sequence[_Entry], wrong: frozenset[str]) -> Verdict:
    """Right text at the end of the page is left alone, if it has fonts to itself."""
    silenced, count = set(wrong), 0
    while last := next(
        (
            at
            for at in range(len(entries), count, -1)
            if not entries[at - 1].is_kept or entries[at - 1].fonts & silenced
        ),
        0,
    ):
        count = last
        silenced.update(*(entry.fonts for entry in entries[:count]))
    return Verdict([entry.placed for entry in entries[:count]], frozenset(silenced))


def judge(lines: Sequence[PlacedLine], existing: ExistingText, frame: PageFrame, reread: bool) -> Verdict:
    """Own text is wrong if its font's is nonsense, or if a person's differs.

    With `reread`, so is any line that differs much from the reading.
    """
    words, page_text = unbroken(existing.shown), _compact(existing.text)
    under = _under(lines, words)
    wrong = wrong_fonts(lines, under, existing.text, frame)
    every = list(map(_Entry, lines, under))
    bare = [_is_bare(placed.line, own) for placed, own, _ in every]
    overruled = [
        not is_bare and _is_overruled(placed.line, own, page_text, reread)
        for (placed, own, _), is_bare in zip(every, bare, strict=True)
    ]
    if not wrong and not any(overruled):
        return Verdict([placed for placed, is_bare in zip(lines, bare, strict=True) if is_bare])

    given = []
    for entry, is_bare, is_overruled in zip(every, bare, overruled, strict=True):
        if is_overruled or entry.placed.line.checked:
            given.append(entry)
        elif is_bare or entry.fonts & wrong or not all(item.is_real for word in entry.own for item in word):
            given.append(entry._replace(placed=spliced(entry.placed, entry.own, wrong, frame)))
    taken = {item.place for entry in given for word in entry.own for item in word}
    rest = (item for item in existing.shown if item.is_real and item.font not in wrong and item.place not in taken)
    kept = [_Entry(as_it_was(run), run, is_kept=True) for run in runs(unbroken(rest), existing)]
    return _needed(_merged(given, kept), wrong)
