"""What to compose pages from."""

from typing import Literal

from pydantic import Field

from seqocr.core.settings import Paths, Replacements, Settings

PageKind = Literal[
    "book", "newspaper", "verse", "table", "contents", "form", "glossary", "numbers", "cover", "sign", "screen", "scene"
]
_USUAL_COUNTS: dict[PageKind, int] = {"book": 6, "newspaper": 7, "verse": 2, "table": 3, "contents": 2, "form": 1}
_USUAL_COUNTS |= {"glossary": 3, "numbers": 2, "cover": 5, "sign": 5, "scene": 3, "screen": 2}
USUAL_KINDS = [kind for kind, count in _USUAL_COUNTS.items() for _ in range(count)]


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
