"""Pages that have one `.gt.txt` for all their lines."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from seqocr.datasets.labelled import LabelledPage
from seqocr.datasets.pairs import LABEL_SUFFIX, is_label
from seqocr.documents.sources import DOCUMENT_SUFFIXES
from seqocr.errors import DataError
from seqocr.files.reading import read_text
from seqocr.imaging.decode import IMAGE_SUFFIXES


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
