"""Cut line-sized phrases from a corpus, and mix in what corpora are short of."""

import string
from collections import Counter
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np
from numpy.random import Generator

from seqocr.core.text.languages import main_language
from seqocr.core.text.normalise import tidy
from seqocr.core.text.scripts import ASCII_DIGITS, Script

Item = TypeVar("Item")

# A character this rare cannot be learnt, and would only swell the alphabet.
_RAREST_SHARE = 1e-5
_NUMBER_FORMS = ("#", "#", "#", "#", "#", "#", "#.#", "#:#", "#-#", "#/#", "#,#", "#%", "#:#-#", "(#)")
_AMOUNT_FORMS = ("#,###", "##,###", "#,##,###", "###,###.##", "####/-", "$##.##", "Rs.###", "+##-###-#######")
_DOMAINS = ("com", "com", "org", "net", "pk", "ma", "fr", "edu.pk", "gov.ma", "co.uk")
_CLUSTERS = ("qu", "th", "sh", "ch", "st", "tr", "pl", "gh", "ll", "ss", "rn", "nt", "ff", "ck", "rt")
_ONSETS = ("", "", *"bcdfghjklmnprstvwxyzlnrst", *_CLUSTERS)
_VOWELS = (*"aaeeeiioou", "ou", "ea", "y")
_ROMAN_NUMERALS = ("I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII", "XIV", "XIX", "XX")
_ACCENTED = "éèàç"
_VOWEL_MARKS = (*"\u064e\u064e\u064e\u064e\u0650\u0650\u064f\u064f\u0652\u0652", "\u064e\u0651", "\u0650\u0651")
_VOWELLED_LETTERS = frozenset("بتثجحخدذرزسشصضطظعغفقكکلمنهہويیءأ")
_SHARE_IN_CAPITALS = 0.22
_BULLETS = "••••••●●■▪★★☆◆○*–—-"
_SYMBOLS = "€€€€££°°°§©®×÷±¥←→"
_MAY_OPEN_A_LINE = ("#.", "#.", "#)", "(#)", "#-", "[#]", "#.#", "#.#", "#.#.#", "#.#.#")
_ROUND_FORMS = ("#00", "#000", "#0,000", "#,000,000", "#00,000.00", "#,500", "#0.00", "#,00,000")
_QUOTING_SHARE = 0.3
_RAISED_COMMA_SHARE = 0.5
_CHARACTERS_A_PHRASE = 700  # of a language model's corpus


def pick(rng: Generator, items: Sequence[Item]) -> Item:
    return items[int(rng.integers(len(items)))]


def _number(rng: Generator, script: Script) -> str:
    digits = pick(rng, script.digit_sets)
    if rng.random() < 0.2:
        return str(rng.integers(1200, 2050)).translate(str.maketrans(ASCII_DIGITS, digits))
    return "".join(
        "".join(pick(rng, digits) for _ in range(pick(rng, (1, 1, 2, 2, 2, 3, 4)))) if char == "#" else char
        for char in pick(rng, _NUMBER_FORMS)
    )


def _date_or_amount(rng: Generator, script: Script) -> str:
    if rng.random() < 0.6:
        width = pick(rng, (1, 2, 2))
        day, month = (f"{rng.integers(1, most + 1):0{width}}" for most in (31, 12))
        year = str(rng.integers(1300, 2040))[pick(rng, (0, 0, 0, 2)) :]
        written = pick(rng, "///-.").join([day, month, year][:: pick(rng, (1, 1, 1, -1))])
    else:
        written = "".join(pick(rng, ASCII_DIGITS) if char == "#" else char for char in pick(rng, _AMOUNT_FORMS))
    return written.translate(str.maketrans(ASCII_DIGITS, pick(rng, script.digit_sets)))


