"""Images or pages, each with a `.gt.txt` beside it, as kraken and tesstrain keep them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from seqocr.core.files import read_text
from seqocr.core.imaging.codec import IMAGE_SUFFIXES
from seqocr.core.problems import Problems
from seqocr.datasets.sample import Sample
from seqocr.documents.formats.drafts import LABEL_SUFFIX, warn_of_drafts
from seqocr.documents.formats.ground_truth import LabelledPage
from seqocr.documents.inputs.sources import DOCUMENT_SUFFIXES
from seqocr.errors import DataError

# OCRopus names its processed copies x.bin.png and x.nrm.png, and they share x.gt.txt.
_COPY_TAGS = ("bin", "nrm", "raw", "dew")


def is_label(path: Path) -> bool:
    return path.name.lower().endswith(LABEL_SUFFIX)


def _label_stems(image: Path) -> Iterator[str]:
    stem = str(image)[: -len(image.suffix)]
    yield stem
    yield str(image)
    base, _, tag = stem.rpartition(".")
    if tag.lower() in _COPY_TAGS:
        yield base


def read_pairs(files: Sequence[Path], problems: Problems, encoding: str | None) -> Iterator[Sample]:
    """A sample for each image that has a label beside it."""
    labels = {str(path)[: -len(LABEL_SUFFIX)]: path for path in files if is_label(path)}
    unused = dict(labels)
    texts = {}
    for image in files:
        if image.suffix.lower() not in IMAGE_SUFFIXES:
            continue
        stem = next((stem for stem in _label_stems(image) if stem in labels), None)
        if stem is None:
            problems.add("without a label", f"{image}: no label; add {image.stem}{LABEL_SUFFIX}")
            continue
        unused.pop(stem, None)
        try:
            text = read_text(labels[stem], encoding).strip()
        except DataError as error:
            problems.add("with an unreadable label", str(error))
            continue
        texts[labels[stem]] = text
        if "\n" in text:
            problems.add("with several lines", f"{labels[stem]}: several lines of text; give each its own image")
        else:
            yield Sample(image, text)
    warn_of_drafts(texts)
    for label in unused.values():
        problems.add("without an image", f"{label}: no image; put one of the same name beside it")


@dataclass(frozen=True)
class PageText:
    """`text` is that of the whole file `image`. `layouts` are its pages in PAGE or ALTO, if there are any."""

    image: Path
    label: Path
    text: str
    layouts: tuple[LabelledPage, ...]


def find_page_texts(files: Sequence[Path], layouts: Sequence[LabelledPage], encoding: str | None) -> Iterator[PageText]:
    """The labels that have several lines, or belong to a PDF, or whose image has several lines in `layouts`."""
    labels = {str(path)[: -len(LABEL_SUFFIX)]: path for path in files if is_label(path)}
    pages_of: dict[Path, list[LabelledPage]] = defaultdict(list)
    for page in layouts:
        pages_of[page.image.resolve()].append(page)
    for image in files:
        label = labels.get(str(image).removesuffix(image.suffix)) or labels.get(str(image))
        if label is None or image.suffix.lower() not in DOCUMENT_SUFFIXES:
            continue
        try:
            text = read_text(label, encoding).strip()
        except DataError:  # the reader of pairs names it
            continue
        pages = pages_of.get(image.resolve(), []) if pages_of else []
        is_drawn_as_a_page = sum(len(page.drawn.lines) for page in pages) > 1
        if "\n" in text or is_drawn_as_a_page or image.suffix.lower() not in IMAGE_SUFFIXES:
            yield PageText(image, label, text, tuple(pages))
