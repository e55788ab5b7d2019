"""A result as a notebook shows it: each page with its lines outlined, beside its text."""

import base64
import io
from html import escape
from itertools import islice

from seqocr.documents.formats.overlay import draw_overlay
from seqocr.documents.inputs.pages import load_page
from seqocr.errors import SeqocrError
from seqocr.results import Line, Result

_MOST_PAGES = 3
_PICTURE_SIDE = 1000
_FONTS = "'Noto Nastaliq Urdu','Urdu Typesetting','Noto Sans Tifinagh',Ebrima,sans-serif"


def _picture(page: Result) -> str:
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


def _page(page: Result) -> str:
    sheet = page.pages[0]
    title = f"{page.source or 'image'}, page {sheet.number}: {sheet.model}, confidence {page.confidence:.0%}"
    text = "".join(map(_line, page.lines)) or "<em>No text</em>"
    return (
        f'<p><strong>{escape(title)}</strong></p><div style="display:flex;gap:1.5em;align-items:flex-start">'
        f'{_picture(page)}<div style="font:1.2em/2.2 {_FONTS}">{text}</div></div>'
    )


def notebook_html(result: Result) -> str:
    shown = "".join(map(_page, islice(result.by_page(), _MOST_PAGES)))
    more = len(result.pages) - _MOST_PAGES
    return f"<div>{shown}{f'<p>And {more} more page(s).</p>' if more > 0 else ''}</div>"
