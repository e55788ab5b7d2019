"""A page of a project as a result, with its corrections in it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from seqocr.core.imaging.codec import naming
from seqocr.documents.inputs.pages import open_page
from seqocr.documents.projects.project import Project
from seqocr.documents.projects.records import StoredLine, StoredPage
from seqocr.proofreading.aligning import align_line
from seqocr.proofreading.background import document_of
from seqocr.proofreading.models import Names, line_models, loaded
from seqocr.results import SUREST_GUESS, Line, Page, Result


def _with_boxes(project: Project, page: StoredPage, lines: Sequence[StoredLine], names: Names) -> Mapping[int, Line]:
    """By line id. Alignments are kept, so a second export does not open the page again."""
    known = {line.id: aligned for line in lines if (aligned := project.lines.aligned(line))}
    if not (lacking := [line for line in lines if line.id not in known]):
        return known
    document = document_of(project, page)
    with naming(document.name):
        image = open_page(document.content, page.number)
    fresh = {line.id: align_line(image, line, lines, line_models(loaded(names))) for line in lacking}
    project.lines.keep_aligned(fresh)
    return known | fresh


def _certain(line: Line) -> Line:
    return replace(
        line,
        confidence=1.0,
        words=tuple(replace(word, confidence=1.0) for word in line.words),
        characters=tuple(replace(char, confidence=1.0) for char in line.characters),
        alternatives=(),
        doubtful=False,
    )


def _unchecked(line: Line) -> Line:
    return replace(line, confidence=min(line.confidence, SUREST_GUESS))


def corrected_page(
    project: Project, page: StoredPage, page_lines: Sequence[StoredLine], names: Names, format_name: str
) -> Result:
    """The page as proofread: checked lines have a confidence of 1, and those without text are left out."""
    stored = [line for line in page_lines if line.text]
    if format_name == "text":
        placed: Mapping[int, Line] = {line.id: replace(line.reading, text=line.text) for line in stored}
    else:
        placed = _with_boxes(project, page, stored, names)
    lines = []
    for line in stored:
        final = _certain(placed[line.id]) if line.checked else _unchecked(placed[line.id])
        lines.append(replace(final, id=f"l{line.id}", page=page.number))
    document = document_of(project, page)
    sheet = Page(page.number, page.width, page.height, page.model, page.degrees)
    return Result(document.name, tuple(lines), (sheet,), document.content)
