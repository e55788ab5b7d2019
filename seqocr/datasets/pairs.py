"""Folders of images, each with a `.gt.txt` beside it, as kraken and tesstrain keep them."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from seqocr.datasets.drafts import warn_of_drafts
from seqocr.datasets.sample import Problems, Sample
from seqocr.errors import DataError
from seqocr.files.reading import read_text
from seqocr.imaging.decode import IMAGE_SUFFIXES

LABEL_SUFFIX = ".gt.txt"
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
