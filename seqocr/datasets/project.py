"""The checked lines of a proofreading project as samples."""

from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from seqocr.datasets.sample import Sample
from seqocr.documents.formats.annotations import DrawnLine, DrawnPage
from seqocr.documents.formats.ground_truth import LabelledPage, Outline
from seqocr.documents.projects.project import DATABASE, Project
from seqocr.documents.projects.records import StoredLine
from seqocr.errors import DataError


def _drawn(line: StoredLine) -> DrawnLine:
    outline = line.reading
    return DrawnLine(
        id=f"l{line.id}",
        region=outline.region,
        text=line.text,
        script=line.script,
        polygon=outline.polygon,
        baseline=outline.baseline,
        degrees=0,
        is_checked=line.checked,
        is_draft=not line.checked,
    )


def page_samples(project: Project, page_id: int) -> Iterator[tuple[StoredLine, Sample]]:
    """A page's checked lines that have text, each with its sample."""
    page = project.page(page_id)
    lines = project.lines.of_page(page_id)
    name = project.document(page.document).name
    drawn = DrawnPage(name, page.number, (page.width, page.height), tuple(map(_drawn, lines)), is_ours=True)
    labelled = LabelledPage(project.file_of(page), page.number, project.folder / DATABASE, drawn)
    for position, line in enumerate(lines):
        if line.checked and line.text:
            yield line, Sample(labelled.image, line.text, name, Outline(labelled, position))


def read_project(folder: Path) -> list[Sample]:
    """The lines that a person has checked. The project may be open in the browser meanwhile."""
    with closing(Project(folder)) as project:
        pages = dict.fromkeys(line.page for line in project.lines.checked())
        if not pages:
            raise DataError(f"{folder}: no line of this project is checked yet; check some with `seqocr serve`")
        return [sample for page in pages for _, sample in page_samples(project, page)]
