"""The text: a line and its history, find and replace, the quick pass, and the project's names and terms."""

from typing import Annotated

from fastapi import APIRouter, Query, Response
from pydantic import BaseModel, Field

from seqocr.core.text.scripts import main_script
from seqocr.projects.records import clean_text
from seqocr.projects.search import matching_words
from seqocr.proofreading import mending
from seqocr.proofreading.images import line_view
from seqocr.proofreading.routes.common import (
    JPEG,
    KEPT_BY_THE_BROWSER,
    LONGEST_TEXT,
    Asking,
    LayoutChange,
    Open,
    OutlineChange,
)
from seqocr.proofreading.views import LineView, PageView

router = APIRouter()

_MOST_HITS = 200

_MOST_SHOWN = 100


class CorrectionBody(BaseModel):
    """`version` is the line's when the editing began. If it has moved on, the answer is 409 with the `line`."""

    version: int
    text: str = Field(max_length=LONGEST_TEXT)
    checked: bool


class Split(LayoutChange):
    """`head` is the text before the cut."""

    head: str = Field(max_length=LONGEST_TEXT)


class Earlier(BaseModel):
    """`saved` is in seconds since 1970, or null for a model's reading."""

    text: str
    saved: float | None


class Hit(BaseModel):
    """`words` are the start and the stop of the words that match."""

    id: int
    page: int
    text: str
    words: tuple[int, int]
    script: str
    direction: str


class Hits(BaseModel):
    hits: list[Hit]
    more: bool


@router.put("/lines/{line_id}")
def save_line(workspace: Open, asked: Asking, line_id: int, correction: CorrectionBody) -> LineView:
    """The text is on the disk when the answer comes."""
    project = workspace.project
    with project.log.answering(asked):
        project.lines.save(line_id, correction.version, correction.text, correction.checked)
    line = project.lines.get(line_id)
    return LineView.of(line, project.page(line.page))


@router.post("/lines/{line_id}/restore")
def restore_line(workspace: Open, asked: Asking, line_id: int) -> PageView:
    """Put a deleted line back."""
    with workspace.project.log.answering(asked):
        workspace.project.lines.restore(line_id)
    return PageView.of(workspace.project, workspace.project.lines.get(line_id).page)


@router.get("/lines/{line_id}/image", response_class=Response, responses=JPEG)
def get_line_image(workspace: Open, line_id: int) -> Response:
    image = line_view(workspace.project, workspace.project.lines.get(line_id))
    return Response(image, media_type="image/jpeg", headers=KEPT_BY_THE_BROWSER)


@router.get("/lines/{line_id}/history")
def get_history(workspace: Open, line_id: int) -> list[Earlier]:
    """The latest text first, and the models' last."""
    lines = workspace.project.lines
    corrections = [Earlier(text=text, saved=saved) for text, saved in lines.history(line_id)]
    return [*corrections, *(Earlier(text=text, saved=None) for text in lines.readings(line_id))]


@router.post("/lines/{line_id}/reshape")
def reshape_line(workspace: Open, asked: Asking, line_id: int, outline: OutlineChange) -> PageView:
    page_id = workspace.project.lines.get(line_id).page
    return outline.make(
        workspace, asked, page_id, lambda edit: edit.reshape(line_id, outline.polygon, outline.baseline)
    )


@router.post("/lines/{line_id}/split")
def split_line(workspace: Open, asked: Asking, line_id: int, split: Split) -> PageView:
    page_id = workspace.project.lines.get(line_id).page
    return split.make(workspace, asked, page_id, lambda edit: edit.split(line_id, split.head))


@router.post("/lines/{line_id}/join")
def join_lines(workspace: Open, asked: Asking, line_id: int, change: LayoutChange) -> PageView:
    """Join a line with the next, which must lie in the same row."""
    page_id = workspace.project.lines.get(line_id).page
    return change.make(workspace, asked, page_id, lambda edit: edit.join(line_id))


@router.get("/search")
def search(
    workspace: Open, phrase: Annotated[str, Query(max_length=LONGEST_TEXT)], skipped: Annotated[int, Query(ge=0)] = 0
) -> Hits:
    """The next lines in which a phrase begins, whatever their marks, spaces, case and look-alike letters."""
    found = workspace.project.search.phrase(phrase, _MOST_HITS + 1, skipped)
    hits = []
    for line in found[:_MOST_HITS]:
        script = main_script([line.text])
        words = matching_words(line.text, phrase)
        hits.append(
            Hit(id=line.id, page=line.page, text=line.text, words=words, script=script.name, direction=script.direction)
        )
    return Hits(hits=hits, more=len(found) > _MOST_HITS)


class Places(BaseModel):
    places: list[mending.Place]
    count: int


class Replacement(BaseModel):
    """A place that is `spared` is a line and the start of the text in it."""

    find: str = Field(max_length=LONGEST_TEXT)
    replacement: str = Field(max_length=LONGEST_TEXT)
    whole_words: bool
    spares_checked: bool = False
    spared: list[tuple[int, int]] = []


class Replaced(BaseModel):
    lines: int


class Terms(BaseModel):
    terms: list[str]


@router.get("/places")
def get_places(
    workspace: Open,
    find: Annotated[str, Query(max_length=LONGEST_TEXT)],
    whole_words: bool,
    spares_checked: bool = False,
) -> Places:
    places, count = mending.find_places(
        workspace.project, mending.Sought(find, whole_words, spares_checked), _MOST_SHOWN
    )
    return Places(places=places, count=count)


@router.post("/replace")
def replace_all(workspace: Open, asked: Asking, wanted: Replacement) -> Replaced:
    log = workspace.project.log
    sought = mending.Sought(wanted.find, wanted.whole_words, wanted.spares_checked)
    with log.answering(asked):
        mending.replace_all(workspace.project, sought, wanted.replacement, wanted.spared)
    operation = log.operation_of(asked.name)
    return Replaced(lines=len(log.fields_of(operation.id)) if operation else 0)


@router.get("/lines/{line_id}/repeats")
def get_repeats(workspace: Open, line_id: int) -> list[mending.Repeat]:
    return mending.repeats(workspace.project, line_id)


@router.get("/next-doubt")
def get_next_doubt(workspace: Open, line: int | None = None, word: int = -1) -> mending.Doubt | None:
    return mending.next_doubt(workspace.project, line, word)


@router.post("/lines/{line_id}/words/{word}/accept", status_code=204)
def accept_word(workspace: Open, asked: Asking, line_id: int, word: int) -> None:
    with workspace.project.log.answering(asked):
        workspace.project.lines.accept_word(line_id, word)


@router.get("/terms")
def get_terms(workspace: Open) -> Terms:
    return Terms(terms=workspace.project.setting("terms") or [])


@router.put("/terms")
def set_terms(workspace: Open, asked: Asking, wanted: Terms) -> Terms:
    """The pages that are read from now on favour them."""
    terms = list(dict.fromkeys(filter(None, map(clean_text, wanted.terms))))
    with workspace.project.log.answering(asked):
        workspace.project.set_terms(terms)
    return Terms(terms=terms)
