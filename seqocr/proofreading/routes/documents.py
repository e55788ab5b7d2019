"""The project as a whole: its list of documents, and adding, removing and exporting them."""

import shutil
import tempfile
from collections import defaultdict
from functools import partial
from pathlib import Path
from typing import Annotated

from fastapi import APIRouter, Depends, Response, UploadFile
from fastapi.responses import FileResponse, HTMLResponse
from pydantic import BaseModel, Field
from starlette.background import BackgroundTask

from seqocr.errors import ConfigError
from seqocr.projects.project import PageProgress
from seqocr.projects.records import StoredDocument
from seqocr.proofreading.access import MOST_UPLOAD_BYTES
from seqocr.proofreading.exports import export_formats, preview, write_export
from seqocr.proofreading.routes.common import Asking, Open, in_long_lane
from seqocr.proofreading.scans import Destination, add_file, shown_name

router = APIRouter()

_IN_A_FRAME = {
    "Content-Security-Policy": "default-src 'none'; img-src data:; style-src 'unsafe-inline'; frame-ancestors 'self'"
}


class DocumentView(BaseModel):
    id: int
    name: str
    pages: list[PageProgress]


class ProjectView(BaseModel):
    """`terms` are each model's terms of use."""

    id: str
    name: str
    revision: str
    teaching: bool
    can_undo: bool
    can_redo: bool
    formats: list[str]
    terms: dict[str, str]
    most_upload_bytes: int
    documents: list[DocumentView]
    removed_documents: list[StoredDocument]
    removed_pages: list[PageProgress]


class Name(BaseModel):
    name: str = Field(max_length=200)


class Added(BaseModel):
    id: int
    first_page: int


@router.get("/project", response_model=ProjectView, responses={204: {"description": "Still at revision `since`"}})
def get_project(workspace: Open, asked: Asking, since: str = "") -> ProjectView | Response:
    """Every document and page, with the counts of their lines."""
    project = workspace.project
    with project.database.snapshot():
        if (revision := workspace.revision) == since:
            return Response(status_code=204)
        documents = project.documents()
        removed = project.documents(removed=True)
        progress = project.progress()
        can_undo, can_redo = (bool(last(asked.editor)) for last in (project.log.to_undo, project.log.to_redo))
    pages = defaultdict(list)
    for page in progress:
        pages[None if page.removed else page.document].append(page)
    return ProjectView(
        id=project.setting("id"),
        name=project.name,
        revision=revision,
        teaching=workspace.teacher.is_busy,
        can_undo=can_undo,
        can_redo=can_redo,
        formats=export_formats(),
        terms=workspace.models.terms,
        most_upload_bytes=MOST_UPLOAD_BYTES,
        documents=[DocumentView(id=entry.id, name=entry.name, pages=pages[entry.id]) for entry in documents],
        removed_documents=removed,
        removed_pages=[page for page in pages[None] if pages[page.document]],
    )


@router.post("/documents", status_code=201)
def add_document(
    workspace: Open, asked: Asking, file: UploadFile, destination: Annotated[Destination, Depends()]
) -> Added:
    """Keep a file in the project, and read its pages in the background."""
    project = workspace.project
    with project.log.answering(asked):
        add_file(project, shown_name(file.filename), file.file, destination)
    first = project.page(project.log.page_of(asked.name))
    workspace.reading.wake()
    return Added(id=first.document, first_page=first.id)


@router.put("/documents/{document_id}/name", status_code=204)
def rename_document(workspace: Open, asked: Asking, document_id: int, wanted: Name) -> None:
    with workspace.project.log.answering(asked):
        workspace.project.rename(document_id, wanted.name)


@router.get("/preview", response_class=HTMLResponse)
async def get_preview(workspace: Open, page: int) -> HTMLResponse:
    work = partial(workspace.workers.run, preview, workspace.project.folder, workspace.models.current, page)
    return HTMLResponse(await in_long_lane(work), headers=_IN_A_FRAME)


@router.delete("/documents/{document_id}", status_code=204)
def remove_document(workspace: Open, asked: Asking, document_id: int) -> None:
    """Hide a document. Nothing is erased."""
    with workspace.project.log.answering(asked):
        workspace.project.set_removed(document_id, True)


@router.post("/documents/{document_id}/restore", status_code=204)
def restore_document(workspace: Open, asked: Asking, document_id: int) -> None:
    with workspace.project.log.answering(asked):
        workspace.project.set_removed(document_id, False)
    workspace.reading.wake()


@router.get("/export", response_class=FileResponse)
async def export(workspace: Open, format: str, document: int | None = None) -> FileResponse:
    """One document, or all, with the corrections. `dataset` gives the checked lines. Several files come as a zip."""
    if format not in export_formats():
        raise ConfigError(f"format {format!r} is unknown; use {', '.join(export_formats())}")
    project = workspace.project
    target = Path(tempfile.mkdtemp(dir=project.scratch()), "export")
    clear_up = partial(shutil.rmtree, target.parent, ignore_errors=True)
    write = partial(workspace.workers.run, write_export, project.folder, workspace.models.current, format, document)
    try:
        name = await in_long_lane(partial(write, target))
    except BaseException:
        clear_up()
        raise
    return FileResponse(target, filename=name, background=BackgroundTask(clear_up))
