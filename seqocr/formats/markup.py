"""hOCR, ALTO 4 and PAGE 2019. Each is a template, of which the head, the pages and the foot are rendered apart."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime
from functools import cache, partial
from itertools import count
from typing import Any, BinaryIO

from seqocr import __version__
from seqocr.formats.base import Documents, Format, whole
from seqocr.geometry.boxes import enclosing
from seqocr.results import Box, Line

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def blocks(lines: Sequence[Line], degrees: float) -> list[list[Line]]:
    """Runs of lines that follow each other closely in one column."""
    across, along = (0, 1) if 45 < abs(degrees) < 135 else (1, 0)
    found: list[list[Line]] = []
    for line in lines:
        before, box = found[-1][-1].box if found else None, line.box
        if before and box[along] < before[along + 2] and before[along] < box[along + 2]:
            gap = max(box[across] - before[across + 2], before[across] - box[across + 2])
            if gap < box[across + 2] - box[across]:
                found[-1].append(line)
                continue
        found.append([line])
    return found


def _points(box: Box) -> str:
    left, top, right, bottom = box
    return f"{left},{top} {right},{top} {right},{bottom} {left},{bottom}"


@cache
def _macros(name: str) -> Any:
    import jinja2  # plain text does without it, and starts sooner

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("seqocr.formats"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    environment.filters.update(points=_points, around=lambda lines: enclosing(line.box for line in lines))
    environment.globals.update(version=__version__, blocks=blocks)
    return environment.get_template(name).module


def _write(template: str, stream: BinaryIO, documents: Documents) -> None:
    def put(markup: str) -> None:
        stream.write(_NOT_IN_XML.sub("\ufffd", markup).encode())

    macros, numbers = _macros(template), count(1)
    for index, (source, results) in enumerate(documents):
        if not index:
            put(macros.head(source, datetime.now(UTC).isoformat(timespec="seconds")))
        for result in results:
            put(macros.page(source, result.pages[0], result.lines, f"p{next(numbers)}"))
    put(macros.foot())


HOCR = Format((".hocr", ".html", ".htm"), partial(_write, "hocr.html"), whole)
ALTO = Format((".alto.xml", ".alto", ".xml"), partial(_write, "alto.xml"), whole, holds="input")
PAGE = Format((".page.xml", ".page", ".pagexml"), partial(_write, "page.xml"), whole, holds="page")
