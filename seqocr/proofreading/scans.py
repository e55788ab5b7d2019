"""Put files into a project's documents, and turn their pages."""

import io
from dataclasses import dataclass, replace
from typing import BinaryIO

from PIL import Image

from seqocr.core.imaging.codec import USUAL_DPI, naming
from seqocr.documents.inputs.pages import load_page
from seqocr.documents.projects.outlines import turned_box, turned_line
from seqocr.documents.projects.project import Project
from seqocr.documents.projects.records import StoredPage
from seqocr.pages.found import angle_between
from seqocr.proofreading.uploads import received, shown_name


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
        is_untouched = not page.version and all(line.is_draft for line in project.lines.of_page(page_id))
        if is_untouched:
            project.database.run("UPDATE lines SET position = NULL WHERE page = ?", page_id)
            project.lines.keep_structure(page_id, [], [])
        project.database.update("pages", page_id, version=0 if is_untouched else page.version + 1)
        project.set_state(page_id, "waiting" if is_untouched else page.state)
