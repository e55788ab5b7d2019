"""A layout model's training settings, and its pages: a user's own and made-up ones."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import median

from pydantic import Field

from seqocr.core.problems import UNREADABLE, Problems
from seqocr.core.text.bidi import dominant_direction
from seqocr.datasets.batching import Source
from seqocr.datasets.layouts import SetLine, SetPage
from seqocr.datasets.synth.layouts.pages import MadeUpLayouts
from seqocr.documents.formats.annotations import DrawnLine
from seqocr.documents.formats.ground_truth import LabelledPage, read_pages
from seqocr.errors import DataError, ImageError
from seqocr.pages.found import FoundLine, page_degrees
from seqocr.pages.layout.features import Link
from seqocr.pages.layout.frame import Frame
from seqocr.training.config import RunSettings
from seqocr.training.finder.data import no_usable_page, split_pages
from seqocr.training.networks.layout import LayoutShape

_MADE_UP = 10_000_000
_MADE_UP_FOR_VALIDATION = 480


class LayoutConfig(RunSettings):
    made_up: float = Field(0.5, ge=0, lt=1)  # the share of each batch, if there are real pages too
    network: LayoutShape = LayoutShape()
    weight_decay: float = Field(0.02, ge=0)


@dataclass(frozen=True)
class LayoutData:
    sources: list[tuple[Source, float]]
    validation: list[SetPage]
    names: list[str]  # of the real pages, to tell whether they have changed


def _link(before: DrawnLine, line: DrawnLine, is_level: bool) -> Link:
    if before.cell and line.cell and before.table == line.table:
        return Link.WRAP if before.cell == line.cell else Link.CELL if before.cell[0] == line.cell[0] else Link.ROW
    if before.region != line.region:
        return Link.REGION
    if is_level:
        return Link.CELL if line.kind in ("table", "verse") else Link.LINE
    return Link.ROW


def set_page(page: LabelledPage) -> SetPage:
    """The geometry of a page's lines. Raises `ImageError` if they cannot be placed."""
    picture, shapes = page.load()
    found = [FoundLine(shape) for shape in shapes]
    texts = [line.text for line in page.drawn.lines]
    frame = Frame(page_degrees(found), dominant_direction(texts), (picture.shape[1], len(picture)))
    unit = median(shape.height for shape in shapes)
    lines: list[SetLine] = []
    for number, (shape, drawn) in enumerate(zip(shapes, page.drawn.lines, strict=True)):
        start, end, y_start, y_end, height = (value / unit for value in frame.piece(shape)[:5])
        y = (y_start + y_end) / 2
        is_level = bool(lines) and abs(y - lines[-1].y) < height / 2
        link = _link(page.drawn.lines[number - 1], drawn, is_level) if lines else Link.REGION
        kind = "" if drawn.kind == "figure" else drawn.kind
        lines.append(SetLine(start, max(end, start + 0.4), y, height, shape.script, drawn.text, link, kind))
    left, top, right, bottom = (edge / unit for edge in frame.edges)
    return SetPage(lines, [], (left, top, right, bottom))


def _usable(pages: Sequence[LabelledPage], problems: Problems) -> Iterator[SetPage]:
    for page in pages:
        try:
            if page.drawn.lines:
                yield set_page(page)
        except (ImageError, DataError) as error:
            problems.add(UNREADABLE, str(error))


def gather_layouts(config: LayoutConfig, problems: Problems) -> LayoutData:
    """The sources of a layout model's training with their shares, and its validation pages."""
    train, val = split_pages(read_pages(config.data, problems, config.encoding), config, problems)
    own, validation = list(_usable(train, problems)), list(_usable(val, problems))
    if (config.data and not own) or (config.val and not validation):
        raise no_usable_page(config.val[0] if own or not config.data else config.data[0])
    made_up = MadeUpLayouts(_MADE_UP, config.seed)
    sources: list[tuple[Source, float]] = [(own, 1 - config.made_up)] if own else [(made_up, 1)]
    if own and config.made_up:
        sources.append((made_up, config.made_up))
    unseen = MadeUpLayouts(_MADE_UP_FOR_VALIDATION, -1)
    validation = validation or [unseen[index] for index in range(len(unseen))]
    return LayoutData(sources, validation, [f"{page.image.name}#{page.number}" for page in train + val])
