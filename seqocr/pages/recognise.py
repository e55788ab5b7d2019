"""Read a page's lines, each with the model that `scoring` favours. Models that cannot win are not run."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import cv2
import numpy as np

from seqocr.core.geometry.shapes import REACH, LineShape, Strip, whole_pixels
from seqocr.core.imaging.ink import Grey, Picture, Polarity
from seqocr.core.text.languages import UNDETERMINED, language_tagged, main_language
from seqocr.core.text.scripts import LATIN, script_counts
from seqocr.pages.cutting import cut_line, cut_plainly, neighbours_of
from seqocr.pages.found import FoundLine
from seqocr.pages.scoring import Context, Judge, evident_script, writers_of
from seqocr.recognition.lines.assemble import share_of_right_words
from seqocr.recognition.lines.recogniser import Recogniser
from seqocr.transcript import Character, Line, Word

_DOUBTFUL = 0.87  # the confidence under which a line is marked
_POOR = 0.85  # and under which the other polarity may be right
_FEW_RIGHT_WORDS = 0.4  # their share, under which a line is marked too
_FOREIGN_WORDS, _ASKED_LINES = 0.85, 2
_BETTER_MIRRORED = 0.15  # in that share
_SHORTEST_TELLING = 15  # characters
_LONGEST_LETTERING = 9  # heights
_MOST_OF_A_DISPLAY = 12  # pieces, on a sign or a cover
_AGAINST_THE_FINDER = 1.0  # the cost of a polarity that it had ruled out
_INKS: tuple[Polarity, ...] = ("dark", "light")


class ReadLine(NamedTuple):
    """`crops` are what the model saw, each with its text; a line that was joined from several has several."""

    line: Line
    model: str
    crops: tuple[tuple[Grey, str], ...]
    stroke: float = 0  # the thickness of its strokes, in the picture's pixels
    rival_texts: Sequence[str] = ()  # what the other models made of it


class Candidate(NamedTuple):
    """One model's reading of a line."""

    line: Line
    model: Recogniser


def _script_of(line: Line, model: Recogniser) -> str:
    """That of most of its letters, or else of its digits."""
    letters = "".join(filter(str.isalpha, line.text))
    if counts := script_counts(letters):
        return counts.most_common(1)[0][0]
    return "other" if letters else model.scripts[0] if model.scripts and not line.text.isascii() else LATIN.name


def _stroke_width(grey: Grey) -> float:
    """Twice the ink's area over its perimeter."""
    _, dark = cv2.threshold(grey, 0, 1, cv2.THRESH_BINARY_INV | cv2.THRESH_OTSU)
    area = min(cv2.countNonZero(dark), dark.size - cv2.countNonZero(dark))
    edges = np.count_nonzero(dark[1:] != dark[:-1]) + np.count_nonzero(dark[:, 1:] != dark[:, :-1])
    return float(2 * area / (int(edges) or 1))


def _in_picture(line: Line, strip: Strip) -> Line:
    boxes = iter(strip.picture_boxes([line.box, *(word.box for word in line.words), *(c.box for c in line.characters)]))
    return replace(
        line,
        box=next(boxes),
        words=tuple([Word(word.text, next(boxes), word.confidence) for word in line.words]),
        characters=tuple([Character(char.text, next(boxes), char.confidence) for char in line.characters]),
    )


