"""Write a project's documents in an output format, or its checked lines as a dataset. Several files become a zip."""

import re
import zipfile
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from seqocr.documents.formats import FORMATS
from seqocr.documents.formats.base import Format
from seqocr.documents.projects.project import Project
from seqocr.documents.projects.records import StoredDocument, StoredPage
from seqocr.errors import DataError
from seqocr.proofreading.corrected import corrected_page
from seqocr.proofreading.dataset import line_files
from seqocr.proofreading.models import Names

DATASET = "dataset"
_UNSAFE_IN_NAMES = re.compile(r'[\x00-\x1f<>:"/\\|?*]')
_LONGEST_STEM = 60


class _Part(NamedTuple):
    """Pages of a document. `stem` names their file."""

    document: StoredDocument
    stem: str
    pages: Sequence[StoredPage]


def export_formats() -> list[str]:
    return [*(name for name, form in FORMATS.items() if form.page), DATASET]


def safe_stem(name: str) -> str:
    """A name that is one plain file on any system."""
    return _UNSAFE_IN_NAMES.sub("_", name)[:_LONGEST_STEM].strip(". ") or "document"


def _parts(project: Project, documents: Sequence[StoredDocument]) -> list[_Part]:
    """The documents of which something has been read, each under a name of its own."""
    stems = [safe_stem(document.name.rpartition(".")[0] or document.name) for document in documents]
    uses = Counter(stem.lower() for stem in stems)
    parts = [
        _Part(document, stem if uses[stem.lower()] == 1 else f"{stem}.{document.id}", project.pages_of(document.id))
        for document, stem in zip(documents, stems, strict=True)
    ]
    return [part for part in parts if any(page.is_read for page in part.pages)]


def _each_page(part: _Part) -> Iterator[_Part]:
    for page in part.pages:
        if page.is_read:
            yield _Part(part.document, part.stem if len(part.pages) == 1 else f"{part.stem}.{page.number:04d}", [page])


def _write_dataset(project: Project, parts: Sequence[_Part], target: Path) -> None:
    with zipfile.ZipFile(target, "w") as archive:
        for part in parts:
            for page in part.pages:
                for line, suffix, content in line_files(project, page.id):
                    archive.writestr(f"{part.stem}/{page.number:04d}_{line:06d}{suffix}", content)
        if not archive.namelist():
            raise DataError("no line here is checked yet; press Enter on each line that is right")


def _contents(project: Project, names: Names, format_name: str, part: _Part) -> Iterator[object]:
    """What the format's writer takes for each page. One that keeps the user's file also keeps its unread pages."""
    form = FORMATS[format_name]
    for page in part.pages:
        if page.is_read:
            lines = project.lines.of_page(page.id)
            # Whoever corrects a page that shows text of its own has found that text to be of no use.
            reread = not all(line.is_draft for line in lines)
            yield form.part_of(corrected_page(project, page, lines, names, format_name), reread)
        elif form.unread and (kept := form.unread(str(project.file_of(page.document)), page.number)):
            yield kept


def _write_file(project: Project, names: Names, format_name: str, parts: Sequence[_Part], target: Path) -> None:
    documents = ((part.document.name, _contents(project, names, format_name, part)) for part in parts)
    with target.open("wb") as stream:
        FORMATS[format_name].write(stream, documents)


def _go_together(form: Format, parts: Sequence[_Part]) -> bool:
    """Not several PDFs into one, which would keep only the first one's bookmarks and attachments."""
    pdfs = sum(part.document.file.endswith(".pdf") for part in parts)
    return len(parts) == 1 or (form.holds == "all" and not (form.unread and pdfs > 1))


def write_export(folder: Path, names: Names, format_name: str, document_id: int | None, target: Path) -> str:
    """Write one document, or all, to `target`, in a folder of its own. Returns the name to offer it under."""
    with closing(Project(folder)) as project:
        parts = _parts(project, project.documents() if document_id is None else [project.document(document_id)])
        if not parts:
            raise DataError("no page of this has been read yet; wait for the reading")
        stem = parts[0].stem if len(parts) == 1 else safe_stem(project.name)
        if format_name == DATASET:
            _write_dataset(project, parts, target)
            return f"{stem}.lines.zip"
        form = FORMATS[format_name]
        if form.holds == "page":
            parts = [page for part in parts for page in _each_page(part)]
        if _go_together(form, parts):
            _write_file(project, names, format_name, parts, target)
            return stem + form.suffixes[0]
        with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as archive:
            for part in parts:
                _write_file(project, names, format_name, [part], member := target.with_name("member"))
                archive.write(member, part.stem + form.suffixes[0])
        return f"{stem}.{format_name}.zip"
