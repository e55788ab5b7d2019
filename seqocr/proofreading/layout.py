"""Edit a page's lines and regions. Each new outline is read, and a person's text is kept over what is read."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from seqocr.core.geometry.boxes import Box, corners, enclosing
from seqocr.core.geometry.shapes import LineShape, Path, whole_pixels
from seqocr.core.imaging.codec import naming
from seqocr.errors import DataError
from seqocr.inputs.pages import open_page
from seqocr.pages.models import line_models
from seqocr.pages.regions import in_cell
from seqocr.projects.database import Conflict
from seqocr.projects.lines import Seen
from seqocr.projects.outlines import joined, moved_box, parted, place_among, span_along, touches
from seqocr.projects.project import Project
from seqocr.projects.records import DRAWN, StoredLine, clean_text, successor
from seqocr.projects.structure import MOST_CELLS, StoredRegion, guessed_cells
from seqocr.proofreading.corrected import align_line
from seqocr.proofreading.models import Names, loaded, proofreading_reader
from seqocr.proofreading.reading import document_of
from seqocr.transcript import Line

_LEAST_SIDE = 3  # pixels


class LayoutEdit:
    """One change to a page, by an editor who has `seen` it in a certain state."""

    def __init__(self, project: Project, names: Names, page_id: int, seen: Seen) -> None:
        self._project = project
        self._names = names
        self._seen = seen
        self._page = project.page(page_id)
        self._document = document_of(project, self._page)
        self._lines = project.lines.of_page(page_id)
        self._regions = project.lines.regions(page_id)
        if not self._page.is_read:
            raise Conflict("this page has not been read yet; wait for it")

    def _index_of(self, line_id: int) -> int:
        """The line must be as its editor saw it, since its text is carried over."""
        for index, line in enumerate(self._lines):
            if (line.id, line.version) == (line_id, self._seen.lines.get(line_id)):
                return index
        raise Conflict("this line was changed elsewhere; look at it as it is now, and try again")

    def _drawn(self, polygon: Path, baseline: Path) -> LineShape:
        size = self._page.width, self._page.height
        outline = whole_pixels(np.array(polygon, float), size)
        if np.ptp(outline, axis=0).min() < _LEAST_SIDE:
            raise DataError("the outline encloses nothing of the page; draw it around the line")
        return LineShape.from_outline(
            outline, np.clip(baseline, -max(size), 2 * max(size)).tolist(), self._page.degrees
        )

    def _unread(self, shape: LineShape) -> Line:
        """A line with an outline and no text, in the script of its page."""
        size = self._page.width, self._page.height
        polygon = whole_pixels(shape.polygon, size)
        like = self._lines[0] if self._lines else None
        return Line(
            text="",
            id=shape.id,
            box=enclosing((x, y, x, y) for x, y in polygon),
            confidence=0.0,
            direction=like.direction if like else "ltr",
            words=(),
            characters=(),
            baseline=whole_pixels(shape.baseline, size),
            polygon=polygon,
            script=like.script if like else "",
            language=like.reading.language if like else "",
            doubtful=True,
        )

    def _read(self, shapes: Sequence[LineShape], former: Sequence[StoredLine]) -> list[Line]:
        """A line for each shape. The lines that touch them go along, so that the reader can tell whose ink is whose."""
        named = [replace(shape, id=f"{DRAWN}{number}", outline=None) for number, shape in enumerate(shapes)]
        others = [line.shape for line in self._lines if line not in former]
        neighbours = [other for other in others if any(touches(other, shape) for shape in shapes)]
        reader = proofreading_reader(self._names, self._project.setting("terms") or ())
        reading = reader.read_page(self._document, self._page.number, named + neighbours)
        found = {line.id: line for line in reading.result.lines}
        return [found.get(shape.id) or self._unread(shape) for shape in named]

    def _beside(self, reading: Line, neighbour: StoredLine, cell: tuple[int, int] | None = None) -> Line:
        """The reading, in the region of another line, and in its cell unless one is given."""
        region = next(region for region in self._regions if neighbour.id in region.lines)
        cell = cell or dict(zip(region.lines, region.cells, strict=False)).get(neighbour.id)
        placed = replace(reading, region=region.id, cells=())
        return in_cell(placed, *cell) if cell else placed

    def _replace(self, start: int, stop: int, shapes: Sequence[LineShape], texts: Sequence[str]) -> None:
        """The parts of a split line keep its words, since a new reading could see a letter from beyond the cut."""
        former = self._lines[start:stop]
        readings = (self._beside(reading, former[0]) for reading in self._read(shapes, former))
        order: list[int | StoredLine] = [line.id for line in self._lines]
        order[start:stop] = [
            successor(reading, text, former, keeps_text=len(shapes) > 1)
            for reading, text in zip(readings, texts, strict=True)
        ]
        self._project.lines.arrange(self._page.id, self._seen, order)

    def _as_shown(self, polygon: Path, baseline: Path) -> LineShape:
        """An outline that was drawn on the turned page."""
        back = self._page.turning.back
        return self._drawn([back((x, y)) for x, y in polygon], [back((x, y)) for x, y in baseline])

    def add(self, polygon: Path, baseline: Path, text: str = "") -> None:
        """`text` is what the place read as before, for where it now reads as nothing."""
        shape = self._as_shown(polygon, baseline)
        right_to_left = 2 * sum(line.direction == "rtl" for line in self._lines) > len(self._lines)
        index, nearest = place_among(shape, [line.shape for line in self._lines], right_to_left)
        [reading] = self._read([shape], [])
        order: list[int | StoredLine] = [line.id for line in self._lines]
        reading = self._beside(reading, self._lines[nearest]) if self._lines else reading
        order.insert(index, StoredLine(reading, reading.text or clean_text(text)))
        self._project.lines.arrange(self._page.id, self._seen, order)

    def fill_cell(self, region_id: str, row: int, column: int, text: str) -> None:
        """Give an empty cell of a table a line, where its row and its column cross."""
        region = next((region for region in self._regions if region.id == region_id and region.cells), None)
        if region is None:
            raise Conflict("this page was changed elsewhere; look at it as it is now, and try again")
        by_id = {line.id: line for line in self._lines}
        members = [(cell, by_id[line]) for cell, line in zip(region.cells, region.lines, strict=True)]

        def around(axis: int, number: int) -> Box:
            lines = [line for cell, line in members if cell[axis] == number] or [members[-1][1]]
            return enclosing(line.reading.box for line in lines)

        is_sideways = 45 < abs(self._page.degrees) < 135
        (_, top, _, bottom), (left, _, right, _) = [around(0, row), around(1, column)][:: -1 if is_sideways else 1]
        reading = self._unread(replace(self._drawn(corners((left, top, right, bottom)), ()), id=DRAWN))
        line = StoredLine(self._beside(reading, members[0][1], (row, column)), clean_text(text))
        order: list[int | StoredLine] = [line.id for line in self._lines]
        order.insert(order.index(region.lines[0]) + sum(cell < (row, column) for cell in region.cells), line)
        self._project.lines.arrange(self._page.id, self._seen, order)

    def restructure(self, regions: Sequence[StoredRegion]) -> None:
        """Make these the page's regions, and theirs its lines. A new table gets its cells from where its lines lie."""
        if len({region.id for region in regions}) < len(regions):
            raise DataError("two regions have the same id; load the page again")
        if not all(0 <= number < MOST_CELLS for region in regions for cell in region.cells for number in cell):
            raise DataError("a cell lies outside its table; move it the other way")
        back = self._page.turning.back
        on_scan = (replace(region, box=region.box and moved_box(region.box, back)) for region in regions)
        settled = [self._with_cells(region) for region in on_scan if region.lines or region.box]
        order = [line for region in settled for line in region.lines]
        self._project.lines.arrange(self._page.id, self._seen, order, settled)

    def _with_cells(self, region: StoredRegion) -> StoredRegion:
        if region.kind != "table":
            return replace(region, cells=())
        lines = list(map(self._project.lines.get, region.lines))
        cells = region.cells if len(region.cells) == len(lines) else guessed_cells(lines, self._page.degrees)
        placed = sorted(zip(cells, region.lines, strict=True), key=lambda pair: pair[0])
        return replace(region, cells=tuple(cell for cell, _ in placed), lines=tuple(line for _, line in placed))

    def reshape(self, line_id: int, polygon: Path, baseline: Path) -> None:
        index = self._index_of(line_id)
        line = self._lines[index]
        self._replace(index, index + 1, [replace(self._as_shown(polygon, baseline), script=line.script)], [line.text])

    def join(self, line_id: int) -> None:
        """With the line that follows it."""
        index = self._index_of(line_id)
        if index + 1 == len(self._lines):
            raise DataError("this is the page's last line; join from the line before it")
        first, second = self._lines[index : index + 2]
        self._replace(
            index, index + 2, [joined(first.shape, second.shape)], [clean_text(f"{first.text} {second.text}")]
        )

    def split(self, line_id: int, head: str) -> None:
        """Where `head`, the beginning of its text, ends."""
        index = self._index_of(line_id)
        line = self._lines[index]
        offset = len(clean_text(head))
        texts = [line.text[:offset], line.text[offset:].strip()]
        if not all(texts):
            raise DataError("one part would be empty; put the cursor where the line should be parted")
        # Both ends of the cut lie on a space, or on the border of two letters.
        around = self._with_boxes(line).characters[offset - (line.text[offset] != " ") : offset + 1]
        left, right = parted(line.shape, float(np.mean([span_along(line.shape, char.box) for char in around])))
        self._replace(index, index + 1, [right, left] if line.direction == "rtl" else [left, right], texts)

    def _with_boxes(self, line: StoredLine) -> Line:
        if known := self._project.lines.aligned(line):
            return known
        with naming(self._document.name):
            image = open_page(self._document.content, self._page.number)
        return align_line(image, line, self._lines, line_models(loaded(self._names)))
