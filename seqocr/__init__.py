"""Read Urdu Nastaliq and Tifinagh. The names in `__all__` are the whole public API."""

import os
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, Literal

from seqocr.errors import ConfigError, DataError, ImageError, ModelError, SeqocrError
from seqocr.research import evaluate, load_network, train
from seqocr.results import Result
from seqocr.transcript import (
    Alternative,
    Cell,
    Character,
    Cue,
    Frames,
    LeftOut,
    Line,
    Page,
    Prediction,
    Region,
    Totals,
    Word,
)

if TYPE_CHECKING:
    from seqocr.reader import Reader

# ONNX Runtime reports to its maker unless told not to, and must be told before it is imported.
os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")

__version__ = "0.2.0"
__all__ = [
    "Alternative",
    "Cell",
    "Character",
    "ConfigError",
    "Cue",
    "DataError",
    "Frames",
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
    "evaluate",
    "load",
    "load_network",
    "train",
]


def load(
    model: str | os.PathLike[str] | Sequence[str | os.PathLike[str]] | None = None,
    *,
    decoder: Literal["greedy", "beam"] | None = None,
    device: str = "cpu",
    words: str | os.PathLike[str] | Iterable[str] = (),
    language: str | None = None,
) -> "Reader":
    """Open a shipped model by name, a model file, or a training run's folder; or a list of these, one for each script.

    The default is `urdu`, `tifinagh` and `arabic`, and `open` stands for those that allow commercial use.
    The decoder defaults to each model's own. `words` are names and terms to favour, or the path of a list of them.
    `language` is the text's BCP 47 tag, which is otherwise guessed.
    """
    from seqocr.reader import Reader

    return Reader(model, decoder, device, words=words, language=language)


def __getattr__(name: str) -> Any:
    # On demand, so that `seqocr --help` does not wait for NumPy and ONNX Runtime.
    if name == "Reader":
        from seqocr.reader import Reader

        return Reader
    raise AttributeError(f"module 'seqocr' has no attribute {name!r}")
