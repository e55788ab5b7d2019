"""Open a dataset in whichever form it comes, as lines or as whole pages, and put its labels in logical order.

The usual form is that of kraken and tesstrain: each image or page has a `.gt.txt` beside it.
"""

import glob
import logging
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from seqocr.core.files import read_text, walk_files
from seqocr.core.imaging.codec import IMAGE_SUFFIXES
from seqocr.core.problems import Problems
from seqocr.core.text.bidi import dominant_direction, mirrored, to_logical_order
from seqocr.core.text.normalise import normalise_label
from seqocr.datasets.manifests import MANIFEST_SUFFIXES, read_manifest
from seqocr.datasets.sample import UNCORRECTED, Sample, samples_of, without_draft_pages
from seqocr.errors import DataError
from seqocr.formats.annotations import DrawnLine, DrawnPage
from seqocr.formats.drafts import LABEL_SUFFIX, uncorrected_drafts
from seqocr.formats.ground_truth import LAYOUT_SUFFIXES, LabelledPage, Outline, read_pages
from seqocr.inputs.pages import count_pages
from seqocr.inputs.sources import DOCUMENT_SUFFIXES
from seqocr.projects.project import DATABASE, Project, is_project
from seqocr.projects.records import StoredLine

# OCRopus names its processed copies x.bin.png and x.nrm.png, and they share x.gt.txt.
_COPY_TAGS = ("bin", "nrm", "raw", "dew")

log = logging.getLogger(__name__)

LabelOrder = Literal["logical", "reversed", "visual"]

_LETTER = "[ء-غف-يٹ-ۓ]"
# These letters end a word and never begin one. A mark of a reversed word may stand before them.
_FINAL_LETTERS = "[ےۓںۃةۂ]"
_MARK = "[\u0610-\u061a\u064b-\u065f\u0670]"
_MARKS = f"{_MARK}*"
_MARKED_LETTER = re.compile(f".{_MARK}+")
_AT_START = re.compile(f"(?:^|\\s){_MARKS}{_FINAL_LETTERS}{_MARKS}{_LETTER}")
_AT_END = re.compile(f"{_LETTER}{_MARKS}{_FINAL_LETTERS}{_MARKS}(?:$|\\s)")
_BRACKETED = re.compile(r"^[^)]*\(.*\)|^[^]]*\[.*]")
_LEAST_BACKWARD_SHARE = 0.05  # below it, a space before a word's last letter is the likelier cause


_MANIFEST_STEMS = ("gt", "labels", "manifest", "metadata")

Scored = Literal["auto", "line", "page"]


def _drawn(line: StoredLine) -> DrawnLine:
    outline = line.reading
    return DrawnLine(
        id=f"l{line.id}",
        region=outline.region,
        text=line.text,
        script=line.script,
        polygon=outline.polygon,
        baseline=outline.baseline,
        degrees=0,
        is_checked=line.checked,
        is_draft=not line.checked,
    )


def page_samples(project: Project, page_id: int) -> Iterator[tuple[StoredLine, Sample]]:
    """A page's checked lines that have text, each with its sample."""
    page = project.page(page_id)
    lines = project.lines.of_page(page_id)
    name = project.document(page.document).name
    drawn = DrawnPage(name, page.number, (page.width, page.height), tuple(map(_drawn, lines)), is_ours=True)
    labelled = LabelledPage(project.file_of(page), page.number, project.folder / DATABASE, drawn)
    for position, line in enumerate(lines):
        if line.checked and line.text:
            yield line, Sample(labelled.image, line.text, name, Outline(labelled, position))


def read_project(folder: Path) -> list[Sample]:
    """The lines that a person has checked. The project may be open in the browser meanwhile."""
    with closing(Project(folder)) as project:
        pages = dict.fromkeys(line.page for line in project.search.checked())
        if not pages:
            raise DataError(f"{folder}: no line of this project is checked yet; check some with `seqocr serve`")
        return [sample for page in pages for _, sample in page_samples(project, page)]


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
    samples = []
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
            samples.append((labels[stem], Sample(image, text)))
    drafts = uncorrected_drafts(texts)
    for label, sample in samples:
        if label in drafts:
            problems.add(UNCORRECTED, drafts[label])
        else:
            yield sample
    for label in unused.values():
        problems.add("without an image", f"{label}: no image; put one of the same name beside it")