class _Trial:
    """One picture of a line and its readings, each made when it is first wanted."""

    def __init__(self, reader: "LineReader", cut: Callable[[], Strip], polarity: Polarity, found: FoundLine) -> None:
        self._cut = cut
        self._reader = reader
        self._polarity = polarity
        self._found = found
        self._readings: dict[tuple[Recogniser, str | None], Line | None] = {}
        self._outcome: tuple[Context, tuple[float, Candidate | None]] | None = None

    @cached_property
    def strip(self) -> Strip:
        return self._cut()

    @property
    def grey(self) -> Grey:
        return self.strip.pixels

    @property
    def texts(self) -> list[str]:
        return [line.text for line in self._readings.values() if line]

    def _read(self, model: Recogniser, script: str | None = None) -> None:
        if (model, script) not in self._readings:
            self._readings[model, script] = model.read(self.grey, self._polarity, self._reader.alternatives, script)

    def _judge(self, context: Context) -> Judge:
        return Judge(self._reader.recognisers, self._found.scripts, self._found.extent, context)

    def _first_model(self, context: Context) -> Recogniser | None:
        judge = self._judge(context)
        bounds = {model: judge.bound(model, ()) for model in judge.recognisers}
        return max(bounds, key=bounds.__getitem__) if max(bounds.values()) > judge.unwritten else None

    @staticmethod
    def begin(trials: Sequence["_Trial"], context: Context) -> None:
        """Make the reading that `best` would begin with in each, since a model is quicker over many lines."""
        by_model = defaultdict(list)
        for trial in trials:
            if model := trial._first_model(context):
                by_model[model].append(trial)
        for model, own in by_model.items():
            lines = model.read_all(((trial.grey, trial._polarity) for trial in own), own[0]._reader.alternatives)
            for trial, line in zip(own, lines, strict=True):
                trial._readings[model, None] = line

    def best(self, context: Context) -> tuple[float, Candidate | None]:
        """The best reading and its score, by branch and bound."""
        if self._outcome and self._outcome[0] == context:
            return self._outcome[1]
        judge = self._judge(context)
        while True:
            texts = self.texts
            made = [Candidate(line, model) for (model, _), line in self._readings.items() if line]
            if made and not judge.seen:
                judge = replace(judge, seen=evident_script(*made[0]))
            scored = [(judge.score(line, model, texts), Candidate(line, model)) for line, model in made]
            score, best = max([*scored, (judge.unwritten, None)], key=lambda pair: pair[0])
            untried = [model for model in judge.recognisers if (model, None) not in self._readings]
            bounds = {model: judge.bound(model, texts) for model in untried}
            if best and self._has_strayed(best, judge):
                self._read(best.model, judge.likeliest_for(best.model))
            elif bounds and max(bounds.values()) > score:
                self._read(max(bounds, key=bounds.__getitem__))
            else:
                self._outcome = context, (score, best)
                return score, best

    def seems_mirrored(self, reading: Candidate) -> bool:
        """Block letters turn into one another in a mirror, so such a line reads surely, but not as words."""
        line, model = reading
        if line.direction == "rtl" or share_of_right_words(line) > 1 - _BETTER_MIRRORED:
            return False
        other = model.read(np.ascontiguousarray(self.grey[:, ::-1]), self._polarity)
        return other is not None and share_of_right_words(other) > share_of_right_words(line) + _BETTER_MIRRORED

    def ask_other_languages(self, reading: Candidate) -> None:
        """A line of few known words may be in a language that only another model has the letters to give away."""
        if share_of_right_words(reading.line) < _FOREIGN_WORDS:
            for model in writers_of(_script_of(*reading), self._reader.recognisers):
                self._read(model)

    def _has_strayed(self, reading: Candidate, judge: Judge) -> bool:
        """Whether a model wrote another script than the likeliest, and has yet to be held to that one."""
        line, model = reading
        script = judge.likeliest_for(model)
        may_be_held = bool(self._found.scripts) and script in model.scripts and (model, script) not in self._readings
        written = script_counts("".join(filter(str.isalpha, line.text)))
        is_jumbled = len(written) > 1 and (line.confidence < _POOR or any(map(judge.context.is_stranger, written)))
        return may_be_held and bool(written) and (is_jumbled or _script_of(line, model) != script)


