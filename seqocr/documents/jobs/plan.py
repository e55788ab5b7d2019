"""What a job reads and where it writes, all checked before the work starts."""

import logging
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from seqocr.core.files import check_writable
from seqocr.documents.formats import format_for, format_named
from seqocr.documents.formats.base import Format
from seqocr.documents.inputs.sources import DOCUMENT_SUFFIXES, VIDEO_SUFFIXES, is_video, on_disk
from seqocr.documents.jobs.inputs import STANDARD_INPUT, find_files, output_stems, parse_pages, parse_shard
from seqocr.documents.jobs.pages import Document
from seqocr.errors import ConfigError, ImageError

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Request:
    """The options of `seqocr read` that are about files. Without `output`, results go to stdout."""

    paths: Sequence[str]
    output: str | None = None
    format: str | None = None
    pages: str | None = None
    overlay: Path | None = None
    crops: Path | None = None
    reread: bool = False
    resume: bool = False
    overwrite: bool = False
    shard: str = "1/1"


class InputFile(NamedTuple):
    """A file to read: its place among the inputs, the name of its results, its wanted pages, and how many it has."""

    position: int
    document: Document
    stem: str
    pages: Sequence[int]
    page_count: int

    @property
    def name(self) -> str:
        return self.document.name or ""


class Unit(NamedTuple):
    """One page of an input, or a whole video."""

    input: InputFile
    page: int

    @property
    def stem(self) -> str:
        """The name of this page's results."""
        return f"{self.input.stem}.{self.page:04d}" if self.input.page_count > 1 else self.input.stem

    @property
    def label(self) -> str:
        """What messages call it."""
        return f"{self.input.name}, page {self.page}" if self.input.page_count > 1 else self.input.name


class Target(NamedTuple):
    """One file of results, or stdout, and what goes into it."""

    path: Path | None
    inputs: Sequence[InputFile]

    @property
    def size(self) -> int:
        return sum(len(item.pages) for item in self.inputs)

    def units(self) -> Iterator[Unit]:
        # A unit is sent to a worker, and a book's list of pages need not go with each.
        return (Unit(item._replace(pages=()), page) for item in self.inputs for page in item.pages)


@dataclass(frozen=True)
class Plan:
    """`files` counts the inputs, of which `unopened` failed already. `skipped` are the other files in their folders."""

    request: Request
    format_name: str
    targets: Sequence[Target]
    to_folder: bool
    files: int
    unopened: int
    skipped: int


def _document(name: str, stack: ExitStack) -> Document:
    """Standard input and pipes go to a temporary file, which every process can open."""
    if name == STANDARD_INPUT and sys.stdin.isatty():
        raise ImageError("-: nothing is piped in; give a file, or pipe an image or a PDF in")
    document = Document.of(sys.stdin.buffer if name == STANDARD_INPUT else name, name)
    if isinstance(document.content, bytes):
        return Document(name, stack.enter_context(on_disk(document.content)))
    return document


def _opened(names: Sequence[str], stems: Sequence[str], pages: str | None, stack: ExitStack) -> Iterator[InputFile]:
    """Those that fail are named, and left out."""
    wanted = None if pages is None else parse_pages(pages)
    for position, (name, stem) in enumerate(zip(names, stems, strict=True)):
        try:
            document = _document(name, stack)
            # A missing file fails in its turn, as a damaged image does.
            count = 1 if is_video(name) or not os.path.isfile(str(document.content)) else document.count_pages()
            numbers: Sequence[int] = range(1, count + 1)
            if wanted is not None and (count > 1 or name.lower().endswith((".pdf", ".tif", ".tiff"))):
                numbers = [number for number in wanted if number <= count]
            if not numbers:
                raise ImageError(f"{name}: has only {count} page(s); choose others with --pages")
        except ImageError as error:
            log.error("%s", error)
        else:
            yield InputFile(position, document, stem, numbers, count)


