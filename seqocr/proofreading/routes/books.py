"""What the export dialog says of a book: its title, author and cover, and what the book step remarks on.

Each route is about one `document`, or without that about all of them as one book.
"""

import io
from functools import partial

from fastapi import APIRouter, UploadFile
from fastapi.responses import FileResponse
from pydantic import BaseModel, Field

from seqocr.formats.book.edition import Edition
from seqocr.projects.database import Missing
from seqocr.projects.records import StoredBook
from seqocr.proofreading.exports import PlacedRemark, book_remarks
from seqocr.proofreading.routes.common import JPEG, Asking, Open, in_long_lane

router = APIRouter(prefix="/book")


class Details(BaseModel):
    """One that is left out stays as it is."""

    title: str = Field("", max_length=500)
    author: str = Field("", max_length=500)


@router.get("")
def get_book(workspace: Open, document: int | None = None) -> StoredBook:
    return workspace.project.book(document)


@router.put("")
def describe_book(workspace: Open, asked: Asking, details: Details, document: int | None = None) -> StoredBook:
    with workspace.project.log.answering(asked):
        workspace.project.describe_book(document, **details.model_dump(exclude_unset=True))
    return workspace.project.book(document)


@router.get("/cover", response_class=FileResponse, responses=JPEG)
def get_cover(workspace: Open, document: int | None = None) -> FileResponse:
    if not (cover := workspace.project.book(document).cover):
        raise Missing("the project has no such cover; load the page again")
    return FileResponse(workspace.project.kept_file(cover))


@router.put("/cover")
def set_cover(workspace: Open, asked: Asking, file: UploadFile, document: int | None = None) -> StoredBook:
    """A picture, or a document whose first page is taken."""
    project = workspace.project
    figure = Edition.of(cover=file.file.read()).cover
    assert figure
    kept = project.keep_file(io.BytesIO(figure.jpeg), ".jpg")
    with project.log.answering(asked):
        project.describe_book(document, cover=kept)
    return project.book(document)


@router.delete("/cover")
def remove_cover(workspace: Open, asked: Asking, document: int | None = None) -> StoredBook:
    with workspace.project.log.answering(asked):
        workspace.project.describe_book(document, cover="")
    return workspace.project.book(document)


@router.get("/remarks")
async def get_remarks(workspace: Open, document: int | None = None) -> list[PlacedRemark]:
    """What Word, Markdown and EPUB would set apart or could not place."""
    arguments = workspace.project.folder, workspace.models.current, document
    return await in_long_lane(partial(workspace.workers.run, book_remarks, *arguments))
