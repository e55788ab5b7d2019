"""The lines and the whole pages that `eval` scores."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from seqocr.core.problems import Problems
from seqocr.datasets.readers import Entry, LabelOrder, PageText, label_turner, lines_of, nothing_usable, read_entries
from seqocr.datasets.sample import Sample
from seqocr.documents.formats.ground_truth import LabelledPage
from seqocr.documents.inputs.pages import count_pages

Scored = Literal["auto", "line", "page"]


@dataclass(frozen=True)
class PageTruth:
    """`text` is that of the page `layout`, or without one, of the whole file `image`.

    `untyped` are the positions of the lines in `layout` that have no part in `text`, for want of a checked label.
    """

    image: Path
    text: str
    layout: LabelledPage | None = None
    untyped: frozenset[int] = frozenset()

    @property
    def number(self) -> int:
        return self.layout.number if self.layout else 1

    @property
    def name(self) -> str:
        return f"{self.image}, page {self.number}" if self.number > 1 else str(self.image)


def _as_page(entry: Entry) -> PageTruth:
    if isinstance(entry, LabelledPage):
        labels = entry.labels()
        untyped = frozenset(position for position, label in enumerate(labels) if not label)
        return PageTruth(entry.image, "\n".join(filter(None, labels)), entry, untyped)
    # XML that nobody corrected is a reader's output beside the text, and no truth about where the lines are.
    if isinstance(entry, PageText) and _is_one_true_page(entry):
        return PageTruth(entry.image, entry.text, entry.layouts[0])
    return PageTruth(entry.image, entry.text)


def _is_one_true_page(entry: PageText) -> bool:
    return len(entry.layouts) == 1 and not entry.layouts[0].is_draft and count_pages(entry.image) == 1


def _split(entries: list[Entry], scored: Scored, problems: Problems) -> tuple[list[Sample], list[PageTruth]]:
    if scored == "line":
        return lines_of(entries, problems), []
    pages = [_as_page(entry) for entry in entries if not isinstance(entry, Sample)]
    if scored == "auto":
        return lines_of((entry for entry in entries if not isinstance(entry, PageText)), problems), pages
    images = lines_of((entry for entry in entries if isinstance(entry, Sample)), problems)
    return [], pages + [_as_page(sample) for sample in images if not sample.outline]


def read_truth(
    paths: Iterable[Path], scored: Scored, problems: Problems, encoding: str | None, label_order: LabelOrder
) -> tuple[list[Sample], list[PageTruth]]:
    """With `auto`, PAGE or ALTO gives both lines and pages, and a page's `.gt.txt` only the page.

    With `page`, any labelled image is a page.
    """
    samples: list[Sample] = []
    pages: list[PageTruth] = []
    for path in paths:
        new_samples, new_pages = _split(list(read_entries(path, problems, encoding)), scored, problems)
        if not new_samples and not new_pages:
            raise nothing_usable(path, problems)
        labels = [sample.text for sample in new_samples] or [
            line for page in new_pages for line in page.text.split("\n")
        ]
        turn = label_turner(labels, label_order, path)
        samples += [replace(sample, text=turn(sample.text)) for sample in new_samples]
        pages += [replace(page, text=turn(page.text)) for page in new_pages]
    return samples, pages