def _means_folder(output: str, several: bool) -> bool:
    if os.path.exists(output):
        return os.path.isdir(output)
    return output.endswith(("/", os.sep)) or (several and not Path(output).suffix)


def _in_folder(folder: Path, form: Format, inputs: Sequence[InputFile]) -> list[Target]:
    """A file for each input, or for each page where the format holds no more. An input given twice is read once."""
    suffix = form.suffixes[0]
    distinct = {item.stem: item for item in inputs}.values()
    if form.holds != "page":
        return [Target(folder / (item.stem + suffix), [item]) for item in distinct]
    units = (Unit(item, page) for item in distinct for page in item.pages)
    return [Target(folder / (unit.stem + suffix), [unit.input._replace(pages=[unit.page])]) for unit in units]


def _check_folder(folder: Path, targets: Sequence[Target], may_hold_results: bool) -> None:
    for path, (item,) in targets:
        if path and path.exists():
            if os.path.exists(item.name) and path.samefile(item.name):
                raise ConfigError(f"{folder}: the results would replace their inputs; choose another folder")
            if not may_hold_results:
                raise ConfigError(f"{folder}: holds earlier results; add --resume to keep them, or --overwrite")
    check_writable(folder)


def _check_one_file(target: Target, format_name: str) -> None:
    form = format_named(format_name)
    if {"page": target.size, "input": len(target.inputs), "all": 1}[form.holds] > 1:
        raise ConfigError(
            f"{target.path or 'stdout'}: the {format_name} format holds only one {form.holds}; give -o DIR/"
        )
    if form.is_binary and not target.path and sys.stdout.isatty():
        raise ConfigError(f"the {format_name} format is not for the terminal; give -o FILE{form.suffixes[0]}")
    if target.path and not target.path.exists():
        check_writable(target.path.parent)


def _check_request(request: Request, output: Path | None, names: Sequence[str]) -> None:
    for written in (output, request.overlay):
        if written and written.is_file() and any(os.path.exists(name) and written.samefile(name) for name in names):
            raise ConfigError(f"{written}: is also an input; choose another name")
    if request.resume and (request.overwrite or not output):
        raise ConfigError("--resume needs the results of the earlier job; give its -o, without --overwrite")
    if names.count(STANDARD_INPUT) > 1:
        raise ConfigError("-: standard input can be read only once; give it once")


def plan_job(request: Request, stack: ExitStack) -> Plan:
    """The checked plan of a request. `stack` keeps the temporary files of inputs that are piped in."""
    if not request.paths:
        raise ConfigError("there is nothing to read; give a file or a folder")
    shard = parse_shard(request.shard)
    likely = format_named(request.format or format_for(request.output or ""))
    names, skipped = find_files(request.paths, DOCUMENT_SUFFIXES if likely.page else VIDEO_SUFFIXES)
    output = Path(request.output) if request.output and request.output != "-" else None
    _check_request(request, output, names)
    is_folder = output and _means_folder(request.output or "", several=names != list(request.paths[:1]))
    folder = output if is_folder else None
    format_name = request.format or format_for(output.name if output and not folder else "")

    stems = output_stems(names) if folder or request.overlay or request.crops else names
    inputs = list(_opened(names[shard], stems[shard], request.pages, stack))
    whole = Target(output, inputs)
    if request.overlay and request.overlay.suffix.lower() == ".png" and whole.size > 1:
        raise ConfigError(f"{request.overlay}: can show only one page; give --overlay a folder")
    if folder:
        targets = _in_folder(folder, format_named(format_name), inputs)
        _check_folder(folder, targets, may_hold_results=request.resume or request.overwrite)
    else:
        targets = [whole] if inputs else []
        _check_one_file(whole, format_name)
    if request.crops:
        check_writable(request.crops)
    files = len(names[shard])
    return Plan(request, format_name, targets, bool(folder), files, files - len(inputs), len(skipped))
