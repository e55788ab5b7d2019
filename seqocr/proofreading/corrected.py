"""A page of a project as a result, with its corrections in it, each aligned with its line's image."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from seqocr.core.imaging.codec import naming
from seqocr.core.text.bidi import Direction
from seqocr.core.text.languages import main_language
from seqocr.inputs.pages import open_page
from seqocr.inputs.sources import PageImage
from seqocr.pages.aligning import as_checked, placed_text
from seqocr.pages.cutting import cut_line
from seqocr.pages.models import line_models
from seqocr.pages.regions import in_cell, joined_rows
from seqocr.projects.outlines import moved_cells
from seqocr.projects.project import Project
from seqocr.projects.records import StoredLine, StoredPage, with_emphasis
from seqocr.projects.structure import StoredRegion
from seqocr.proofreading.models import Names, loaded
from seqocr.proofreading.reading import document_of, turned_picture
from seqocr.recognition.lines.recogniser import LineRecogniser
from seqocr.transcript import SUREST_GUESS, LeftOut, Line, Page, Region, Transcript, Word

_WITHOUT_BOXES = ("text", "paragraphs", "docx", "markdown", "epub")  # formats that need no alignment


def align_line(
    image: PageImage, line: StoredLine, page: Sequence[StoredLine], models: Sequence[LineRecogniser]
) -> Line:
    """The line's own text, which is not empty, with the boxes of its words and characters in the page's own pixels."""
    shapes = {other.id: image.shape_in_picture(other.shape) for other in (*page, line)}
    strip = cut_line(image.picture, shapes[line.id], list(shapes.values()))
    direction: Direction = "rtl" if line.direction == "rtl" else "ltr"
    reading = line.reading
    return replace(
        image.line_in_own_pixels(placed_text(strip, line.text, direction, models, reading.confidence)),
        baseline=reading.baseline,
        polygon=reading.polygon,
        script=line.script,
        region=reading.region,
        doubtful=reading.doubtful,
    )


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


def _without_boxes(line: StoredLine) -> Line:
    reading = line.reading
    words = tuple(Word(word, reading.box, reading.confidence) for word in line.text.split())
    return reading if line.text == reading.text else replace(reading, text=line.text, words=words)


def _unchecked(line: Line) -> Line:
    return replace(line, confidence=min(line.confidence, SUREST_GUESS))


def _final(stored: StoredLine, placed: Line, page: StoredPage) -> Line:
    reading = stored.reading
    placed = with_emphasis(placed, reading.words)
    is_same_script = stored.script == reading.script and reading.language
    return replace(
        as_checked(placed) if stored.checked else _unchecked(placed),
        id=f"l{stored.id}",
        page=page.number,
        script=stored.script,
        direction=stored.direction,
        language=reading.language if is_same_script else main_language([stored.text]).tag,
        cells=moved_cells(reading, stored.text),
    )


def _lines_of(region: StoredRegion, lines: Mapping[int, Line]) -> list[Line]:
    own = {id: replace(lines[id], region=region.id) for id in region.lines if id in lines}
    if region.kind == "table":
        cells = zip(region.lines, region.cells, strict=True)
        return joined_rows([in_cell(own[id], *cell) for id, cell in cells if id in own])
    return [line if region.kind == "verse" else replace(line, cells=()) for line in own.values()]


def still_left_out(project: Project, page_id: int, lines: Sequence[StoredLine]) -> Iterator[LeftOut]:
    """What the reading left out of the page, and no line has taken in since."""
    added = [line.reading.box for line in lines if line.is_drawn]
    for item in project.lines.left_out(page_id):
        x, y = (item.box[0] + item.box[2]) / 2, (item.box[1] + item.box[3]) / 2
        if not any(left <= x <= right and top <= y <= bottom for left, top, right, bottom in added):
            yield item


def corrected_page(project: Project, page: StoredPage, names: Names, format_name: str) -> Transcript:
    """The page as proofread: checked lines have a confidence of 1, and those without text are left out."""
    with project.database.snapshot():
        page_lines = project.lines.of_page(page.id, is_brief=format_name in _WITHOUT_BOXES)
        stored_regions = project.lines.regions(page.id)
    stored = [line for line in page_lines if line.text]
    if format_name in _WITHOUT_BOXES:
        placed: Mapping[int, Line] = {line.id: _without_boxes(line) for line in stored}
    else:
        placed = _with_boxes(project, page, stored, names)
    final = {line.id: _final(line, placed[line.id], page) for line in stored}
    lines: list[Line] = []
    regions = []
    for region in stored_regions:
        if own := _lines_of(region, final):
            regions.append(Region.of(region.id, region.kind, own))
        elif region.box:
            regions.append(Region(region.id, page.number, "figure", region.box, ""))
        lines += own
    document = document_of(project, page)
    sheet = Page(page.number, page.width, page.height, page.model, page.degrees, page.layout)
    left_out = tuple(still_left_out(project, page.id, page_lines))
    result = Transcript(document.name, tuple(lines), (sheet,), document.content, tuple(regions), left_out)
    if page.turn and format_name in _WITHOUT_BOXES and any(region.kind == "figure" for region in regions):
        return replace(page.turning.result(result), original=turned_picture(document, page))  # for upright figures
    return result
