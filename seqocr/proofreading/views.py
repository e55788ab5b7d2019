"""Pages and lines as the browser gets them: turned as the page is shown."""

from dataclasses import replace

from pydantic import BaseModel

from seqocr.core.geometry.boxes import Point
from seqocr.projects.outlines import moved_box, span_along
from seqocr.projects.project import Project
from seqocr.projects.records import Choice, PageState, StoredLine, StoredPage, is_doubtful, word_choices
from seqocr.projects.structure import StoredRegion
from seqocr.proofreading.corrected import still_left_out
from seqocr.proofreading.images import STRIP_REACH
from seqocr.proofreading.problems import Problem
from seqocr.transcript import LeftOut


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
    language: str
    direction: str
    polygon: tuple[Point, ...]
    baseline: tuple[Point, ...]
    ends: list[tuple[float, float]]
    aspect: float
    words: list[WordView]
    choices: list[Choice]

    @classmethod
    def of(cls, line: StoredLine, page: StoredPage) -> "LineView":
        turn, shape, reading = page.turning, line.shape, line.reading
        words = [
            WordView(
                text=word.text, doubtful=word.doubtful and n not in line.accepted, span=span_along(shape, word.box)
            )
            for n, word in enumerate(reading.words)
        ]
        return cls(
            id=line.id,
            page=line.page,
            version=line.version,
            text=line.text,
            checked=line.checked,
            doubtful=is_doubtful(replace(line, checked=False)),
            script=line.script,
            language=reading.language,
            direction=line.direction,
            polygon=tuple(map(turn, reading.polygon)),
            baseline=tuple(map(turn, reading.baseline)),
            ends=list(map(turn, shape.centre[[0, -1]].round(1).tolist())),
            aspect=shape.length / (2 * STRIP_REACH * shape.height),
            words=words,
            choices=word_choices(reading),
        )


class PageView(BaseModel):
    """`version` counts the changes to the list of lines, and `revision` all changes. An unread page has no size."""

    id: int
    document: int
    view: str
    state: PageState
    error: Problem | None
    width: int
    height: int
    degrees: float
    version: int
    revision: int
    lines: list[LineView]
    deleted: list[LineView]
    regions: list[StoredRegion]
    left_out: list[LeftOut]

    @classmethod
    def of(cls, project: Project, page_id: int) -> "PageView":
        with project.database.snapshot():
            page = project.page(page_id)
            lines = project.lines.of_page(page_id)
            deleted = project.lines.deleted(page_id, lines)
            regions = project.lines.regions(page_id)
            left_out = list(still_left_out(project, page_id, lines))
        turn = page.turning
        return cls(
            id=page.id,
            document=page.document,
            view=page.view,
            state=page.state,
            error=Problem.of(page.error) if page.error else None,
            width=turn.size[0],
            height=turn.size[1],
            degrees=turn.degrees(page.degrees),
            version=page.version,
            revision=page.revision,
            lines=[LineView.of(line, page) for line in lines],
            deleted=[LineView.of(line, page) for line in deleted],
            regions=[replace(region, box=region.box and moved_box(region.box, turn)) for region in regions],
            left_out=[replace(item, box=moved_box(item.box, turn)) for item in left_out],
        )
