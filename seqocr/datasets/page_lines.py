"""The lines of labelled pages as samples."""

import logging
from collections.abc import Iterator, Sequence

from seqocr.datasets.labelled import LabelledPage, Outline
from seqocr.datasets.sample import Problems, Sample

log = logging.getLogger(__name__)

UNCORRECTED = "with only a machine's reading"


def samples_of(pages: Sequence[LabelledPage], problems: Problems) -> Iterator[Sample]:
    """Every line but those that a half-corrected page leaves as a machine read them."""
    if drafts := [page for page in pages if page.is_draft]:
        log.warning(
            "%d page(s), such as %s, look like a machine's reading, which is taken as their labels; correct them first",
            len(drafts),
            drafts[0].xml,
        )
    for page in pages:
        for position, label in enumerate(page.labels()):
            sample = Sample(page.image, label or "", outline=Outline(page, position))
            if label is None:
                problems.add(UNCORRECTED, f"{sample.name}: has only a machine's reading; correct or confirm it")
            else:
                yield sample
