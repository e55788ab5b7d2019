"""Shape text in Graphite fonts, such as Awami Nastaliq, whose letters do not join without it.

The HarfBuzz inside uharfbuzz is built without Graphite, so the system's own library is called.
"""

import ctypes
import ctypes.util
import os
from functools import cache
from pathlib import Path

import numpy as np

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
