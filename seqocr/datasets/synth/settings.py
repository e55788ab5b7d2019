"""What to render."""

from pydantic import Field

from seqocr.core.settings import Paths, Replacements, Settings
from seqocr.datasets.synth.degradation import DEFAULT_STYLES, StyleName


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
    styles: list[StyleName] = Field(DEFAULT_STYLES, min_length=1)
    replace: Replacements = {}
