"""hOCR, ALTO 4 and PAGE 2019. Each is a template, of which the head, the pages and the foot are rendered apart."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import cache, partial
from itertools import count
from typing import Any, BinaryIO, get_args

import numpy as np

from seqocr import __version__
from seqocr.core.geometry.boxes import Box, Point, corners
from seqocr.core.geometry.shapes import whole_pixels
from seqocr.core.text.scripts import SCRIPTS
from seqocr.formats.base import Documents, Format, whole
from seqocr.inputs.pages import image_name
from seqocr.transcript import Line, Page, RegionKind, Transcript, regions_with_lines

_SCRIPT_CODES = {script.name: script.iso_code for script in SCRIPTS}
_PAGE_SCRIPTS = {script.name: f"{script.iso_code} - {script.iso_name}" for script in SCRIPTS}
_PAGE_TYPES = {"list-item": "paragraph", "verse": "other", "table": "other"}  # for the other kinds, PAGE has our name
_HOCR_CLASSES = {
    "heading": "ocr_title",
    "table": "ocr_table",
    "caption": "ocr_caption",
    "header": "ocr_header",
    "footer": "ocr_footer",
    "page-number": "ocr_pageno",
    "marginalia": "ocr_textfloat",
}
_EMPHASES = {
    "hocr": {"bold": "strong", "italic": "em", "underlined": "u", "raised": "sup"},
    "alto": {"bold": "bold", "italic": "italics", "underlined": "underline", "raised": "superscript"},
    "page": {"bold": "bold", "italic": "italic", "underlined": "underlined", "raised": "superscript"},
}
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True)
class _Region:
    id: str
    kind: str
    box: Box
    lines: Sequence[Line]

    @property
    def polygon(self) -> list[Point]:
        """The hull of its lines, since on a tilted page the boxes of two columns overlap."""
        import cv2  # plain text does without it, and starts sooner

        if not self.lines:
            return list(corners(self.box))
        points = np.array([point for line in self.lines for point in line.polygon], np.int32)
        hull = [(int(x), int(y)) for x, y in cv2.convexHull(points).reshape(-1, 2).tolist()]
        return hull if len(hull) > 2 else list(corners(self.box))


class _Ids:
    """Hands out XML ids, each as near to the wanted one as is valid and unique."""

    def __init__(self, prefix: str, taken: Iterable[str]) -> None:
        self._prefix = prefix
        self.taken = set(taken)

    def __call__(self, wanted: str) -> str:
        stem = re.sub(r"[^-.\w]", "_", wanted, flags=re.ASCII)
        stem = re.sub("^(?![A-Za-z_])", "_", stem if stem.startswith(self._prefix) else self._prefix + stem)
        name = stem
        repeats = count(2)
        while name in self.taken:
            name = f"{stem}_{next(repeats)}"
        self.taken.add(name)
        return name


def _regions(result: Transcript, new_id: _Ids) -> list[_Region]:
    """A page's regions with their lines, with valid ids, and with every point on the page."""
    sheet = result.pages[0]

    def on_page(points: Sequence[Point]) -> tuple[Point, ...]:
        return whole_pixels(np.array(points, float).reshape(-1, 2), (sheet.width, sheet.height))

    def placed(line: Line) -> Line:
        polygon = on_page(line.polygon if len(line.polygon) > 2 else corners(line.box))
        baseline = on_page(line.baseline if len(line.baseline) > 1 else ())
        return replace(line, id=new_id(line.id or f"l{next(numbers)}"), polygon=polygon, baseline=baseline)

    numbers = count(1)
    found = [(region, list(map(placed, lines))) for region, lines in regions_with_lines(result)]
    return [
        _Region(new_id(region.id or f"r{number}"), region.kind, region.box, lines)
        for number, (region, lines) in enumerate(found, start=1)
    ]


def _is_checked(line: Line) -> bool:
    """Whether the text was typed or composed. A program may say so by a confidence of 1, which no model gives."""
    return bool(line.text) and (line.checked or line.confidence == 1)


def _language_tag(line: Line) -> str:
    """Its language with its script, such as `ur-Arab`; empty if the script is not known."""
    code = _SCRIPT_CODES.get(line.script)
    return f"{line.language.partition('-')[0] or 'und'}-{code}" if code else ""


def _hocr_baseline(line: Line) -> str:
    """Its slope, and its offset from the bottom left corner of the box; empty if the line is not about level."""
    if not line.baseline:
        return ""
    (x0, y0) = line.baseline[0]
    (x1, y1) = line.baseline[-1]
    if x1 - x0 <= abs(y1 - y0):
        return ""
    slope = (y1 - y0) / (x1 - x0)
    return f"{slope:.4f} {round(y0 + slope * (line.box[0] - x0) - line.box[3])}"


def _quarter_turns(line: Line, sheet: Page) -> int:
    """How often the line is turned anticlockwise."""
    if not line.baseline:
        return round(-sheet.degrees / 90) % 4
    across, down = np.subtract(line.baseline[-1], line.baseline[0])
    return round(float(np.degrees(np.arctan2(-down, across))) / 90) % 4


@cache
def _macros(name: str) -> Any:
    import jinja2  # plain text does without it, and starts sooner

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("seqocr.formats"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    environment.filters.update(
        points=lambda points, between=",": " ".join(f"{x}{between}{y}" for x, y in points),
        corners=corners,
        emphasis=lambda word, format_name: [_EMPHASES[format_name][name] for name in word.emphasis],
        language_tag=_language_tag,
        hocr_baseline=_hocr_baseline,
        quarter_turns=_quarter_turns,
    )
    environment.tests.update(checked=_is_checked)
    environment.globals.update(version=__version__, page_scripts=_PAGE_SCRIPTS, kinds=get_args(RegionKind))
    environment.globals.update(page_types=_PAGE_TYPES, hocr_classes=_HOCR_CLASSES)
    return environment.get_template(name).module


def _write(template: str, stream: BinaryIO, documents: Documents[Transcript]) -> None:
    def put(markup: str) -> None:
        stream.write(_NOT_IN_XML.sub("\ufffd", markup).encode())

    macros = _macros(template)
    numbers = count(1)
    # ALTO's head has ids of its own. Later pages have a prefix each, so only the first page's ids need keeping.
    first_page = _Ids("", ["ocr", *(f"kind-{kind}" for kind in get_args(RegionKind))])
    for source, results in documents:
        for result in results:
            number = next(numbers)
            image = image_name(replace(result, source=result.source or source))
            if number == 1:
                put(macros.head(source, image, datetime.now(UTC).isoformat(timespec="seconds")))
            new_id = first_page if number == 1 else _Ids(f"p{number}_", first_page.taken)
            regions = _regions(result, new_id)
            page_id = f"p{number}" if f"p{number}" not in new_id.taken else new_id("page")
            put(macros.page(source, image, result.pages[0], regions, page_id, new_id))
    put(macros.foot())


HOCR = Format((".hocr", ".html", ".htm"), partial(_write, "hocr.html"), whole)
ALTO = Format((".alto.xml", ".alto", ".xml"), partial(_write, "alto.xml"), whole, holds="input")
PAGE = Format((".page.xml", ".page", ".pagexml"), partial(_write, "page.xml"), whole, holds="page")
