"""Judge the text that a PDF's page shows against what it looks like, and say which lines our layer must give.

Text is silenced a font at a time, since that is all that changes what it copies as and not how it looks. Right text
in a silenced font goes into our layer as it was.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from rapidfuzz.distance import Indel

from seqocr.core.text.bidi import dominant_direction
from seqocr.core.text.normalise import fold_look_alikes, normalise_label
from seqocr.core.text.scripts import LATIN, script_counts
from seqocr.formats.pdf.text_layer import PlacedLine
from seqocr.inputs.pdf_text import ExistingText, Shown
from seqocr.transcript import Line

_COVERED_FROM = 0.3  # visible characters to one of the line's; a ligature may count as one
_SAME_FROM = 0.7
_SHORTEST_TELLING = 3  # letters; a shorter word is found anywhere
_FEWEST_LETTERS = 12  # of sure words, to overrule a page's own text
_SURE = 0.8  # a word's confidence


class Verdict(NamedTuple):
    """`lines` go into our layer, and the text of the `silenced` fonts no longer copies."""

    lines: list[PlacedLine]
    silenced: frozenset[str] = frozenset()


def _letters(text: str) -> str:
    return "".join(filter(str.isalnum, fold_look_alikes(unicodedata.normalize("NFKC", text)))).lower()


def _likeness(text: str, other: str) -> float:
    return Indel.normalized_similarity(_letters(text), _letters(other))


def _is_ours(word: str) -> bool:
    """Whether it is in Tifinagh or in Arabic letters. Latin text is seldom nonsense, and we read it least well."""
    return any(script != LATIN.name for script in script_counts(word))


def _found(lines: Sequence[Line], page_letters: str, least_confidence: float) -> tuple[int, int]:
    """How many letters of the lines' telling words are in words that the page's text has, and of how many."""
    words = [_letters(word.text) for line in lines for word in line.words if word.confidence >= least_confidence]
    telling = [word for word in words if len(word) >= _SHORTEST_TELLING and _is_ours(word)]
    return sum(len(word) for word in telling if word in page_letters), sum(map(len, telling))


def _is_foreign(shown: Sequence[Shown]) -> bool:
    """Whether it is mostly in a script that we would misread, such as Cyrillic."""
    letters = unicodedata.normalize("NFKC", "".join(item.char for item in shown if item.char.isalpha()))
    return 2 * script_counts(letters).total() < len(letters)


def _under(placed: PlacedLine, shown: Sequence[Shown], centres: NDArray[np.complex128], margin: float) -> list[Shown]:
    """The characters within the line's outline, less this share of its height at its top and its foot."""
    own = (centres - placed.start) / placed.way
    rim = margin * (placed.top - placed.bottom)
    is_along = (own.real >= 0) & (own.real <= placed.length)
    is_within = is_along & (own.imag >= placed.bottom + rim) & (own.imag <= placed.top - rim)
    return [shown[number] for number in np.flatnonzero(is_within).tolist()]


def _own_text(shown: Sequence[Shown], existing: ExistingText) -> str:
    return normalise_label(re.sub(r"\s+", " ", existing.text[shown[0].place : shown[-1].place + 1]))


def _unread(shown: Sequence[Shown], existing: ExistingText) -> Iterator[PlacedLine]:
    """A level line for each run of these characters."""
    for _, group in groupby(shown, lambda item: existing.text.count("\n", 0, item.place)):
        run = list(group)
        text = normalise_label("".join(item.char + " " * existing.text[item.place + 1 :][:1].isspace() for item in run))
        left, bottom = np.min([item.box[:2] for item in run], axis=0).tolist()
        right, top = np.max([item.box[2:] for item in run], axis=0).tolist()
        if text and right > left and top > bottom:
            line = Line(text, (0, 0, 0, 0), 1, dominant_direction([text]), (), (), region="unread")
            yield PlacedLine(line, complex(left, bottom), 1, right - left, 0, 1.5 * (top - bottom))


def judge(lines: Sequence[PlacedLine], existing: ExistingText, reread: bool) -> Verdict:
    """A line's own text is wrong if a person's differs, if it has no letters, or if its page's is nonsense.

    With `reread`, it is also wrong wherever it differs much from the reading.
    """
    shown = existing.shown
    page_letters = _letters(existing.text)
    found, count = _found([placed.line for placed in lines], page_letters, _SURE)
    is_nonsense = count >= _FEWEST_LETTERS and found < _SAME_FROM * count and not _is_foreign(shown)
    compact = "".join(unicodedata.normalize("NFKC", existing.text).split())
    centres = np.array([item.centre for item in shown], complex)

    def is_wrong(line: Line, under: Sequence[Shown]) -> bool:
        if line.checked or line.confidence == 1:
            return "".join(unicodedata.normalize("NFKC", line.text).split()) not in compact
        if 2 * sum(item.is_real for item in under) < len(under):
            return True
        found, count = _found([line], page_letters, 0)
        likeness = found / count if count else _likeness(line.text, _own_text(under, existing))
        return likeness < _SAME_FROM and (reread or is_nonsense)

    bare, wrong, right = list[int](), list[int](), list[int]()
    for number, placed in enumerate(lines):
        under = _under(placed, shown, centres, 0.25)
        is_covered = len(under) >= max(_COVERED_FROM * len(placed.line.text.replace(" ", "")), 1)
        (bare if not is_covered else wrong if is_wrong(placed.line, under) else right).append(number)
    if not wrong and not is_nonsense:
        return Verdict([lines[number] for number in bare])

    within = [_under(placed, shown, centres, 0.1) for placed in lines]
    fonts = [{item.font for item in items} for items in within]
    in_right = Counter(item.font for number in right for item in within[number])
    in_all = Counter(item.font for item in shown)
    silenced = {font for number in wrong + bare * is_nonsense for font in fonts[number]}
    if is_nonsense:
        unproven = {font for font in in_all if not in_right[font]}
        silenced |= {font for font in unproven if not _is_foreign([item for item in shown if item.font == font])}
    while spread := {font for number in right if fonts[number] & silenced for font in fonts[number]} - silenced:
        silenced |= spread
    given = {number: lines[number] for number in wrong + bare}
    for number in (number for number in right if fonts[number] & silenced):
        line, own = lines[number].line, _own_text(_under(lines[number], shown, centres, 0.25), existing)
        is_kept = not line.checked and _likeness(line.text, own) >= _SAME_FROM
        is_kept = is_kept and not (is_nonsense and _is_ours(line.text))
        given[number] = lines[number]._replace(line=replace(line, text=own)) if is_kept else lines[number]
    read = {item.place for items in within for item in items}
    trusted = {font for font in silenced if 2 * in_right[font] > in_all[font] or not is_nonsense}
    unread = [item for item in shown if item.font in trusted and item.is_real and item.place not in read]
    return Verdict([*(given[number] for number in sorted(given)), *_unread(unread, existing)], frozenset(silenced))
