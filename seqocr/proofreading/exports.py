"""Write a project's documents in an output format, or its checked lines as a dataset. Several files become a zip."""

import re
import zipfile
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from itertools import chain, groupby
from pathlib import Path
from typing import Any, NamedTuple

from seqocr.errors import DataError
from seqocr.formats import FORMATS
from seqocr.formats.base import Format
from seqocr.formats.book.assemble import opened_book
from seqocr.formats.book.blocks import BookPage
from seqocr.formats.book.edition import Edition
from seqocr.formats.book.epub import preview_of
from seqocr.formats.book.writing import BookFormat, remarks_on, write_book
from seqocr.inputs.pages import count_pages, expect_many_pages
from seqocr.projects.project import Project
from seqocr.projects.records import StoredBook, StoredDocument, StoredPage
from seqocr.proofreading.corrected import corrected_page
from seqocr.proofreading.models import Names
from seqocr.proofreading.teaching import line_files

DATASET = "dataset"
_UNSAFE_IN_NAMES = re.compile(r'[\x00-\x1f<>:"/\\|?*]')
_SUFFIX = re.compile(r"\.[A-Za-z]\w{1,3}$")
_LONGEST_STEM = 60
_PREVIEWED_PAGES = 30


class _Part(NamedTuple):
    """Pages of a document. `stem` names their file."""

    document: StoredDocument
    stem: str
    pages: Sequence[StoredPage]


@dataclass(frozen=True)
class PlacedRemark:
    """A remark of the book step, with the id of its page, and of its region there."""

    kind: str
    text: str
    page: int
    region: str


def export_formats() -> list[str]:
    return [*(name for name, form in FORMATS.items() if form.page), DATASET]


def safe_stem(name: str) -> str:
    """A name that is one plain file on any system."""
    return _UNSAFE_IN_NAMES.sub("_", name)[:_LONGEST_STEM].strip(". ") or "document"


@contextmanager
def _opened(folder: Path) -> Iterator[Project]:
    try:
        with closing(Project(folder)) as project:
            yield project
    finally:
        expect_many_pages(None)


def _parts(project: Project, document_id: int | None) -> list[_Part]:
    """One document or all, as far as something of them has been read, each under a name of its own."""
    documents = project.documents() if document_id is None else [project.document(document_id)]
    stems = [safe_stem(_SUFFIX.sub("", document.name) or document.name) for document in documents]
    uses = Counter(stem.lower() for stem in stems)
    parts = [
        _Part(document, stem if uses[stem.lower()] == 1 else f"{stem}.{document.id}", project.pages_of(document.id))
        for document, stem in zip(documents, stems, strict=True)
    ]
    return [part for part in parts if any(page.is_read for page in part.pages)]


def _each_file(part: _Part, holds: str) -> Iterator[_Part]:
    """The part, cut into as many as a format needs that holds one page, or one input, in a file."""
    runs = [list(run) for _, run in groupby(part.pages, lambda page: page.id if holds == "page" else page.file)]
    places = {page.id: place for place, page in enumerate(part.pages, start=1)}
    for run in runs:
        if any(page.is_read for page in run):
            yield _Part(part.document, part.stem if len(runs) == 1 else f"{part.stem}.{places[run[0].id]:04d}", run)


def _write_dataset(project: Project, parts: Sequence[_Part], target: Path) -> None:
    with zipfile.ZipFile(target, "w") as archive:
        for part in parts:
            for place, page in enumerate(part.pages, start=1):
                for line, suffix, content in line_files(project, page.id):
                    archive.writestr(f"{part.stem}/{place:04d}_{line:06d}{suffix}", content)
        if not archive.namelist():
            raise DataError("no line here is checked yet; press Enter on each line that is right")


def _corrected_lines(project: Project, page: StoredPage) -> set[str]:
    """The ids of the lines that hold a person's text. A table's row does if any of its cells does."""
    ids = {line.id for line in project.lines.of_page(page.id, is_brief=True) if not line.is_draft}
    for region in project.lines.regions(page.id):
        rows = {id: row for id, (row, _) in zip(region.lines, region.cells, strict=False)}
        corrected_rows = {row for id, row in rows.items() if id in ids}
        ids |= {id for id, row in rows.items() if row in corrected_rows}
    return {f"l{id}" for id in ids}


def _contents(project: Project, names: Names, format_name: str, pages: Sequence[StoredPage]) -> Iterator[Any]:
    """What the format's writer takes for each page. One that keeps the user's file also keeps its unread pages."""
    form = FORMATS[format_name]
    for page in pages:
        expect_many_pages(str(project.file_of(page)))
        if page.is_read:
            # A corrected line that is not yet checked must replace a PDF's own text too.
            result = corrected_page(project, page, names, format_name)
            if form.unread:
                corrected = _corrected_lines(project, page)
                lines = tuple(replace(line, checked=line.checked or line.id in corrected) for line in result.lines)
                result = replace(result, lines=lines)
            yield form.part_of(result)
        elif form.unread and (kept := form.unread(str(project.file_of(page)), page.number)):
            yield kept


