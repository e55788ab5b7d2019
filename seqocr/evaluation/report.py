"""Self-contained HTML reports."""

import base64
import io
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import jinja2
from PIL import Image

from seqocr.datasets.labelled import Outline
from seqocr.datasets.regions import load_sample
from seqocr.datasets.sample import Sample
from seqocr.evaluation.metrics import Reading, confusions, differences
from seqocr.text.alphabet import describe_character
from seqocr.text.bidi import dominant_direction

_WORST_LINES = 50
_CONFUSIONS = 25


def _embedded(path: Path, outline: Outline | None = None) -> str:
    image = Image.fromarray(load_sample(Sample(path, "", outline=outline)))
    image.thumbnail((1400, 72))
    stream = io.BytesIO()
    image.save(stream, "JPEG", quality=85)
    return "data:image/jpeg;base64," + base64.b64encode(stream.getvalue()).decode()


def render(template: str, **values: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("seqocr.evaluation"), autoescape=True, undefined=jinja2.StrictUndefined
    )
    environment.filters.update(
        percent="{:.2%}".format, embedded=_embedded, differences=differences, described=describe_character
    )
    return environment.get_template(template).render(values)


def evaluation_report(summary: Mapping[str, Any], readings: Sequence[Reading]) -> str:
    wrong = sorted((reading for reading in readings if reading.errors), key=lambda reading: -reading.errors)
    return render(
        "evaluation.html",
        summary=summary,
        direction=dominant_direction(reading.reference for reading in readings),
        worst=wrong[:_WORST_LINES],
        confusions=confusions(readings).most_common(_CONFUSIONS),
    )
