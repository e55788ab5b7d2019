"""The measures that `eval` prints, under the keys of its JSON."""

from collections.abc import Sequence
from typing import Any

from seqocr.evaluation.matching import count_in_order
from seqocr.evaluation.metrics import Reading, character_error_rate, error_by_confidence, score, word_error_rate
from seqocr.evaluation.pages import PageScore


def _share(part: int, whole: int) -> float | None:
    return part / whole if whole else None


def _page_measures(scores: Sequence[PageScore]) -> dict[str, Any]:
    """A rate is None where there is nothing to count."""
    readings = [page.reading for page in scores]
    characters = sum(len(reading.reference) for reading in readings)
    true_lines = sum(page.true_lines for page in scores)
    found_lines = sum(page.found_lines for page in scores)
    matched_lines = sum(len(page.matches) for page in scores)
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
