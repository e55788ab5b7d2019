"""Take in uploaded files, and put them into a project's documents."""

import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, NamedTuple

from seqocr.core.imaging.codec import check_size, naming, opened_image
from seqocr.errors import ImageError
from seqocr.inputs.sources import VIDEO_SUFFIXES, kind_of
from seqocr.jobs.pages import Document
from seqocr.jobs.plan import OTHER_KINDS
from seqocr.projects.project import Project
from seqocr.projects.records import clean_text

_MOST_BYTES_IN_MEMORY = 2**22
_LONGEST_NAME = 200
_SUFFIXES = {"JPEG": ".jpg", "MPO": ".jpg", "TIFF": ".tif", "JPEG2000": ".jp2", "HEIF": ".heic"}


class Upload(NamedTuple):
    """`suffix` is that of what the file really is, whatever it is called."""

    document: Document
    suffix: str
    page_count: int


def shown_name(sent: str | None) -> str:
    """The file's own name, without any folders that a client put before it."""
    return clean_text(re.split(r"[/\\]", sent or "")[-1])[-_LONGEST_NAME:] or "untitled"


def _inspected(document: Document) -> Upload:
    """From its headers alone."""
    with naming(document.name):
        kind = kind_of(document.content)
        suffix = f".{kind}"
        try:
            if kind in ("image", "tiff"):
                with opened_image(document.content) as image:
                    check_size(*image.size)
                    suffix = _SUFFIXES.get(str(image.format), f".{str(image.format).lower()}")
        except ImageError:
            named = os.path.splitext(document.name or "")[1].lower()
            if named in VIDEO_SUFFIXES:
                raise ImageError("a video cannot be proofread; read it with `seqocr read`") from None
            if remedy := next((text for text, suffixes in OTHER_KINDS.items() if named in suffixes), None):
                raise ImageError(remedy) from None
            raise
    return Upload(document, suffix, document.count_pages())


@contextmanager
def received(stream: BinaryIO, name: str, project: Project) -> Iterator[Upload]:
    """A small file is held in memory, and a large one in the project's scratch folder."""
    head = stream.read(_MOST_BYTES_IN_MEMORY)
    if len(head) < _MOST_BYTES_IN_MEMORY:
        yield _inspected(Document(name, head))
        return
    with tempfile.TemporaryDirectory(dir=project.scratch()) as folder:
        path = Path(folder, "upload")
        with path.open("wb") as copy:
            copy.write(head)
            shutil.copyfileobj(stream, copy)
        yield _inspected(Document(name, str(path)))


@dataclass(frozen=True)
class Destination:
    """Where a file's pages go: in a new `book`, at the end of a `document`, `before` a page, or `instead_of` one.

    With none of these, the file is a document of its own.
    """

    book: str | None = None
    document: int | None = None
    before: int | None = None
    instead_of: int | None = None


def add_file(project: Project, name: str, stream: BinaryIO, destination: Destination) -> None:
    """A page that it replaces is removed, and so can be brought back."""
    with received(stream, name, project) as upload:
        suffix, count = upload.suffix, upload.page_count
    stream.seek(0)
    if destination == Destination():
        project.add(name, stream, suffix, count)
        return
    file = project.keep_file(stream, suffix)
    with project.log.operation("add"):
        if neighbour := destination.instead_of or destination.before:
            document_id = project.page(neighbour).document
        else:
            document_id = destination.document or project.new_document(shown_name(destination.book)).id
        project.insert_pages(document_id, name, file, count, neighbour, is_rescan=bool(destination.instead_of))
