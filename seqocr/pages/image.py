"""Read one picture, be it a line or a page."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, get_args

from seqocr.errors import ConfigError
from seqocr.geometry.boxes import corners
from seqocr.geometry.shapes import LineShape, whole_pixels
from seqocr.imaging.colour import Picture, contrasting_grey
from seqocr.imaging.ink import Grey, Polarity
from seqocr.pages.models import Models
from seqocr.pages.rules import RuleReader
from seqocr.results import Character, Line, Page, Result, Word
from seqocr.text.scripts import main_script

Layout = Literal["auto", "line", "page"]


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
        page = Page(number, picture.shape[1], len(picture), self.model, round((self.degrees + 180) % 360 - 180, 2))
        return Result(source, tuple(replace(line, page=number) for line in self.lines), (page,))


def _shaped(line: Line, shape: LineShape, number: int, picture: Picture) -> Line:
    script, size = main_script([line.text]).name, (picture.shape[1], len(picture))
    return replace(
        line,
        id=shape.id or f"l{number}",
        baseline=whole_pixels(replace(shape, script=script).baseline, size),
        polygon=whole_pixels(shape.polygon, size),
        script=script,
        region=shape.region or "r1",
        doubtful=line.confidence < 0.85,
    )


@dataclass(frozen=True)
class ImageReader:
    models: Models
    layout: Layout = "auto"
    polarity: Polarity = "auto"
    alternatives: int = 0

    def __post_init__(self) -> None:
        for name, choices in (("layout", get_args(Layout)), ("polarity", get_args(Polarity))):
            if getattr(self, name) not in choices:
                raise ConfigError(f"{name} {getattr(self, name)!r} is unknown; use {' or '.join(choices)}")

    def __call__(self, picture: Picture, shapes: Sequence[LineShape] | None = None) -> ImageReading:
        """With `shapes`, those lines are read in that order and keep their ids; one without text is left out."""
        if shapes is not None:
            return self._given(picture, shapes)
        grey = contrasting_grey(picture)
        found = RuleReader(self.models.recognisers, self.layout, self.polarity, self.alternatives)(grey)
        lines = [
            _shaped(line, LineShape.from_outline(corners(line.box), degrees=found.degrees), number, picture)
            for number, line in enumerate(found.lines, start=1)
        ]
        name, has_ink = found.model.name, bool(grey.std() > 8)
        return ImageReading(name, lines, found.crops, found.degrees, [name] if lines else [], has_ink=has_ink)

    def _given(self, picture: Picture, shapes: Sequence[LineShape]) -> ImageReading:
        from seqocr.pages.cutting import cut_line

        lines, crops, name = [], [], self.models.recognisers[0].name
        for number, shape in enumerate(shapes, start=1):
            strip = cut_line(picture, shape, shapes)
            found = RuleReader(self.models.recognisers, "line", self.polarity, self.alternatives)(strip.pixels)
            for line in found.lines:
                boxes = iter(strip.picture_boxes([part.box for part in (line, *line.words, *line.characters)]))
                placed = replace(
                    line,
                    box=next(boxes),
                    words=tuple(Word(word.text, next(boxes), word.confidence) for word in line.words),
                    characters=tuple(Character(char.text, next(boxes), char.confidence) for char in line.characters),
                )
                lines.append(_shaped(placed, shape, number, picture))
                crops += found.crops
                name = found.model.name
        return ImageReading(name, lines, crops, models=[name] if lines else [], has_ink=True)
