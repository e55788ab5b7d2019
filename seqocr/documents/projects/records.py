"""What a project holds, as plain data."""

import re
from dataclasses import dataclass, replace
from typing import Literal

from seqocr.core.geometry.shapes import LineShape
from seqocr.core.text.normalise import normalise_label
from seqocr.core.text.scripts import SCRIPTS, main_script
from seqocr.results import Line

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
        """Whether no person has corrected or checked it, so that a new reading may replace it."""
        return not self.checked and self.text == self.reading.text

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
