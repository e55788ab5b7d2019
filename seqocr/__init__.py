"""Read Urdu Nastaliq and Tifinagh. The names in `__all__` are the whole public API."""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal

from seqocr.errors import ConfigError, DataError, ImageError, ModelError, SeqocrError
from seqocr.results import Alternative, Character, Cue, LeftOut, Line, Page, Prediction, Region, Result, Totals, Word

if TYPE_CHECKING:
    from seqocr.reader import Reader

# ONNX Runtime reports to its maker unless told not to, and must be told before it is imported.
os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")

__version__ = "0.1.0"
__all__ = [
    "Alternative",
    "Character",
    "ConfigError",
    "Cue",
    "DataError",
    "ImageError",
    "LeftOut",
    "Line",
    "ModelError",
    "Page",
    "Prediction",
    "Reader",
    "Region",
    "Result",
    "SeqocrError",
    "Totals",
    "Word",
    "load",
]


def load(
    model: str | os.PathLike[str] | Sequence[str | os.PathLike[str]] | None = None,
    *,
    decoder: Literal["greedy", "beam"] | None = None,
    device: str = "cpu",
) -> "Reader":
    """Open a shipped model by name, a model file, or a training run's folder; or a list of these, one for each script.

    The default is `urdu` and `tifinagh`, and `open` stands for the shipped models that allow commercial use.
    The decoder defaults to each model's own.
    """
    from seqocr.reader import Reader

    return Reader(model, decoder, device)


def __getattr__(name: str) -> Any:
    # On demand, so that `seqocr --help` does not wait for NumPy and ONNX Runtime.
    if name == "Reader":
        from seqocr.reader import Reader

        return Reader
    raise AttributeError(f"module 'seqocr' has no attribute {name!r}")