def _address(rng: Generator, script: Script) -> str:
    """An e-mail address or a URL."""
    name, host, page = (_latin_word(rng).lower().rstrip(_ACCENTED) for _ in range(3))
    site = f"{host}.{pick(rng, _DOMAINS)}"
    if rng.random() < 0.45:
        return f"{name}{pick(rng, ('', '', '', f'.{page}', f'_{page}', str(rng.integers(100))))}@{site}"
    path = pick(rng, ("", "", f"/{page}", f"/{page}", f"/{page}-{name}", f"/{page}?id={rng.integers(1000)}"))
    return pick(rng, ("www.", "www.", "http://", "https://", "https://www.")) + site + path


def _sign(rng: Generator, script: Script) -> str:
    """Any sign of ASCII, alone or against a number or a word."""
    parts = [pick(rng, string.punctuation), pick(rng, ("", _number(rng, script), _latin_word(rng)))]
    return "".join(parts[:: pick(rng, (1, -1))])


def _vowelled(text: str, rng: Generator) -> str:
    """With a vowel mark on most letters, as in a quotation from the Quran. The marks are chosen at random."""
    density = rng.uniform(0.5, 0.95)
    return tidy(
        "".join(
            char + pick(rng, _VOWEL_MARKS) if char in _VOWELLED_LETTERS and rng.random() < density else char
            for char in text
        )
    )


def _latin_word(rng: Generator) -> str:
    """Made up, so that the letters are learnt and not a vocabulary."""
    if rng.random() < 0.2:
        return "".join(pick(rng, string.ascii_uppercase) for _ in range(rng.integers(2, 5)))
    word = "".join(pick(rng, _ONSETS) + pick(rng, _VOWELS) for _ in range(rng.integers(1, 4))) + pick(rng, _ONSETS)
    if rng.random() < 0.08:
        word += pick(rng, _ACCENTED)
    return pick(rng, (word, word, word, word.capitalize(), word.capitalize(), word.upper()))


def _code(rng: Generator, script: Script) -> str:
    """A Roman numeral, or a number with its unit or series."""
    if rng.random() < 0.5:
        return pick(rng, _ROMAN_NUMERALS)
    capitals = "".join(pick(rng, string.ascii_uppercase) for _ in range(rng.integers(1, 4)))
    return pick(rng, ("{0}{1}", "{0}{1}", "{1}-{0}")).format(rng.integers(1, pick(rng, (20, 600))), capitals)


_INSERTIONS: tuple[tuple[float, Callable[[Generator, Script], str]], ...] = (
    (0.14, _number),
    (0.04, _number),
    (0.06, _date_or_amount),
    (0.05, _address),
    (0.05, _sign),
    (0.03, _code),
    (0.07, lambda rng, _: _latin_word(rng)),
)


def _digits(rng: Generator, script: Script, form: str) -> str:
    """The form with a small number for each `#`, in one of the script's kinds of digit."""
    filled = "".join(str(rng.integers(1, pick(rng, (10, 10, 40)))) if char == "#" else char for char in form)
    return filled.translate(str.maketrans(ASCII_DIGITS, pick(rng, script.digit_sets)))


