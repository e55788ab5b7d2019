"""The measures that `eval` prints, under the keys of its JSON."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from seqocr.evaluation.matching import count_in_order
from seqocr.evaluation.metrics import Reading, character_error_rate, error_by_confidence, score, word_error_rate
from seqocr.evaluation.pages import PageScore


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
