"""Which words of a reading a proofreader should look at, and what else they might be."""

from dataclasses import dataclass

from rapidfuzz.distance import Levenshtein

from seqocr.documents.projects.records import StoredLine
from seqocr.results import Line


@dataclass(frozen=True)
class Choice:
    """Another reading of the words from `start` up to `stop`."""

    start: int
    stop: int
    text: str


def doubtful_words(line: StoredLine) -> dict[int, int]:
    """The doubts that nobody has settled: each word's place in the reading, and in the text as it stands."""
    words = line.reading.words
    open_doubts = [n for n, word in enumerate(words) if word.doubtful and n not in line.accepted and not line.checked]
    if not open_doubts:
        return {}
    blocks = Levenshtein.editops([word.text for word in words], line.text.split()).as_matching_blocks()
    places = {block.a + offset: block.b + offset for block in blocks for offset in range(block.size)}
    return {number: places[number] for number in open_doubts if number in places}


def is_doubtful(line: StoredLine) -> bool:
    return not line.checked and (line.reading.doubtful or bool(doubtful_words(line)))


def differing_stretches(words: list[str], others: list[str]) -> list[Choice]:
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
    found = (differing_stretches(words, other.text.split()) for other in reading.alternatives)
    return list(dict.fromkeys(choice for choices in found for choice in choices))
