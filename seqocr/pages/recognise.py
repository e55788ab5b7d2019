"""Read each stretch by its likeliest route, and once more by the next if that may well do better."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import repeat, tee
from typing import NamedTuple

import cv2
import numpy as np

from seqocr.core.geometry.shapes import LineShape, Strip, whole_pixels
from seqocr.core.imaging.ink import Grey, Polarity
from seqocr.core.text.languages import UNDETERMINED, language_evidence, language_tagged, main_language
from seqocr.core.text.marks import likeness_to_digits
from seqocr.core.text.scripts import LATIN, joins, script_counts
from seqocr.pages.cutting import cleaned, neighbours_of, trimmed
from seqocr.pages.found import logit
from seqocr.pages.routing import Route, RouteTable, Stretch, Values
from seqocr.recognition.lines.assemble import share_of_right_words
from seqocr.recognition.lines.recogniser import Detail, LineImage, Recogniser
from seqocr.transcript import Line

_DOUBTFUL = 0.87  # the confidence under which a line is marked
_FEW_RIGHT_WORDS = 0.4  # their share, under which a line is marked too
_MIRRORED = 0.35  # on average; many block letters are their own mirror image
_LETTERING = 0.4  # its probability on a sign or a cover
_LONGEST_LETTERING = 9  # heights
_MOST_OF_A_DISPLAY = 12  # pieces
_NEVER = 1e-12
_HOPELESS = -7.0  # a log-probability
_GARBLED, _CLEAR = 0.7, 0.93  # the confidences of a reading whose words say nothing, and all that they can
_HOPED = 0.99  # the confidence that a second try is expected to reach
_CHARACTERS = (4, 12)  # the fewest and most that a confidence counts for, since their errors go together
_FEWEST_A_HEIGHT = 0.4  # characters; a reading with fewer has skipped part of its line
_WORD_ODDS = 2.0  # what a telling word adds to its language
_BY_WORDS = 1.5
_DIGIT_LIKE = 3.0  # the cost of letters that may be a number
_SHORT = 4  # heights; so few letters say too little of their script for the recogniser to choose it


class ReadLine(NamedTuple):
    """`crop` is what the model saw, if that was asked for."""

    line: Line
    model: str
    shape: LineShape
    crop: Grey | None
    stroke: float = 0  # the thickness of its strokes, in the picture's pixels


class _Attempt(NamedTuple):
    """A route by its number, and whether the strip is read in the other ink, without cleaning."""

    route: int
    is_plain: bool = False


class _Outcome(NamedTuple):
    attempt: _Attempt
    line: Line | None = None
    stroke: float = 0
    crop: Grey | None = None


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


def outlined(line: Line, shape: LineShape, size: tuple[int, int]) -> Line:
    """The line with this shape's baseline, polygon and names, in a picture of this width and height."""
    shape = replace(shape, script=line.script)
    baseline, polygon = whole_pixels(shape.baseline, size), whole_pixels(shape.polygon, size)
    return replace(line, id=shape.id, baseline=baseline, polygon=polygon, region=shape.region)


def _held_to(route: Route, stretch: Stretch) -> str | None:
    """The script whose letters alone may be written. ⵏ and I differ only by their company, which the router saw."""
    is_alone = all(script == route.script or joins(script) for script in stretch.scripts) and not joins(route.script)
    return route.script if is_alone and (route.script == LATIN.name or stretch.found.extent < _SHORT) else None


def _say(stretch: Stretch) -> float:
    return min(max(2 * stretch.found.extent, _CHARACTERS[0]), _CHARACTERS[1])


def _fit(line: Line | None, stretch: Stretch) -> float:
    """How well a stretch was read, as a log-probability."""
    if line is None:
        return -math.inf
    coverage = min(len(line.text) / (_FEWEST_A_HEIGHT * stretch.found.extent), 1)
    fit = _say(stretch) * math.log(max(line.confidence * coverage**0.3, 1e-6))
    if len(line.words) > 1:  # a model may be sure of each letter of words that its language lacks
        fit += _BY_WORDS * math.log(max(share_of_right_words(line), _FEW_RIGHT_WORDS / 4))
    return fit - _DIGIT_LIKE * likeness_to_digits(line.text)


def _second_try(stretch: Stretch, priors: Values, first: _Outcome, score: float) -> _Attempt | None:
    """The next attempt by its (routes, cuts) log-probabilities, if a good reading would then beat the first."""
    others = priors.copy()
    others[first.attempt.route, int(first.attempt.is_plain)] = -math.inf
    route, cut = np.unravel_index(others.argmax(), others.shape)
    hoped = others[route, cut] + _say(stretch) * math.log(_HOPED) + math.log(stretch.text + _NEVER)
    return _Attempt(int(route), bool(cut)) if hoped > max(score, _HOPELESS) else None


