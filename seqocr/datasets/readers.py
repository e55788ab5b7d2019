"""Open a dataset in whichever form it comes."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from seqocr.datasets.layouts import LAYOUT_SUFFIXES, read_pages
from seqocr.datasets.manifests import MANIFEST_SUFFIXES, read_manifest
from seqocr.datasets.page_lines import samples_of
from seqocr.datasets.pairs import LABEL_SUFFIX, is_label, read_pairs
from seqocr.datasets.sample import Problems, Sample
from seqocr.errors import DataError
from seqocr.files import walk_files
from seqocr.imaging.decode import IMAGE_SUFFIXES
from seqocr.text.normalise import normalise_label

_MANIFEST_STEMS = ("gt", "labels", "manifest", "metadata")


def _read_folder(folder: Path, problems: Problems, encoding: str | None) -> Iterator[Sample]:
    files = list(walk_files(folder))
    manifests = [path for path in files if path.stem.lower() in _MANIFEST_STEMS and path.suffix in MANIFEST_SUFFIXES]
    if any(map(is_label, files)):
        yield from read_pairs(files, problems, encoding)
    elif manifests:
        for manifest in manifests:
            yield from read_manifest(manifest, problems, encoding)
    elif layouts := [path for path in files if path.suffix.lower() in LAYOUT_SUFFIXES]:
        yield from samples_of(read_pages(layouts, problems, encoding), problems)
    else:
        raise DataError(f"{folder}: no labels; put a {LABEL_SUFFIX} file beside each image, or give a manifest's path")


def _read(path: Path, problems: Problems, encoding: str | None) -> Iterator[Sample]:
    if path.is_dir():
        return _read_folder(path, problems, encoding)
    if path.suffix.lower() in IMAGE_SUFFIXES:
        raise DataError(f"{path}: an image is not a dataset; give its folder, or a manifest")
    if path.suffix.lower() in LAYOUT_SUFFIXES:
        return samples_of(read_pages([path], problems, encoding), problems)
    return read_manifest(path, problems, encoding)


def read_dataset(paths: Iterable[Path], problems: Problems, encoding: str | None = None) -> list[Sample]:
    """The labelled samples of folders and manifests. What is left out goes to `problems`."""
    samples: list[Sample] = []
    for path in paths:
        before = len(samples)
        for sample in _read(path, problems, encoding):
            if normalise_label(sample.text):
                samples.append(sample)
            else:
                problems.add("with an empty label", f"{sample.name}: the label is empty; type its text")
        if len(samples) == before:
            raise nothing_usable(path, problems)
    return samples


def nothing_usable(source: object, problems: Problems) -> DataError:
    example = next((message for messages in problems.by_kind.values() for message in messages), "it is empty")
    return DataError(f"{source}: no usable samples ({problems.summary()}), such as {example}")
