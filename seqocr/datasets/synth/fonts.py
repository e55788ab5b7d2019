"""Fonts: HarfBuzz shapes, FreeType draws. Pillow would leave Urdu unjoined where the system lacks FriBiDi."""

import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import freetype
import numpy as np
import uharfbuzz

from seqocr.core.imaging.ink import Grey
from seqocr.core.text.bidi import Direction
from seqocr.datasets.synth.graphite import GraphiteShaper
from seqocr.datasets.synth.listing import listed_files
from seqocr.errors import DataError

_FONT_SUFFIXES = (".ttf", ".otf", ".ttc")
_MISSING_GLYPH = 0
_FURTHEST = 20  # ems; on a few odd clusters, Graphite gives lengths of thousands
_JOINERS = "\u200c\u200d"


class Bitmap(NamedTuple):
    pixels: Grey
    left: int
    top: int  # above the baseline


class Shaped(NamedTuple):
    """A glyph, the index of its character, and its place in ems."""

    glyph: int
    character: int
    advance: float
    x: float
    y: float


class Typeface(Protocol):
    """A font file, or letters that are drawn from strokes."""

    name: str

    def has(self, char: str) -> bool: ...

    def shape(self, text: str, direction: Direction, language: str = "") -> list[Shaped] | None:
        """Glyphs from left to right, or None if one is missing. `language` picks a font's regional forms."""
        ...

    def bitmap(self, glyph: int, size: int) -> Bitmap: ...


class Font:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.name = str(path)
        try:
            content = path.read_bytes()
            self._outlines = freetype.Face(io.BytesIO(content))
        except OSError as error:
            raise DataError(f"{path}: {error.strerror}; check the path") from None
        except freetype.FT_Exception:
            raise DataError(f"{path}: damaged, or not a font; give a TrueType or OpenType file") from None
        face = uharfbuzz.Face(content)
        self._shaper = uharfbuzz.Font(face)
        self._em = face.upem
        needs_graphite = "Silf" in face.table_tags and not face.has_layout_substitution
        self._graphite = GraphiteShaper(path) if needs_graphite else None
        self._bitmaps: dict[tuple[int, int], Bitmap] = {}
        self._known: dict[str, bool] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Font, (self.path,)

    def has(self, char: str) -> bool:
        """Some fonts map a character to an empty glyph, so the drawing is checked too."""
        if char not in self._known:
            glyph = self._shaper.get_nominal_glyph(ord(char))
            self._known[char] = char in f" {_JOINERS}" or bool(glyph and self._draws(char))
        return self._known[char]

    def _draws(self, char: str) -> bool:
        return any(self.bitmap(shaped.glyph, 32).pixels.any() for shaped in self.shape(char, "ltr") or ())

    def shape(self, text: str, direction: Direction, language: str = "") -> list[Shaped] | None:
        placed = self._graphite(text, direction) if self._graphite else self._open_type(text, direction, language)
        em = self._em
        glyphs = [Shaped(glyph, cluster, advance / em, x / em, y / em) for glyph, cluster, advance, x, y in placed]
        is_missing = any(shaped.glyph == _MISSING_GLYPH for shaped in glyphs)
        is_astray = any(abs(length) > _FURTHEST for shaped in glyphs for length in (shaped.advance, shaped.x, shaped.y))
        return None if is_missing or is_astray else glyphs

    def _open_type(self, text: str, direction: Direction, language: str) -> list[tuple[int, int, int, int, int]]:
        buffer = uharfbuzz.Buffer()
        buffer.add_codepoints([ord(char) for char in text])
        buffer.direction = direction
        buffer.language = language or "en"
        buffer.guess_segment_properties()
        uharfbuzz.shape(self._shaper, buffer)
        return [
            (info.codepoint, info.cluster, place.x_advance, place.x_offset, place.y_offset)
            for info, place in zip(buffer.glyph_infos, buffer.glyph_positions, strict=True)
        ]

    def bitmap(self, glyph: int, size: int) -> Bitmap:
        if (glyph, size) not in self._bitmaps:
            try:
                self._outlines.set_pixel_sizes(0, size)
                flags = freetype.FT_LOAD_RENDER | freetype.FT_LOAD_NO_HINTING | freetype.FT_LOAD_NO_BITMAP
                self._outlines.load_glyph(glyph, flags)
            except freetype.FT_Exception:
                raise DataError(f"{self.path}: its outlines are damaged; leave this font out") from None
            slot = self._outlines.glyph
            pixels = np.array(slot.bitmap.buffer, np.uint8).reshape(slot.bitmap.rows, slot.bitmap.pitch)
            self._bitmaps[glyph, size] = Bitmap(pixels, slot.bitmap_left, slot.bitmap_top)
        return self._bitmaps[glyph, size]


def load_fonts(paths: Sequence[Path]) -> list[Font]:
    """Font files, and those in folders and lists. A font named twice is used twice as often."""
    fonts: list[Font] = []
    for path in paths:
        files = listed_files(path, _FONT_SUFFIXES)
        if not files:
            raise DataError(f"{path}: holds no fonts; give .ttf or .otf files")
        fonts += map(Font, files)
    return fonts
