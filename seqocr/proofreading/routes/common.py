"""What several routes share."""

import uuid
from collections.abc import Callable
from typing import Annotated, Any, TypeVar

import anyio
from fastapi import Depends, Header, Request
from pydantic import BaseModel, Field, FiniteFloat

from seqocr.projects.lines import Seen
from seqocr.projects.log import EditorRequest
from seqocr.proofreading.layout import LayoutEdit
from seqocr.proofreading.views import PageView
from seqocr.proofreading.workspace import Workspace

Outcome = TypeVar("Outcome")

KEPT_BY_THE_BROWSER = {"Cache-Control": "private, max-age=86400"}  # a page's or a line's image never changes
JPEG: dict[int | str, dict[str, Any]] = {200: {"content": {"image/jpeg": {}}}}

LONGEST_TEXT = 5000
_MOST_POINTS = 1000


async def _workspace(request: Request) -> Workspace:
    workspace: Workspace = request.app.state.workspace
    return workspace


Open = Annotated[Workspace, Depends(_workspace)]


_Name = Annotated[str | None, Header(max_length=64)]


async def _request(
    seqocr_editor: _Name = None, seqocr_request: _Name = None, seqocr_continues: _Name = None
) -> EditorRequest:
    return EditorRequest(seqocr_editor or "", seqocr_request or uuid.uuid4().hex, seqocr_continues)


Asking = Annotated[EditorRequest, Depends(_request)]


class LayoutChange(BaseModel):
    """It is refused with 409 if the page, or a line that it would take away, is no longer as it was `seen`."""

    seen: Seen

    def make(
        self, workspace: Workspace, asked: EditorRequest, page_id: int, edit: Callable[[LayoutEdit], None]
    ) -> PageView:
        with workspace.project.log.answering(asked):
            edit(LayoutEdit(workspace.project, workspace.models.current, page_id, self.seen))
        return PageView.of(workspace.project, page_id)


class OutlineChange(LayoutChange):
    """In the pixels of the page as it is shown. The baseline runs from left to right as the upright line is seen."""

    polygon: list[tuple[FiniteFloat, FiniteFloat]] = Field(min_length=3, max_length=_MOST_POINTS)
    baseline: list[tuple[FiniteFloat, FiniteFloat]] = Field([], max_length=_MOST_POINTS)


async def in_long_lane(work: Callable[[], Outcome]) -> Outcome:
    """Wait for long work in a thread apart from those that answer the page, so that it cannot use them all up."""
    return await anyio.to_thread.run_sync(work, limiter=anyio.CapacityLimiter(1), abandon_on_cancel=True)
