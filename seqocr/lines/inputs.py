"""From a grey image and a label to what the network takes. Training and reading both come through here."""

import numpy as np
from numpy.typing import NDArray

from seqocr.imaging.ink import Grey, Polarity
from seqocr.imaging.line import NormalisedLine, normalise_line
from seqocr.lines.spec import PIXELS_PER_FRAME, LineSpec
from seqocr.text.bidi import to_frame_order
from seqocr.text.normalise import normalise_label


def prepare_line(grey: Grey, spec: LineSpec, polarity: Polarity = "auto") -> NormalisedLine | None:
    return normalise_line(grey, spec.image.height, spec.image.stretch, polarity)


def network_input(pixels: Grey, spec: LineSpec) -> NDArray[np.float32]:
    """(rows, columns), with the columns in reading direction."""
    ordered = pixels[:, ::-1] if spec.direction == "rtl" else pixels
    return ordered * np.float32(1 / 255)


def frame_count(width: int, spec: LineSpec) -> int:
    """The CTC frames that a normalised line of this width gives."""
    return width // PIXELS_PER_FRAME


def frame_text(label: str, spec: LineSpec) -> str:
    """A label as the network should emit it."""
    return to_frame_order(normalise_label(label, spec.replace), spec.direction)[0]
