"""One spelling of a book's punctuation, however it was printed or read."""

import re

from seqocr.formats.book.text import ANCHOR, Text

_ARABIC = "\u0610-\u061a\u0620-\u065f\u066e-\u06d3\u06d5\u0750-\u077f\ufdfa-\ufdfd"  # letters and their marks
# Two Latin stops may be part of a path or a range, or an abbreviation at a sentence's end.
_ELLIPSIS = re.compile(rf"( ?)(?:…|[.۔] ?[.۔] ?[.۔…]|۔ ?[.۔…]|\.[۔…]|(?<=[{_ARABIC}])\.\.)(?: ?[.۔…])*")
_SINGLE_QUOTE = re.compile(r" ?(?<![’‘'])[’‘'٬](?![’‘'])")
_LATIN_COMMA = re.compile(rf"(?<=[{_ARABIC}]) ?,(?= ?[{_ARABIC}])")
_BEFORE_A_STOP = re.compile(rf"(?<=\S) (?=[۔،؟؛]|[.,](?![\w/.]))|(?<=[{_ARABIC}{ANCHOR}]) (?=[:;!?])")
_BEFORE_A_HIGH_STOP = re.compile(r"(?<=\S) (?=[;!?](?!\w))")
_ENDS_IN_ARABIC = re.compile(f"[{_ARABIC}]")


def _ellipsis(match: re.Match[str]) -> str:
    before, after = match.string[: match.start()][-1:], match.string[match.end() :][:1]
    return "… " if after.isalnum() and before.isalnum() else "…"


def _raised_commas(text: Text) -> Text:
    """InPage's typists use a closing quote for a comma. So one that follows a word and closes nothing is a comma."""
    is_open = False

    def spelt(match: re.Match[str]) -> str:
        nonlocal is_open
        before, after = match.string[: match.start()][-1:], match.string[match.end() :][:1]
        is_spaced = match[0].startswith(" ")
        if after.isalpha() and (is_spaced or not before.isalpha()) and not match[0].endswith(("‘", "٬")):
            is_open = True
        elif is_open and not (before.isalpha() and after.isalpha()):
            is_open = False
        elif _ENDS_IN_ARABIC.match(before):
            if after.isalpha() and is_spaced and re.search("’(?!\\w)", match.string[match.end() :]):
                is_open = True  # quotes that face as they do in English
            else:
                return "، " if after.isalpha() else "،"
        elif after.isalpha() and not before.isalpha():
            is_open = True
        return match[0]

    return text.sub(_SINGLE_QUOTE, spelt)


def respelt(text: Text, language: str = "") -> Text:
    """With `…` for any row of dots, `،` for a raised comma, and no space before a stop but those that French has."""
    text = _raised_commas(text.sub(_ELLIPSIS, _ellipsis)).sub(_LATIN_COMMA, lambda _: "،")
    text = text.sub(_BEFORE_A_STOP, lambda _: "")
    return text if language.startswith("fr") else text.sub(_BEFORE_A_HIGH_STOP, lambda _: "")
