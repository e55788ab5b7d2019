"""Fonts: HarfBuzz or Graphite shapes, FreeType draws. Pillow would leave Urdu unjoined where FriBiDi is missing."""

import ctypes
import ctypes.util
import glob
import io
import os
from collections.abc import Container, Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import freetype
import numpy as np
import uharfbuzz

from seqocr.core.files import files_of, read_text
from seqocr.core.imaging.ink import Grey
from seqocr.core.text.bidi import Direction
from seqocr.errors import DataError

_POINTER, _INT = ctypes.c_void_p, ctypes.c_int
_SIGNATURES = {
    "hb_blob_create_from_file": (_POINTER, [ctypes.c_char_p]),
    "hb_face_create": (_POINTER, [_POINTER, _INT]),
    "hb_font_create": (_POINTER, [_POINTER]),
    "hb_buffer_create": (_POINTER, []),
    "hb_buffer_reset": (None, [_POINTER]),
    "hb_buffer_add_utf32": (None, [_POINTER, ctypes.c_char_p, _INT, _INT, _INT]),
    "hb_buffer_set_direction": (None, [_POINTER, _INT]),
    "hb_buffer_guess_segment_properties": (None, [_POINTER]),
    "hb_shape": (None, [_POINTER, _POINTER, _POINTER, _INT]),
    "hb_buffer_get_length": (_INT, [_POINTER]),
    "hb_buffer_get_glyph_infos": (_POINTER, [_POINTER, _POINTER]),
    "hb_buffer_get_glyph_positions": (_POINTER, [_POINTER, _POINTER]),
}
_DIRECTIONS = {"ltr": 4, "rtl": 5}
_FIELDS = 5  # of 32 bits each, in both hb_glyph_info_t and hb_glyph_position_t

_FONT_SUFFIXES = (".ttf", ".otf", ".ttc")
_MISSING_GLYPH = 0
_FURTHEST = 20  # ems; on a few odd clusters, Graphite gives lengths of thousands
_JOINERS = "\u200c\u200d"


def listed_files(path: Path, suffixes: Container[str]) -> list[Path]:
    """The file itself, a folder's files of these kinds, or those that a `.txt` file names.

    A list has a path or a pattern with `*` on each line, and `#` begins a comment.
    """
    if path.suffix.lower() != ".txt":
        return files_of(path, suffixes)
    files: list[Path] = []
    for line in read_text(path).split("\n"):
        if entry := line.partition("#")[0].strip():
            if not (matches := sorted(glob.glob(entry))):
                raise DataError(f"{path}: nothing is at {entry}; install it, or take it off the list")
            files += [file for match in matches for file in files_of(Path(match), suffixes)]
    return files


# The HarfBuzz inside uharfbuzz is built without Graphite, so the system's own library is called.


@cache
def _system_harfbuzz() -> ctypes.CDLL | None:
    """None unless it is there, and has Graphite."""
    name = ctypes.util.find_library("harfbuzz")
    library = ctypes.CDLL(name) if name else None
    if library is None or not hasattr(library, "hb_graphite2_face_get_gr_face"):
        return None
    for function, (result, arguments) in _SIGNATURES.items():
        getattr(library, function).restype = result
        getattr(library, function).argtypes = arguments
    return library


def _records(address: int, count: int) -> list[list[int]]:
    values = np.frombuffer(ctypes.string_at(address, 4 * _FIELDS * count), np.int32)
    records: list[list[int]] = values.reshape(count, _FIELDS).tolist()
    return records


class GraphiteShaper:
    def __init__(self, path: Path) -> None:
        library = _system_harfbuzz()
        if library is None:
            raise DataError(f"{path}: needs Graphite to join its letters; install libharfbuzz, or leave this font out")
        self._library = library
        blob = library.hb_blob_create_from_file(os.fsencode(path))
        self._font = library.hb_font_create(library.hb_face_create(blob, 0))
        self._buffer = library.hb_buffer_create()

    def __call__(self, text: str, direction: str) -> list[tuple[int, int, int, int, int]]:
        """From left to right: each glyph, the index of its character, and its advance, x and y in font units."""
        library, buffer = self._library, self._buffer
        library.hb_buffer_reset(buffer)
        library.hb_buffer_add_utf32(buffer, np.array(list(map(ord, text)), np.uint32).tobytes(), len(text), 0, -1)
        library.hb_buffer_set_direction(buffer, _DIRECTIONS[direction])
        library.hb_buffer_guess_segment_properties(buffer)
        library.hb_shape(self._font, buffer, None, 0)
        count = library.hb_buffer_get_length(buffer)
        infos = _records(library.hb_buffer_get_glyph_infos(buffer, None), count)
        places = _records(library.hb_buffer_get_glyph_positions(buffer, None), count)
        return [
            (glyph, cluster, advance, x, y)
            for (glyph, _, cluster, _, _), (advance, _, x, y, _) in zip(infos, places, strict=True)
        ]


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
        # Graphite can give one of its pseudo-glyphs, which are numbered after the real ones and have no outline.
        is_missing = not all(_MISSING_GLYPH < shaped.glyph < self._outlines.num_glyphs for shaped in glyphs)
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
