"""What is known of each script: its letters and signs, its direction, and how it is set."""

from collections import Counter
from collections.abc import Container, Iterable
from dataclasses import dataclass, replace
from functools import cache, lru_cache

from seqocr.core.text.bidi import Direction, dominant_direction

ASCII_DIGITS = "0123456789"
URDU_DIGITS = "۰۱۲۳۴۵۶۷۸۹"
ARABIC_DIGITS = "٠١٢٣٤٥٦٧٨٩"
_FEWEST_LETTERS = 5  # fewer of a script are strays in an alphabet


@dataclass(frozen=True)
class Script:
    """A script as its usual language writes it. `urdu` is the released name of the whole Arabic script."""

    name: str
    block: Container[int]
    iso_code: str  # of ISO 15924
    iso_name: str
    direction: Direction
    letters: tuple[str, ...]
    digit_sets: tuple[str, ...]  # repeated by how common they are
    stops: tuple[str, ...]  # follow a word
    enclosures: tuple[str, ...]  # opening and closing sign
    marks: str = ""
    honorifics: str = ""  # small signs over the end of a name
    word_signs: str = ""  # signs that stand for a whole phrase
    hyphenation: float = 0.0  # the share of lines that tie words with hyphens
    small_forms: tuple[str, ...] = ()  # pairs of letters that differ only in size, the larger first
    joins: bool = False  # whether letters run into one another, as in the Arabic script
    non_joining: str = ""  # those of a joined script that never join the next letter
    strokes: str = ""  # letters that are one upright stroke, as the digit ۱ is
    digit_like: str = ""  # others that look like a digit of some script
    rare_letters: str = ""  # of other orthographies, which corpora seldom have
    reach: float = 0.88  # in line heights from the centre; the tails of commas hang far below the bulk of the ink
    baseline_drop: float = 0.45  # likewise
    language: str = ""  # a tag for Word, if the script implies one
    office_font: str = ""  # one that comes with Windows; other systems put their own in its place

    def owns(self, char: str) -> bool:
        """Whether this is one of its letters."""
        return ord(char) in self.block and char.isalpha()


URDU = Script(
    name="urdu",
    block=frozenset([*range(0x600, 0x780), *range(0xFDFA, 0xFDFE)]),
    iso_code="Arab",
    iso_name="Arabic",
    direction="rtl",
    letters=tuple("اآبپتٹثجچحخدڈذرڑزژسشصضطظعغفقکگلمنںوہھءیے"),
    digit_sets=(URDU_DIGITS,) * 6 + (ASCII_DIGITS,) * 4 + (ARABIC_DIGITS,),
    stops=(*"۔۔۔،،،؟؟!:؛؛-.", ":۔", "۔۔۔", "...", " -", " /", "*", " —"),
    enclosures=("()", "()", "()", "[]", "”“", "”“", "’‘", '""', "''", "«»"),
    marks="\u064f\u064f\u0650\u0650\u064e\u0651\u0651\u064b\u0670\u0614\u0652",
    honorifics="\u0610\u0611\u0612\u0613\u0614",
    word_signs="ﷺ",
    joins=True,
    non_joining="اآأإٱدڈذرڑزژوؤۃةۀءےۓﷺ",
    strokes="ا",
    reach=0.7,
    baseline_drop=0.2,
    language="ur-PK",
    office_font="Urdu Typesetting",
)
TIFINAGH = Script(
    name="tifinagh",
    block=range(0x2D30, 0x2D80),
    iso_code="Tfng",
    iso_name="Tifinagh (Berber)",
    direction="ltr",
    letters=(*"ⴰⴱⴳ", "ⴳⵯ", *"ⴷⴹⴻⴼⴽ", "ⴽⵯ", *"ⵀⵃⵄⵅⵇⵉⵊⵍⵎⵏⵓⵔⵕⵖⵙⵚⵛⵜⵟⵡⵢⵣⵥ"),
    digit_sets=(ASCII_DIGITS,),
    stops=(*"..,,,,,,??!!::;;", "...", "...", " -", " /", " –", " :", " ?", " !", "*"),
    enclosures=("()", "()", "[]", "«»", "«»", "‹›", "“”", '""', "‘’"),
    hyphenation=0.4,
    small_forms=("ⵔⴰ",),
    strokes="ⵏ",
    digit_like="ⵍⴰⵔⴷⵖⵕⵙ",
    rare_letters="ⴲⴴⴵⴶⴸⴺⴾⴿⵁⵂⵆⵈⵋⵌⵐⵑⵒⵗⵘⵝⵞⵠⵤⵦⵧ",
    language="tzm-Tfng-MA",
    office_font="Ebrima",
)
LATIN = Script(
    name="latin",
    block=frozenset([*range(0x41, 0x2B0), *range(0x1E00, 0x1F00)]),
    iso_code="Latn",
    iso_name="Latin",
    direction="ltr",
    letters=tuple("abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"),
    digit_sets=(ASCII_DIGITS,),
    stops=(*"..,,,?!:;", " :", " ?", " !", "...", " -", " –"),
    enclosures=("()", "()", "[]", "“”", "«»", '""'),
    hyphenation=0.05,
    strokes="Il",
    digit_like="OoVAr",
    rare_letters="àâçèéêëîïôùûüœÀÂÇÈÉÊÎÔčḍɛǧɣḥṛṣṭẓČḌƐǦƔḤṚṢṬẒ",
)
SCRIPTS = (URDU, TIFINAGH, LATIN)


