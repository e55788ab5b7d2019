"""Open a dataset in whichever form it comes."""

import glob
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from seqocr.core.files import walk_files
from seqocr.core.problems import Problems
from seqocr.core.text.normalise import normalise_label
from seqocr.datasets.label_order import LabelOrder, label_turner
from seqocr.datasets.manifests import MANIFEST_SUFFIXES, read_manifest
from seqocr.datasets.pairs import PageText, find_page_texts, is_label, read_pairs
from seqocr.datasets.project import read_project
from seqocr.datasets.sample import Sample, samples_of
from seqocr.documents.formats.drafts import LABEL_SUFFIX
from seqocr.documents.formats.ground_truth import LAYOUT_SUFFIXES, LabelledPage, read_pages
from seqocr.documents.inputs.sources import DOCUMENT_SUFFIXES
from seqocr.documents.projects.project import is_project
from seqocr.errors import DataError

Entry = Sample | LabelledPage | PageText

_MANIFEST_STEMS = ("gt", "labels", "manifest", "metadata")


def _layouts_among(files: Iterable[Path]) -> list[Path]:
    return [path for path in files if path.suffix.lower() in LAYOUT_SUFFIXES]


def _read_labelled(files: Sequence[Path], problems: Problems, encoding: str | None) -> Iterator[Entry]:
    """Files with a `.gt.txt`. XML among them counts only if some of those are pages."""
    xml_problems = Problems(quiet=True)
    layouts = read_pages(_layouts_among(files), xml_problems, encoding)
    texts = list(find_page_texts(files, layouts, encoding))
    if not texts:
        yield from read_pairs(files, problems, encoding)
        return
    problems.add_all(xml_problems)
    with_text = {page.xml for text in texts for page in text.layouts}
    only_drawn = [
        page for page in layouts if page.xml not in with_text and not page.image.with_suffix(LABEL_SUFFIX).exists()
    ]
    pages: list[PageText | LabelledPage] = [*texts, *only_drawn]
    taken = {page.image.resolve() for page in pages} | {text.label.resolve() for text in texts}
    yield from pages
    yield from read_pairs([path for path in files if path.resolve() not in taken], problems, encoding)


def _read_folder(folder: Path, problems: Problems, encoding: str | None) -> Iterator[Entry]:
    files = list(walk_files(folder))
    manifests = [
        path for path in files if path.stem.lower() in _MANIFEST_STEMS and path.suffix.lower() in MANIFEST_SUFFIXES
    ]
    if any(map(is_label, files)):
        yield from _read_labelled(files, problems, encoding)
    elif manifests:
        for manifest in manifests:
            yield from read_manifest(manifest, problems, encoding)
    elif layouts := _layouts_among(files):
        yield from read_pages(layouts, problems, encoding)
    else:
        raise DataError(f"{folder}: no labels; put a {LABEL_SUFFIX} file beside each image, or give a manifest's path")


def _read_page_text(image: Path, problems: Problems, encoding: str | None) -> list[PageText]:
    """One page, by the files of the same name beside it."""
    beside = sorted(image.parent.glob(glob.escape(image.stem) + ".*"))
    labels = filter(is_label, beside)
    texts = list(find_page_texts([image, *labels], read_pages(_layouts_among(beside), problems, encoding), encoding))
    if not texts:
        raise DataError(f"{image}: an image is not a dataset; give its folder, or a manifest")
    return texts


def read_entries(path: Path, problems: Problems, encoding: str | None) -> Iterable[Entry]:
    """The labelled lines and pages of one folder or file."""
    if is_project(path):
        return read_project(path)
    if path.is_dir():
        return _read_folder(path, problems, encoding)
    if path.suffix.lower() in DOCUMENT_SUFFIXES:
        return _read_page_text(path, problems, encoding)
    if path.suffix.lower() in LAYOUT_SUFFIXES:
        return read_pages([path], problems, encoding)
    return read_manifest(path, problems, encoding)


def lines_of(entries: Iterable[Entry], problems: Problems) -> list[Sample]:
    """The lines that have a label. Those of a page come from its XML."""
    samples: list[Sample] = []
    pages: list[LabelledPage] = []
    for entry in entries:
        if isinstance(entry, Sample):
            samples.append(entry)
        elif isinstance(entry, LabelledPage):
            pages.append(entry)
        elif entry.layouts:
            pages += entry.layouts
        else:
            problems.add(
                "with several lines",
                f"{entry.label}: several lines of text; give each its own image, or put PAGE or ALTO beside the page",
            )
    labelled = []
    for sample in (*samples, *samples_of(pages, problems)):
        if normalise_label(sample.text):
            labelled.append(sample)
        else:
            problems.add("with an empty label", f"{sample.name}: the label is empty; type its text")
    return labelled


def read_dataset(
    paths: Iterable[Path], problems: Problems, encoding: str | None = None, label_order: LabelOrder = "logical"
) -> list[Sample]:
    """The labelled lines of folders, manifests and XML files. What is left out goes to `problems`."""
    samples: list[Sample] = []
    for path in paths:
        found = lines_of(read_entries(path, problems, encoding), problems)
        if not found:
            raise nothing_usable(path, problems)
        turn = label_turner([sample.text for sample in found], label_order, path)
        samples += [replace(sample, text=turn(sample.text)) for sample in found]
    return samples


def nothing_usable(source: object, problems: Problems) -> DataError:
    """The error for a dataset of which nothing is left, with the first cause."""
    if not problems.by_kind:
        return DataError(f"{source}: no usable samples, as it holds no labelled lines; check the path")
    example = next(message for messages in problems.by_kind.values() for message in messages)
    return DataError(f"{source}: no usable samples ({problems.summary()}), such as {example}")
