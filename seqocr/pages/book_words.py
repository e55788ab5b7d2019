"""Let a book teach its own words: a cache language model, filled from all its pages before any is revised.

The search pays for an odd word each time that it meets it, so a name loses to a common word over and over. Here the
book's other occurrences, sure or only weighed, make it as likely as they show it to be.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby

from seqocr.pages.found import logit
from seqocr.transcript import SUREST_GUESS, Character, Line, Region, Transcript, Word

FEWEST_PAGES = 5  # fewer say too little of their words

_CACHE_SHARE, _WEIGHT = 0.1, 0.5  # of the book's words beside the language models', and of both beside the image
_DISCOUNT = 0.3  # from each count, since a slip may recur by chance
_USUAL_WORDS = 2000  # that any book counts as having besides
_BY_SHARE, _BY_BOOK = 0.26, 0.14  # what the change in a word's share, and its boost, add to its log-odds


def _key(text: str) -> str:
    return text if text.isalpha() else "".join(filter(str.isalpha, text))


def _readings(word: Word) -> Iterator[tuple[str, str, float, float]]:
    """Itself and each rival that has other letters: its text, its key, its share, and its log-probability."""
    (_, _, usual), *rivals = word.spellings
    own = _key(word.text)
    others = [(text, key, odds, rarity) for text, odds, rarity in rivals if (key := _key(text)) != own]
    total = 1 + sum(odds for _, _, odds, _ in others)
    return ((text, key, odds / total, rarity) for text, key, odds, rarity in [(word.text, own, 1, usual), *others])


def word_counts(page: Transcript) -> Counter[str]:
    """How often each word may be expected to stand on the page."""
    counts: dict[str, float] = {}
    for word in (word for line in page.lines for word in line.words):
        for _, key, share, _ in _readings(word) if word.spellings else [("", _key(word.text), 1, 0)]:
            counts[key] = counts.get(key, 0) + share
    return Counter(counts)


def _respelt(characters: Sequence[Character], text: str) -> list[Character]:
    return [replace(characters[place * len(characters) // len(text)], text=char) for place, char in enumerate(text)]


def _with_words(line: Line, words: Sequence[Word]) -> Line:
    """Some of which may be spelt anew."""
    text = " ".join(word.text for word in words)
    if text == " ".join(word.text for word in line.words):
        return replace(line, words=tuple(words))
    characters: list[Character] = []
    places = {}  # of the old words' edges in the new text
    start = shift = 0
    for old, new in zip(line.words, words, strict=True):
        end = start + len(old.text)
        places[start] = start + shift
        shift += len(new.text) - len(old.text)
        places[end] = end + shift
        if line.characters:
            characters += [*_respelt(line.characters[start:end], new.text), *line.characters[end : end + 1]]
        start = end + 1
    cells = tuple(replace(cell, start=places[cell.start], end=places[cell.end]) for cell in line.cells)
    others = {text: line.text, line.text: text}
    alternatives = tuple(replace(item, text=others.get(item.text, item.text)) for item in line.alternatives)
    return replace(
        line, text=text, words=tuple(words), characters=tuple(characters), cells=cells, alternatives=alternatives
    )


@dataclass(frozen=True)
class BookWords:
    """`counts` is the sum of its pages' `word_counts`."""

    counts: Counter[str]

    @cached_property
    def _size(self) -> float:
        return self.counts.total() + _USUAL_WORDS

    def _boost(self, key: str, own: float, log_probability: float) -> float:
        elsewhere = max(self.counts[key] - own - _DISCOUNT, 0) if key else 0
        return float((1 + _CACHE_SHARE * elsewhere / self._size / math.exp(max(log_probability, -60))) ** _WEIGHT)

    def _word(self, word: Word) -> Word:
        if not word.spellings:
            return word
        readings = list(_readings(word))
        boosts = [self._boost(key, share, rarity) for _, key, share, rarity in readings]
        weights = [boost * reading[2] for boost, reading in zip(boosts, readings, strict=True)]
        best = weights.index(max(weights))
        gain = logit(weights[best] / sum(weights)) - logit(readings[0][2])
        odds = word.confidence / (1 - word.confidence) * math.exp(_BY_SHARE * gain) * boosts[best] ** _BY_BOOK
        return replace(word, text=readings[best][0], confidence=min(odds / (1 + odds), SUREST_GUESS), spellings=())

    def revised(self, page: Transcript) -> Transcript:
        """One of the book's pages, with its words spelt and marked by the whole."""
        lines = tuple(
            line if line.checked else _with_words(line, list(map(self._word, line.words))) for line in page.lines
        )
        by_region = {name: list(own) for name, own in groupby(lines, lambda line: line.region)}
        regions = tuple(
            replace(Region.of(region.id, region.kind, own), box=region.box)
            if (own := by_region.get(region.id))
            else region
            for region in page.regions
        )
        return replace(page, lines=lines, regions=regions)


def revised_together(pages: Sequence[Transcript]) -> Sequence[Transcript]:
    """The pages of one book."""
    if len(pages) < FEWEST_PAGES:
        return pages
    counts: Counter[str] = Counter()
    for page in pages:
        counts.update(word_counts(page))
    return list(map(BookWords(counts).revised, pages))
