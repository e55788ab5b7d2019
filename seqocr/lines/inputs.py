"""From a grey image and a label to what the network takes. Training and reading both come through here."""

from functools import cache

import numpy as np

from seqocr.features import layout_of
from seqocr.features.layout import PIXELS_PER_FRAME, InputLayout, Matrix
from seqocr.features.windows import window_count
from seqocr.imaging.ink import Grey, Polarity
from seqocr.imaging.line import NormalisedLine, normalise_line
from seqocr.lines.spec import LineSpec, Preprocessing
from seqocr.text.bidi import to_frame_order
from seqocr.text.normalise import normalise_label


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
