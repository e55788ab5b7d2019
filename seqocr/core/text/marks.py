"""The signs and numbers by which a line begins an item, ends a sentence or numbers a page."""

import re
from typing import NamedTuple

from seqocr.core.text.scripts import SCRIPTS

ITEM_NUMBER = re.compile(
    r"""^(?:
        [(\[)]\ ?(?:\d{1,3}|[^\W\d_]|الف|[ivx]{1,4})\ ?[)\](]  # (3), (b) or (iv)
      | \d{1,3}(?:[.٫۔]\d{1,2})*\ ?[-.۔)–](?!\d)               # 3. or 2.1)
      | \d{1,2}(?:[.٫۔]\d{1,2})+(?=\ )                         # 2.1
      | (?:[a-z]|[ivx]{1,4})[.)](?=\ )                         # b. or iv)
    )\ ?""",
    re.VERBOSE,
)
BULLET = re.compile(r"^[•●■▪★☆◆○·*٭] ?")
ENDS_SENTENCE = re.compile(r"""[.۔!?؟…][\s"“”»«'‘’)\]]*$""")

_STROKES = frozenset("".join(script.strokes for script in SCRIPTS))
_DIGIT_LIKE = frozenset("".join(script.strokes + script.digit_like for script in SCRIPTS))
_RARE = frozenset("".join(script.rare_letters for script in SCRIPTS))
_LIKENESS = 0.3  # about the confidence by which such letters must beat a number
_LONGEST_NUMBER = 4


class Counted(NamedTuple):
    """An item's number, and the signs before and after it."""

    before: str
    number: int
    after: str


def counted_item(mark: str) -> Counted | None:
    """None, unless the mark is one whole number, in any digits."""
    match = re.fullmatch(r"(\W?) ?(\d+) ?(\W?)", mark)
    return Counted(match[1], int(match[2]), match[3]) if match else None


def _without_signs(text: str) -> str:
    return "".join(filter(str.isalnum, text))


def is_number(text: str) -> bool:
    """Whether it has digits and no letters."""
    return _without_signs(text).isdecimal()


def likeness_to_digits(text: str) -> float:
    """1 for a few bare strokes, less for a few letters that look like digits or include a rare one, and otherwise 0."""
    letters = set(filter(str.isalpha, text))
    if not letters or len(_without_signs(text)) > _LONGEST_NUMBER:
        return 0
    if letters <= _STROKES:
        return 1
    return _LIKENESS if letters <= _DIGIT_LIKE or letters & _RARE else 0
