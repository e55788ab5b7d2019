"""The other spellings that the search weighed for each word, so that a whole book can choose among them."""

import math
from collections import defaultdict

from seqocr.core.text.alphabet import Alphabet
from seqocr.core.text.bidi import Direction, to_logical_order
from seqocr.recognition.decoding.paths import Hypothesis
from seqocr.recognition.lines.doubt import Spans

Spellings = tuple[tuple[str, float, float], ...]

_MOST_RIVALS = 4


def word_spellings(spans: Spans, best: Hypothesis, alphabet: Alphabet, direction: Direction) -> list[Spellings]:
    """As `Word.spellings` has them. Rivals that part or join words are left out."""
    spelt = alphabet.decode(best.labels)
    found = []
    for first, after in spans.tolist():
        odds: dict[str, float] = defaultdict(float)
        by_language = {}
        for rival in best.rivals:
            if first <= rival.start and rival.end <= after:
                text = spelt[first : rival.start] + alphabet.decode(rival.labels) + spelt[rival.end : after]
                if text and " " not in text:
                    odds[text] += rival.odds
                    by_language[text] = rival.by_language
        usual = math.fsum(best.log_probabilities[first : after + 1])
        rivals = [(text, odds[text], usual + by_language[text]) for text in sorted(odds, key=lambda text: -odds[text])]
        found.append(
            tuple(
                (to_logical_order(text, direction)[0] if number else "", round(share, 5), round(log_probability, 1))
                for number, (text, share, log_probability) in enumerate([("", 1, usual), *rivals[:_MOST_RIVALS]])
            )
        )
    return found
