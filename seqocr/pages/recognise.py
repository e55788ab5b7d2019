"""Read a line with the model of its script. The readings settle what the finder was in doubt of."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from seqocr.core.geometry.shapes import REACH, LineShape, whole_pixels
from seqocr.core.geometry.strips import Strip
from seqocr.core.imaging.ink import Grey, Picture, Polarity
from seqocr.core.text.numbers import is_number, likeness_to_digits
from seqocr.core.text.scripts import main_script
from seqocr.pages.cutting import cut_line, cut_plainly
from seqocr.pages.found import FoundLine
from seqocr.recognition.lines.recogniser import Recogniser
from seqocr.results import Character, Line, Word

_DOUBTFUL = 0.87  # the confidence under which a line is marked: about one in eight of the validation books' lines
_POOR = 0.85  # and under which another script or polarity may be right
_CONVINCING = 0.95  # a reading of some length that overrules the finder
_CONVINCING_LENGTH = 6
_FINDER_SAY = 0.4  # what the finder's certainty of a script adds to the fit of a reading
_LONGEST_LETTERING = 9  # heights
_INKS: tuple[Polarity, ...] = ("dark", "light")


class ReadLine(NamedTuple):
    """`crops` are what the model saw, each with its text; a line that was joined from several has several."""

    line: Line
    model: str
    crops: tuple[tuple[Grey, str], ...]


class Candidate(NamedTuple):
    """One model's reading of a line."""

    line: Line
    model: Recogniser


def writers_of(script: str, recognisers: Sequence[Recogniser]) -> list[Recogniser]:
    """The models that should read a script: its own, or else the best of those that have its letters.

    A model of a script that the finder does not know is given every line.
    """
    own = [model for model in recognisers if model.scripts[:1] in ((script,), ())]
    others = [model for model in recognisers if script in model.scripts]
    return own or sorted(others, key=lambda model: model.direction == "rtl")[:1]


def _is_convincing(line: Line) -> bool:
    has_letters = any(map(str.isalpha, line.text))
    return line.confidence >= _CONVINCING and (len(line.text) >= _CONVINCING_LENGTH or not has_letters)


def _is_better(line: Line, other: Line) -> bool:
    """Whether it is more confident, and not by leaving out most of the text."""
    return line.confidence > other.confidence and 2 * len(line.text) > len(other.text)


def _script_of(line: Line, otherwise: str) -> str:
    return main_script([line.text]).name if any(map(str.isalpha, line.text)) else otherwise


def _likeliest(readings: Sequence[Candidate], scripts: Mapping[str, float]) -> Candidate:
    """The best by its own confidence and by the finder's in its script. A number beats letters that look like it."""
    has_number = any(is_number(line.text) for line, _ in readings)

    def score(reading: Candidate) -> float:
        line, model = reading
        own = line.confidence if scripts else model.suitability(line)
        if is_number(line.text):  # the finder takes digits for any script
            return own + _FINDER_SAY * max(scripts.values(), default=0)
        script = _script_of(line, model.scripts[0] if model.scripts else "")
        handicap = likeness_to_digits(line.text) if has_number else 0
        return own + _FINDER_SAY * scripts.get(script, 0) - handicap

    return max(readings, key=score)


def _in_picture(line: Line, strip: Strip) -> Line:
    boxes = iter(strip.picture_boxes([line.box, *(word.box for word in line.words), *(c.box for c in line.characters)]))
    return replace(
        line,
        box=next(boxes),
        words=tuple(Word(word.text, next(boxes), word.confidence) for word in line.words),
        characters=tuple(Character(char.text, next(boxes), char.confidence) for char in line.characters),
    )


def _with_geometry(line: Line, shape: LineShape, model: Recogniser, size: tuple[int, int]) -> Line:
    script = _script_of(line, model.scripts[0] if model.scripts and not line.text.isascii() else "latin")
    return replace(
        line,
        id=shape.id,
        baseline=whole_pixels(replace(shape, script=script).baseline, size),
        polygon=whole_pixels(shape.polygon, size),
        script=script,
        region=shape.region,
        doubtful=line.confidence < _DOUBTFUL,
    )


