"""A page with its regions, lines, doubtful words and what was left out drawn on it: as a picture, or in a notebook."""

import base64
import io
from html import escape
from itertools import islice

from PIL import Image, ImageDraw

from seqocr.core.geometry.boxes import corners
from seqocr.core.imaging.ink import Picture
from seqocr.errors import SeqocrError
from seqocr.inputs.pages import load_page
from seqocr.transcript import Line, Transcript

_LINE_COLOURS = ("#0b62d6", "#0a8a4a")
_REGION_COLOUR, _LEFT_OUT_COLOUR = "#8a2be2", "#d00000"
_DOUBTFUL_LINE_COLOUR = "#e07000"
_DOUBTFUL_WORD_COLOUR = "#ff3b3050"

_MOST_PAGES = 3
_PICTURE_SIDE = 1000
_FONTS = "'Noto Nastaliq Urdu','Urdu Typesetting','Noto Sans Tifinagh',Ebrima,sans-serif"


def _number_place(line: Line, distance: float) -> complex:
    """Just before the line's start."""
    left, top, right, bottom = line.box
    ends = [complex(*point) for point in line.baseline] or [complex(x, (top + bottom) / 2) for x in (left, right)]
    start, end = (ends[-1], ends[0]) if line.direction == "rtl" else (ends[0], ends[-1])
    return start + distance * (start - end) / (abs(start - end) or 1)


def draw_overlay(picture: Picture, result: Transcript) -> Image.Image:
    """The picture with its lines drawn on it. It is in the pixels of the result, which is of one page."""
    page = Image.fromarray(picture).convert("RGB")
    draw = ImageDraw.Draw(page, "RGBA")
    stroke = max(page.width // 800, 1)
    size = 12 * stroke
    labelled = [(region.box, str(region.kind), _REGION_COLOUR) for region in result.regions]
    labelled += [(item.box, f"left out: {item.reason}", _LEFT_OUT_COLOUR) for item in result.left_out]
    for box, label, colour in labelled:
        draw.rectangle(box, outline=colour, width=2 * stroke)
        corner = box[0], max(box[1], size)
        draw.text(corner, label, colour, anchor="ld", font_size=size, stroke_width=stroke, stroke_fill="white")
    for number, line in enumerate(result.lines, start=1):
        colour = _DOUBTFUL_LINE_COLOUR if line.doubtful else _LINE_COLOURS[number % 2]
        for word in line.words:
            if word.doubtful:
                draw.rectangle(word.box, fill=_DOUBTFUL_WORD_COLOUR)
        outline = line.polygon or corners(line.box)
        draw.line([*outline, outline[0]], colour, stroke, "curve")
        place = _number_place(line, size)
        x = min(max(place.real, size), page.width - size)
        y = min(max(place.imag, size / 2), page.height - size / 2)
        draw.text((x, y), str(number), colour, anchor="mm", font_size=size, stroke_width=1, stroke_fill="white")
    return page


def _picture(page: Transcript) -> str:
    """Nothing, if the image is no longer there."""
    try:
        image = draw_overlay(load_page(page.original, page.pages[0].number), page)
    except SeqocrError:
        return ""
    image.thumbnail((_PICTURE_SIDE, _PICTURE_SIDE))
    stream = io.BytesIO()
    image.save(stream, "JPEG", quality=85)
    address = "data:image/jpeg;base64," + base64.b64encode(stream.getvalue()).decode()
    return f'<img src="{address}" alt="The page, with its lines outlined" style="max-width:50%"/>'


def _line(line: Line) -> str:
    words = [f"<mark>{escape(word.text)}</mark>" if word.doubtful else escape(word.text) for word in line.words]
    return f'<div dir="{line.direction}" style="text-align:start">{" ".join(words) or escape(line.text)}</div>'


def _page(page: Transcript) -> str:
    sheet = page.pages[0]
    title = f"{page.source or 'image'}, page {sheet.number}: {sheet.model}, confidence {page.confidence:.0%}"
    text = "".join(map(_line, page.lines)) or "<em>No text</em>"
    return (
        f'<p><strong>{escape(title)}</strong></p><div style="display:flex;gap:1.5em;align-items:flex-start">'
        f'{_picture(page)}<div style="font:1.2em/2.2 {_FONTS}">{text}</div></div>'
    )


def notebook_html(result: Transcript) -> str:
    shown = "".join(map(_page, islice(result.by_page(), _MOST_PAGES)))
    more = len(result.pages) - _MOST_PAGES
    return f"<div>{shown}{f'<p>And {more} more page(s).</p>' if more > 0 else ''}</div>"
