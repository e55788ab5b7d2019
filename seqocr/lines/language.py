"""Build the language model that suits a line model."""

from collections.abc import Sequence
from pathlib import Path

from seqocr.decoding.language import LanguageModel
from seqocr.errors import DataError
from seqocr.lines.inputs import frame_text
from seqocr.lines.spec import LineSpec

_LEAST_KNOWN_SHARE = 0.7


def build_language_model(corpus: Sequence[str], source: Path, spec: LineSpec, order: int) -> LanguageModel:
    """A character model of the text in frame order, which is the order that the search meets it in."""
    letters = [char for line in corpus[:: len(corpus) // 2000 + 1] for char in line if not char.isspace()]
    known = sum(char in spec.alphabet for char in letters) / len(letters)
    if known < _LEAST_KNOWN_SHARE:
        raise DataError(
            f"{source}: only {known:.0%} of its characters are in the model's alphabet; give text in the model's script"
        )
    foreign = dict.fromkeys(map(ord, set("".join(corpus)) - set(spec.alphabet) - {" "}))
    return LanguageModel.build([frame_text(line.translate(foreign), spec) for line in corpus], order)
