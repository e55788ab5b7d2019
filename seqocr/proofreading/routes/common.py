"""What several routes share."""

from collections.abc import Callable
from typing import Annotated, Any, TypeVar

import anyio
from fastapi import Depends, Request
from pydantic import BaseModel, Field, FiniteFloat

from seqocr.projects.lines import Seen
from seqocr.proofreading.layout import LayoutEdit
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


class LayoutChange(BaseModel):
    """It is refused with 409 if the page, or a line that it would take away, is no longer as it was `seen`."""

    seen: Seen

    def on_page(self, workspace: Workspace, page_id: int) -> LayoutEdit:
        return LayoutEdit(workspace.project, workspace.models.current, page_id, self.seen)


class OutlineChange(LayoutChange):
    """In the page's pixels. The baseline runs from left to right as the upright line is seen."""

    polygon: list[tuple[FiniteFloat, FiniteFloat]] = Field(min_length=3, max_length=_MOST_POINTS)
    baseline: list[tuple[FiniteFloat, FiniteFloat]] = Field([], max_length=_MOST_POINTS)


async def in_long_lane(work: Callable[[], Outcome]) -> Outcome:
    """Wait for long work in a thread apart from those that answer the page, so that it cannot use them all up."""
    return await anyio.to_thread.run_sync(work, limiter=anyio.CapacityLimiter(1), abandon_on_cancel=True)
