"""The route stage: part each line into stretches, and give each the odds of every way to read it.

The router sees one line at a time. The page's other lines then have a say, which counts most for a word or a number.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from seqocr.core.geometry.shapes import Strip
from seqocr.core.imaging.ink import Picture
from seqocr.core.text.languages import LANGUAGES, Language, language_tagged, languages_of
from seqocr.core.text.scripts import LATIN, joins
from seqocr.pages.cutting import barest_places, in_lengths, level_strip
from seqocr.pages.found import FoundLine, logit
from seqocr.pages.router import Evidence, Router
from seqocr.recognition.lines.recogniser import Recogniser

Values = NDArray[np.float64]

_LEAST = 0.002  # the router is never surer than this of what a frame is not
_ROUNDS = 8
_MISTAKEN = 0.2  # how often it takes a language for another of its script, by the typeface
_UNSEEN = 0.9  # the share of its script that goes to a model whose language the router does not know
_SECOND_LANGUAGE = 0.08  # its usual share, against its script's first
_BESIDE, _LATIN = 0.6, 0.2  # against a page's own language, the shares of one that is `beside` it and of Latin letters
# In line heights.
_USUAL_SAY, _NAMED_SAY = 3, 30  # what the usual shares count for, and a language that the user named
_FADING = 20
_TELLING = (4, 3)  # each such length of a line is fresh evidence, up to so many
_CHANGE = 1.6  # the cost of a change of script, in log-probability times length
_LONGEST_GAP = 2.5  # of what is not text; a longer one, such as a leader, is a stretch of its own


class Route(NamedTuple):
    """A way to read a stretch. There may be no model for it."""

    script: str
    language: str
    model: Recogniser | None


def writers_of(script: str, recognisers: Sequence[Recogniser]) -> list[Recogniser]:
    """A script's own models, then those of a script that has no row, then those that have its letters too."""
    writers = [model for model in recognisers if script in model.scripts or not model.scripts]
    return sorted(writers, key=lambda m: (m.scripts[:1] != (script,), bool(m.scripts), m.direction == "rtl"))


@dataclass(frozen=True)
class RouteTable:
    """From the router's languages to models. The user may have `named` a language, or `implied` one by a model."""

    languages: Sequence[str]
    recognisers: Sequence[Recogniser]
    named: str = ""
    implied: str = ""
    takes_all: bool = False  # whether the first model reads what no model writes

    def _route(self, language: Language) -> Route:
        writers = writers_of(language.script.name, self.recognisers)
        own = [model for model in writers if language_tagged(model.language) is language]
        model = next(iter(own or writers or self.recognisers[: self.takes_all]), None)
        is_its_script = model is not None and model.scripts[:1] == (language.script.name,)
        return Route(language.script.name, model.language if model and is_its_script else language.tag, model)

    @cached_property
    def _seen(self) -> list[Route]:
        """That of each of the router's languages."""
        return [self._route(language_tagged(tag) or LANGUAGES[0]) for tag in self.languages]

    @cached_property
    def routes(self) -> list[Route]:
        used = [route.model for route in self._seen]
        others = [Route(next(iter(m.scripts), ""), m.language, m) for m in self.recognisers if m not in used]
        return list(dict.fromkeys([*self._seen, *others]))

    @cached_property
    def weights(self) -> Values:
        """(router's languages, routes): how each language's probability is shared out."""

        def weight(seen: Route, route: Route) -> float:
            if route.script not in (seen.script, ""):
                return 0
            return 1 if route == seen else _MISTAKEN if route in self._seen else _UNSEEN

        return np.array([[weight(seen, route) for route in self.routes] for seen in self._seen])

    @cached_property
    def scripts(self) -> list[str]:
        return list(dict.fromkeys(route.script for route in self._seen))

    @cached_property
    def in_script(self) -> Values:
        """(routes, scripts): 1 where a route is in a script."""
        return np.array([[route.script in (script, "") for script in self.scripts] for route in self.routes], float)

    @cached_property
    def _usual_lengths(self) -> Values:
        def length(route: Route) -> float:
            row = language_tagged(route.language)
            is_first = route not in self._seen or row in (None, *languages_of(route.script)[:1])
            tag = self.named or self.implied
            is_named = bool(tag) and (row is language_tagged(tag) if row else route.language == tag)
            return _USUAL_SAY * (1 if is_first else _SECOND_LANGUAGE) + _NAMED_SAY * is_named

        return np.array(list(map(length, self.routes)))

    @cached_property
    def _company(self) -> Values:
        """(routes, routes): how much of each a length of the first leads one to expect."""

        def share(host: Route, guest: Route) -> float:
            row = language_tagged(host.language)
            is_beside = row is not None and guest.language in row.beside
            return float(host == guest) or _BESIDE * is_beside or _LATIN * (guest.script == LATIN.name)

        return np.array([[share(host, guest) for guest in self.routes] for host in self.routes])

    @cached_property
    def _joins(self) -> NDArray[np.bool_]:
        return np.array([joins(route.script) for route in self.routes])

    def expected(self, lengths: Values) -> Values:
        """The share of each route that these lengths of each lead one to expect. The last axis is the routes'."""
        # Block letters of different scripts look alike, so one that a long page has not shown grows less likely.
        fading = np.where(self._joins, 1, _FADING / (_FADING + lengths.sum(axis=-1, keepdims=True)))
        expected = lengths @ self._company + self._usual_lengths * fading
        return np.asarray(expected / expected.sum(axis=-1, keepdims=True))

    def smoothed(self, log_odds: Values, extents: Values) -> Values:
        """The probabilities of each stretch's routes, from its own (stretches, routes) log-odds and the others'."""
        odds = np.exp(log_odds - log_odds.max(axis=1, keepdims=True))
        lengths = np.zeros_like(odds)
        for _ in range(_ROUNDS if len(odds) > 1 else 1):  # expectation-maximisation
            shares = odds * self.expected((lengths.sum(axis=0) - lengths).clip(0))
            shares /= shares.sum(axis=1, keepdims=True)
            lengths = shares * extents[:, None]
        return np.asarray(shares)


