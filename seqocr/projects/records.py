"""What a project holds, as plain data, and which words of a reading a proofreader should look at."""

import re
from dataclasses import dataclass, replace
from typing import Literal

from rapidfuzz.distance import Levenshtein

from seqocr.core.geometry.shapes import LineShape
from seqocr.core.text.normalise import normalise_label
from seqocr.core.text.scripts import SCRIPTS, main_script
from seqocr.transcript import Line

PageState = Literal["waiting", "ready", "failed", "stale"]
LessonState = Literal["preparing", "training", "scoring", "done", "stopped", "failed"]

_NOT_TEXT = re.compile("[\x00-\x08\x0e-\x1b\x7f-\x84\x86-\x9f\ud800-\udfff\ufffe\uffff]")  # XML cannot hold them


@dataclass(frozen=True)
class StoredDocument:
    id: int
    name: str


@dataclass(frozen=True)
class StoredPage:
    """Page `number` of a `file`, which was added under this `name`."""

    id: int
    document: int
    place: int
    file: str
    name: str
    number: int
    removed: bool
    state: PageState
    error: str
    width: int
    height: int
    model: str
    layout: str
    degrees: float
    version: int
    revision: int

    @property
    def is_read(self) -> bool:
        return self.state in ("ready", "stale")


@dataclass(frozen=True)
class StoredLine:
    """`text` is the line as it stands. `reading` is the model's, and holds the outline."""

    reading: Line
    text: str
    checked: bool = False
    role: str = ""
    id: int = 0  # until it is stored
    page: int = 0
    version: int = 0
    accepted: tuple[int, ...] = ()  # the doubtful words of its reading that a person let stand
    follows: tuple[int, ...] = ()  # until it is stored: the lines whose place it takes, and whose history

    @property
    def is_draft(self) -> bool:
        """Whether no person has corrected or checked it."""
        return not self.checked and self.text == self.reading.text

    @property
    def is_untouched(self) -> bool:
        """Whether nobody has accepted a word of it either, so that a new reading may replace it."""
        return self.is_draft and not self.accepted

    @property
    def script(self) -> str:
        if self.text == self.reading.text or not any(script.owns(char) for char in self.text for script in SCRIPTS):
            return self.reading.script
        return main_script([self.text]).name

    @property
    def direction(self) -> str:
        return self.reading.direction if self.script == self.reading.script else main_script([self.text]).direction

    @property
    def shape(self) -> LineShape:
        outline = self.reading
        drawn = LineShape.from_outline(
            outline.polygon, outline.baseline, script=self.script, id=f"l{self.id}", region=outline.region
        )
        return replace(drawn, outline=None)  # so that it is cut as a line that was found is


@dataclass(frozen=True)
class Lesson:
    """One fine-tuning. The error rates are those on the lines that it held out."""

    id: int
    model: str
    state: LessonState
    error: str
    taught_lines: int
    held_lines: int
    cer_before: float | None
    cer_after: float | None
    adopted: bool

    @property
    def is_better(self) -> bool:
        return self.cer_before is not None and self.cer_after is not None and self.cer_after < self.cer_before


def clean_text(typed: str) -> str:
    """One line, spelt as a label is: in NFC, with single spaces and no control characters."""
    return normalise_label(_NOT_TEXT.sub("", typed))


@dataclass(frozen=True)
class Choice:
    """Another reading of the words from `start` up to `stop`."""

    start: int
    stop: int
    text: str


def doubtful_words(line: StoredLine) -> dict[int, int]:
    """The doubts that nobody has settled: each word's place in the reading, and in the text as it stands."""
    words = line.reading.words
    open_doubts = [n for n, word in enumerate(words) if word.doubtful and n not in line.accepted and not line.checked]
    if not open_doubts:
        return {}
    blocks = Levenshtein.editops([word.text for word in words], line.text.split()).as_matching_blocks()
    places = {block.a + offset: block.b + offset for block in blocks for offset in range(block.size)}
    return {number: places[number] for number in open_doubts if number in places}


def is_doubtful(line: StoredLine) -> bool:
    return not line.checked and (line.reading.doubtful or bool(doubtful_words(line)))


def differing_stretches(words: list[str], others: list[str]) -> list[Choice]:
    """Edits that touch are one stretch, as when a space parts a word in two."""
    choices = []
    start = other_start = 0
    for block in Levenshtein.editops(words, others).as_matching_blocks():
        replacement = others[other_start : block.b]
        if start < block.a:
            choices.append(Choice(start, block.a, " ".join(replacement)))
        elif replacement and start:  # only added, so it is offered with a neighbour
            choices.append(Choice(start - 1, start, " ".join([words[start - 1], *replacement])))
        elif replacement:
            choices.append(Choice(0, 1, " ".join([*replacement, words[0]])))
        start = block.a + block.size
        other_start = block.b + block.size
    return choices


def word_choices(reading: Line) -> list[Choice]:
    """Where the line's other readings differ from its text, the likeliest first."""
    words = reading.text.split()
    if not words:
        return []
    found = (differing_stretches(words, other.text.split()) for other in reading.alternatives)
    return list(dict.fromkeys(choice for choices in found for choice in choices))
