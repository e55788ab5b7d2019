"""`POST /api/read`: a file in, its text out, and nothing kept."""

from dataclasses import dataclass
from functools import partial
from typing import Annotated

import anyio
from fastapi import APIRouter, Query, Request, Response, UploadFile

from seqocr.core.imaging.ink import Polarity
from seqocr.jobs.pages import ReadOptions
from seqocr.pages.image import Layout
from seqocr.proofreading.reading import read_upload
from seqocr.proofreading.routes.common import Open, in_long_lane
from seqocr.proofreading.scans import received
from seqocr.recognition.lines.recogniser import MOST_ALTERNATIVES
from seqocr.transcript import LeftOut, Line, Page, Region

router = APIRouter()


@dataclass
class ReadResponse:
    """The object that `seqocr read -f jsonl` prints. `source` is the name that the file was sent under."""

    source: str
    text: str
    confidence: float
    pages: list[Page]
    lines: list[Line]
    regions: list[Region]
    left_out: list[LeftOut]


@router.post("/read", response_model=ReadResponse)
async def read(
    workspace: Open,
    request: Request,
    file: UploadFile,
    pages: Annotated[str | None, Query(description="Such as `1,4-6,9-`. By default, all.")] = None,
    layout: Layout = "auto",
    polarity: Polarity = "auto",
    n_best: Annotated[int, Query(ge=0, le=MOST_ALTERNATIVES, description="Other readings for each line.")] = 0,
) -> Response:
    """Read an image, a TIFF, a PDF or a DjVu file with the project's models. It is not added to the project."""
    options = ReadOptions(layout, polarity, n_best)
    has_left = partial(anyio.from_thread.run, request.is_disconnected)

    def answer() -> bytes:
        with received(file.file, file.filename or "untitled", workspace.project) as upload:
            return read_upload(workspace.workers, workspace.models.current, options, upload, pages, has_left)

    return Response(await in_long_lane(answer), media_type="application/json")
