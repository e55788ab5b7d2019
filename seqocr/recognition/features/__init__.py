"""Features of lines and of characters. A new input for a line model is a function and a row."""

from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    from seqocr.recognition.features.windows import InputLayout

# The functions of `windows` go by name, so that `--help` can list the inputs without waiting for NumPy.
_INPUTS = {
    "pixels": "pixel_layout",
    "window": "statistics_layout",
    "window-overlap": "overlapping_layout",
    "zoning": "zoning_layout",
    "baseline": "baseline_layout",
}

if TYPE_CHECKING:
    Input = str
else:
    Input = Literal[tuple(_INPUTS)]


def layout_of(name: Input, height: int, window: int, zones: int) -> "InputLayout":
    """The layout of an input, for lines of this height."""
    from seqocr.recognition.features import windows

    layout: InputLayout = getattr(windows, _INPUTS[name])(height, window, zones)
    return layout
