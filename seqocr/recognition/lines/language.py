"""A line model's language models: building them, finding the one that it shares, and searching with them."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from seqocr.core.modelfile import LANGUAGE, ModelFile, locate, reading_model, shipped_names
from seqocr.core.text.languages import main_language
from seqocr.errors import DataError
from seqocr.recognition.decoding.beam import BeamSearch, Pruning
from seqocr.recognition.decoding.ngrams import MOST_NGRAMS, LanguageModel
from seqocr.recognition.decoding.scorers import LanguageWeights, Vocabulary, scorer_of
from seqocr.recognition.lines.spec import LineSpec, frame_text

KIND = "language model"
GENERAL = "general"  # the key, among a model's decoding settings, of the shipped language model that it mixes in
VOCABULARY = "vocabulary.txt"  # a member of that model's file
FEWEST_LINES = 3  # not 2: a line may be there again in an old spelling

_LEAST_KNOWN_SHARE = 0.7
_UNTUNED = {"decoder": "beam", "weight": 0.3, "bonus": 0.75, "cutoff": 0.015, "novelty": 0.03, "novel_letter": 0.04}
_RAREST_LETTER = 5e-4
_PRIOR_WEIGHT = 0.4
_FAVOURING_CUTOFF = 0.001
_LETTERS = re.compile(r"[^\W\d_]{2,}")
_VOWEL_MARKS = re.compile("[\u0610-\u061a\u064b-\u065f\u0670]")


def build_language_model(
    corpus: Sequence[str],
    source: Path,
    spec: LineSpec,
    order: int,
    most: int = MOST_NGRAMS,
    fewest_lines: int = FEWEST_LINES,
) -> LanguageModel:
    """A character model of the text in frame order, which is the order that the search meets it in.

    Models get shared, so by default it keeps only what several different lines have in common.
    """
    letters = [char for line in corpus[:: len(corpus) // 2000 + 1] for char in line if not char.isspace()]
    known = sum(char in spec.alphabet for char in letters) / len(letters)
    if known < _LEAST_KNOWN_SHARE:
        raise DataError(
            f"{source}: only {known:.0%} of its characters are in the model's alphabet; give text in the model's script"
        )
    foreign = dict.fromkeys(map(ord, set("".join(corpus)) - set(spec.alphabet) - {" "}))
    return LanguageModel.build(
        [frame_text(line.translate(foreign), spec) for line in corpus], order, most, fewest_lines
    )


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


class GeneralModel(NamedTuple):
    ngrams: LanguageModel
    vocabulary: Vocabulary


@cache
def general_model(name: str) -> GeneralModel:
    """A shipped language model, of which all the line models that name it share one copy."""
    if name not in shipped_names():
        raise DataError(f"{name}: no language model of this name is shipped; see `seqocr models`, or upgrade seqocr")
    stored = ModelFile.open(locate(name), KIND)
    with reading_model(stored.path):
        ngrams = LanguageModel.from_bytes(stored.members[LANGUAGE])
        return GeneralModel(ngrams, Vocabulary.of(stored.members[VOCABULARY].decode()))


def vocabulary_of(decoding: Mapping[str, Any]) -> Vocabulary | None:
    return general_model(decoding[GENERAL]).vocabulary if GENERAL in decoding else None


def beam_search(
    spec: LineSpec, own: LanguageModel | None, decoding: Mapping[str, Any], words: Iterable[str] = ()
) -> BeamSearch:
    """The search that a model's `decoding` settings describe. It favours the words of these names and terms."""
    spelt = (_VOWEL_MARKS.sub("", frame_text(term, spec)) for term in words)
    favoured = {word for term in spelt for word in _LETTERS.findall(term) if set(word) <= set(spec.alphabet)}
    general = general_model(decoding[GENERAL]) if own and GENERAL in decoding else None
    models = [own, *([general.ngrams] if general else [])] if own else []
    scorer = scorer_of(spec.alphabet, models, LanguageWeights.of(decoding), general and general.vocabulary, favoured)
    pruning = Pruning.of(decoding) if own else Pruning()
    if favoured:
        pruning = Pruning.of({**vars(pruning), "cutoff": min(pruning.cutoff, _FAVOURING_CUTOFF)})
    return BeamSearch(spec.alphabet, scorer, pruning)
