"""What is known of each script. A new script is one more row."""

from collections.abc import Iterable
from dataclasses import dataclass

from seqocr.text.bidi import Direction

ASCII_DIGITS = "0123456789"
URDU_DIGITS = "۰۱۲۳۴۵۶۷۸۹"
ARABIC_DIGITS = "٠١٢٣٤٥٦٧٨٩"


@dataclass(frozen=True)
class Script:
    name: str
    block: range
    direction: Direction
    letters: tuple[str, ...]
    digit_sets: tuple[str, ...]  # repeated by how common they are
    stops: tuple[str, ...]  # follow a word
    enclosures: tuple[str, ...]  # opening and closing sign
    marks: str = ""
    hyphenation: float = 0.0  # the share of lines that tie words with hyphens
    small_forms: tuple[str, ...] = ()  # pairs of letters that differ only in size, the larger first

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
)
LATIN = Script(
    name="latin",
    block=range(0x41, 0x250),
    direction="ltr",
    letters=tuple("abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"),
    digit_sets=(ASCII_DIGITS,),
    stops=tuple(".,?!:;"),
    enclosures=("()", "“”"),
)
SCRIPTS = (URDU, TIFINAGH, LATIN)


def main_script(texts: Iterable[str]) -> Script:
    """The script that has most of the letters."""
    text = "".join(texts)
    return max(SCRIPTS, key=lambda script: sum(map(script.owns, text)))
