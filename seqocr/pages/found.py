"""What a finder's file stores, and what detection gives: pieces of text with their scripts, pictures and rules."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from itertools import groupby, pairwise
from typing import Any, ClassVar, NamedTuple

import numpy as np

from seqocr.core.geometry.shapes import LineShape, Points, offsets_from, points_along

KIND = "finder"

SIZE_STEP = 32  # the network takes pictures whose sides are multiples of this
CELL = 4  # pixels to a cell of the maps; the band has 2 x 2 values in each
BAND = 0.4  # of a line's height, around its centre line
END_INSET = 0.1  # the band stops this many heights short of the ink, so that neighbouring columns stay apart
END_MARGIN = 0.2  # and a line's shape runs this many past it
UNIT_HEIGHT = 20  # pixels; heights are given as the logarithm of their ratio to this

# The channels of the maps. All but the height are log-probabilities.
BAND_CHANNELS = slice(0, 4)
HEIGHT_CHANNEL = 4
LIGHT_INK_CHANNEL = 5
TURN_CHANNELS = slice(6, 10)  # by 0, 90, 180 and 270 degrees clockwise
FIRST_SCRIPT_CHANNEL = 10
# The last channels, of a finder that has marks.
MARK_COUNT = 3
PICTURE_CHANNEL, LEVEL_RULE_CHANNEL, UPRIGHT_RULE_CHANNEL = range(-MARK_COUNT, 0)

_SHORT = 4  # heights
_TELLING = 3  # heights; a line of this length says as much of its script as its page does
_RARE_SCRIPT = 0.02  # the least share that a script counts as having on any page
_SLIGHT_DROP = 0.3  # heights, from one end of the longest line to the other
_NOT_RULED_OUT = 0.2


@dataclass(frozen=True)
class Thresholds:
    """How maps become lines. Heights are in the pixels that the network sees."""

    __pydantic_config__: ClassVar[Any] = {"extra": "forbid"}

    band: float = 0.45  # the probability from which a pixel belongs to a band
    line: float = 0.62  # the least mean probability of a band
    text: float = 0.55  # the least joint confidence of the finder and the recogniser in a line
    page: float = 0.75  # and in a picture's best line, unless the finder is sure of it
    sure: float = 0.9  # a script, a way up or a polarity that is less probable is in doubt
    first_side: int = 640  # the main pass sees about this many pixels squared
    best_height: float = 20  # a finer pass brings the usual line to this
    least_height: float = 13
    most_height: float = 60

    def __post_init__(self) -> None:
        if not all(0 < value < 1 for value in (self.band, self.line, self.text, self.page, self.sure)):
            raise ValueError("band, line, text, page and sure must lie between 0 and 1")
        if not (64 <= self.first_side <= 4096 and 4 <= self.least_height < self.best_height < self.most_height):
            raise ValueError("first_side must be 64 to 4096, and the least, best and most heights must rise from 4")


@dataclass(frozen=True)
class FinderSpec:
    scripts: tuple[str, ...]
    channels: tuple[int, ...]
    thresholds: Thresholds
    has_marks: bool = False  # whether it marks pictures and rules, and has learnt where a line changes its script

    @property
    def script_channels(self) -> slice:
        return slice(FIRST_SCRIPT_CHANNEL, FIRST_SCRIPT_CHANNEL + len(self.scripts))

    @property
    def map_count(self) -> int:
        return FIRST_SCRIPT_CHANNEL + len(self.scripts) + MARK_COUNT * self.has_marks

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "FinderSpec":
        thresholds = Thresholds(**stored["thresholds"])
        return cls(tuple(stored["scripts"]), tuple(stored["channels"]), thresholds, stored.get("has_marks", False))


class ScriptRun(NamedTuple):
    """A stretch of a line in one script. `start` and `end` are shares of the length of its shape, from the left."""

    start: float
    end: float
    scripts: Mapping[str, float]  # the probability of each

    @property
    def script(self) -> str:
        """The likeliest."""
        return max(self.scripts, key=self.scripts.__getitem__)


@dataclass(frozen=True, eq=False)
class FoundLine:
    """A piece of text: a printed line, or a part of one.

    `score` is the probability that it is text, `upright` that it is the right way up, and `scripts` that it is in each
    script. `runs` cover it from left to right where it may change its script, and are empty where it does not.
    """

    shape: LineShape
    score: float = 1
    upright: float = 1
    scripts: Mapping[str, float] = field(default_factory=dict)
    runs: Sequence[ScriptRun] = ()
    seams: Sequence[float] = ()  # where its band falters, in shares of its length

    @property
    def extent(self) -> float:
        """Its length in heights, which is about how much text it has."""
        return self.shape.length / self.shape.height

    @property
    def is_short(self) -> bool:
        """Whether it is too short to show its slope or its way up."""
        return self.extent < _SHORT

    def is_across(self, degrees: float) -> bool:
        """Whether it runs another way than a page that is turned clockwise by so much."""
        return abs(angle_between(self.shape.degrees, degrees)) > 45

    def with_shape(self, shape: LineShape) -> "FoundLine":
        """The same text in a longer or shorter shape, with its runs where they were in the picture."""
        return replace(self, shape=shape, runs=joined_runs([self], shape) if self.runs else ())

    def turned_round(self) -> "FoundLine":
        shape = replace(self.shape, centre=self.shape.centre[::-1])
        runs = [ScriptRun(1 - run.end, 1 - run.start, run.scripts) for run in reversed(self.runs)]
        return replace(self, shape=shape, upright=1 - self.upright, runs=runs)


@dataclass(frozen=True)
class Detection:
    """What a finder sees in a picture, in that picture's pixels and in no order."""

    lines: Sequence[FoundLine] = ()
    pictures: Sequence[tuple[float, float, float, float]] = ()  # left, top, right and bottom
    rules: Sequence[Points] = ()  # the two ends of each


