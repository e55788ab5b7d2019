"""What a project holds, as plain data."""

import json
import re
import zlib
from dataclasses import asdict, dataclass
from typing import Any, Literal

from seqocr.core.geometry.shapes import LineShape
from seqocr.core.text.normalise import normalise_label
from seqocr.core.text.scripts import SCRIPTS, main_script
from seqocr.results import Alternative, Character, Line, Word

PageState = Literal["waiting", "ready", "failed", "stale"]
LessonState = Literal["preparing", "training", "scoring", "done", "stopped", "failed"]

_NOT_TEXT = re.compile("[\x00-\x08\x0e-\x1b\x7f-\x84\x86-\x9f\ud800-\udfff\ufffe\uffff]")  # XML cannot hold them


@dataclass(frozen=True)
class StoredDocument:
    id: int
    name: str
    file: str


@dataclass(frozen=True)
class StoredPage:
    id: int
    document: int
    number: int
    state: PageState
    error: str
    width: int
    height: int
    model: str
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
        return LineShape.from_outline(
            outline.polygon, outline.baseline, script=self.script, id=f"l{self.id}", region=outline.region
        )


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


def pack_line(line: Line) -> bytes:
    return zlib.compress(json.dumps(asdict(line), ensure_ascii=False).encode())


def _with_tuples(record: dict[str, Any]) -> dict[str, Any]:
    return {key: tuple(value) if isinstance(value, list) else value for key, value in record.items()}


def unpack_line(packed: bytes) -> Line:
    record = json.loads(zlib.decompress(packed), object_hook=_with_tuples)
    for key, kind in (("words", Word), ("characters", Character), ("alternatives", Alternative)):
        record[key] = tuple(kind(**part) for part in record[key])
    for key in ("baseline", "polygon"):
        record[key] = tuple(map(tuple, record[key]))
    return Line(**record)
