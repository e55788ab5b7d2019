"""What a line model is: the settings that training fixes and reading must repeat."""

from dataclasses import asdict, dataclass, field
from typing import Any, ClassVar, Literal

from seqocr.features import Input
from seqocr.imaging.line import MARGIN
from seqocr.text.bidi import Direction

KIND = "line model"

Encoder = Literal["blstm", "mdlstm"]


@dataclass(frozen=True)
class Preprocessing:
    """How a line image becomes the network's input."""

    __pydantic_config__: ClassVar[Any] = {"extra": "forbid"}

    height: int = 40
    stretch: float = 1.5  # Nastaliq is so dense that CTC needs the extra frames
    margin: float = MARGIN  # above and below the bulk of the ink; block letters need more, for their commas
    input: Input = "pixels"
    window: int = 2  # pixels wide, for the feature inputs
    zones: int = 7

    def __post_init__(self) -> None:
        if not (16 <= self.height <= 256 and 0.25 <= self.stretch <= 4 and 0 <= self.margin <= 1):
            raise ValueError("height must be 16 to 256, stretch 0.25 to 4, and margin 0 to 1")
        if not 1 <= self.window <= 10 or self.zones not in (3, 5, 7):
            raise ValueError("window must be 1 to 10, and zones 3, 5 or 7")
        if self.input == "window-overlap" and self.window % 2:
            raise ValueError("windows that overlap by half must have an even width")


@dataclass(frozen=True)
class Architecture:
    """The network's shape."""

    __pydantic_config__: ClassVar[Any] = {"extra": "forbid"}

    encoder: Encoder = "blstm"
    channels: tuple[int, ...] = (16, 48, 64, 96)  # one stage of the stem each; a stage halves the height
    blocks: tuple[int, ...] = (0, 1, 1, 0)  # residual convolutions after each stage
    hidden: int = 96
    layers: int = 2
    cells: tuple[int, ...] = (8, 24, 48)  # of each MDLSTM level, in each direction
    dropout: float = 0.1

    def __post_init__(self) -> None:
        if len(self.channels) != len(self.blocks) or len(self.channels) < 3:
            raise ValueError("channels and blocks need the same length, at least 3")
        if min(*self.channels, *(self.cells or [0]), self.hidden, self.layers) < 1 or not 0 <= self.dropout < 1:
            raise ValueError("channels, cells, hidden and layers must be positive, and dropout 0 to 1")


@dataclass(frozen=True)
class LineSpec:
    alphabet: str
    direction: Direction
    image: Preprocessing
    network: Architecture
    replace: dict[str, str] = field(default_factory=dict)  # applied to labels after normalisation

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "LineSpec":
        network: dict[str, Any] = {
            key: tuple(value) if isinstance(value, list) else value for key, value in stored["network"].items()
        }
        return cls(**{**stored, "image": Preprocessing(**stored["image"]), "network": Architecture(**network)})
