"""Read one picture, be it a line or a page, or the lines that someone has drawn on it."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import groupby
from typing import Literal, cast

import numpy as np
from PIL import Image

from seqocr.core.geometry.shapes import REACH, LineShape
from seqocr.core.imaging.ink import Grey, Picture, Polarity, contrasting_grey
from seqocr.core.text.languages import unread_language
from seqocr.core.text.marks import is_number
from seqocr.errors import check_choice
from seqocr.pages.detection import detect, detect_row, lone_row, may_be_crop
from seqocr.pages.emphasis import with_emphasis
from seqocr.pages.found import FoundLine, angle_between, page_degrees, script_shares
from seqocr.pages.models import Models
from seqocr.pages.pipeline import PagePipeline, PageText, box_of
from seqocr.pages.recognise import LineReader, ReadLine
from seqocr.pages.regions import Draft, in_cell, numbered
from seqocr.transcript import LeftOut, Line, Page, Region, RegionKind, Transcript

Layout = Literal["auto", "line", "page"]

_LINE_ASPECT = 3
_LEAST_OF_A_NUMBER = 0.5  # confidence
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


def _stands_alone(line: Line) -> bool:
    """Whether a reading is believed where the finder saw no line, as it often does not in a lone number."""
    return not line.doubtful or (is_number(line.text) and line.confidence > _LEAST_OF_A_NUMBER)


@dataclass(frozen=True)
class ImageReader:
    models: Models
    layout: Layout = "auto"
    polarity: Polarity = "auto"
    alternatives: int = 0

    def __post_init__(self) -> None:
        check_choice("layout", self.layout, Layout)
        check_choice("polarity", self.polarity, Polarity)

    @cached_property
    def _read(self) -> LineReader:
        return LineReader(self.models.recognisers, self.polarity, self.alternatives, self.models.language)

    def __call__(self, picture: Picture, shapes: Sequence[LineShape] | None = None) -> ImageReading:
        """With `shapes`, those lines are read in that order and keep their ids; one without text is left out."""
        if shapes is not None:
            return self._given(picture, shapes)
        if self.layout == "line":
            return self._crop(picture, [])
        if self.models.finder is None:
            return self._letter_by_letter(picture)
        is_small = self.layout == "auto" and may_be_crop(picture)
        if is_small and (row := detect_row(picture, self.models.finder)):
            return self._crop(picture, row)
        detection = detect(picture, self.models.finder)
        if is_small and (row := lone_row(picture, detection.lines)):
            return self._crop(picture, row)
        text = PagePipeline(picture, self._read, self.models.layout, self.models.thresholds)(detection)
        reading = self._reading(picture, text, self.models.layout.name)
        if not is_small or reading.lines or reading.unwritten:
            return reading
        # A digit or a faded line is little to go by, but someone has cropped it to be read.
        whole = self._crop(picture, [])
        is_wanted = bool(detection.lines) or picture.shape[1] > _LINE_ASPECT * len(picture)
        return whole if whole.lines and (is_wanted or all(map(_stands_alone, whole.lines))) else reading

    def _reading(self, picture: Picture, text: PageText, layout: str = "") -> ImageReading:
        lines, regions = numbered(text.regions)
        lines = with_emphasis(picture, lines) if len(lines) > 1 else lines
        counts: Counter[str] = Counter()
        for read in text.readings:
            counts[read.model] += len(read.line.text)
        models = [model for model, _ in counts.most_common()]
        known = [model.language for model in self.models.recognisers]
        foreign = unread_language([read.rival_texts for read in text.readings], known, self.models.language)
        if foreign and not self.models.language:
            lines = [
                replace(line, language=foreign.tag) if line.script == foreign.script.name else line for line in lines
            ]
        return ImageReading(
            model=models[0] if models else self.models.name,
            lines=lines,
            crops=[crop for read in text.readings for crop in read.crops],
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
        lines = [FoundLine(shape, scripts={shape.script: 1} if shape.script else {}) for shape in shapes]
        # A file's script may come from a wrong reading, so it only chooses among the models.
        lines = [line if self._read.can_write(line.shape.script) else FoundLine(line.shape) for line in lines]
        readings = list(zip(shapes, self._read.cut_all(picture, lines, shapes), strict=True))
        text = PageText(readings=[read for _, read in readings if read], degrees=page_degrees(lines))
        size = picture.shape[1], len(picture)
        text.left_out = [LeftOut(1, box_of(shape.box, size), "unreadable") for shape, read in readings if not read]
        kept = [(shape, read.line) for shape, read in readings if read]
        for (_, kind), group in groupby(kept, lambda pair: (pair[0].region, pair[0].kind)):
            own = [
                in_cell(line, *(shape.cell or (row, 0))) if kind == "table" else line
                for row, (shape, line) in enumerate(group)
            ]
            text.regions.append(Draft(cast(RegionKind, kind or "paragraph"), own))
        return self._reading(picture, text)

    def _letter_by_letter(self, picture: Picture) -> ImageReading:
        from seqocr.recognition.characters.segmentation import lines_by_projection

        shapes = lines_by_projection(contrasting_grey(picture), self.polarity)
        return self._given(picture, shapes) if len(shapes) > 1 else self._crop(picture, [])

    def _crop(self, picture: Picture, row: Sequence[FoundLine]) -> ImageReading:
        """Read the whole picture as one line. `row` is what the finder saw in it, if it looked."""
        scripts = script_shares(row)
        read = self._read.whole(contrasting_grey(picture), scripts)
        main = max(row, key=lambda line: line.extent, default=None)
        text = PageText()
        if main and (turned := self._better_upside_down(picture, main, scripts, read)):
            read, text.degrees = turned, 180
        if read:
            text.regions, text.readings = [Draft("paragraph", [read.line])], [read]
        elif main:
            text.unwritten = [main.shape.script] * (not self._read.can_write(main.shape.script))
            box = box_of(main.shape.box, (picture.shape[1], len(picture)))
            text.left_out = [LeftOut(1, box, "no-model" if text.unwritten else "unreadable")]
        return self._reading(picture, text)

    def _better_upside_down(
        self, picture: Picture, main: FoundLine, scripts: Mapping[str, float], read: ReadLine | None
    ) -> ReadLine | None:
        """The crop's reading when turned round, if the finder doubts its way up and that beats `read`."""
        upright = main.upright if abs(main.shape.degrees) < 135 else 1 - main.upright
        if main.is_short or upright >= self.models.thresholds.sure:
            return None
        height, width = picture.shape[:2]
        shape = LineShape(np.array([(width, height / 2), (0, height / 2)]), height / (2 * REACH))
        turned = self._read.cut(picture, FoundLine(shape, scripts=scripts), ())
        if not (turned and read):
            return turned
        finders_say = 0.1 * (upright - 0.3)
        return turned if turned.line.confidence > read.line.confidence + finders_say else None
