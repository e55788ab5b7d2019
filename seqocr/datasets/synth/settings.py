"""What to render lines from, and what to compose pages from."""

from typing import Literal

from pydantic import Field

from seqocr.core.settings import Paths, Replacements, Settings
from seqocr.datasets.synth.degradation import DEFAULT_STYLES, StyleName

PageKind = Literal[
    "book", "newspaper", "verse", "table", "contents", "form", "glossary", "numbers", "cover", "sign", "screen", "scene"
]
_USUAL_COUNTS: dict[PageKind, int] = {"book": 6, "newspaper": 7, "verse": 2, "table": 3, "contents": 2, "form": 1}
_USUAL_COUNTS |= {"glossary": 3, "numbers": 2, "cover": 5, "sign": 5, "scene": 3, "screen": 2}
USUAL_KINDS = [kind for kind, count in _USUAL_COUNTS.items() for _ in range(count)]


class SynthSettings(Settings):
    text: Paths
    fonts: Paths = []
    fallback_fonts: Paths = []  # for Latin words, digits and punctuation
    glyphs: Paths = []  # handwritten letters, in place of fonts
    drawn_faces: int = Field(0, ge=0, le=100_000)  # made-up Tifinagh typefaces, in place of fonts
    lines: int = Field(1000, ge=1)
    longest: int = Field(70, ge=5, le=300)  # characters a line, roughly
    extras: float = Field(1.0, ge=0, le=6)  # how much to mix in of numbers, punctuation and Latin words
    vowelled: float = Field(0, ge=0, le=1)  # the share of Arabic-script lines that get vowel marks throughout
    kashidas: float = Field(0, ge=0, le=1)  # and the share that get some joins drawn out
    justified: float = Field(0, ge=0, le=1)  # the share of lines whose spaces are stretched
    signs: float = Field(0, ge=0, le=1)  # and the share that get a bullet, an honorific, a note mark or the like
    numbers: float = Field(0, ge=0, le=1)  # and the share that are only a number, as in a margin or a table
    varied: float = Field(0, ge=0, le=1)  # the share of Arabic-script lines that are redrawn in a made-up face
    stacked: float = Field(0, ge=0, le=1)  # and the share that are packed as tightly as a headline
    quoted: Paths = []  # texts of other languages or of names, from which lines quote a few words
    styles: list[StyleName] = Field(DEFAULT_STYLES, min_length=1)
    replace: Replacements = {}


class Writing(Settings):
    """A language in a style: text with fonts to set it in, or labelled pictures of handwritten lines."""

    text: Paths = []
    fonts: Paths = []
    fallback_fonts: Paths = []
    drawn_faces: int = Field(0, ge=0, le=1000)  # made-up Tifinagh typefaces, besides the fonts
    handwritten: Paths = []
    looseness: float = Field(0.3, ge=0, le=1)  # the most, from 0 for type to 1 for a scribe
    vowelled: float = Field(0, ge=0, le=1)
    kashidas: float = Field(0.03, ge=0, le=1)
    share: float = Field(1, gt=0)  # relative to the others
    replace: Replacements = {}


class PageSettings(Settings):
    writing: list[Writing] = Field(min_length=1)
    pictures: Paths = []  # photographs and clip art, which must show no text
    kinds: list[PageKind] = Field(USUAL_KINDS, min_length=1)  # one named twice comes twice as often
    count: int = Field(1000, ge=1)
