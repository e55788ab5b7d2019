"""The one sample type, and its pixels: a whole image, or a line cut out of a labelled page."""

import hashlib
import logging
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from seqocr.core.geometry.shapes import LineShape
from seqocr.core.imaging.codec import load_grey, naming
from seqocr.core.imaging.ink import Grey, Picture
from seqocr.core.problems import Problems
from seqocr.documents.formats.ground_truth import LabelledPage, Outline
from seqocr.pages.cutting import cut_line

log = logging.getLogger(__name__)

UNCORRECTED = "with only a machine's reading"


@dataclass(frozen=True, slots=True)
class Sample:
    """An image and its label, as the dataset gives it. `group` is a writer or a book, if known."""

    image: Path
    text: str
    group: str = ""
    outline: Outline | None = None  # if the image is a page

    @property
    def name(self) -> str:
        """The image's path; for a line of a page, its id follows, and so does the page's number past the first."""
        if self.outline is None:
            return str(self.image)
        number = self.outline.page.number
        return f"{self.image}#{self.outline.line.id}" + (f" on page {number}" if number > 1 else "")


def fingerprint(samples: Iterable[Sample]) -> str:
    """A digest of names and labels, without folders, so that a dataset may move between a run and its resumption."""
    rows = "\n".join(f"{sample.image.name}\t{sample.text}" for sample in samples)
    return hashlib.sha256(rows.encode(errors="replace")).hexdigest()


@lru_cache(maxsize=2)
def _loaded(page: LabelledPage, changed_at: int) -> tuple[Picture, list[LineShape]]:
    return page.load()


def locate_line(outline: Outline) -> tuple[Picture, LineShape, list[LineShape]]:
    """The page's picture, the line's shape, and the shapes of all the page's lines."""
    image = outline.page.image
    picture, shapes = _loaded(outline.page, image.stat().st_mtime_ns if image.is_file() else 0)
    return picture, shapes[outline.position], shapes


def load_sample(sample: Sample) -> Grey:
    """A line of a page is levelled and cut as it would be for reading."""
    if sample.outline is None:
        return load_grey(sample.image)
    picture, shape, shapes = locate_line(sample.outline)
    with naming(sample.name):
        return cut_line(picture, shape, shapes).pixels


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
