"""What a finder is: the settings that its file stores, and the maps that its network gives."""

from dataclasses import asdict, dataclass
from typing import Any, ClassVar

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
