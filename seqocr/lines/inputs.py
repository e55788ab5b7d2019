"""From a grey image and a label to what the network takes. Training and reading both come through here."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from seqocr.features.baseline import BASELINE_NAMES, baseline_features
from seqocr.features.windows import STATISTIC_NAMES, Matrix, window_count, window_statistics, window_zones, zone_names
from seqocr.imaging.ink import Grey, Polarity
from seqocr.imaging.line import NormalisedLine, normalise_line
from seqocr.lines.spec import LineSpec, Preprocessing
from seqocr.text.bidi import to_frame_order
from seqocr.text.normalise import normalise_label

_PIXELS_PER_FRAME = 4


@dataclass(frozen=True)
class InputLayout:
    """A kind of input: a matrix with these named rows, and a column for each window."""

    names: tuple[str, ...]
    extract: Callable[[Grey, int, int], Matrix]
    window: int
    stride: int
    rows_per_cell: int  # in the MDLSTM's grid
    is_features: bool = True

    @property
    def columns_per_frame(self) -> int:
        """Narrow windows share a frame, so that every input gives CTC about as many."""
        return max(_PIXELS_PER_FRAME // self.stride, 1)


def _pixels(image: Grey, window: int, stride: int) -> Matrix:
    return image * np.float32(1 / 255)


def _zoning(image: Preprocessing) -> InputLayout:
    names = zone_names(image.window, image.zones)
    return InputLayout(
        names, partial(window_zones, zones=image.zones), image.window, image.window, len(names) // image.zones
    )


_LAYOUTS: dict[str, Callable[[Preprocessing], InputLayout]] = {
    "pixels": lambda image: InputLayout(tuple(f"row_{n + 1}" for n in range(image.height)), _pixels, 1, 1, 4, False),
    "window": lambda image: InputLayout(STATISTIC_NAMES, window_statistics, image.window, image.window, 3),
    "window-overlap": lambda image: InputLayout(STATISTIC_NAMES, window_statistics, image.window, image.window // 2, 3),
    "zoning": _zoning,
    "baseline": lambda image: InputLayout(BASELINE_NAMES, baseline_features, image.window, image.window, 3),
}


@cache
def input_layout(image: Preprocessing) -> InputLayout:
    return _LAYOUTS[image.input](image)


def prepare_line(grey: Grey, spec: LineSpec, polarity: Polarity = "auto") -> NormalisedLine | None:
    return normalise_line(grey, spec.image.height, spec.image.stretch, polarity, spec.image.margin)


def network_input(pixels: Grey, spec: LineSpec, width: int = 0) -> Matrix:
    """(rows, columns), with the columns in reading direction, after padding the line with paper to `width`."""
    layout = input_layout(spec.image)
    ordered = pixels[:, ::-1] if spec.direction == "rtl" else pixels
    if (missing := max(width, layout.window + _PIXELS_PER_FRAME) - pixels.shape[1]) > 0:
        ordered = np.pad(ordered, ((0, 0), (0, missing)))
    return layout.extract(ordered, layout.window, layout.stride)


def frame_count(width: int, spec: LineSpec) -> int:
    """The CTC frames that a normalised line of this width gives."""
    layout = input_layout(spec.image)
    return window_count(width, layout.window, layout.stride) // layout.columns_per_frame


def remedy_for_few_frames(spec: LineSpec) -> str:
    narrower = "use a narrower --window " if input_layout(spec.image).stride > _PIXELS_PER_FRAME else ""
    return f"{narrower}or raise image.stretch"


def frame_text(label: str, spec: LineSpec) -> str:
    """A label as the network should emit it."""
    return to_frame_order(normalise_label(label, spec.replace), spec.direction)[0]