def joined_runs(pieces: Sequence[FoundLine], shape: LineShape) -> list[ScriptRun]:
    """The runs of the line of this shape that the pieces make up; none if they are all in one script."""
    placed = []
    for piece in pieces:
        for start, end, scripts in piece.runs or [ScriptRun(0, 1, piece.scripts)]:
            ends = points_along(piece.shape.centre, np.array([start, end]) * piece.shape.length)
            start, end = np.sort(offsets_from(shape.centre, ends)[0] / shape.length).clip(0, 1).tolist()
            if scripts and end > start:
                placed.append(ScriptRun(start, end, scripts))
    placed.sort(key=lambda run: run.start + run.end)
    groups = [list(group) for _, group in groupby(placed, lambda run: run.script)]
    if len(groups) < 2:
        return []
    changes = sorted((before[-1].end + after[0].start) / 2 for before, after in pairwise(groups))
    means = (_mean_scripts([run.scripts for run in group], [run.end - run.start for run in group]) for group in groups)
    return list(map(ScriptRun, [0, *changes], [*changes, 1], means))


def _mean_scripts(scripts: Sequence[Mapping[str, float]], weights: Sequence[float]) -> dict[str, float]:
    total = sum(weights)
    means: dict[str, float] = {}
    for probabilities, weight in zip(scripts, weights, strict=True):
        for name, probability in probabilities.items():
            means[name] = means.get(name, 0) + probability * weight / total
    return means


def weighted_median(values: Sequence[float], weights: Sequence[float]) -> float:
    order = np.argsort(values)
    reached = np.array(weights)[order].cumsum()
    return float(values[order[reached.searchsorted(reached[-1] / 2)]])


def angle_between(degrees: float, other: float) -> float:
    """How far `degrees` is turned clockwise from `other`, from -180 to 180."""
    return (degrees - other + 180) % 360 - 180


def page_degrees(lines: Sequence[FoundLine]) -> float:
    """How far most of the text turns clockwise; 0 if there is none."""
    if not lines:
        return 0.0
    angles = [line.shape.degrees for line in lines]
    extents = [line.extent for line in lines]
    quarter = 90 * int(np.bincount([round(angle / 90) % 4 for angle in angles], extents).argmax())
    offsets = [angle_between(angle, quarter) for angle in angles]
    weights = [extent**2 * (abs(offset) <= 45) for offset, extent in zip(offsets, extents, strict=True)]
    tilt = weighted_median(offsets, weights)
    # The words of Nastaliq slope, so short lines cannot show a slight tilt.
    is_slight = max(extents) * abs(np.tan(np.radians(tilt))) < _SLIGHT_DROP and max(extents) < 3 * _TELLING
    return angle_between(quarter + tilt * (not is_slight), 0)


def script_shares(lines: Sequence[FoundLine]) -> dict[str, float]:
    """Each script's share of the text."""
    return _mean_scripts([line.scripts for line in lines], [line.extent for line in lines])


def in_context(lines: Sequence[FoundLine]) -> list[FoundLine]:
    """The lines, with their page having a say in the script of the short ones.

    Where there is only a word or a number in all, no script is ruled out.
    """
    shares = script_shares([line for line in lines if line.extent > _TELLING] or lines)
    least = _NOT_RULED_OUT if sum(line.extent for line in lines) < 2 * _TELLING else 0
    settled = []
    for line in lines:
        own = line.extent**2 / (line.extent**2 + _TELLING**2)
        odds = {name: value**own * (shares[name] + _RARE_SCRIPT) ** (1 - own) for name, value in line.scripts.items()}
        settled.append(replace(line, scripts={name: max(odds[name] / sum(odds.values()), least) for name in odds}))
    return settled