@dataclass(frozen=True)
class StretchReader:
    table: RouteTable
    polarity: Polarity = "auto"
    detail: Detail = field(default_factory=Detail)

    def _lightness(self, stretch: Stretch) -> float:
        """The probability of light ink."""
        if self.polarity != "auto":
            return float(self.polarity == "light")
        finders = {"dark": 0.1, "light": 0.9, "auto": 0.5}[stretch.found.shape.polarity]
        return 1 / (1 + math.exp(-logit(finders) - logit(stretch.light)))

    def _lettering(self, stretch: Stretch, page: Sequence[LineShape] | None) -> float:
        """The probability that cleaning spoils a stretch. Outlined lettering is dark and light at once."""
        if page is None:
            return 0
        light = self._lightness(stretch)
        may_be = stretch.found.extent < _LONGEST_LETTERING and (len(page) <= _MOST_OF_A_DISPLAY or light > 0.1)
        return _LETTERING if may_be else min(light, 1 - light)

    def _cropped(
        self, stretch: Stretch, attempt: _Attempt, others: Sequence[LineShape] | None
    ) -> tuple[Strip, LineImage]:
        """`others` may reach into its strip. Without them, that is a picture of its line alone."""
        script = None if self.table.takes_all else _held_to(self.table.routes[attempt.route], stretch)
        strip = stretch.strip
        if others is None:
            place = strip.picture_boxes if abs(strip.shape.degrees) > 90 else None
            return strip, LineImage(strip.pixels, self.polarity, script, place)
        is_light = (self._lightness(stretch) > 0.5) != (attempt.is_plain and self.polarity == "auto")
        strip = trimmed(strip) if attempt.is_plain else cleaned(strip, is_light, others)
        return strip, LineImage(strip.pixels, "light" if is_light else "dark", script, strip.picture_boxes)

    def _attempt(
        self, stretches: Sequence[Stretch], attempts: dict[int, _Attempt], page: Sequence[LineShape] | None
    ) -> dict[int, _Outcome]:
        """Crop these stretches and read them, each model taking all its own in turn. Few crops are held at once."""
        outcomes = {number: _Outcome(attempt) for number, attempt in attempts.items()}
        by_model = defaultdict(list)
        for number, attempt in attempts.items():
            if model := self.table.routes[attempt.route].model:
                by_model[model].append(number)
        for model, numbers in by_model.items():
            own = [stretches[number] for number in numbers]
            others = repeat(None) if page is None else neighbours_of([stretch.found.shape for stretch in own], page)
            crops, ahead = tee(map(self._cropped, own, map(attempts.__getitem__, numbers), others))
            lines = model.read_all((image for _, image in ahead), self.detail)
            for number, line, (strip, _) in zip(numbers, lines, crops, strict=True):
                stroke = 0 if page is None else _stroke_width(strip.pixels) / strip.scale
                outcomes[number] = _Outcome(attempts[number], line, stroke, strip.pixels if self.detail.crop else None)
        return outcomes

    def _word_odds(self, outcome: _Outcome) -> Values:
        """What the words that were read say of the languages of their script, even in the wrong one's letters."""
        routes = self.table.routes
        own = routes[outcome.attempt.route]
        rivals = [route for route in routes if route.script == own.script]
        if not outcome.line or len(rivals) < 2:
            return np.zeros(len(routes))
        counts = language_evidence(outcome.line.text)
        odds = [counts[route.language] - counts[own.language] if route in rivals else 0 for route in routes]
        trust = min(max(outcome.line.confidence - _GARBLED, 0) / (_CLEAR - _GARBLED), 1)
        return np.array([_WORD_ODDS * trust * value for value in odds])

    def _score(self, stretch: Stretch, priors: Values, outcome: _Outcome) -> float:
        """A log-probability. Where no model writes a script, another's reading must be better than doubtful."""
        route, is_plain = outcome.attempt
        fit = _fit(outcome.line, stretch) if self.table.routes[route].model else _say(stretch) * math.log(_DOUBTFUL)
        return float(priors[route, int(is_plain)]) + fit

    def __call__(
        self, stretches: Sequence[Stretch], page: Sequence[LineShape] | None
    ) -> list[tuple[Route, ReadLine | None]]:
        """`page` has the lines that may reach into these. Without it, each strip is a picture of its line alone."""
        if not stretches:
            return []
        log_odds = np.array([stretch.log_odds for stretch in stretches])
        extents = np.array([stretch.found.extent * stretch.text for stretch in stretches])
        likeliest = self.table.smoothed(log_odds, extents).argmax(axis=1).tolist()
        outcomes = self._attempt(stretches, dict(enumerate(map(_Attempt, likeliest))), page)

        cuts = np.array([(1 - (share := self._lettering(stretch, page)), share) for stretch in stretches])
        routes = self.table.smoothed(log_odds + list(map(self._word_odds, outcomes.values())), extents)
        priors = np.log(routes[:, :, None] * cuts[:, None] + _NEVER)
        scores = [self._score(*item) for item in zip(stretches, priors, outcomes.values(), strict=True)]
        rivals = map(_second_try, stretches, priors, outcomes.values(), scores)
        seconds = {number: attempt for number, attempt in enumerate(rivals) if attempt}
        for number, second in self._attempt(stretches, seconds, page).items():
            if self._score(stretches[number], priors[number], second) > scores[number]:
                outcomes[number] = second
        is_mirrored = bool(extents @ [stretch.mirrored - _MIRRORED for stretch in stretches] > _SHORT)
        return [self._finished(stretches[number], outcome, is_mirrored) for number, outcome in outcomes.items()]

    def _language_of(self, line: Line, model: Recogniser, script: str) -> str:
        tag = self.table.named
        named = language_tagged(tag)
        if tag and (named.script.name == script if named else model.scripts[:1] in ((script,), ())):
            return tag
        if not any(map(str.isalpha, line.text)) and script == LATIN.name:
            return UNDETERMINED
        return model.language if model.scripts[:1] in ((script,), ()) else main_language([line.text]).tag

    def _finished(self, stretch: Stretch, outcome: _Outcome, is_mirrored: bool) -> tuple[Route, ReadLine | None]:
        route, line = self.table.routes[outcome.attempt.route], outcome.line
        if not (line and route.model):
            return route, None
        script = _script_of(line, route.model)
        shape = stretch.found.shape
        line = replace(
            outlined(replace(line, script=script), shape, stretch.strip.picture_size),
            doubtful=is_mirrored or line.confidence < _DOUBTFUL or share_of_right_words(line) < _FEW_RIGHT_WORDS,
            language=self._language_of(line, route.model, script),
        )
        return route, ReadLine(line, route.model.name, shape, outcome.crop, outcome.stroke)
