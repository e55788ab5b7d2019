"""Tell text from what only looks like it, by the router, the finder, the reading and the rest of the page."""

from collections.abc import Sequence

from seqocr.pages.found import Thresholds, logit
from seqocr.pages.routing import Stretch
from seqocr.transcript import Line, Reason

_USUAL_SCORE, _USUAL_CONFIDENCE = 0.8, 0.85  # of the finder and the recogniser, which speak neither for nor against
# In log-odds.
_BY_FINDER = 2.5
_MOST_BY_ROUTER = 3.0  # it has learnt on made-up pages, and real ones hold stranger things
_AMONG_TEXT = 2.0  # the most that a page of text adds: a lone word there often reads badly, and is seldom a stain
_ALONE = -1.0
_ONLY_SIGNS = 2.0
_SURE = 4.0

_LINES_OF_A_BODY = 12
_A_FEW_WORDS = 8  # different letters, beyond which a reading says no more


def text_odds(stretch: Stretch, line: Line | None) -> float:
    """The log-odds that a stretch is text. A good reading counts by its different letters, as a railing has few.

    Print that shows through from the other side is mirrored.
    """
    odds = min(logit(stretch.text * (1 - max(2 * stretch.mirrored - 1, 0))), _MOST_BY_ROUTER)
    odds += _BY_FINDER * (logit(min(stretch.found.score, 0.97)) - logit(_USUAL_SCORE))
    if line is None:
        return odds
    variety = min(len(set(filter(str.isalnum, line.text))), _A_FEW_WORDS)
    surprise = logit(line.confidence) - logit(_USUAL_CONFIDENCE)
    return odds + surprise * (variety / 2 if surprise > 0 else 2) - _ONLY_SIGNS * (not variety)


def reasons_to_drop(
    stretches: Sequence[Stretch], lines: Sequence[Line | None], thresholds: Thresholds
) -> list[Reason | None]:
    """Why each is not text, or None if it is."""
    odds = list(map(text_odds, stretches, lines))
    sure = sum(value > _SURE for value in odds)

    def reason(stretch: Stretch, line: Line | None, value: float) -> Reason | None:
        others = sure - (value > _SURE)
        if value + (min(others / _LINES_OF_A_BODY, 1) * _AMONG_TEXT if others else _ALONE) > logit(
            thresholds.text if others else thresholds.page
        ):
            return None if line else "unreadable"
        return "pattern" if stretch.text < 0.5 else "low-confidence" if line else "unreadable"

    return list(map(reason, stretches, lines, odds))
