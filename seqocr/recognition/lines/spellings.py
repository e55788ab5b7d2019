"""The other spellings that the search weighed for each word, so that a whole book can choose among them."""

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from operator import attrgetter

from seqocr.core.text.alphabet import Alphabet
from seqocr.core.text.bidi import Direction, to_logical_order
from seqocr.recognition.decoding.paths import Hypothesis
from seqocr.recognition.lines.doubt import Spans

Spellings = tuple[tuple[str, float, float], ...]

_MOST_RIVALS = 4
_START = attrgetter("start")


def word_spellings(spans: Spans, best: Hypothesis, alphabet: Alphabet, direction: Direction) -> list[Spellings]:
    """As `Word.spellings` has them. Rivals that part or join words are left out."""
    spelt = alphabet.decode(best.labels)
    ordered = sorted(best.rivals, key=_START)
    found = []
    for first, after in spans.tolist():
        odds: dict[str, float] = defaultdict(float)
        by_language = {}
        for rival in ordered[bisect_left(ordered, first, key=_START) : bisect_right(ordered, after, key=_START)]:
            if rival.end <= after:
                text = spelt[first : rival.start] + alphabet.decode(rival.labels) + spelt[rival.end : after]
                if text and " " not in text:
                    odds[text] += rival.odds
                    by_language[text] = rival.by_language
        usual = math.fsum(best.log_probabilities[first : after + 1])
        rivals = [
            (to_logical_order(text, direction)[0], round(odds[text], 5), round(usual + by_language[text], 1))
            for text in sorted(odds, key=odds.__getitem__, reverse=True)[:_MOST_RIVALS]
        ]
        found.append((("", 1, round(usual, 1)), *rivals))
    return found
