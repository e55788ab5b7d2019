"""What a finder's file stores, and what detection gives: pieces of text with their scripts, pictures and rules."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, ClassVar

import numpy as np

from seqocr.core.geometry.shapes import LineShape, Points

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

_SHORT, _SLOPING = 4, 9  # heights
_SUREST = 0.002
_SLIGHT_DROP = 0.3  # heights, from one end of the longest line to the other


@dataclass(frozen=True)
class Thresholds:
    """How maps become lines. Heights are in the pixels that the network sees."""

    __pydantic_config__: ClassVar[Any] = {"extra": "forbid"}

    band: float = 0.45  # the probability from which a pixel belongs to a band
    line: float = 0.62  # the least mean probability of a band
    text: float = 0.55  # the least probability, by all the evidence, that a line is text
    page: float = 0.75  # and that of a line in a picture that has no other text
    sure: float = 0.9  # a script, a way up or a polarity that is less probable is in doubt
    first_side: int = 640  # the main pass sees about this many pixels squared
    best_height: float = 20  # a finer pass brings the usual line nearly to this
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


@dataclass(frozen=True, eq=False)
class FoundLine:
    """A piece of text: a printed line, or a part of one.

    `score` is the probability that it is text, and `upright` that it is the right way up.
    """

    shape: LineShape
    score: float = 1
    upright: float = 1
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

    def turned_round(self) -> "FoundLine":
        return replace(self, shape=replace(self.shape, centre=self.shape.centre[::-1]), upright=1 - self.upright)


@dataclass(frozen=True)
class Detection:
    """What a finder sees in a picture, in that picture's pixels and in no order."""

    lines: Sequence[FoundLine] = ()
    pictures: Sequence[tuple[float, float, float, float]] = ()  # left, top, right and bottom
    rules: Sequence[Points] = ()  # the two ends of each
    strays: Sequence[FoundLine] = ()  # ink that no line covers


def weighted_median(values: Sequence[float], weights: Sequence[float]) -> float:
    order = np.argsort(values)
    reached = np.array(weights)[order].cumsum()
    return float(values[order[reached.searchsorted(reached[-1] / 2)]])


def logit(probability: float) -> float:
    """Its log-odds, within bounds, since no network is as sure as it may say."""
    return math.log((probability + _SUREST) / (1 - probability + _SUREST))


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
    is_slight = max(extents) * abs(np.tan(np.radians(tilt))) < _SLIGHT_DROP and max(extents) < _SLOPING
    return angle_between(quarter + tilt * (not is_slight), 0)