@dataclass(frozen=True)
class PageLabel:
    """`text` is that of the whole file `image`. `layouts` are its pages in PAGE or ALTO, if there are any."""

    image: Path
    label: Path
    text: str
    layouts: tuple[LabelledPage, ...]


def find_page_labels(
    files: Sequence[Path], layouts: Sequence[LabelledPage], encoding: str | None
) -> Iterator[PageLabel]:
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
            yield PageLabel(image, label, text, tuple(pages))


def _lean(label: str) -> int:
    """Above 0 if the label reads forwards, below 0 if backwards, and 0 if its words do not tell."""
    text = normalise_label(label)
    return len(_AT_END.findall(text)) - len(_AT_START.findall(text))


def count_backwards(labels: Sequence[str]) -> int:
    """How many of the labels are plainly stored backwards; 0 if they are so few as to be slips."""
    backwards = [label for label in labels if _might_be_backwards(label) and _lean(label) < 0]
    return len(backwards) if len(backwards) >= _LEAST_BACKWARD_SHARE * len(labels) else 0


def _might_be_backwards(label: str) -> bool:
    """A quick test that spares most labels the work of normalising."""
    return bool(_AT_START.search(label)) or max(label, default="") >= "\ufb50"  # the presentation forms


def backwards_message(count: int) -> str:
    return (
        f"{count} label(s) are stored backwards, last letter first; pass `--label-order reversed` to turn them round, "
        "or `--label-order visual` if their numbers and Latin words already read forwards"
    )


def _from_visual(line: str) -> str:
    """Some tools mirror the brackets as they reorder a line, and some do not."""
    plain, _ = to_logical_order(line[::-1], "rtl")
    return plain if _BRACKETED.search(plain) else to_logical_order(mirrored(line[::-1]), "rtl")[0]


def _marks_follow_letters(backwards: Iterable[str]) -> bool:
    """Some tools keep each mark after its letter as they turn a line. Then a word can end in one, but not begin so."""
    words = [word for label in backwards for word in re.findall(f"(?:{_LETTER}|{_MARK})+", label)]
    at_start = sum(bool(re.match(_MARK, word[0])) for word in words)
    at_end = sum(bool(re.match(_MARK, word[-1])) for word in words)
    return at_end > at_start


def label_turner(labels: Sequence[str], order: LabelOrder, source: object) -> Callable[[str], str]:
    """What puts a label of this dataset in logical order. It warns if `order` is at odds with the labels, and
    refuses them if most would stay backwards.

    Labels that plainly read forwards are never turned, so one option serves datasets of both kinds together.
    """
    if order == "logical":
        if count := count_backwards(labels):
            if count > sum(_lean(label) > 0 for label in labels):
                raise DataError(f"{source}: {backwards_message(count)}")
            log.warning("%s: %s", source, backwards_message(count))
        return str
    if dominant_direction(labels) == "ltr" or (any(map(_lean, labels)) and not count_backwards(labels)):
        log.warning("%s: its labels already read forwards, and are left as they are", source)
        return str
    marks_follow = _marks_follow_letters(label for label in labels if _lean(label) <= 0)

    def turn_line(line: str) -> str:
        if _lean(line) > 0:
            return line
        if marks_follow:
            line = _MARKED_LETTER.sub(lambda letter: letter[0][::-1], line)
        return line[::-1] if order == "reversed" else _from_visual(line)

    return lambda label: "\n".join(map(turn_line, label.split("\n")))


Labelled = Sample | LabelledPage | PageLabel


def _layouts_among(files: Iterable[Path]) -> list[Path]:
    return [path for path in files if path.suffix.lower() in LAYOUT_SUFFIXES]