def _with_a_sign(words: list[str], script: Script, rng: Generator) -> list[str]:
    """The words with one of the signs that books print and corpora leave out."""
    at = int(rng.integers(len(words)))
    before, word, after = words[:at], words[at], words[at + 1 :]
    ends_in_a_letter = script.owns(word[-1])
    kind = rng.random()
    if kind < 0.34 and script.word_signs and ends_in_a_letter:
        if script.honorifics and rng.random() < 0.75:
            return [*before, word + pick(rng, script.honorifics), *after]
        return [*before, word, pick(rng, script.word_signs), *after]
    kind = rng.random()
    if kind < 0.3 and ends_in_a_letter:
        stop = pick(rng, ("", "", "", script.stops[0]))
        mark = _digits(rng, script, pick(rng, ("#", "#", "#", "#", "##", "##", "(#)", "[#]")))
        return [*before, word + pick(rng, (stop + mark, mark + stop)), *after]
    if kind < 0.41:
        return [pick(rng, _BULLETS + "٭٭؎" * script.joins), *words]
    if kind < 0.62:
        label = _digits(rng, script, pick(rng, (*_MAY_OPEN_A_LINE, "#", "#")))
        return [label.replace("-", pick(rng, "۔۔-")) if script.honorifics else label, *words]
    if kind < 0.78:
        number = pick(rng, (_number(rng, script), _digits(rng, script, pick(rng, _ROUND_FORMS))))
        symbol = pick(rng, _SYMBOLS)
        forms = (f"{number} {symbol}", f"{number} {symbol}", number + symbol, symbol + number, f"{symbol} {number}")
        return [*before, word, pick(rng, forms), *after]
    if kind < 0.86:
        return [*before, word, _digits(rng, script, pick(rng, _ROUND_FORMS)), *after]
    if kind < 0.92:
        return [*before, word, pick(rng, ("_" * int(rng.integers(2, 9)), "–", "—")), *after]
    return [*before, word + pick(rng, ("....", ".....", "...", " ...")), *after]


def _with_a_quotation(words: list[str], source: Sequence[str], rng: Generator) -> list[str]:
    """The words with a run of the source's in place of some, so that the line stays about as long."""
    start, at, count = int(rng.integers(len(source))), int(rng.integers(len(words))), pick(rng, (1, 2, 2, 3, 4))
    return [*words[:at], *source[start : start + count], *words[at + count :]]