@lru_cache
def script_named(name: str) -> Script | None:
    """The row of that name, if there is one."""
    return next((script for script in SCRIPTS if script.name == name), None)


def joins(name: str) -> bool:
    """Whether the script of that name joins its letters."""
    script = script_named(name)
    return script is not None and script.joins


@cache
def _first_row(letter: str) -> int | None:
    return next((number for number, script in enumerate(SCRIPTS) if script.owns(letter)), None)


@cache
def _script_name(char: str) -> str:
    """Of a letter, or of a digit that only one script has."""
    if char.isdecimal():
        return next((script.name for script in SCRIPTS if ord(char) in script.block), "")
    number = _first_row(char)
    return "" if number is None else SCRIPTS[number].name


def script_counts(text: str) -> Counter[str]:
    """By the script's name, how many of the characters are its own."""
    return Counter(filter(None, map(_script_name, text)))


def main_script(texts: Iterable[str]) -> Script:
    """The script that has most of the letters. One that has no row gets a plain row of the text's own letters."""
    found = list(filter(str.isalpha, "".join(texts)))
    counts = Counter(map(_first_row, found))
    best = max(range(len(SCRIPTS)), key=counts.__getitem__)
    if counts[None] <= counts[best]:
        return SCRIPTS[best]
    letters = tuple(sorted(letter for letter in set(found) if _first_row(letter) is None))
    block = frozenset(map(ord, letters))
    direction = dominant_direction(letters)
    return replace(LATIN, name="other", block=block, direction=direction, letters=letters, rare_letters="")


def is_foreign(char: str, script: str) -> bool:
    """Whether this is a letter of another script than the one named."""
    number = _first_row(char)
    return char.isalpha() and (number is None or SCRIPTS[number].name != script)


def scripts_of_alphabet(alphabet: str) -> tuple[str, ...]:
    """The scripts that a model can write, its own first; none if its own has no row, or it has no letters.

    Any model may have Latin letters besides its own, so Latin is its own only if it has no others.
    """
    counts = Counter(map(_first_row, filter(str.isalpha, alphabet)))
    latin = counts.pop(SCRIPTS.index(LATIN), 0)
    ranked = [number for number, count in counts.most_common() if count >= _FEWEST_LETTERS or not latin]
    if None in ranked[:1]:
        return ()
    names = [SCRIPTS[number].name for number in ranked if number is not None]
    return (*names, LATIN.name) if latin >= len(LATIN.letters) / 2 or (latin and not names) else tuple(names)
