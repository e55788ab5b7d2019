"""What a line model is: the settings that training fixes and reading must repeat."""

from dataclasses import asdict, dataclass, field
from typing import Any, ClassVar, Literal

from seqocr.text.bidi import Direction

KIND = "line model"
PIXELS_PER_FRAME = 4


@dataclass(frozen=True)
class Preprocessing:
    """How a line image becomes the network's input."""

    __pydantic_config__: ClassVar[Any] = {"extra": "forbid"}

    height: int = 40
    stretch: float = 1.5  # Nastaliq is so dense that CTC needs the extra frames

    def __post_init__(self) -> None:
        if not (16 <= self.height <= 256 and 0.25 <= self.stretch <= 4):
            raise ValueError("height must be 16 to 256, and stretch 0.25 to 4")


@dataclass(frozen=True)
class Architecture:
    """The network's shape."""

    __pydantic_config__: ClassVar[Any] = {"extra": "forbid"}

    encoder: Literal["blstm"] = "blstm"
    channels: tuple[int, ...] = (16, 48, 64, 96)  # one stage of the stem each; a stage halves the height
    blocks: tuple[int, ...] = (0, 1, 1, 0)  # residual convolutions after each stage
    hidden: int = 96
    layers: int = 2
    dropout: float = 0.1

    def __post_init__(self) -> None:
        if len(self.channels) != len(self.blocks) or len(self.channels) < 3:
            raise ValueError("channels and blocks need the same length, at least 3")
        if min(*self.channels, self.hidden, self.layers) < 1 or not 0 <= self.dropout < 1:
            raise ValueError("channels, hidden and layers must be positive, and dropout 0 to 1")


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
        network = {key: tuple(value) if isinstance(value, list) else value for key, value in stored["network"].items()}
        return cls(**{**stored, "image": Preprocessing(**stored["image"]), "network": Architecture(**network)})