def _read_labelled(files: Sequence[Path], problems: Problems, encoding: str | None) -> Iterator[Labelled]:
    """Files with a `.gt.txt`. XML among them counts only if some of those are pages."""
    xml_problems = Problems(quiet=True)
    layouts = read_pages(_layouts_among(files), xml_problems, encoding)
    texts = list(find_page_labels(files, layouts, encoding))
    if not texts:
        yield from read_pairs(files, problems, encoding)
        return
    problems.add_all(xml_problems)
    with_text = {page.xml for text in texts for page in text.layouts}
    only_drawn = [
        page for page in layouts if page.xml not in with_text and not page.image.with_suffix(LABEL_SUFFIX).exists()
    ]
    pages: list[PageLabel | LabelledPage] = [*texts, *only_drawn]
    taken = {page.image.resolve() for page in pages} | {text.label.resolve() for text in texts}
    yield from pages
    yield from read_pairs([path for path in files if path.resolve() not in taken], problems, encoding)


def _read_folder(folder: Path, problems: Problems, encoding: str | None) -> Iterator[Labelled]:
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


def _read_page_label(image: Path, problems: Problems, encoding: str | None) -> list[PageLabel]:
    """One page, by the files of the same name beside it."""
    beside = sorted(image.parent.glob(glob.escape(image.stem) + ".*"))
    labels = filter(is_label, beside)
    texts = list(find_page_labels([image, *labels], read_pages(_layouts_among(beside), problems, encoding), encoding))
    if not texts:
        raise DataError(f"{image}: an image is not a dataset; give its folder, or a manifest")
    return texts


def read_entries(path: Path, problems: Problems, encoding: str | None) -> Iterable[Labelled]:
    """The labelled lines and pages of one folder or file."""
    if is_project(path):
        return read_project(path)
    if path.is_dir():
        return _read_folder(path, problems, encoding)
    if path.suffix.lower() in DOCUMENT_SUFFIXES:
        return _read_page_label(path, problems, encoding)
    if path.suffix.lower() in LAYOUT_SUFFIXES:
        return read_pages([path], problems, encoding)
    return read_manifest(path, problems, encoding)


def lines_of(entries: Iterable[Labelled], problems: Problems) -> list[Sample]:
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
    paths: Iterable[Path], problems: Problems, encoding: str | None = None, label_order: LabelOrder | None = "logical"
) -> list[Sample]:
    """The labelled lines of folders, manifests and XML files. What is left out goes to `problems`.

    With no `label_order`, the labels are taken as they are stored, whichever way they run.
    """
    samples: list[Sample] = []
    for path in paths:
        found = lines_of(read_entries(path, problems, encoding), problems)
        if not found:
            raise nothing_usable(path, problems)
        turn = label_turner([sample.text for sample in found], label_order, path) if label_order else str
        samples += [replace(sample, text=turn(sample.text)) for sample in found]
    return samples


def nothing_usable(source: object, problems: Problems) -> DataError:
    """The error for a dataset of which nothing is left, with the first cause."""
    if not problems.by_kind:
        return DataError(f"{source}: no usable samples, as it holds no labelled lines; check the path")
    example = next(message for messages in problems.by_kind.values() for message in messages)
    return DataError(f"{source}: no usable samples ({problems.summary()}), such as {example}")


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


def _as_page(entry: Labelled) -> PageTruth:
    if isinstance(entry, LabelledPage):
        labels = entry.labels()
        untyped = frozenset(position for position, label in enumerate(labels) if not label)
        return PageTruth(entry.image, "\n".join(filter(None, labels)), entry, untyped)
    # XML that nobody corrected is a reader's output beside the text, and no truth about where the lines are.
    if isinstance(entry, PageLabel) and _is_one_true_page(entry):
        return PageTruth(entry.image, entry.text, entry.layouts[0])
    return PageTruth(entry.image, entry.text)


def _is_one_true_page(entry: PageLabel) -> bool:
    return len(entry.layouts) == 1 and not entry.layouts[0].is_draft and count_pages(entry.image) == 1


def _split(entries: list[Labelled], scored: Scored, problems: Problems) -> tuple[list[Sample], list[PageTruth]]:
    if scored == "line":
        return lines_of(entries, problems), []
    drawn = set(map(id, without_draft_pages([entry for entry in entries if isinstance(entry, LabelledPage)], problems)))
    pages = [_as_page(entry) for entry in entries if isinstance(entry, PageLabel) or id(entry) in drawn]
    if scored == "auto":
        return lines_of((entry for entry in entries if not isinstance(entry, PageLabel)), problems), pages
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
