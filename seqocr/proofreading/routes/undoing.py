"""Undo and redo."""

from collections.abc import Callable
from functools import partial

from fastapi import APIRouter
from pydantic import BaseModel

from seqocr.projects.log import EditorRequest, Operation, Reversal
from seqocr.proofreading.routes.common import Asking, Open
from seqocr.proofreading.workspace import Workspace

router = APIRouter()


class Reversed(BaseModel):
    """`operation` is null if there was none. In so many places it is `overruled` by later work, which stays."""

    operation: Operation | None
    overruled: int


def _reverse(workspace: Workspace, asked: EditorRequest, step: Callable[[], Reversal]) -> Reversed:
    project = workspace.project
    overruled = 0
    with project.database.snapshot():  # or a page could be read with a model that was just given up
        with project.log.answering(asked):
            overruled = step().overruled
        workspace.models.refresh()
    workspace.reading.wake()
    return Reversed(operation=project.log.operation_of(asked.name), overruled=overruled)


@router.post("/undo")
def undo(workspace: Open, asked: Asking, request: str | None = None) -> Reversed:
    """The editor's last operation, or that of the `request` with this name."""
    return _reverse(workspace, asked, partial(workspace.project.undo, request))


@router.post("/redo")
def redo(workspace: Open, asked: Asking) -> Reversed:
    return _reverse(workspace, asked, workspace.project.redo)
