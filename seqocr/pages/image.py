"""Read one picture, be it a line or a page, or the lines that someone has drawn on it."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, groupby, islice
from typing import Literal, cast

import numpy as np
from PIL import Image

from seqocr.core.geometry.shapes import REACH, LineShape, Strip
from seqocr.core.imaging.ink import Grey, Picture, Polarity, contrasting_grey
from seqocr.core.runtime import ahead_of_need
from seqocr.core.text.languages import Language, unread_language
from seqocr.core.text.scripts import LATIN, main_script
from seqocr.errors import check_choice
from seqocr.pages.cutting import cut_line
from seqocr.pages.detection import detect, detect_row, lone_row, may_be_crop
from seqocr.pages.emphasis import with_emphasis
from seqocr.pages.found import Detection, FoundLine, angle_between, logit, page_degrees
from seqocr.pages.layout.features import Frame
from seqocr.pages.mixing import whole_line
from seqocr.pages.models import Models, line_models
from seqocr.pages.pipeline import PagePipeline, PageText, box_of
from seqocr.pages.recognise import ReadLine, StretchReader, outlined
from seqocr.pages.regions import Draft, in_cell, numbered
from seqocr.pages.router import strip_of_crop
from seqocr.pages.routing import Routing
from seqocr.pages.sifting import reasons_to_drop, text_odds
from seqocr.recognition.lines.assemble import share_of_right_words
from seqocr.recognition.lines.recogniser import Detail, LineImage
from seqocr.transcript import LeftOut, Line, Page, Region, RegionKind, Transcript

Layout = Literal["auto", "line", "page"]

_SHORTEST_TELLING = 15  # characters
_FOREIGN_WORDS = 0.85  # the share of right words, under which a language is suspected
_NEARLY_AS_SURE = 0.07
_LINE_ASPECT = 3
_ALONE = 1.0  # the least `text_odds` of a small picture in which the finder saw no line
_INK_CONTRAST, _FEWEST_INK_EDGES = 60, 20


@dataclass(frozen=True)
class ImageReading:
    """`model` read most of the lines. `crops` are the lines as it saw them, each with its text; a verse has two."""

    model: str
    lines: Sequence[Line] = ()
    crops: Sequence[tuple[Grey, str]] = ()
    degrees: float = 0.0
    models: Sequence[str] = ()  # every model that read a line
    unwritten: Mapping[str, int] = field(default_factory=dict)  # lines that no model can write, by script
    has_ink: bool = False
    regions: Sequence[Region] = ()
    left_out: Sequence[LeftOut] = ()
    layout: str = ""  # the model that found the regions
    unread_language: str = ""  # the name of the page's language, if no model is meant for it

    def as_result(self, source: str | None, number: int, picture: Picture) -> Transcript:
        degrees = round(angle_between(self.degrees, 0), 2)
        return Transcript(
            source,
            tuple(replace(line, page=number) for line in self.lines),
            (Page(number, picture.shape[1], len(picture), self.model, degrees, self.layout),),
            regions=tuple(replace(region, page=number) for region in self.regions),
            left_out=tuple(replace(item, page=number) for item in self.left_out),
        )


def _has_ink(picture: Picture) -> bool:
    """Whether something stands out from the paper, once grain and specks are averaged away."""
    small = np.asarray(Image.fromarray(picture).reduce(min(picture.shape[:2]) // 300 + 1), np.int16)
    steps = np.abs(small[:, 3:] - small[:, :-3])
    return bool(np.count_nonzero(steps > _INK_CONTRAST) > _FEWEST_INK_EDGES)


@dataclass(frozen=True)
class ImageReader:
    models: Models
    layout: Layout = "auto"
    polarity: Polarity = "auto"
    detail: Detail = field(default_factory=Detail)

    def __post_init__(self) -> None:
        check_choice("layout", self.layout, Layout)
        check_choice("polarity", self.polarity, Polarity)

    @cached_property
    def _stages(self) -> tuple[Routing, StretchReader]:
        table = self.models.table(for_lines=self.layout == "line")
        return Routing(self.models.router, table), StretchReader(table, self.polarity, self.detail)

    def __call__(self, picture: Picture, shapes: Sequence[LineShape] | None = None) -> ImageReading:
        """With `shapes`, those lines are read in that order and keep their ids; one without text is left out."""
        if shapes is not None:
            return self._given(picture, shapes)
        if self.layout == "line":
            return self._crop(picture)
        if self.models.finder is None:
            return self._letter_by_letter(picture)
        is_small = self.layout == "auto" and may_be_crop(picture)
        if is_small and (row := detect_row(picture, self.models.finder)):
            return self._crop(picture, row)
        with ahead_of_need(lambda: [model.open() for model in line_models(self.models)[:1]]):
            detection = detect(picture, self.models.finder)
        if is_small and (row := lone_row(picture, detection.lines)):
            return self._crop(picture, row)
        reading = self._page(picture, detection)
        if not is_small or reading.lines or reading.unwritten:
            return reading
        # A digit or a faded line is little to go by, but someone has cropped it to be read.
        whole = self._crop(picture)
        return whole if whole.lines else reading

    def _page(self, picture: Picture, detection: Detection) -> ImageReading:
        text = PagePipeline(picture, *self._stages, self.models.layout, self.models.thresholds)(detection)
        return self._reading(picture, text, self.models.layout.name)

    def _unread_language(self, picture: Picture, readings: Sequence[ReadLine]) -> Language | None:
        """A page of few known words may be in a language that only another model has the letters to give away."""
        known, named = [model.language for model in self.models.recognisers], self.models.language
        foreign = unread_language([read.line.text for read in readings], known, named)
        long = [read for read in readings if len(read.line.text) > _SHORTEST_TELLING]
        if foreign or named or not long or self.layout == "line":
            return foreign
        usual = sorted(long, key=lambda read: share_of_right_words(read.line))[len(long) // 2]
        if share_of_right_words(usual.line) > _FOREIGN_WORDS:
            return None
        others = [m for m in self.models.recognisers if m.name != usual.model and m.scripts[:1] == (usual.line.script,)]
        if not others:
            return None
        image = LineImage(cut_line(picture, usual.shape, [read.shape for read in readings]).pixels)
        lines = (next(model.read_all([image], Detail())) for model in others)
        least = usual.line.confidence - _NEARLY_AS_SURE  # a garbled reading has rare letters by chance
        return unread_language([line.text for line in lines if line and line.confidence > least], known)

    def _reading(self, picture: Picture, text: PageText, layout: str = "") -> ImageReading:
        lines, regions = numbered(text.regions)
        lines = with_emphasis(picture, lines) if self.detail.emphasis and len(lines) > 1 else lines
        counts: Counter[str] = Counter()
        for read in text.readings:
            counts[read.model] += len(read.line.text)
        models = [model for model, _ in counts.most_common()]
        foreign = self._unread_language(picture, text.readings)
        if foreign and not self.models.language:
            lines = [
                replace(line, language=foreign.tag) if line.script == foreign.script.name else line for line in lines
            ]
        return ImageReading(
            model=models[0] if models else self.models.name,
            lines=lines,
            crops=[(read.crop, read.line.text) for read in text.readings if read.crop is not None],
            degrees=text.degrees,
            models=models,
            unwritten=Counter(text.unwritten),
            has_ink=bool(lines) or _has_ink(picture),
            regions=regions,
            left_out=text.left_out,
            layout=layout,
            unread_language=foreign.name if foreign else "",
        )

    def _given(self, picture: Picture, shapes: Sequence[LineShape]) -> ImageReading:
        routing, reader = self._stages
        found = list(map(FoundLine, shapes))
        text = PageText(degrees=page_degrees(found))
        size = picture.shape[1], len(picture)
        routed = routing(picture, found)
        parts = list(chain(*routed))
        readings = [read for _, read in reader(parts, [part.found.shape for part in parts])]
        reasons = reasons_to_drop(parts, [read and read.line for read in readings], self.models.thresholds)
        frame = Frame(text.degrees, main_script(read.line.text for read in readings if read).direction, size)
        judged = zip(readings, reasons, strict=True)
        kept = []
        for shape, row in zip(shapes, routed, strict=True):
            own = [(read, reason) for read, reason in islice(judged, len(row)) if read]
            # Someone has drawn it to be read, so only its leaders are left out.
            if reads := [read for read, reason in own if not reason] or [read for read, _ in own]:
                line = whole_line(reads, replace(frame, degrees=shape.degrees))[0]
                kept.append((shape, line if len(row) == 1 else outlined(line, shape, size)))
                text.readings += reads
            else:
                text.left_out.append(LeftOut(1, box_of(shape.box, size), "unreadable"))
        for (_, kind), group in groupby(kept, lambda pair: (pair[0].region, pair[0].kind)):
            lines = [
                in_cell(line, *(shape.cell or (row, 0))) if kind == "table" else line
                for row, (shape, line) in enumerate(group)
            ]
            text.regions.append(Draft(cast(RegionKind, kind or "paragraph"), lines))
        return self._reading(picture, text)

    def _letter_by_letter(self, picture: Picture) -> ImageReading:
        from seqocr.recognition.characters.segmentation import lines_by_projection

        shapes = lines_by_projection(contrasting_grey(picture), self.polarity)
        return self._given(picture, shapes) if len(shapes) > 1 else self._crop(picture)

    def _crop(self, picture: Picture, row: Sequence[FoundLine] = ()) -> ImageReading:
        """Read the whole picture as one line. `row` is what the finder saw in it, if it looked."""
        routing, reader = self._stages
        grey = contrasting_grey(picture)
        size = width, height = grey.shape[1], len(grey)
        stretch, upright = routing.crop(strip_of_crop(grey))
        text = PageText()
        if main := max(row, key=lambda line: line.extent, default=None):
            if len(stretch.scripts - {LATIN.name}) > 1:
                return self._page(picture, Detection(row))
            finders = main.upright if abs(main.shape.degrees) < 135 else 1 - main.upright
            text.degrees = 180 * (not main.is_short and upright + logit(finders) < 0)
        filling = LineShape(np.array([(0, height / 2), (width, height / 2)])[:: -1 if text.degrees else 1], height)
        strip = Strip(np.ascontiguousarray(grey[::-1, ::-1]) if text.degrees else grey, filling, 1.0, size)
        [(route, read)] = reader([replace(stretch, strip=strip)], None)
        if read:
            left, top, right, bottom = read.line.box
            centre = np.array([(left, top + bottom), (right, top + bottom)])[:: -1 if text.degrees else 1] / (1, 2)
            read = read._replace(line=outlined(read.line, LineShape(centre, (bottom - top) / (2 * REACH)), size))
            is_wanted = bool(row) or self.layout == "line" or width > _LINE_ASPECT * height
            if is_wanted or text_odds(stretch, read.line) > _ALONE:
                text.regions, text.readings = [Draft("paragraph", [read.line])], [read]
        elif main:
            text.unwritten = [route.script] * (not route.model)
            text.left_out = [LeftOut(1, box_of(main.shape.box, size), "unreadable" if route.model else "no-model")]
        return self._reading(picture, text)
