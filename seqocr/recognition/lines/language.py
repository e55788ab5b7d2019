"""Build the language model that suits a line model."""

import math
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from seqocr.core.text.languages import main_language
from seqocr.errors import DataError
from seqocr.recognition.decoding.ngrams import LanguageModel
from seqocr.recognition.lines.spec import LineSpec, frame_text

_LEAST_KNOWN_SHARE = 0.7
_UNTUNED = {"decoder": "beam", "weight": 0.3, "bonus": 0.75, "cutoff": 0.015, "novelty": 0.03, "novel_letter": 0.04}
_RAREST_LETTER = 5e-4
_PRIOR_WEIGHT = 0.4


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


def untuned_decoding(corpus: Sequence[str], spec: LineSpec) -> dict[str, Any]:
    """The beam search's settings before tuning.

    The network has learnt which letters are common, and the language model would count that again. So rare letters
    get a bonus and common ones a penalty, which add up to nothing over the corpus.
    """
    letters = set(main_language(corpus[:: len(corpus) // 200 + 1]).script.letters) & set(spec.alphabet)
    counts = Counter("".join(corpus))
    total = max(sum(counts[letter] for letter in letters), 1)
    rarity = {letter: -math.log(max(counts[letter] / total, _RAREST_LETTER)) for letter in sorted(letters)}
    usual = sum(counts[letter] * value for letter, value in rarity.items()) / total
    bonuses = {letter: round(_PRIOR_WEIGHT * (value - usual), 2) for letter, value in rarity.items() if counts[letter]}
    return {**_UNTUNED, "letter_bonus": bonuses}
