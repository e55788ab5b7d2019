"""Features of lines and of characters. A new input for a line model is a function and a row."""

from importlib import import_module
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    from seqocr.recognition.features.layout import InputLayout

# Each is imported when it is first wanted, so that `--help` can list them without waiting for NumPy.
_INPUTS = {
    "pixels": ("layout", "pixel_layout"),
    "window": ("windows", "statistics_layout"),
    "window-overlap": ("windows", "overlapping_layout"),
    "zoning": ("windows", "zoning_layout"),
    "baseline": ("baseline", "baseline_layout"),
}

if TYPE_CHECKING:
    Input = str
else:
    Input = Literal[tuple(_INPUTS)]


def layout_of(name: Input, height: int, window: int, zones: int) -> "InputLayout":
    """The layout of an input, for lines of this height."""
    module, function = _INPUTS[name]
    layout: InputLayout = getattr(import_module(f"{__name__}.{module}"), function)(height, window, zones)
    return layout
