"""Read one picture, be it a line or a page: picture, lines, order, text, result."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np
from PIL import Image

from seqocr.core.geometry.shapes import REACH, LineShape
from seqocr.core.imaging.ink import Grey, Picture, Polarity, contrasting_grey
from seqocr.core.text.numbers import is_number
from seqocr.errors import check_choice
from seqocr.pages.credible import credible
from seqocr.pages.detection import detect, detect_row, lone_row, may_be_crop
from seqocr.pages.found import FoundLine, angle_between, in_context, page_degrees, script_shares
from seqocr.pages.joining import is_verse, joined
from seqocr.pages.models import Models
from seqocr.pages.order import Block, reading_order
from seqocr.pages.recognise import LineReader, ReadLine, writers_of
from seqocr.results import Line, Page, Result

Layout = Literal["auto", "line", "page"]

_TRIAL_LINES = 3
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
    left_out: Mapping[str, int] = field(default_factory=dict)  # lines that no model can write, by script
    has_ink: bool = False

    def as_result(self, source: str | None, number: int, picture: Picture) -> Result:
        page = Page(number, picture.shape[1], len(picture), self.model, round(angle_between(self.degrees, 0), 2))
        return Result(source, tuple(replace(line, page=number) for line in self.lines), (page,))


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
        return LineReader(self.models.recognisers, self.polarity, self.alternatives, self.models.thresholds.sure)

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
        lines = list(detect(picture, self.models.finder).lines)
        if is_small and (row := lone_row(picture, lines)):
            return self._crop(picture, row)
        reading = self._page(picture, lines)
        if not is_small or reading.lines or reading.left_out:
            return reading
        # A digit or a faded line is little to go by, but someone has cropped it to be read.
        whole = self._crop(picture, [])
        is_wanted = bool(lines) or picture.shape[1] > _LINE_ASPECT * len(picture)
        return whole if is_wanted or all(map(_stands_alone, whole.lines)) else reading

    def _reading(
        self, picture: Picture, regions: Sequence[Sequence[ReadLine]], degrees: float, unread: Sequence[str] = ()
    ) -> ImageReading:
        """`unread` has the script of each line that gave no text."""
        lines: list[Line] = []
        counts: Counter[str] = Counter()
        for number, region in enumerate(filter(None, regions), start=1):
            for line, model, _ in region:
                lines.append(replace(line, id=line.id or f"l{len(lines) + 1}", region=line.region or f"r{number}"))
                counts[model] += len(line.text)
        models = [model for model, _ in counts.most_common()]
        return ImageReading(
            model=models[0] if models else self.models.name,
            lines=lines,
            crops=[crop for region in regions for read in region for crop in read.crops],
            degrees=degrees,
            models=models,
            left_out=Counter(script for script in unread if not self._read.can_write(script)),
            has_ink=bool(lines) or _has_ink(picture),
        )

    def _given(self, picture: Picture, shapes: Sequence[LineShape]) -> ImageReading:
        lines = [FoundLine(shape, scripts={shape.script: 1} if shape.script else {}) for shape in shapes]
        # A file's script may come from a wrong reading, so it only chooses among the models.
        lines = [line if self._read.can_write(line.shape.script) else FoundLine(line.shape) for line in lines]
        read = [self._read.cut(picture, line, shapes) for line in lines]
        return self._reading(picture, [list(filter(None, read))], page_degrees(lines))

    def _letter_by_letter(self, picture: Picture) -> ImageReading:
        from seqocr.recognition.characters.segmentation import lines_by_projection

        shapes = lines_by_projection(contrasting_grey(picture), self.polarity)
        return self._given(picture, shapes) if len(shapes) > 1 else self._crop(picture, [])

    def _crop(self, picture: Picture, row: Sequence[FoundLine]) -> ImageReading:
        """Read the whole picture as one line. `row` is what the finder saw in it, if it looked."""
        scripts = script_shares(in_context(row))
        read = self._read.whole(contrasting_grey(picture), scripts)
        main = max(row, key=lambda line: line.extent, default=None)
        if main and (turned := self._better_upside_down(picture, main, scripts, read)):
            return self._reading(picture, [[turned]], 180)
        unread = [main.shape.script] if main and not read else []
        return self._reading(picture, [[read] if read else []], 0, unread)

    def _better_upside_down(
        self, picture: Picture, main: FoundLine, scripts: Mapping[str, float], read: ReadLine | None
    ) -> ReadLine | None:
        """The crop's reading when turned round, if the finder doubts its way up and that beats `read`."""
        upright = main.upright if abs(main.shape.degrees) < 135 else 1 - main.upright
        if main.is_short or upright >= self._read.sure:
            return None
        height, width = picture.shape[:2]
        shape = LineShape(np.array([(width, height / 2), (0, height / 2)]), height / (2 * REACH))
        turned = self._read.cut(picture, FoundLine(shape, scripts=scripts), ())
        if not (turned and read):
            return turned
        finders_say = 0.1 * (upright - 0.3)
        return turned if turned.line.confidence > read.line.confidence + finders_say else None

    def _right_way_up(self, picture: Picture, lines: list[FoundLine]) -> list[FoundLine]:
        """Where the finder doubts the way up of the page, or of a line across it, both ways are read."""
        degrees = page_degrees(lines)
        shapes = [line.shape for line in lines]
        body = [line for line in lines if not line.is_across(degrees)]
        settled = []
        for group in [body, *([line] for line in lines if line.is_across(degrees))]:
            upright = np.average([line.upright for line in group], weights=[line.extent for line in group])
            longest = sorted(group, key=lambda line: -line.extent)[:_TRIAL_LINES]
            is_turned = upright < self._read.sure and self._read.reads_better_turned(picture, longest, shapes)
            settled += [line.turned_round() for line in group] if is_turned else group
        return settled

    def _page(self, picture: Picture, lines: list[FoundLine]) -> ImageReading:
        if not lines:
            return self._reading(picture, [], 0)
        shares = script_shares(lines)
        lines = self._right_way_up(picture, in_context(lines))
        script = max(shares, key=shares.__getitem__)
        model = (writers_of(script, self.models.recognisers) or self.models.recognisers)[0]
        direction = "ltr" if script in model.scripts[1:] else model.direction
        blocks = reading_order(lines, direction, (picture.shape[1], len(picture)))
        shapes = [line.shape for line in lines]
        ordered = [line for block in blocks for row in block.rows for line in row]
        readings = {line: self._read.cut(picture, line, shapes) for line in ordered}
        texts = credible({line: read for line, read in readings.items() if read}, self.models.thresholds)
        unread = [line.shape.script for line, read in readings.items() if not read and line.score > self._read.sure]
        regions = [region for block in blocks for region in _regions(block, texts)]
        return self._reading(picture, regions, page_degrees(lines), unread)


def _regions(block: Block, texts: Mapping[FoundLine, ReadLine]) -> Iterator[list[ReadLine]]:
    """A block's lines with their text, as one region, or as several if it proves to be columns of prose."""
    rows = [row for row in ([texts[line] for line in row if line in texts] for row in block.rows) if row]
    if not block.columns or is_verse(rows):
        yield [joined(row) for row in rows]
    else:
        yield from (region for column in block.columns for region in _regions(column, texts))
