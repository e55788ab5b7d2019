"""What is known of each script. A new script is one more row."""

from collections import Counter
from collections.abc import Container, Iterable
from dataclasses import dataclass, replace
from functools import cache

from seqocr.text.bidi import Direction, dominant_direction

ASCII_DIGITS = "0123456789"
URDU_DIGITS = "۰۱۲۳۴۵۶۷۸۹"
ARABIC_DIGITS = "٠١٢٣٤٥٦٧٨٩"
_FEWEST_LETTERS = 5  # fewer of a script are strays in an alphabet


@dataclass(frozen=True)
class Script:
    name: str
    block: Container[int]
    direction: Direction
    letters: tuple[str, ...]
    digit_sets: tuple[str, ...]  # repeated by how common they are
    stops: tuple[str, ...]  # follow a word
    enclosures: tuple[str, ...]  # opening and closing sign
    marks: str = ""
    hyphenation: float = 0.0  # the share of lines that tie words with hyphens
    small_forms: tuple[str, ...] = ()  # pairs of letters that differ only in size, the larger first
    joins: bool = False  # whether letters run into one another, as in the Arabic script
    digit_like: str = ""  # letters that look like a digit of some script
    rare_letters: str = ""  # of other orthographies, which corpora seldom have

    def owns(self, char: str) -> bool:
        return ord(char) in self.block and char.isalpha()


URDU = Script(
    name="urdu",
    block=range(0x600, 0x780),
    direction="rtl",
    letters=tuple("اآبپتٹثجچحخدڈذرڑزژسشصضطظعغفقکگلمنںوہھءیے"),
    digit_sets=(URDU_DIGITS,) * 6 + (ASCII_DIGITS,) * 4 + (ARABIC_DIGITS,),
    stops=(*"۔۔۔،،،؟!:؛-.", ":۔", "۔۔۔", "...", " -", " /", "*", " —"),
    enclosures=("()", "()", "()", "[]", "”“", "”“", "’‘", '""', "''", "«»"),
    marks="\u064f\u064f\u0650\u0650\u064e\u0651\u0651\u064b\u0670\u0614\u0652",
    joins=True,
)
TIFINAGH = Script(
    name="tifinagh",
    block=range(0x2D30, 0x2D80),
    direction="ltr",
    letters=(*"ⴰⴱⴳ", "ⴳⵯ", *"ⴷⴹⴻⴼⴽ", "ⴽⵯ", *"ⵀⵃⵄⵅⵇⵉⵊⵍⵎⵏⵓⵔⵕⵖⵙⵚⵛⵜⵟⵡⵢⵣⵥ"),
    digit_sets=(ASCII_DIGITS,),
    stops=(*"..,,,,,,??!!::;;", "...", "...", " -", " /", " –", " :", " ?", " !", "*"),
    enclosures=("()", "()", "[]", "«»", "«»", "‹›", "“”", '""', "‘’"),
    hyphenation=0.3,
    small_forms=("ⵔⴰ",),
    digit_like="ⵏⵍⴰⵔⴷⵖⵕⵙ",
    rare_letters="ⴲⴴⴵⴶⴸⴺⴾⴿⵁⵂⵆⵈⵋⵌⵐⵑⵒⵗⵘⵝⵞⵠⵤⵦⵧ",
)
LATIN = Script(
    name="latin",
    block=frozenset([*range(0x41, 0x2B0), *range(0x1E00, 0x1F00)]),
    direction="ltr",
    letters=tuple("abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"),
    digit_sets=(ASCII_DIGITS,),
    stops=(*"..,,,?!:;", " :", " ?", " !", "...", " -", " –"),
    enclosures=("()", "()", "[]", "“”", "«»", '""'),
    hyphenation=0.05,
    digit_like="IlOoVAr",
    rare_letters="àâçèéêëîïôùûüœÀÂÇÈÉÊÎÔčḍɛǧɣḥṛṣṭẓČḌƐǦƔḤṚṢṬẒ",
)
SCRIPTS = (URDU, TIFINAGH, LATIN)


@cache
def _script_of(letter: str) -> int | None:
    return next((number for number, script in enumerate(SCRIPTS) if script.owns(letter)), None)


def main_script(texts: Iterable[str]) -> Script:
    """The script that has most of the letters. One that has no row gets a plain row of the text's own letters."""
    found = list(filter(str.isalpha, "".join(texts)))
    counts = Counter(map(_script_of, found))
    best = max(range(len(SCRIPTS)), key=counts.__getitem__)
    if counts[None] <= counts[best]:
        return SCRIPTS[best]
    letters = tuple(sorted(letter for letter in set(found) if _script_of(letter) is None))
    block = frozenset(map(ord, letters))
    direction = dominant_direction(letters)
    return replace(LATIN, name="other", block=block, direction=direction, letters=letters, rare_letters="")


def is_foreign(char: str, script: str) -> bool:
    """Whether this is a letter of another script than the one named."""
    number = _script_of(char)
    return char.isalpha() and (number is None or SCRIPTS[number].name != script)


def scripts_of_alphabet(alphabet: str) -> tuple[str, ...]:
    """The scripts that a model can write, its own first; none if its own has no row, or it has no letters.

    Any model may have Latin letters besides its own, so Latin is its own only if it has no others.
    """
    counts = Counter(map(_script_of, filter(str.isalpha, alphabet)))
    latin = counts.pop(SCRIPTS.index(LATIN), 0)
    ranked = [number for number, count in counts.most_common() if count >= _FEWEST_LETTERS or not latin]
    if None in ranked[:1]:
        return ()
    names = [SCRIPTS[number].name for number in ranked if number is not None]
    return (*names, LATIN.name) if latin >= len(LATIN.letters) / 2 or (latin and not names) else tuple(names)
