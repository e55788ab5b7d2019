"""A line: its text, its image, its history and its outline; and the search for one."""

from typing import Annotated

from fastapi import APIRouter, Query, Response
from pydantic import BaseModel, Field

from seqocr.core.text.scripts import main_script
from seqocr.documents.projects.lines import matching_words
from seqocr.proofreading.images import line_view
from seqocr.proofreading.routes.common import JPEG, KEPT_BY_THE_BROWSER, LONGEST_TEXT, LayoutChange, Open, OutlineChange
from seqocr.proofreading.views import LineView, PageView

router = APIRouter()

_MOST_HITS = 200


class Correction(BaseModel):
    """`version` is the line's when the editing began. If it has moved on, the answer is 409 with the `line`."""

    version: int
    text: str = Field(max_length=LONGEST_TEXT)
    checked: bool


class Split(LayoutChange):
    """`head` is the text before the cut."""

    head: str = Field(max_length=LONGEST_TEXT)


class Earlier(BaseModel):
    """`saved` is in seconds since 1970, or null for the model's reading."""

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
def save_line(workspace: Open, line_id: int, correction: Correction) -> LineView:
    """The text is on the disk when the answer comes."""
    return LineView.of(workspace.project.lines.save(line_id, correction.version, correction.text, correction.checked))


@router.get("/lines/{line_id}/image", response_class=Response, responses=JPEG)
def get_line_image(workspace: Open, line_id: int) -> Response:
    image = line_view(workspace.project, workspace.project.lines.get(line_id))
    return Response(image, media_type="image/jpeg", headers=KEPT_BY_THE_BROWSER)


@router.get("/lines/{line_id}/history")
def get_history(workspace: Open, line_id: int) -> list[Earlier]:
    """The latest text first, and the model's last."""
    lines = workspace.project.lines
    corrections = [Earlier(text=text, saved=saved) for text, saved in lines.history(line_id)]
    return [*corrections, Earlier(text=lines.get(line_id).reading.text, saved=None)]


@router.post("/lines/{line_id}/reshape")
def reshape_line(workspace: Open, line_id: int, outline: OutlineChange) -> PageView:
    page_id = workspace.project.lines.get(line_id).page
    outline.on_page(workspace, page_id).reshape(line_id, outline.polygon, outline.baseline)
    return PageView.of(workspace.project, page_id)


@router.post("/lines/{line_id}/split")
def split_line(workspace: Open, line_id: int, split: Split) -> PageView:
    page_id = workspace.project.lines.get(line_id).page
    split.on_page(workspace, page_id).split(line_id, split.head)
    return PageView.of(workspace.project, page_id)


@router.post("/lines/{line_id}/join")
def join_lines(workspace: Open, line_id: int, change: LayoutChange) -> PageView:
    """Join a line with the next, which must lie in the same row."""
    page_id = workspace.project.lines.get(line_id).page
    change.on_page(workspace, page_id).join(line_id)
    return PageView.of(workspace.project, page_id)


@router.get("/search")
def search(
    workspace: Open, phrase: Annotated[str, Query(max_length=LONGEST_TEXT)], skipped: Annotated[int, Query(ge=0)] = 0
) -> Hits:
    """The next lines in which a phrase begins, whatever their marks, spaces, case and look-alike letters."""
    found = workspace.project.lines.search(phrase, _MOST_HITS + 1, skipped)
    hits = []
    for line in found[:_MOST_HITS]:
        script = main_script([line.text])
        words = matching_words(line.text, phrase)
        hits.append(
            Hit(id=line.id, page=line.page, text=line.text, words=words, script=script.name, direction=script.direction)
        )
    return Hits(hits=hits, more=len(found) > _MOST_HITS)