@dataclass(frozen=True, eq=False)
class Stretch:
    """A part of a line that one model reads. `strip` is its `level_strip`.

    `text`, `light` and `mirrored` are the probabilities that it is text at all, in light ink, and seen in a mirror.
    """

    found: FoundLine
    strip: Strip
    log_odds: Values  # of each route, by its pixels alone
    text: float
    light: float
    mirrored: float
    scripts: frozenset[str] = frozenset()  # all that it seems to hold


class _Run(NamedTuple):
    """Frames in one script, or in none if they are not text."""

    start: int
    end: int
    script: str


def _kind(run: _Run) -> tuple[bool, bool]:
    """Runs of one kind are read at one go."""
    return bool(run.script), joins(run.script)


def _likeliest_runs(scores: Values, names: Sequence[str], change: float) -> list[_Run]:
    """The best path through (frames, names) scores, at a cost for each change (Viterbi)."""
    favourites = scores.argmax(axis=1)
    starts = np.concatenate([[0], np.flatnonzero(favourites[1:] != favourites[:-1]) + 1])
    gains = np.add.reduceat(scores, starts).tolist()
    paths = [(gain, [state]) for state, gain in enumerate(gains[0])]
    for step in gains[1:]:
        lead, leader = max(paths)
        paths = [
            (total + gain, [*path, state]) if total >= lead - change else (lead - change + gain, [*leader, state])
            for state, ((total, path), gain) in enumerate(zip(paths, step, strict=True))
        ]
    edges = [*starts.tolist(), len(scores)]
    groups = (list(group) for _, group in groupby(enumerate(max(paths)[1]), lambda step: step[1]))
    return [_Run(edges[group[0][0]], edges[group[-1][0] + 1], names[group[0][1]]) for group in groups]


def _frames_a_height(strip: Strip, evidence: Evidence) -> float:
    return len(evidence.writing) * strip.shape.height * strip.scale / int(strip.pixels.shape[1])


def _means(values: NDArray[np.floating], evidence: Evidence) -> Values:
    """Over the frames that are text."""
    weights = 1 + _LEAST - evidence.writing[:, 0]
    return np.asarray(weights @ values / weights.sum(), float)


