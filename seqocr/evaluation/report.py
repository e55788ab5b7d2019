"""What `eval` reports: the measures under the keys of its JSON, and self-contained HTML."""

import base64
import io
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
from PIL import Image, ImageDraw

from seqocr.core.geometry.shapes import LineShape
from seqocr.core.imaging.codec import load_grey
from seqocr.core.imaging.ink import Picture
from seqocr.core.text.alphabet import describe_character
from seqocr.core.text.bidi import dominant_direction
from seqocr.evaluation.metrics import (
    Reading,
    character_error_rate,
    confusions,
    differences,
    error_by_confidence,
    score,
    word_error_rate,
)
from seqocr.evaluation.pages import PageScore, count_in_order
from seqocr.inputs.pages import open_page
from seqocr.pages.cutting import cut_line

_WORST_LINES = 50
_WORST_PAGES = 10
_CONFUSIONS = 25
_PAGE_SIZE = (900, 1100)
_MATCHED = "#009e73"
_EXTRA = "#d55e00"
_MISSED = "#0050e0"


def _share(part: int, whole: int) -> float | None:
    return part / whole if whole else None


def _is_in_order(page: PageScore) -> bool:
    """Whether every true line was found whole, and in its turn."""
    return count_in_order(page.matches) == page.true_lines


def _page_measures(scores: Sequence[PageScore]) -> dict[str, Any]:
    """A rate is None where there is nothing to count."""
    readings = [page.reading for page in scores]
    characters = sum(len(reading.reference) for reading in readings)
    true_lines = sum(page.true_lines for page in scores)
    found_lines = sum(page.found_lines for page in scores)
    matched_lines = sum(len(page.matches) for page in scores)
    kinds = Counter(kind for page in scores for kind, _ in page.regions)
    found_kinds = Counter(kind for page in scores for kind, is_found in page.regions if is_found)
    return {
        "page_characters": characters,
        "page_cer": character_error_rate(readings) if characters else None,
        "page_wer": word_error_rate(readings) if characters else None,
        "true_lines": true_lines,
        "found_lines": found_lines,
        "matched_lines": matched_lines,
        "line_precision": _share(matched_lines, found_lines),
        "line_recall": _share(matched_lines, true_lines),
        "line_order": _share(sum(count_in_order(page.matches) for page in scores), matched_lines),
        "pages_in_order": _share(sum(map(_is_in_order, scores)), len(scores)),
        "true_regions": kinds.total(),
        "region_recall": _share(found_kinds.total(), kinds.total()),
        "region_recall_by_kind": {kind: found_kinds[kind] / count for kind, count in sorted(kinds.items())},
    }


def _of_pages(pages: Sequence[PageScore]) -> dict[str, Any]:
    return {
        "pages": len(pages),
        "pages_with_outlines": sum(page.truth.layout is not None for page in pages),
        **_page_measures(pages),
        "by_page": [
            {"image": str(page.truth.image), "page": page.reading.page, **_page_measures([page])} for page in pages
        ],
    }


def summarise(lines: Sequence[Reading], pages: Sequence[PageScore]) -> dict[str, Any]:
    """The figures of `seqocr eval`. `cer` and its fellows are of the lines, or else of the pages; `unit` says which."""
    readings = lines or [page.reading for page in pages]
    summary: dict[str, Any] = {"unit": "line" if lines else "page", **score(readings)}
    if not lines:
        summary["lines"] = sum(page.typed_lines for page in pages)
        summary["line_accuracy"] = _share(sum(page.exact_lines for page in pages), summary["lines"])
    if not summary["characters"]:  # the pages have outlines and no text
        summary |= dict.fromkeys(("cer", "wer", "character_accuracy"))
    summary["by_confidence"] = error_by_confidence(readings) if summary["characters"] else []
    return summary | (_of_pages(pages) if pages else {})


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


def percent(rate: float | None) -> str:
    """A dash where there was nothing to count."""
    return "-" if rate is None else f"{rate:.2%}"


def render(template: str, **values: Any) -> str:
    """The page that a template makes of these values."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("seqocr.evaluation"), autoescape=True, undefined=jinja2.StrictUndefined
    )
    environment.filters.update(
        percent=percent,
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


def _outlined(page: PageScore) -> Picture:
    """The page, with its lines in the colours that the report explains."""
    image = Image.fromarray(open_page(page.truth.image, page.reading.page).picture).convert("RGB")
    image.thumbnail(_PAGE_SIZE)
    matched = set(page.matches.values())
    drawn = [(outline, _MISSED) for position, outline in enumerate(page.true_outlines) if position not in matched]
    drawn += [
        (outline, _MATCHED if position in page.matches else _EXTRA)
        for position, outline in enumerate(page.found_outlines)
    ]
    for outline, colour in drawn:
        ImageDraw.Draw(image).polygon((outline * image.size).ravel().tolist(), outline=colour, width=2)
    return np.asarray(image)


def _faults(page: PageScore) -> tuple[int, int]:
    """Wrong characters, and lines without a match."""
    return page.reading.errors, page.true_lines + page.found_lines - 2 * len(page.matches)


def evaluation_report(summary: Mapping[str, Any], lines: Sequence[Reading], pages: Sequence[PageScore] = ()) -> str:
    """The page that `eval --report` writes."""
    readings = lines or [page.reading for page in pages]
    wrong_lines = sorted((line for line in lines if line.errors), key=lambda line: line.errors, reverse=True)
    wrong_pages = sorted((page for page in pages if any(_faults(page))), key=_faults, reverse=True)
    return render(
        "evaluation.html",
        summary=summary,
        direction=dominant_direction(reading.reference for reading in readings),
        worst=wrong_lines[:_WORST_LINES],
        worst_pages=[(page, _embedded(_outlined(page), _PAGE_SIZE)) for page in wrong_pages[:_WORST_PAGES]],
        colours={"matched": _MATCHED, "extra": _EXTRA, "missed": _MISSED},
        confusions=confusions(readings).most_common(_CONFUSIONS),
    )
