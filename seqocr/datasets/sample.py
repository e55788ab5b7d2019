"""The one sample type: its pixels, and the splitting of samples into training and validation sets."""

import hashlib
import logging
import random
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import accumulate
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from seqocr.core.geometry.shapes import LineShape
from seqocr.core.imaging.codec import load_grey, naming
from seqocr.core.imaging.ink import Grey, Picture
from seqocr.core.problems import Problems
from seqocr.formats.ground_truth import LabelledPage, Outline
from seqocr.pages.cutting import cut_line

log = logging.getLogger(__name__)

UNCORRECTED = "with only a machine's reading"

_MOST_HELD_OUT = 500
_MOST_HELD_OUT_WITH_COPIES = 1000  # validation lines are loaded before training starts
_MOST_CHARACTERS_HELD_OUT = 1000


@dataclass(frozen=True, slots=True)
class Sample:
    """An image and its label, as the dataset gives it. `group` is a writer or a book, if known."""

    image: Path
    text: str
    group: str = ""
    outline: Outline | None = None  # if the image is a page
    may_omit_signs: bool = False  # whether the label may lack signs that the image shows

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


def without_draft_pages(pages: Sequence[LabelledPage], problems: Problems) -> list[LabelledPage]:
    """Pages that nobody has corrected are left out, unless nobody has corrected any."""
    if not any(line.is_checked for page in pages for line in page.drawn.lines):
        return list(pages)
    for page in pages:
        if page.is_draft:
            problems.add(UNCORRECTED, f"{page.xml}: page {page.number} has only a machine's reading; correct it")
    return [page for page in pages if not page.is_draft]


def samples_of(pages: Sequence[LabelledPage], problems: Problems) -> Iterator[Sample]:
    """Every line but those that half-corrected pages leave as a machine read them."""
    pages = without_draft_pages(pages, problems)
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


def hold_out(samples: Sequence[Sample], share: float, seed: int) -> tuple[list[Sample], list[Sample]]:
    """Training and validation lines. Lines with one text, often copies of one image, stay together."""
    copies = Counter(sample.text for sample in samples)
    drawn = random.Random(seed).sample(sorted(copies), min(int(share * len(copies)), _MOST_HELD_OUT))
    before = accumulate(map(copies.__getitem__, drawn), initial=0)
    held = {text for text, lines in zip(drawn, before, strict=False) if lines < _MOST_HELD_OUT_WITH_COPIES}
    return [s for s in samples if s.text not in held], [s for s in samples if s.text in held]


def hold_out_by_class(labels: Sequence[str], share: float, seed: int) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The indices of training and validation characters, with the same share of each class."""
    rng = np.random.default_rng(seed)
    held = np.zeros(len(labels), bool)
    names, classes = np.unique(labels, return_inverse=True)
    for members in (np.flatnonzero(classes == number) for number in range(len(names))):
        count = int(min(share, _MOST_CHARACTERS_HELD_OUT / len(labels)) * len(members))
        held[rng.choice(members, count, replace=False)] = True
    return np.flatnonzero(~held), np.flatnonzero(held)


def _place(sample: Sample) -> object:
    """What tells the lines of one file apart."""
    return sample.outline and (sample.outline.page.number, sample.outline.line.polygon)


def shared_images(first: Sequence[Sample], second: Sequence[Sample]) -> list[tuple[Sample, Sample]]:
    """Pairs of distinct samples, one from each side, whose files hold the same bytes."""
    digest = cache(lambda path: hash(path.read_bytes()))  # a page has many lines
    by_size: dict[int, list[Sample]] = defaultdict(list)
    for sample in first:
        by_size[sample.image.stat().st_size].append(sample)
    by_content: dict[object, Sample] = {}
    pairs = []
    for sample in second:
        for candidate in by_size.pop(sample.image.stat().st_size, []):
            by_content.setdefault((digest(candidate.image), _place(candidate)), candidate)
        twin = by_content.get((digest(sample.image), _place(sample)))
        if twin is not None and twin is not sample:
            pairs.append((twin, sample))
    return pairs


def without_shared_images(train: Sequence[Sample], others: Sequence[Sample], role: str) -> list[Sample]:
    """The `others` that would not flatter a score. If that leaves none, they were meant to be the training data."""
    twins = shared_images(train, others)
    shared = {id(twin) for _, twin in twins}
    unseen = [sample for sample in others if id(sample) not in shared]
    if twins:
        outcome = "so they are not scored" if unseen else "which flatters the score; give others"
        message = "%d %s image(s) are also in the training data, such as %s, %s"
        log.warning(message, len(twins), role, twins[0][1].name, outcome)
    return unseen or list(others)
