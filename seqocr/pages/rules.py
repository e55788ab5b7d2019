"""Read one grey image, be it a line or a page."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, get_args

from seqocr.errors import ConfigError
from seqocr.imaging.ink import Grey, Polarity, is_grainy
from seqocr.imaging.line import NormalisedLine
from seqocr.lines.recogniser import Recogniser
from seqocr.pages.doubt import (
    TALLEST_PLAIN_LINE,
    is_cropped_to_a_line,
    is_garbled,
    is_sure,
    is_text,
    may_be_page,
    may_be_whole_line,
)
from seqocr.results import Line, mean_confidence

Layout = Literal["auto", "line", "page"]
_FLAWLESS = 0.98


class RuleReading(NamedTuple):
    """`crops` are the lines as the model saw them, each with its text; a verse has two."""

    model: Recogniser
    lines: Sequence[Line] = ()
    crops: Sequence[tuple[Grey, str]] = ()
    degrees: float = 0.0


@dataclass(frozen=True)
class RuleReader:
    """Of several models, each image gets the one that fits it."""

    models: Sequence[Recogniser]
    layout: Layout = "auto"
    polarity: Polarity = "auto"
    alternatives: int = 0

    def __post_init__(self) -> None:
        for name, choices in (("layout", get_args(Layout)), ("polarity", get_args(Polarity))):
            if getattr(self, name) not in choices:
                raise ConfigError(f"{name} {getattr(self, name)!r} is unknown; use {' or '.join(choices)}")

    def __call__(self, grey: Grey) -> RuleReading:
        normalised = None if self.layout == "page" else self.models[0].prepare(grey, self.polarity)
        if self.layout == "line":
            return self._as_line(grey, normalised)
        is_suspect = self.layout == "page" or may_be_page(grey, normalised)
        reading = self._as_line(grey, normalised) if not is_suspect or may_be_whole_line(grey, normalised) else None
        if reading and (is_sure(reading.lines) if is_suspect else not is_garbled(reading.lines)):
            return self._despite_grain(grey, reading)
        from seqocr.pages.read import read_page  # SciPy takes longer to import than a line takes to read

        page = read_page(grey, self, insist=bool(reading and is_garbled(reading.lines)))
        if page and (not reading or mean_confidence(page.lines) > mean_confidence(reading.lines)):
            return page
        reading = self._despite_grain(grey, reading or self._as_line(grey, normalised))
        is_kept = is_cropped_to_a_line(grey, reading.lines) or is_text(reading.lines, grey)
        return reading if is_kept else RuleReading(reading.model)

    def _despite_grain(self, grey: Grey, reading: RuleReading) -> RuleReading:
        """Around a lone line in a large picture, grain passes for ink. Page analysis crops the line more closely."""
        confidence = mean_confidence(reading.lines)
        if len(grey) <= TALLEST_PLAIN_LINE or confidence > _FLAWLESS or not is_grainy(grey):
            return reading
        from seqocr.pages.read import read_page

        page = read_page(grey, replace(self, layout="page"))
        return page if page and len(page.lines) == 1 and page.lines[0].confidence > confidence else reading

    def _as_line(self, grey: Grey, normalised: NormalisedLine | None) -> RuleReading:
        """`normalised` is the line as the first model takes it."""
        first, *others = self.models
        readings = [(first, first.read_normalised(normalised, self.alternatives))]
        readings += [(model, model.read(grey, self.polarity, self.alternatives)) for model in others]
        model, line = max(readings, key=lambda pair: pair[0].fit(pair[1])) if others else readings[0]
        return RuleReading(model, [line], [(grey, line.text)]) if line else RuleReading(model)
