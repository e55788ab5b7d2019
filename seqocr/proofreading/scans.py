"""Take in uploaded files, put them into a project's documents, and turn their pages."""

import io
import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import BinaryIO, NamedTuple

from PIL import Image

from seqocr.core.imaging.codec import USUAL_DPI, check_size, naming, opened_image
from seqocr.errors import ImageError
from seqocr.inputs.pages import load_page
from seqocr.inputs.sources import VIDEO_SUFFIXES, kind_of
from seqocr.jobs.pages import Document
from seqocr.jobs.plan import OTHER_KINDS
from seqocr.pages.found import angle_between
from seqocr.projects.outlines import turned_box, turned_line
from seqocr.projects.project import Project
from seqocr.projects.records import StoredPage, clean_text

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


def add_file(project: Project, name: str, stream: BinaryIO, destination: Destination) -> StoredPage:
    """The first of its pages. A page that it replaces is removed, and so can be brought back."""
    with received(stream, name, project) as upload:
        suffix, count = upload.suffix, upload.page_count
    stream.seek(0)
    if destination == Destination():
        document = project.add(name, stream, suffix, count)
        if not project.pages_of(document.id):
            project.database.run("UPDATE pages SET removed = 0 WHERE document = ?", document.id)
        return project.pages_of(document.id)[0]
    file = project.keep_file(stream, suffix)
    with project.database.transaction():
        if neighbour := destination.instead_of or destination.before:
            document_id = project.page(neighbour).document
        else:
            document_id = destination.document or project.new_document(shown_name(destination.book)).id
        first, *_ = project.insert_pages(document_id, name, file, count, neighbour)
        if destination.instead_of:
            project.set_page_removed(destination.instead_of, True)
    return project.page(first)


def _turn_readings(project: Project, page: StoredPage) -> None:
    """By one quarter."""
    project.lines.move_outlines(page.id, lambda line: turned_line(line, page.height))
    regions = [replace(one, box=one.box and turned_box(one.box, page.height)) for one in project.lines.regions(page.id)]
    left_out = [replace(item, box=turned_box(item.box, page.height)) for item in project.lines.left_out(page.id)]
    project.lines.keep_structure(page.id, regions, left_out)
    degrees = angle_between(page.degrees + 90, 0)
    project.database.update("pages", page.id, width=page.height, height=page.width, degrees=degrees)


def turn_page(project: Project, page_id: int, quarters: int) -> None:
    """Turn it clockwise, as a picture of its own. A page on which nobody has worked is then read again."""
    page = project.page(page_id)
    with naming(page.name):
        image = Image.fromarray(load_page(project.file_of(page), page.number))
    stream = io.BytesIO()
    image.rotate(-90 * quarters, expand=True).save(stream, "PNG", dpi=(USUAL_DPI, USUAL_DPI), compress_level=3)
    stream.seek(0)
    file = project.keep_file(stream, ".png")
    with project.database.transaction():
        for _ in range(quarters):
            _turn_readings(project, project.page(page_id))
        page = project.page(page_id)
        project.database.update("pages", page_id, file=file, number=1)
        is_untouched = not page.version and all(line.is_untouched for line in project.lines.of_page(page_id))
        if is_untouched:
            project.database.run("UPDATE lines SET position = NULL WHERE page = ?", page_id)
            project.lines.keep_structure(page_id, [], [])
        project.database.update("pages", page_id, version=0 if is_untouched else page.version + 1)
        project.set_state(page_id, "waiting" if is_untouched else page.state)
