"""What a project holds, as plain data, and which words of a reading a proofreader should look at."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

from rapidfuzz.distance import Levenshtein

from seqocr.core.geometry.shapes import LineShape
from seqocr.core.text.normalise import normalise_label
from seqocr.core.text.scripts import SCRIPTS, main_script, script_counts
from seqocr.projects.outlines import Turn
from seqocr.transcript import Line, Word

PageState = Literal["waiting", "ready", "failed", "stale"]
LessonState = Literal["preparing", "training", "scoring", "done", "stopped", "failed"]

DRAWN = "new"  # begins the id of a reading whose outline is a person's
_NOT_TEXT = re.compile("[\x00-\x08\x0e-\x1b\x7f-\x84\x86-\x9f\ud800-\udfff\ufffe\uffff]")  # XML cannot hold them


@dataclass(frozen=True)
class StoredDocument:
    id: int
    name: str


@dataclass(frozen=True)
class StoredPage:
    """Page `number` of a `file`, which was added under this `name`, and is shown with a `turn` of so many quarters."""

    id: int
    document: int
    place: str
    file: str
    name: str
    number: int
    turn: int
    replaces: int | None
    removed: bool
    state: PageState
    error: str
    width: int
    height: int
    model: str
    layout: str
    degrees: float
    arranged: bool
    version: int
    revision: int

    @property
    def view(self) -> str:
        """Differs whenever its picture does."""
        return f"{self.file[:8]}{self.turn}"

    @property
    def turning(self) -> Turn:
        """From the scan's pixels to those in which it is shown."""
        return Turn(self.turn, self.width, self.height)

    @property
    def is_read(self) -> bool:
        return self.state in ("ready", "stale")


@dataclass(frozen=True)
class StoredBook:
    """What a person says of a book. `cover` is the name of a kept file."""

    title: str = ""
    author: str = ""
    cover: str = ""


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
    def is_drawn(self) -> bool:
        """Whether a person gave it its outline."""
        return self.reading.id.startswith(DRAWN)

    @property
    def correction(self) -> str | None:
        """The text that a person stands behind, if any."""
        return None if self.is_untouched else self.text

    @property
    def script(self) -> str:
        if self.text == self.reading.text or not any(script.owns(char) for char in self.text for script in SCRIPTS):
            return self.reading.script
        return main_script([self.text]).name

    @property
    def direction(self) -> str:
        return self.reading.direction if self.script == self.reading.script else main_script([self.text]).direction

    @cached_property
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


def successor(reading: Line, text: str, former: Sequence[StoredLine], keeps_text: bool = False) -> StoredLine:
    """The line that takes the place of others, whose share of their text is `text`, and all that a person did there."""
    is_kept = keeps_text or not all(line.is_untouched for line in former)
    is_kept = is_kept or not all(may_replace(line.reading, reading) for line in former)
    # If a model was taught any part, the new line can never score it.
    role = max((line.role for line in former), key=["", "held", "taught"].index, default="")
    checked = bool(former) and all(line.checked for line in former)
    right = {word.text for line in former for n, word in enumerate(line.reading.words) if n in line.accepted}
    accepted = tuple(n for n, word in enumerate(reading.words) if word.doubtful and word.text in right)
    reading = with_emphasis(reading, [word for line in former for word in line.reading.words])
    follows = tuple(line.id for line in former)
    return StoredLine(reading, text if is_kept else reading.text, checked, role, accepted=accepted, follows=follows)


def _scripts(line: Line) -> set[str]:
    return {script for script, count in script_counts(line.text).items() if count > 1}


def may_replace(old: Line, new: Line) -> bool:
    """Whether a second reading of a line can be trusted. One model alone, in a line of two scripts, reads sure junk."""
    return bool(new.text) and (old.doubtful or _scripts(old) <= _scripts(new))


def with_emphasis(line: Line, earlier: Sequence[Word]) -> Line:
    """The line, in which each word that stands for an earlier one is set as that was."""
    words = list(line.words)
    for edit in Levenshtein.opcodes([word.text for word in earlier], [word.text for word in words]):
        pairs = zip(earlier[edit.src_start : edit.src_end], range(edit.dest_start, edit.dest_end), strict=False)
        for old, place in pairs:
            emphasis: dict[str, Any] = dict.fromkeys(old.emphasis, True)
            words[place] = replace(words[place], **emphasis)
    return replace(line, words=tuple(words))


def sure_characters(lines: Iterable[Line]) -> int:
    """A measure of how well a page was read, which neither junk nor missed lines raise."""
    return sum(len(word.text) for line in lines for word in line.words if not word.doubtful)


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