class Phrases:
    """Runs of a corpus's words, less those that cannot be drawn. `extras` scales how much is mixed in."""

    def __init__(
        self,
        lines: Sequence[str],
        script: Script,
        drawable: Callable[[str], bool],
        extras: float,
        vowelled: float = 0,
        signs: float = 0,
        has_numbers: bool = False,
        quoted: Sequence[Sequence[str]] = (),
    ) -> None:
        self._script = script
        self._extras = extras
        self._vowelled = vowelled
        self._signs = signs
        counts = Counter("".join(lines).replace(" ", ""))
        additions = "".join((*script.digit_sets, *script.stops, *script.enclosures, *script.letters, *_NUMBER_FORMS))
        additions += script.marks + script.rare_letters + string.ascii_letters + string.punctuation + _ACCENTED
        additions = (additions if extras or signs or has_numbers else "") + ("".join(_VOWEL_MARKS) if vowelled else "")
        if signs:
            additions += _BULLETS + _SYMBOLS + script.honorifics + script.word_signs + "٭؎" * script.joins
        floor = _RAREST_SHARE * counts.total()
        wanted = {char for char, count in counts.items() if count >= floor} | set(additions)
        self.characters = frozenset(filter(drawable, wanted)) | {" "}
        self._letters = [*script.letters, *(2 * [char for char in script.rare_letters if char in self.characters])]
        words = [word for line in lines for word in line.split()]
        self._words = [word for word in words if self.characters.issuperset(word)]
        sources = (" ".join(source).split() for source in quoted)
        self._quoted = [known for source in sources if (known := list(filter(self.characters.issuperset, source)))]
        self.word_count = len(words)
        self.skipped_words = len(words) - len(self._words)
        self.skipped_characters = "".join(char for char, _ in counts.most_common() if char not in self.characters)

    def draw(self, rng: Generator, longest: int) -> str:
        length = rng.uniform(0.3, 1) * longest if rng.random() > 0.12 else rng.uniform(1, 0.2 * longest)
        return self.of_length(rng, length, 2 * longest)

    def number(self, rng: Generator) -> str:
        """A page's number, an item's, or an amount."""
        form = pick(
            rng, ("#", "#", "#", "##", "##", "##", pick(rng, _MAY_OPEN_A_LINE), pick(rng, _ROUND_FORMS), "- # -")
        )
        number = _digits(rng, self._script, form) if rng.random() < 0.75 else _number(rng, self._script)
        if rng.random() < 0.4:  # the others mostly begin with a one
            digits = pick(rng, self._script.digit_sets)
            number = "".join(pick(rng, digits) for _ in range(rng.integers(1, 6)))
        return number if self.characters.issuperset(number) else ""

    def of_length(self, rng: Generator, length: float, longest_word: int = 30) -> str:
        """A phrase that ends with the word in which it reaches `length` characters."""
        start = int(rng.integers(len(self._words)))
        words: list[str] = []
        while sum(map(len, words)) + len(words) < length and len(words) < len(self._words):
            words.append(self._words[(start + len(words)) % len(self._words)][:longest_word])
        plain = " ".join(words)
        if self._quoted and rng.random() < _QUOTING_SHARE:
            words = _with_a_quotation(words, pick(rng, self._quoted), rng)
        if self._signs and rng.random() < self._signs:
            words = _with_a_sign(words, self._script, rng)
        mixed = tidy(self._mix(rng, words)) if self._extras else " ".join(words)
        if self._signs and self._script.honorifics and rng.random() < _RAISED_COMMA_SHARE * self._signs:
            mixed = mixed.replace("،", "‘")  # InPage's typists use this as their comma
        if self._vowelled and rng.random() < self._vowelled:
            mixed = _vowelled(mixed, rng)
        if self._extras and self._script.letters[-1].lower() != self._script.letters[-1].upper():
            mixed = mixed.upper() if rng.random() < _SHARE_IN_CAPITALS else mixed
        return mixed if self.characters.issuperset(mixed) else plain

    def _mix(self, rng: Generator, words: list[str]) -> str:
        script = self._script

        def happens(rate: float) -> bool:
            return rng.random() < rate * self._extras

        def somewhere() -> int:
            return int(rng.integers(len(words)))

        if happens(0.025):  # a page number
            return _number(rng, script)
        if script.marks and happens(0.12):
            word = words[at := somewhere()]
            cut = int(rng.integers(len(word))) + 1
            if script.owns(word[cut - 1]) and not word[cut : cut + 1].strip("".join(script.letters)):
                words[at] = word[:cut] + pick(rng, script.marks) + word[cut:]
        if happens(0.1 if script.rare_letters else 0.05):  # so that rare letters are met too
            words[somewhere()] = "".join(pick(rng, self._letters) for _ in range(rng.integers(1, 6)))
        for rate, make in _INSERTIONS:
            if happens(rate):
                words.insert(int(rng.integers(len(words) + 1)), make(rng, script))
        if happens(0.02):
            words.insert(somewhere(), " ".join(_latin_word(rng) for _ in range(rng.integers(2, 4))))
        if happens(0.3) and words[at := somewhere()][-1].isalnum():
            words[at] += pick(rng, script.stops)
        if happens(0.14):
            (first, last) = sorted((somewhere(), somewhere()))
            signs = pick(rng, script.enclosures)
            words[first] = signs[0] + words[first]
            words[last] += signs[1]
        ties = np.where(rng.random(len(words)) < 0.4, "-", " ") if happens(script.hyphenation) else [" "] * len(words)
        return "".join(tie + word for tie, word in zip(ties, words, strict=True))[1:]


def phrases_with_extras(corpus: Sequence[str], alphabet: str) -> list[str]:
    """Short phrases full of numbers, addresses and signs, so that a language model does not take those for errors."""
    script = main_language(corpus[:: len(corpus) // 200 + 1]).script
    phrases = Phrases(corpus, script, alphabet.__contains__, extras=4, signs=0.3)
    if phrases.skipped_words == phrases.word_count:
        return []
    rng = np.random.default_rng(0)
    return [phrases.draw(rng, 20) for _ in range(sum(map(len, corpus)) // _CHARACTERS_A_PHRASE + 1)]
