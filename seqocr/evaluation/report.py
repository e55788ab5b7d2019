"""Self-contained HTML reports."""

import base64
import io
from collections.abc import Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
from PIL import Image

from seqocr.documents.pages import open_page
from seqocr.evaluation.metrics import Reading, confusions, differences
from seqocr.geometry.shapes import LineShape
from seqocr.imaging.colour import Picture
from seqocr.imaging.decode import load_grey
from seqocr.pages.cutting import cut_line
from seqocr.text.alphabet import describe_character
from seqocr.text.bidi import dominant_direction

_WORST_LINES = 50
_CONFUSIONS = 25


@lru_cache(maxsize=2)
def _page(path: Path, number: int) -> Picture:
    return open_page(path, number).picture


def _line_image(reading: Reading) -> Picture:
    """The line's own image, or the line cut from its page."""
    if not reading.outline:
        return load_grey(reading.image)
    picture = _page(reading.image, reading.page)
    size = picture.shape[1::-1]
    outline, baseline = (np.reshape(points, (-1, 2)) * size for points in (reading.outline, reading.baseline))
    return cut_line(picture, LineShape.from_outline(outline.tolist(), baseline.tolist())).pixels


def _embedded(picture: Picture, most: tuple[int, int] = (1400, 72)) -> str:
    """A data URL of the picture, reduced to fit this width and height."""
    image = Image.fromarray(picture)
    image.thumbnail(most)
    stream = io.BytesIO()
    image.save(stream, "JPEG", quality=85)
    return "data:image/jpeg;base64," + base64.b64encode(stream.getvalue()).decode()


def render(template: str, **values: Any) -> str:
    """The page that a template makes of these values."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("seqocr.evaluation"), autoescape=True, undefined=jinja2.StrictUndefined
    )
    environment.filters.update(
        percent="{:.2%}".format,
        grey=load_grey,
        line_image=_line_image,
        embedded=_embedded,
        differences=differences,
        described=describe_character,
    )
    try:
        return environment.get_template(template).render(values)
    finally:
        _page.cache_clear()


def evaluation_report(summary: Mapping[str, Any], readings: Sequence[Reading]) -> str:
    wrong = sorted((reading for reading in readings if reading.errors), key=lambda reading: -reading.errors)
    return render(
        "evaluation.html",
        summary=summary,
        direction=dominant_direction(reading.reference for reading in readings),
        worst=wrong[:_WORST_LINES],
        confusions=confusions(readings).most_common(_CONFUSIONS),
    )
