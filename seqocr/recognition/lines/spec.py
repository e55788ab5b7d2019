"""What a line model is: its settings, and the way from an image and a label to what its network takes."""

from dataclasses import asdict, dataclass, field
from functools import cache
from typing import Any, ClassVar, Literal

import numpy as np

from seqocr.core.imaging.ink import Grey, Polarity
from seqocr.core.imaging.line import MARGIN, NormalisedLine, normalise_line
from seqocr.core.text.bidi import Direction, to_frame_order
from seqocr.core.text.languages import UNDETERMINED, language_tagged, languages_of
from seqocr.core.text.normalise import normalise_label
from seqocr.core.text.scripts import scripts_of_alphabet
from seqocr.recognition.features import Input, layout_of
from seqocr.recognition.features.windows import PIXELS_PER_FRAME, InputLayout, Matrix, window_count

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
    language: str = ""  # of BCP 47

    @property
    def scripts(self) -> tuple[str, ...]:
        """Those that the model can write, its own first."""
        written = scripts_of_alphabet(self.alphabet)
        own = language.script.name if (language := language_tagged(self.language)) else None
        return tuple(sorted(written, key=lambda script: script != own))

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "LineSpec":
        network: dict[str, Any] = {
            key: tuple(value) if isinstance(value, list) else value for key, value in stored["network"].items()
        }
        usual = [
            language.tag for script in scripts_of_alphabet(stored["alphabet"]) for language in languages_of(script)
        ]
        declared = {"language": next(iter(usual), UNDETERMINED), **stored}  # a file of format 1 names none
        return cls(**{**declared, "image": Preprocessing(**stored["image"]), "network": Architecture(**network)})


@cache
def input_layout(image: Preprocessing) -> InputLayout:
    return layout_of(image.input, image.height, image.window, image.zones)


def prepare_line(grey: Grey, spec: LineSpec, polarity: Polarity = "auto") -> NormalisedLine | None:
    """The line as this model's training normalised it; None if the image is blank."""
    return normalise_line(grey, spec.image.height, spec.image.stretch, polarity, spec.image.margin)


def network_input(pixels: Grey, spec: LineSpec, width: int = 0) -> Matrix:
    """(rows, columns), with the columns in reading direction, after padding the line with paper to `width`."""
    layout = input_layout(spec.image)
    ordered = pixels[:, ::-1] if spec.direction == "rtl" else pixels
    if (missing := max(width, layout.window + PIXELS_PER_FRAME) - pixels.shape[1]) > 0:
        ordered = np.pad(ordered, ((0, 0), (0, missing)))
    return layout.extract(ordered, layout.window, layout.stride)


def frame_count(width: int, spec: LineSpec) -> int:
    """The CTC frames that a normalised line of this width gives."""
    layout = input_layout(spec.image)
    return window_count(width, layout.window, layout.stride) // layout.columns_per_frame


def remedy_for_few_frames(spec: LineSpec) -> str:
    narrower = "use a narrower --window " if input_layout(spec.image).stride > PIXELS_PER_FRAME else ""
    return f"{narrower}or raise image.stretch"


def frame_text(label: str, spec: LineSpec) -> str:
    """A label as the network should emit it."""
    return to_frame_order(normalise_label(label, spec.replace), spec.direction)[0]
