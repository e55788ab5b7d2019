"""The fonts of a text layer, which draw nothing, and the operators that show its lines in them."""

import os
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

import pikepdf
from pikepdf import Dictionary, Name

from seqocr.formats.pdf.text_layer import GLYPH_WIDTH, STOPPING_SPACE, Glyph, LaidLine
from seqocr.inputs.pdf import CORRECTION_KEY

_ANCHOR = 1  # a space of no size, which only Poppler sees
# This code is left out of the map. Poppler then goes by its glyph's name, and the others by the code, which is a space.
_STOPPING_CODE = 32
_STOPPING_NAME = "/" + "_".join(f"uni{ord(char):04X}" for char in STOPPING_SPACE.text)
_CODES = [code for code in range(_ANCHOR + 1, 256) if code != _STOPPING_CODE]
_MOST_IN_A_BLOCK = 100  # of a CMap's mappings


def _hex(text: str) -> str:
    return text.encode("utf-16-be", "replace").hex()


def _text_matrix(start: complex, way: complex, size: float) -> str:
    """It holds the font's size. PDFium runs tilted lines together if the matrix's terms are small."""
    em = way * size
    return f"{em.real:.4f} {em.imag:.4f} {-em.imag:.4f} {em.real:.4f} {start.real:.3f} {start.imag:.3f} Tm"


def _glyph_map(codes: dict[Glyph, int]) -> bytes:
    """The CMap that says which text each code stands for.

    The later of two mappings is the valid one, but PDFium passes over a text of one byte, and so keeps the earlier.
    """
    rows = [f"<{_ANCHOR:02x}> <0020>"]
    for glyph, code in codes.items():
        rows.append(f"<{code:02x}> <{_hex(glyph.in_pdfium)}>")
        if glyph.text != glyph.in_pdfium:
            rows.append(f"<{code:02x}> <{ord(glyph.text):02x}>")
    return unicode_map(rows)


def unicode_map(rows: Sequence[str], code_size: int = 1) -> bytes:
    """The CMap of these mappings, from codes of so many bytes."""
    blocks = [rows[start : start + _MOST_IN_A_BLOCK] for start in range(0, len(rows), _MOST_IN_A_BLOCK)]
    return "\n".join(
        [
            "/CIDInit /ProcSet findresource begin 12 dict begin begincmap",
            "/CIDSystemInfo << /Registry (Adobe) /Ordering (UCS) /Supplement 0 >> def",
            "/CMapName /Adobe-Identity-UCS def /CMapType 2 def",
            f"1 begincodespacerange <{'00' * code_size}> <{'ff' * code_size}> endcodespacerange",
            *(row for block in blocks for row in (f"{len(block)} beginbfchar", *block, "endbfchar")),
            "endcmap CMapName currentdict /CMap defineresource pop end end",
        ]
    ).encode()


class Fonts:
    """Gives each glyph a code as it comes. A line keeps to one font, since pdf.js ends a phrase where that changes."""

    def __init__(self) -> None:
        self._prefix = f"/Seqocr{os.urandom(4).hex()}-"  # pages may share their resources with an earlier layer
        self._codes: dict[str, dict[Glyph, int]] = {}
        self._start_font()

    def _start_font(self) -> None:
        self._current = f"{self._prefix}{len(self._codes)}"
        self._codes[self._current] = {}

    def _make_room(self, glyphs: set[Glyph]) -> None:
        if len(self._codes[self._current].keys() | glyphs) > len(_CODES):
            self._start_font()

    def _encoded(self, glyph: Glyph) -> tuple[str, int]:
        if glyph == STOPPING_SPACE:
            return self._current, _STOPPING_CODE
        if glyph not in self._codes[self._current]:
            self._make_room({glyph})
        codes = self._codes[self._current]
        if glyph not in codes:
            codes[glyph] = _CODES[len(codes)]
        return self._current, codes[glyph]

    def _shown(self, line: LaidLine, used: set[str]) -> Iterator[str]:
        yield _text_matrix(line.start, line.way, line.size)
        yield f"{100 * line.width / GLYPH_WIDTH:.2f} Tz"
        coded = zip(map(self._encoded, line.glyphs), line.steps, strict=True)
        for font, run in groupby(coded, lambda pair: pair[0][0]):
            used.add(font)
            shifts = [(code, round(1000 * GLYPH_WIDTH * (1 - step / line.width))) for (_, code), step in run]
            string = "".join(f"<{code:02x}>{shift or ''}" for code, shift in shifts).replace("><", "")
            yield f"{font} 1 Tf [{string}] TJ"

    def _line_operators(self, line: LaidLine, used: set[str]) -> Iterator[str]:
        self._make_room(set(line.glyphs))
        used.add(self._current)
        if line.correction:
            yield f"/Proofread <</{CORRECTION_KEY} <{line.correction.encode().hex()}> >> BDC"
        yield f"BT 3 Tr {self._current} 1 Tf"
        if stand_in := line.for_poppler:
            # By the standard the outer span counts. Poppler takes the inner one, and PDFium the innermost mark of
            # any kind, whose empty text sends it back to the glyphs. pdf.js heeds none.
            for text in (stand_in.logical_text, stand_in.text):
                yield f"/Span <</ActualText <feff{_hex(text)}> >> BDC"
            start, end = (_text_matrix(point, stand_in.way, line.size) for point in (stand_in.start, stand_in.end))
            yield f"{start} <{_ANCHOR:02x}> Tj /Glyphs <</ActualText ()>> BDC"
            yield from self._shown(line, used)
            yield f"EMC {end} <{_ANCHOR:02x}> Tj EMC EMC"
        else:
            yield from self._shown(line, used)
        yield "ET EMC" if line.correction else "ET"

    def operators(self, lines: Sequence[LaidLine]) -> tuple[bytes, frozenset[str]]:
        """A page's layer, and the names of the fonts in it."""
        used: set[str] = set()
        rows = [" ".join(self._line_operators(line, used)) for line in lines]
        return "\n".join(["q", *rows, "Q\n"]).encode(), frozenset(used)

    def add_to(self, pdf: pikepdf.Pdf) -> dict[str, pikepdf.Object]:
        """Each font by its name."""
        width = round(1000 * GLYPH_WIDTH)
        blank = pdf.make_stream(b"%d 0 0 -200 %d 800 d1" % (width, width))
        names = [_STOPPING_NAME if code == _STOPPING_CODE else "/blank" for code in range(_ANCHOR + 1, 256)]
        shared: dict[str, Any] = {
            "CharProcs": Dictionary(dict.fromkeys(names, blank) | {"/anchor": pdf.make_stream(b"0 0 0 0 0 0 d1")}),
            "Encoding": Dictionary(Differences=[_ANCHOR, Name.anchor, *map(Name, names)]),
            "Widths": pikepdf.Array([0, *[width] * len(names)]),
        }
        shared = {key: pdf.make_indirect(value) for key, value in shared.items()}
        return {
            name: pdf.make_indirect(
                Dictionary(
                    Type=Name.Font,
                    Subtype=Name.Type3,
                    FontBBox=[0, -200, width, 800],
                    FontMatrix=[0.001, 0, 0, 0.001, 0, 0],
                    FirstChar=_ANCHOR,
                    LastChar=_CODES[-1],
                    ToUnicode=pdf.make_stream(_glyph_map(codes)),
                    **shared,
                )
            )
            for name, codes in self._codes.items()
        }
