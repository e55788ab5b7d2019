"""Which words of a reading a proofreader should look at, and what else they might be."""

from dataclasses import dataclass

from rapidfuzz.distance import Levenshtein

from seqocr.results import DOUBTFUL_WORD_BELOW, Line, Word


@dataclass(frozen=True)
class Choice:
    """Another reading of the words from `start` up to `stop`."""

    start: int
    stop: int
    text: str


def is_doubtful_word(word: Word) -> bool:
    return word.confidence < DOUBTFUL_WORD_BELOW


def is_doubtful(reading: Line) -> bool:
    return reading.doubtful or any(map(is_doubtful_word, reading.words))


def _differing_stretches(words: list[str], others: list[str]) -> list[Choice]:
    """Edits that touch are one stretch, as when a space parts a word in two."""
    choices = []
    start = other_start = 0
    for block in Levenshtein.editops(words, others).as_matching_blocks():
        replacement = others[other_start : block.b]
        if start < block.a:
            choices.append(Choice(start, block.a, " ".join(replacement)))
        elif replacement and start:  # only added, so it is offered with a neighbour
            choices.append(Choice(start - 1, start, " ".join([words[start - 1], *replacement])))
        elif replacement:
            choices.append(Choice(0, 1, " ".join([*replacement, words[0]])))
        start = block.a + block.size
        other_start = block.b + block.size
    return choices


def word_choices(reading: Line) -> list[Choice]:
    """Where the line's other readings differ from its text, the likeliest first."""
    words = reading.text.split()
    if not words:
        return []
    found = (_differing_stretches(words, other.text.split()) for other in reading.alternatives)
    return list(dict.fromkeys(choice for choices in found for choice in choices))
