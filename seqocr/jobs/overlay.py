"""A page with its lines, their order and its doubtful words drawn on it."""

from pathlib import Path

from PIL import Image, ImageDraw

from seqocr.files import write_atomically
from seqocr.imaging.encode import png_bytes
from seqocr.imaging.ink import Grey
from seqocr.results import Result

_DOUBTFUL_BELOW = 0.5
_LINE_COLOURS = ("#0b62d6", "#0a8a4a")
_DOUBT_COLOUR = "#ff3b3050"


def save_overlay(grey: Grey, result: Result, path: Path) -> None:
    page = Image.fromarray(grey).convert("RGB")
    draw, stroke = ImageDraw.Draw(page, "RGBA"), max(page.width // 800, 1)
    for number, line in enumerate(result.lines, start=1):
        colour, (left, top, right, bottom) = _LINE_COLOURS[number % 2], line.box
        for word in line.words:
            if word.confidence < _DOUBTFUL_BELOW:
                draw.rectangle(word.box, fill=_DOUBT_COLOUR)
        draw.rectangle(line.box, outline=colour, width=stroke)
        x, anchor = (right + 3 * stroke, "lm") if line.direction == "rtl" else (left - 3 * stroke, "rm")
        draw.text((x, (top + bottom) / 2), str(number), colour, anchor=anchor, font_size=12 * stroke)
    write_atomically(path, png_bytes(page))