def _text(evidence: Evidence) -> float:
    """Its ends are bare, so a line is as much text as the better half of its frames."""
    others = np.sort(evidence.writing[:, 0])
    return 1 - float(others[: max(len(others) // 2, 1)].mean())


def upright_odds(evidence: Evidence) -> float:
    """The log-odds against its being upside down."""
    upright, upside_down, _ = _means(np.log(evidence.ways + _LEAST), evidence)
    return float(upright - upside_down)


@dataclass(frozen=True)
class Routing:
    router: Router
    table: RouteTable

    def stretch(self, found: FoundLine, strip: Strip, evidence: Evidence) -> Stretch:
        """The frames of this evidence, taken as one stretch."""
        writing = evidence.writing
        routes = writing[:, 1:] @ self.table.weights / (1 + _LEAST - writing[:, :1])
        length, most = _TELLING
        say = min(max(found.extent / length, 1), most)
        light, mirrored = _means(np.column_stack([evidence.inks[:, 1], evidence.ways[:, 2]]), evidence).tolist()
        return Stretch(found, strip, say * _means(np.log(routes + _LEAST), evidence), _text(evidence), light, mirrored)

    def runs(self, strip: Strip, evidence: Evidence, expected: Values) -> list[_Run]:
        """The scripts along a line, on a page that has these shares of the routes."""
        table = self.table
        odds = np.sqrt(expected @ table.in_script)
        scripts = evidence.writing[:, 1:] @ table.weights @ table.in_script
        scores = np.log(np.column_stack([evidence.writing[:, 0], scripts]) + _LEAST)
        scores[:, 1:] += np.log(odds / odds.max())
        frames = _frames_a_height(strip, evidence)
        runs = _likeliest_runs(scores, ["", *table.scripts], _CHANGE * frames)
        return [run for run in runs if run.script or run.end - run.start > _LONGEST_GAP * frames]

    def _parted(self, picture: Picture, whole: Stretch, evidence: Evidence, runs: Sequence[_Run]) -> Iterator[Stretch]:
        """Cut where letters that join meet others, or where text meets what is not."""
        groups = [list(group) for _, group in groupby(runs, _kind)]
        shape, count = whole.found.shape, len(evidence.writing)
        changes = [(before[-1].end + after[0].start) / 2 / count for before, after in pairwise(groups)]
        edges = [0, *barest_places(whole.strip, shape, changes), shape.length]
        for group, (start, end) in zip(groups, pairwise(edges), strict=True):
            found = replace(whole.found, shape=shape.between(start, max(end, start + 1)))
            own = Evidence(*(head[group[0].start : group[-1].end] for head in evidence))
            part = self.stretch(found, level_strip(picture, found.shape), own)
            yield _holding(part, group)

    def __call__(
        self, picture: Picture, lines: Sequence[FoundLine], is_rtl_page: bool | None = None
    ) -> list[list[Stretch]]:
        """Each line's stretches, from left to right. If the page's direction is not given, its lines say it."""
        if not lines:
            return []
        owners, wholes, seen = [], [], []
        for number, line in enumerate(lines):
            for part in in_lengths(picture, line):
                strip = level_strip(picture, shape := part.shape.snapped())
                seen.append(self.router(strip))
                wholes.append(self.stretch(replace(part, shape=shape), strip, seen[-1]))
                owners.append(number)
        expected = self.table.expected(lengths_of(wholes, self.table).sum(axis=0))
        if is_rtl_page is None:
            is_rtl_page = joins(self.table.routes[int(expected.argmax())].script)
        parted: list[list[Stretch]] = [[] for _ in lines]
        for number, whole, evidence in zip(owners, wholes, seen, strict=True):
            runs = self.runs(whole.strip, evidence, expected)
            runs = _with_latin_inside(runs) if is_rtl_page else runs
            if len(set(map(_kind, runs))) < 2 or whole.found.shape.outline is not None:
                parted[number].append(self.whole(whole, evidence, runs))
            else:
                parted[number] += self._parted(picture, whole, evidence, runs)
        return parted

    def text(self, picture: Picture, line: FoundLine) -> float:
        """The probability that a piece is text."""
        return _text(self.router(level_strip(picture, line.shape)))

    def whole(self, stretch: Stretch, evidence: Evidence, runs: Sequence[_Run]) -> Stretch:
        """A line that is not cut. Any letters that join choose its model, since that has Latin letters too."""
        if {run.script for run in runs if not joins(run.script)} <= {LATIN.name, ""} and len(runs) > 1:
            frames = [frame for run in runs if joins(run.script) for frame in range(run.start, run.end)]
            if frames:
                own = self.stretch(stretch.found, stretch.strip, Evidence(*(head[frames] for head in evidence)))
                stretch = replace(stretch, log_odds=own.log_odds)
        return _holding(stretch, runs)

    def crop(self, strip: Strip) -> tuple[Stretch, float]:
        """A picture of one line as one stretch, and its `upright_odds`."""
        evidence = self.router(strip)
        stretch = self.stretch(FoundLine(strip.shape), strip, evidence)
        expected = self.table.expected(np.zeros(len(self.table.routes)))
        return self.whole(stretch, evidence, self.runs(strip, evidence, expected)), upright_odds(evidence)

    def is_upside_down(self, picture: Picture, lines: Sequence[FoundLine]) -> bool:
        """By these lines' own pixels, and by what the finder made of them."""
        odds = sum(upright_odds(self.router(level_strip(picture, line.shape))) for line in lines)
        return odds + sum(logit(line.upright) for line in lines) / len(lines) < 0


def _holding(stretch: Stretch, runs: Sequence[_Run]) -> Stretch:
    return replace(stretch, scripts=frozenset(run.script for run in runs if run.script))


def _with_latin_inside(runs: list[_Run]) -> list[_Run]:
    """On a right-to-left page, Latin words stay in their line, since its model reads them and orders them."""
    host = next((run.script for run in runs if joins(run.script)), "")
    return [run for run in runs if run.script != LATIN.name] if host else runs


def lengths_of(stretches: Sequence[Stretch], table: RouteTable) -> Values:
    """(stretches, routes): how many heights of text each has in each route."""
    extents = np.array([stretch.found.extent * stretch.text for stretch in stretches])
    return np.asarray(table.smoothed(np.array([part.log_odds for part in stretches]), extents) * extents[:, None])
