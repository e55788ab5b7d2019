"""Pages and lines as the browser gets them."""

from dataclasses import asdict

from pydantic import BaseModel

from seqocr.core.geometry.boxes import Point
from seqocr.documents.projects.doubts import Choice, is_doubtful, is_doubtful_word, word_choices
from seqocr.documents.projects.outlines import span_along
from seqocr.documents.projects.project import Project
from seqocr.documents.projects.records import PageState, StoredLine
from seqocr.proofreading.images import STRIP_REACH


class Problem(BaseModel):
    detail: str


class WordView(BaseModel):
    """A word as the model read it. `span` is where it lies, in shares of the line's length from its left end."""

    text: str
    doubtful: bool
    span: tuple[float, float]


class LineView(BaseModel):
    """`ends` are those of the line's centre, and `aspect` is its image's width over its height."""

    id: int
    page: int
    version: int
    text: str
    checked: bool
    doubtful: bool
    script: str
    direction: str
    polygon: tuple[Point, ...]
    baseline: tuple[Point, ...]
    ends: list[tuple[float, float]]
    aspect: float
    words: list[WordView]
    choices: list[Choice]

    @classmethod
    def of(cls, line: StoredLine) -> "LineView":
        shape, reading = line.shape, line.reading
        words = [
            WordView(text=word.text, doubtful=is_doubtful_word(word), span=span_along(shape, word.box))
            for word in reading.words
        ]
        return cls(
            id=line.id,
            page=line.page,
            version=line.version,
            text=line.text,
            checked=line.checked,
            doubtful=is_doubtful(reading),
            script=line.script,
            direction=line.direction,
            polygon=reading.polygon,
            baseline=reading.baseline,
            ends=shape.centre[[0, -1]].round(1).tolist(),
            aspect=shape.length / (2 * STRIP_REACH * shape.height),
            words=words,
            choices=word_choices(reading),
        )


class PageView(BaseModel):
    """`version` counts the changes to the list of lines, and `revision` all changes. An unread page has no size."""

    id: int
    document: int
    number: int
    state: PageState
    error: str
    width: int
    height: int
    degrees: float
    version: int
    revision: int
    lines: list[LineView]

    @classmethod
    def of(cls, project: Project, page_id: int) -> "PageView":
        with project.database.snapshot():
            page = project.page(page_id)
            lines = project.lines.of_page(page_id)
        return cls(**asdict(page), lines=list(map(LineView.of, lines)))
