"""The invisible text of a searchable PDF, as drawing operators in the pixels of the page."""

import math
from itertools import groupby

from seqocr.results import Line, Result
from seqocr.text.bidi import to_frame_order

FONT = "SeqocrBlock"  # and a number: a simple font has 256 codes, so each block of 256 code points has its own
_TEXT_HEIGHT = 0.6  # of the line's box; boxes of Nastaliq overlap, and viewers would run such lines together


def _line_operators(line: Line, degrees: float) -> str:
    """From left to right as on paper, which is the order that viewers expect and turn back."""
    way = complex(math.cos(math.radians(degrees)), math.sin(math.radians(degrees)))
    order = to_frame_order(line.text, "rtl" if line.direction == "rtl" else "ltr")[1]
    shown = [line.characters[index] for index in (order[::-1] if line.direction == "rtl" else order)]
    centres = [complex(char.box[0] + char.box[2], char.box[1] + char.box[3]) / 2 / way for char in shown]
    sideways = abs(way.imag) > abs(way.real)
    sizes = [(char.box[2] - char.box[0], char.box[3] - char.box[1])[:: -1 if sideways else 1] for char in shown]
    height = _TEXT_HEIGHT * min(across for _, across in sizes)
    lean = min(abs(way.real), abs(way.imag)) * height / _TEXT_HEIGHT
    starts = [centre.real - max(along - lean, 1) / 2 for centre, (along, _) in zip(centres, sizes, strict=True)]
    starts.append(2 * centres[-1].real - starts[-1])
    pen = starts[0]
    origin = complex(pen, sum(centre.imag for centre in centres) / len(centres) + 0.3 * height) * way
    operators = [f"{way.real:.5f} {way.imag:.5f} {way.imag:.5f} {-way.real:.5f} {origin.real:.1f} {origin.imag:.1f} Tm"]
    for _, run in groupby(enumerate(shown), lambda item: item[1].text == " "):
        indices, characters = zip(*run, strict=True)
        width = max(starts[indices[-1] + 1] - pen, 1)
        operators.append(f"{200 * width / len(indices) / height:.2f} Tz")  # a glyph is half as wide as it is high
        for block, points in groupby((ord(char.text) for char in characters), lambda point: point >> 8):
            operators.append(f"/{FONT}{block} {height:.1f} Tf <{bytes(point & 255 for point in points).hex()}> Tj")
        pen += width
    return " ".join(operators)


def text_operators(result: Result) -> bytes:
    lines = (f"BT 3 Tr {_line_operators(line, result.pages[0].degrees)} ET" for line in result.lines)
    return "\n".join(lines).encode()


def unicode_map(block: int) -> bytes:
    """The CMap that says which text a block's codes stand for."""
    first = chr(block << 8).encode("utf-16-be").hex()
    return (
        "/CIDInit /ProcSet findresource begin 12 dict begin begincmap\n"
        "/CIDSystemInfo << /Registry (Adobe) /Ordering (UCS) /Supplement 0 >> def\n"
        "/CMapName /Adobe-Identity-UCS def /CMapType 2 def\n"
        f"1 begincodespacerange <00> <ff> endcodespacerange\n1 beginbfrange <00> <ff> <{first}> endbfrange\n"
        "endcmap CMapName currentdict /CMap defineresource pop end end"
    ).encode()