def _book_pages(project: Project, names: Names, pages: Sequence[StoredPage], first: int = 1) -> Iterator[BookPage]:
    """They count through their document, whatever files they came in."""
    for number, page in enumerate(pages, start=first):
        yield from (replace(part, number=number) for part in _contents(project, names, "epub", [page]))


def _write_pdf(project: Project, names: Names, pages: Sequence[StoredPage], target: Path) -> None:
    """The writer keeps each PDF whole, so the pages are put in their document's order afterwards."""
    files: dict[object, list[StoredPage]] = {}
    for page in pages:
        files.setdefault(page.file if page.file.endswith(".pdf") else page.id, []).append(page)
    places: dict[int, int] = {}
    count = 0

    def documents() -> Iterator[tuple[str, Iterator[Any]]]:
        nonlocal count
        for own in files.values():
            contents = _contents(
                project, names, "pdf", sorted({p.number: p for p in own}.values(), key=lambda p: p.number)
            )
            if (first := next(contents, None)) is not None:
                places.update({page.id: count + (page.number - 1 if first.pdf else 0) for page in own})
                count += count_pages(first.pdf) if first.pdf else 1
                yield own[0].name, chain([first], contents)

    with target.open("wb") as stream:
        FORMATS["pdf"].write(stream, documents())
    kept = [page for page in pages if page.id in places]
    order = [places[page.id] for page in kept]
    if order != list(range(count)) or any(page.turn for page in kept):
        from seqocr.formats.pdf.rearrange import rearrange_pages

        rearrange_pages(target, order, [page.turn for page in kept])


def _write_file(
    project: Project, names: Names, format_name: str, parts: Sequence[_Part], book: StoredBook, target: Path
) -> None:
    form = FORMATS[format_name]
    pages = [page for part in parts for page in part.pages]
    if form.unread:
        _write_pdf(project, names, pages, target)
        return
    with target.open("wb") as stream:
        if isinstance(form, BookFormat):
            edition = Edition.of(book.title, book.author, project.kept_file(book.cover) if book.cover else None)
            documents = ((part.document.name, _book_pages(project, names, part.pages)) for part in parts)
            write_book(form, stream, documents, edition)
        else:
            runs = [list(run) for _, run in groupby((page for page in pages if page.is_read), lambda page: page.file)]
            form.write(stream, ((run[0].name, _contents(project, names, format_name, run)) for run in runs))


def book_remarks(folder: Path, names: Names, document_id: int | None) -> list[PlacedRemark]:
    """What the book step sets apart or cannot place, in one document or in all."""
    with _opened(folder) as project:
        pages = {str(part.document.id): part.pages for part in _parts(project, document_id)}
        remarks = remarks_on((source, _book_pages(project, names, own)) for source, own in pages.items())
        return [PlacedRemark(one.kind, one.text, pages[one.source][one.page - 1].id, one.region) for one in remarks]


def preview(folder: Path, names: Names, page_id: int) -> str:
    """The book as its exports will have it, from the page before this one, as a page of HTML."""
    with _opened(folder) as project:
        document = project.document(project.page(page_id).document)
        pages = project.pages_of(document.id)
        first = max(next((place for place, page in enumerate(pages) if page.id == page_id), 0) - 1, 0)
        shown = _book_pages(project, names, pages[first : first + _PREVIEWED_PAGES], first + 1)
        with opened_book([(document.name, shown)]) as book:
            return preview_of(book)


def _go_together(form: Format[Any], parts: Sequence[_Part]) -> bool:
    """Not several PDFs into one, which would keep only the first one's bookmarks and attachments."""
    pdfs = sum(any(page.file.endswith(".pdf") for page in part.pages) for part in parts)
    return len(parts) == 1 or (form.holds == "all" and not (form.unread and pdfs > 1))


def write_export(folder: Path, names: Names, format_name: str, document_id: int | None, target: Path) -> str:
    """Write one document, or all, to `target`, in a folder of its own. Returns the name to offer it under."""
    with _opened(folder) as project:
        parts = _parts(project, document_id)
        if not parts:
            raise DataError("no page of this has been read yet; wait for the reading")
        stem = parts[0].stem if len(parts) == 1 else safe_stem(project.name)
        if format_name == DATASET:
            _write_dataset(project, parts, target)
            return f"{stem}.lines.zip"
        form, book = FORMATS[format_name], project.book(document_id)
        if form.holds != "all":
            parts = [file for part in parts for file in _each_file(part, form.holds)]
        if _go_together(form, parts):
            _write_file(project, names, format_name, parts, book, target)
            return stem + form.suffixes[0]
        with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as archive:
            for part in parts:
                _write_file(project, names, format_name, [part], book, member := target.with_name("member"))
                archive.write(member, part.stem + form.suffixes[0])
        return f"{stem}.{format_name}.zip"