@dataclass(frozen=True)
class LineReader:
    """`sure` is the probability from which the finder is believed."""

    recognisers: Sequence[Recogniser]
    polarity: Polarity = "auto"
    alternatives: int = 0
    sure: float = 0.9

    def can_write(self, script: str) -> bool:
        return not script or bool(writers_of(script, self.recognisers))

    def _readings(self, grey: Grey, models: Iterable[Recogniser], polarity: Polarity) -> list[Candidate]:
        tried = ((model.read(grey, polarity, self.alternatives), model) for model in dict.fromkeys(models))
        return [Candidate(line, model) for line, model in tried if line]

    def _best(self, grey: Grey, scripts: Mapping[str, float], polarity: Polarity) -> Candidate | None:
        """The likeliest reading. With no word from the finder, every model tries."""
        likely = {script: probability for script, probability in scripts.items() if probability > 1 - self.sure}
        writers = [model for script in likely for model in writers_of(script, self.recognisers)]
        if not (readings := self._readings(grey, writers or self.recognisers, polarity)):
            return None
        best = _likeliest(readings, scripts)
        if writers and list(likely) == ["latin"] and (rival := self._rival(grey, best, writers, polarity)):
            return rival
        if not scripts or not best.model.scripts or _is_convincing(best.line):
            return best
        if not self.can_write(max(scripts, key=scripts.__getitem__)) and best.line.confidence < _POOR:
            return None
        written = _script_of(best.line, "")
        if written in likely or (writers and not written):
            return best
        return self._within_script(grey, best.model, likely, polarity)

    def _rival(self, grey: Grey, latin: Candidate, tried: Sequence[Recogniser], polarity: Polarity) -> Candidate | None:
        """Another model's surer reading of a line taken for Latin, since an address outweighs the Urdu around it."""
        if latin.line.confidence >= self.sure:
            return None
        others = [model for model in self.recognisers if model not in tried]
        to_beat = max(latin.line.confidence, _POOR)
        rivals = self._readings(grey, others, polarity)
        return next((rival for rival in rivals if rival.line.confidence > to_beat), None)

    def _within_script(
        self, grey: Grey, model: Recogniser, likely: Mapping[str, float], polarity: Polarity
    ) -> Candidate | None:
        """The reading without the letters that the finder did not see, which were a misreading."""
        script = max((name for name in likely if name in model.scripts), key=likely.__getitem__, default=None)
        line = model.read(grey, polarity, self.alternatives, script) if script else None
        return Candidate(line, model) if line else None

    def whole(self, grey: Grey, scripts: Mapping[str, float]) -> ReadLine | None:
        """Read a picture that is one upright line."""
        if not (best := self._best(grey, scripts, self.polarity)):
            return None
        line, model = best
        left, top, right, bottom = line.box
        shape = LineShape(
            np.array([(left, top + bottom), (right, top + bottom)]) / (1, 2), (bottom - top) / (2 * REACH)
        )
        return ReadLine(
            _with_geometry(line, shape, model, (grey.shape[1], len(grey))), model.name, ((grey, line.text),)
        )

    def cut(self, picture: Picture, found: FoundLine, page: Sequence[LineShape]) -> ReadLine | None:
        """Read one of a page's lines."""
        shape = found.shape if self.polarity == "auto" else replace(found.shape, polarity=self.polarity)
        strip = cut_line(picture, shape, page)
        best = self._best(strip.pixels, found.scripts, shape.polarity)
        # Outlined lettering is dark and light at once, so a short line that reads badly is tried as both.
        is_poor = best is not None and best.line.confidence < _POOR
        if best and is_poor and self.polarity == "auto" and found.extent < _LONGEST_LETTERING:
            plain = cut_plainly(picture, shape)
            for polarity in _INKS:
                other = self._best(plain.pixels, found.scripts, polarity)
                if other and _is_better(other.line, best.line):
                    best, strip = other, plain
        if not best:
            return None
        line, model = best
        placed = _with_geometry(_in_picture(line, strip), shape, model, strip.picture_size)
        return ReadLine(placed, model.name, ((strip.pixels, line.text),))

    def reads_better_turned(self, picture: Picture, lines: Sequence[FoundLine], page: Sequence[LineShape]) -> bool:
        """Whether these lines, whose way up is in doubt, are upside down."""

        def score(found: FoundLine) -> float:
            read = self.cut(picture, found, page)
            return (read.line.confidence if read else 0) + 0.05 * found.upright

        return sum(score(line.turned_round()) - score(line) for line in lines) > 0