@dataclass(frozen=True)
class LineReader:
    """`language` is the tag of the text, where the user has named it."""

    recognisers: Sequence[Recogniser]
    polarity: Polarity = "auto"
    alternatives: int = 0
    language: str = ""

    def can_write(self, script: str) -> bool:
        return not script or bool(writers_of(script, self.recognisers))

    def _language_of(self, line: Line, model: Recogniser, script: str) -> str:
        named = language_tagged(self.language)
        if self.language and (named.script.name == script if named else model.scripts[:1] in ((script,), ())):
            return self.language
        if not any(map(str.isalpha, line.text)) and script == LATIN.name:
            return UNDETERMINED
        return model.language if model.scripts[:1] in ((script,), ()) else main_language([line.text]).tag

    def _finished(self, best: Candidate, line: Line, shape: LineShape, size: tuple[int, int]) -> Line:
        script = _script_of(line, best.model)
        return replace(
            line,
            id=shape.id,
            baseline=whole_pixels(replace(shape, script=script).baseline, size),
            polygon=whole_pixels(shape.polygon, size),
            script=script,
            region=shape.region,
            doubtful=line.confidence < _DOUBTFUL or share_of_right_words(line) < _FEW_RIGHT_WORDS,
            language=self._language_of(line, best.model, script),
        )

    def whole(self, grey: Grey, scripts: Mapping[str, float]) -> ReadLine | None:
        """Read a picture that is one upright line."""
        height, width = grey.shape
        filling = LineShape(np.array([(0, height / 2), (width, height / 2)]), height)
        strip = Strip(grey, filling, 1.0, (width, height))
        trial = _Trial(self, lambda: strip, self.polarity, FoundLine(filling, scripts=scripts))
        if not (best := trial.best(Context.of((), self.language))[1]):
            return None
        if scripts and len(best.line.text) > _SHORTEST_TELLING:
            trial.ask_other_languages(best)
        left, top, right, bottom = best.line.box
        centre = np.array([(left, top + bottom), (right, top + bottom)]) / (1, 2)
        line = self._finished(best, best.line, LineShape(centre, (bottom - top) / (2 * REACH)), (width, height))
        return ReadLine(line, best.model.name, ((grey, line.text),), rival_texts=trial.texts)

    def _shape_of(self, found: FoundLine) -> LineShape:
        return found.shape if self.polarity == "auto" else replace(found.shape, polarity=self.polarity)

    def _in_best_polarity(self, picture: Picture, is_display: bool, found: FoundLine, first: _Trial) -> _Trial:
        """Outlined lettering is dark and light at once, so a short line that reads badly is tried as both."""
        shape = self._shape_of(found)
        context = Context.of((), self.language)
        may_be_lettering = found.extent < _LONGEST_LETTERING and (is_display or shape.polarity != "dark")
        _, best = first.best(context)
        if not (best and best.line.confidence < _POOR and self.polarity == "auto" and may_be_lettering):
            return first
        plain = cut_plainly(picture, shape)
        trials = [first, *(_Trial(self, lambda: plain, polarity, found) for polarity in _INKS)]
        costs = [0, *(_AGAINST_THE_FINDER * (shape.polarity not in ("auto", ink)) for ink in _INKS)]
        return trials[int(np.argmax([trial.best(context)[0] for trial in trials] - np.array(costs)))]

    def cut_all(self, picture: Picture, lines: Sequence[FoundLine], page: Sequence[LineShape]) -> list[ReadLine | None]:
        """Read some of a page's lines: first each alone, and then in the light of the others."""
        shapes = list(map(self._shape_of, lines))
        trials = [
            _Trial(self, partial(cut_line, picture, shape, neighbours), shape.polarity, found)
            for found, shape, neighbours in zip(lines, shapes, neighbours_of(shapes, page), strict=True)
        ]
        alone = Context.of((), self.language)
        _Trial.begin(trials, alone)
        trials = list(map(partial(self._in_best_polarity, picture, len(page) <= _MOST_OF_A_DISPLAY), lines, trials))
        firsts = [(trial, first) for trial in trials if (first := trial.best(alone)[1])]
        context = Context.of((first.line for _, first in firsts), self.language)
        long = [pair for pair in firsts if len(pair[1].line.text) > _SHORTEST_TELLING]
        long.sort(key=lambda pair: share_of_right_words(pair[1].line))
        is_mirrored = bool(long) and _Trial.seems_mirrored(*long[(len(long) - 1) // 2])
        for trial, first in long[len(long) // 2 :][:_ASKED_LINES]:
            trial.ask_other_languages(first)

        def settled(found: FoundLine, trial: _Trial) -> ReadLine | None:
            if not (best := trial.best(context)[1]):
                return None
            strip = trial.strip
            line = self._finished(best, _in_picture(best.line, strip), found.shape, strip.picture_size)
            line = replace(line, doubtful=True) if is_mirrored else line
            stroke = _stroke_width(trial.grey) / strip.scale
            return ReadLine(line, best.model.name, ((trial.grey, line.text),), stroke, trial.texts)

        return list(map(settled, lines, trials))

    def cut(self, picture: Picture, found: FoundLine, page: Sequence[LineShape]) -> ReadLine | None:
        """Read one of a page's lines."""
        return self.cut_all(picture, [found], page)[0]

    def reads_better_turned(self, picture: Picture, lines: Sequence[FoundLine], page: Sequence[LineShape]) -> bool:
        """Whether these lines, whose way up is in doubt, are upside down."""

        def score(found: FoundLine) -> float:
            read = self.cut(picture, found, page)
            return (read.line.confidence if read else 0) + 0.05 * found.upright

        return sum(score(line.turned_round()) - score(line) for line in lines) > 0
