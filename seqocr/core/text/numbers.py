"""Tell a page number or a list number from the letters that its digits look like."""

from seqocr.core.text.scripts import SCRIPTS

_STROKES = frozenset("".join(script.strokes for script in SCRIPTS))
_DIGIT_LIKE = frozenset("".join(script.strokes + script.digit_like for script in SCRIPTS))
_RARE = frozenset("".join(script.rare_letters for script in SCRIPTS))
_LIKENESS = 0.3  # about the confidence by which such letters must beat a number
_LONGEST_NUMBER = 4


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
