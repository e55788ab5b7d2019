"""Which files and pages a job reads and where it writes, all checked before the work starts."""

import hashlib
import logging
import os
import re
import sys
from collections import Counter
from collections.abc import Container, Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, NamedTuple

from seqocr.core.files import check_replaceable, check_writable, claimed, encode_text, walk_files
from seqocr.core.imaging.codec import MAX_PAGES
from seqocr.errors import ConfigError, ImageError, SeqocrError
from seqocr.formats import format_for, format_named, nearest_format
from seqocr.formats.base import Format
from seqocr.formats.book.edition import PLAIN_EDITION, Edition
from seqocr.formats.book.parts import first_part, written_after
from seqocr.inputs.sources import DOCUMENT_SUFFIXES, VIDEO_SUFFIXES, is_video, on_disk
from seqocr.jobs.pages import Document
from seqocr.jobs.provisional import Provisional, ProvisionalNote

log = logging.getLogger(__name__)

STANDARD_INPUT = "-"

# Labels, layouts and results, which are not named as skipped where they lie beside their image.
_COMPANIONS = (".txt", ".xml", ".hocr", ".html", ".json", ".jsonl", ".srt")
_NAMED_OF_A_KIND = 20
OTHER_KINDS = {
    "an archive; unpack it first": {".zip", ".rar", ".7z", ".tar", ".gz", ".tgz", ".cbz", ".cbr"},
    "not a scan; export it as a PDF": {".doc", ".docx", ".odt", ".rtf", ".ppt", ".pptx", ".epub", ".inp", ".xps"},
}
_REMEDIES = {
    "a video; name the file itself, or give -f srt": VIDEO_SUFFIXES,
    "not of a kind that this command takes; read it with `seqocr read`, in a format for pages": DOCUMENT_SUFFIXES,
    **OTHER_KINDS,
}
_USUAL_REMEDY = "not a kind of file that is read; save it as PNG, JPEG, TIFF or PDF, or if it is one, name it itself"


Stamp = tuple[str, int, int] | None


class FoundFiles(NamedTuple):
    """The files to read, and the others that their folders hold."""

    files: list[str]
    skipped: list[str]


def _without_companions(others: Sequence[str], files: Sequence[str]) -> list[str]:
    stems = {os.path.splitext(file)[0] for file in files}

    def is_companion(path: str) -> bool:
        if not path.lower().endswith(_COMPANIONS):
            return False
        while (shorter := os.path.splitext(path)[0]) != path and shorter not in stems:
            path = shorter
        return shorter in stems

    return [path for path in others if not is_companion(path)]


def _warn_of(skipped: Sequence[str]) -> None:
    counts: Counter[str] = Counter()
    for path in skipped:
        suffix = os.path.splitext(path)[1].lower()
        counts[suffix] += 1
        if counts[suffix] <= _NAMED_OF_A_KIND:
            remedy = next((text for text, suffixes in _REMEDIES.items() if suffix in suffixes), _USUAL_REMEDY)
            log.warning("%s: skipped, as it is %s", path, remedy)
    for suffix, count in counts.items():
        if count > _NAMED_OF_A_KIND:
            log.warning("skipped %d more files like *%s", count - _NAMED_OF_A_KIND, suffix)


def find_files(paths: Sequence[str], suffixes: Container[str]) -> FoundFiles:
    """Files as given, and those of these kinds in folders, spelt from the folder as given. The rest are named."""
    found = FoundFiles([], [])
    for path in paths:
        if path == STANDARD_INPUT or not os.path.isdir(path):
            found.files.append(path)
            continue
        folder = Path(path)
        every = [os.path.join(path, *file.parts[len(folder.parts) :]) for file in walk_files(folder)]
        files = [file for file in every if os.path.splitext(file)[1].lower() in suffixes]
        others = [file for file in every if os.path.splitext(file)[1].lower() not in suffixes]
        skipped = _without_companions(others, files)
        _warn_of(skipped)
        if not files:
            raise SeqocrError(f"{path}: holds no images; give PNG, JPEG, TIFF or PDF files, or name a file itself")
        found.files.extend(files)
        found.skipped.extend(skipped)
    return found


def find_inputs(paths: Sequence[str], suffixes: Container[str]) -> list[str]:
    return find_files(paths, suffixes).files


def _below_shared_folder(paths: Sequence[str]) -> list[str]:
    try:
        root = os.path.commonpath([os.path.dirname(path) for path in paths])
    except ValueError:  # on several drives, each of which becomes a folder
        drives = map(os.path.splitdrive, paths)
        return [re.sub(r"\W+", "_", drive).strip("_") + rest for drive, rest in drives]
    return [path[len(root) :].lstrip(os.path.sep) for path in paths]


def output_stems(inputs: Sequence[str]) -> list[str]:
    """Each input's path below the folder that they all share; `a.png` and `a.jpg` keep their extensions."""
    names = _below_shared_folder([os.path.abspath("stdin" if path == STANDARD_INPUT else path) for path in inputs])
    uses = Counter(os.path.splitext(name)[0].lower() for name in set(names))
    return [stem if uses[(stem := os.path.splitext(name)[0]).lower()] == 1 else name for name in names]


def parse_shard(text: str) -> slice:
    """The slice of the inputs that `I/N` means."""
    match = re.fullmatch(r"([0-9]{1,9})/([0-9]{1,9})", text)
    if not match or not 1 <= int(match[1]) <= int(match[2]):
        raise ConfigError(f"--shard {text!r}: write I/N, with I from 1 to N")
    return slice(int(match[1]) - 1, None, int(match[2]))


def parse_pages(text: str) -> list[int]:
    """`1,4-6,9-` as page numbers, in any digits. Those past a document's end are left out when it is read."""
    numbers: set[int] = set()
    for part in set(re.split("[,،]", text)):
        match = re.fullmatch(r"\s*(\d{1,9})\s*(?:([-–])\s*(\d{0,9})\s*)?", part)
        if not match or not int(match[1]) or (match[3] and int(match[3]) < int(match[1])):
            raise ConfigError(f"--pages {text!r}: write pages from 1 and rising ranges, such as 1,4-6,9-")
        last = int(match[3] or MAX_PAGES) if match[2] else int(match[1])
        numbers.update(range(int(match[1]), min(last, MAX_PAGES) + 1))
    return sorted(numbers)


def stamp_of(path: object) -> Stamp:
    """What tells a file from a changed one."""
    try:
        status = os.stat(str(path))
    except OSError:
        return None
    return os.path.abspath(str(path)), status.st_size, status.st_mtime_ns


@dataclass(frozen=True)
class Request:
    """The options of `seqocr read` that are about files. Without `outputs`, results go to stdout.

    `also_read` are the other files that the job reads, such as its models.
    """

    paths: Sequence[str]
    outputs: Sequence[str] = ()
    format: str | None = None
    pages: str | None = None
    overlay: Path | None = None
    crops: Path | None = None
    reread: bool = False
    resume: bool = False
    overwrite: bool = False
    shard: str = "1/1"
    form_feed: bool = False
    transliterate: Literal["latin"] | None = None
    page_images: Path | None = None
    also_read: Sequence[Path] = ()
    edition: Edition = PLAIN_EDITION


class InputFile(NamedTuple):
    """A file to read: its place among the inputs, the name of its results, its wanted pages, and how many it has."""

    position: int
    document: Document
    stem: str
    pages: Sequence[int]
    page_count: int
    stamp: Stamp = None  # as the job found it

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

    @property
    def is_partial(self) -> bool:
        """Whether `--pages` leaves some of its inputs' pages out."""
        return any(len(item.pages) < item.page_count for item in self.inputs)

    def units(self) -> Iterator[Unit]:
        # A unit is sent to a worker, and a book's list of pages need not go with each.
        return (Unit(item._replace(pages=()), page) for item in self.inputs for page in item.pages)


class Output(NamedTuple):
    """What one `-o` asks for. `--resume` keeps the `finished` ones of its targets' files."""

    format_name: str
    targets: Sequence[Target]
    to_folder: bool
    provisional: Provisional | None = None
    finished: Container[Path] = ()


@dataclass(frozen=True)
class Plan:
    """`files` counts the inputs, of which `unopened` failed already. `skipped` are the other files in their folders."""

    request: Request
    outputs: Sequence[Output]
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
            stamp = stamp_of(document.content)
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
            yield InputFile(position, document, stem, numbers, count, stamp)


def _means_folder(output: str, several: bool) -> bool:
    if os.path.exists(output):
        return os.path.isdir(output)
    return output.endswith(("/", os.sep)) or (several and not Path(output).suffix)


def _in_folder(folder: Path, form: Format[Any], inputs: Sequence[InputFile]) -> list[Target]:
    """A file for each input, or for each page where the format holds no more. An input given twice is read once."""
    suffix = form.suffixes[0]
    distinct = {item.stem: item for item in inputs}.values()
    if form.holds != "page":
        return [Target(folder / (item.stem + suffix), [item]) for item in distinct]
    units = (Unit(item, page) for item in distinct for page in item.pages)
    return [Target(folder / (unit.stem + suffix), [unit.input._replace(pages=[unit.page])]) for unit in units]


def _check_folder(folder: Path, targets: Sequence[Target]) -> None:
    for path, (item,) in targets:
        if path and path.exists():
            if os.path.exists(item.name) and path.samefile(item.name):
                raise ConfigError(f"{folder}: the results would replace their inputs; choose another folder")
            check_replaceable(path)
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
    elif target.path:
        check_replaceable(target.path)


def _check_request(request: Request, places: Sequence[Path], names: Sequence[str]) -> None:
    if len({place.resolve() for place in places}) < len(places):
        raise ConfigError("-o names one place twice; give each output once")
    if len(request.outputs) > 1 and (request.format or len(places) < len(request.outputs)):
        raise ConfigError("several outputs take their formats from their endings; give each a file's name, and no -f")
    if request.resume and (request.overwrite or not places):
        raise ConfigError("--resume needs the results of the earlier job; give its -o, without --overwrite")
    if names.count(STANDARD_INPUT) > 1:
        raise ConfigError("-: standard input can be read only once; give it once")


def _check_nothing_read_is_written(written: Iterable[Path | None], read: Iterable[str | Path]) -> None:
    def identity(path: str | Path) -> tuple[int, int]:
        status = os.stat(path)
        return status.st_dev, status.st_ino

    if existing := {identity(path): path for path in written if path and path.is_file()}:
        for key in map(identity, filter(os.path.isfile, read)):
            if key in existing:
                raise ConfigError(f"{existing[key]}: is also an input; choose another name")


def _without_own_results(names: Sequence[str], request: Request, places: Sequence[Path]) -> list[str]:
    """An input folder may hold what an earlier run of the same job wrote."""
    given = [Path(path).resolve() for path in request.paths]
    written = [path.resolve() for path in (*places, request.overlay, request.crops, request.page_images) if path]
    within = [path for path in written if path.is_dir() and not any(one.is_relative_to(path) for one in given)]
    stems = Counter(os.path.splitext(name)[0] for name in names)
    is_beside_inputs = request.resume and request.format == "pdf" and not set(written).isdisjoint(given)

    def is_own(name: str) -> bool:
        if is_beside_inputs and name.endswith(".pdf") and stems[name.removesuffix(".pdf")] > 1:
            return True
        return any(Path(name).resolve().is_relative_to(folder) for folder in within)

    return [name for name in names if name in request.paths or not is_own(name)]


def _claim(place: Path, is_folder: bool, shard: str, stack: ExitStack) -> None:
    """The shards of one job may share a folder."""
    digest = hashlib.sha256(encode_text(shard if is_folder else place.name)).hexdigest()[:12]
    if is_folder or place.is_file() or not place.exists():
        stack.enter_context(claimed((place if is_folder else place.parent) / f".seqocr-{digest}.lock", place))


def _is_finished(request: Request, target: Target, path: Path, note: ProvisionalNote | None) -> bool:
    """Whether `--resume` keeps the file. It replaces only one that is known to be unfinished, and is unedited."""
    if note and note.pages and note.pages == request.pages:
        return True
    if note and note != ProvisionalNote.of(path, note.pages):
        raise ConfigError(f"{path}: is unfinished, but has been edited; move it away, or add --overwrite")
    if not note and len(target.inputs) > 1:
        raise ConfigError(f"{path}: no unfinished job is making it; add --overwrite to make it again")
    return not note


def _is_split(request: Request, format_name: str) -> bool:
    return bool(request.edition.split) and format_named(format_name).is_book


def _check_later_parts(first: Path, may_replace: bool) -> None:
    """The first part of a book is written last, so one that is newer than that has been edited."""
    for part in written_after(first):
        if not may_replace and not (first.is_file() and first.stat().st_mtime_ns >= part.stat().st_mtime_ns):
            raise ConfigError(f"{part}: is there already; add --overwrite to replace it")
        check_replaceable(part)


def _with_earlier_results(request: Request, place: Path, output: Output) -> Output:
    """An earlier result may hold a person's edits, so it is never replaced unasked."""
    provisional = Provisional(place if output.to_folder else place.parent)
    earlier = {target.path: target for target in output.targets if target.path and target.path.is_file()}
    place = place if output.to_folder else next(iter(earlier), place)
    if not output.to_folder and earlier and not place.stat().st_size:  # as `mktemp` makes it
        earlier = {}
    if earlier and not (request.resume or request.overwrite):
        if output.to_folder:
            raise ConfigError(f"{place}: holds earlier results; add --resume to keep them, or --overwrite")
        resuming = "--resume to go on, or " if provisional.note_of(place) else ""
        raise ConfigError(f"{place}: is there already; add {resuming}--overwrite to replace it")
    kept = earlier.items() if request.resume else ()
    finished = {path for path, target in kept if _is_finished(request, target, path, provisional.note_of(path))}
    for target in output.targets if _is_split(request, output.format_name) else ():
        if target.path and target.path not in finished:
            _check_later_parts(target.path, request.overwrite)
    return output._replace(provisional=provisional, finished=finished)


def _output(request: Request, place: Path | None, is_folder: bool, inputs: Sequence[InputFile]) -> Output:
    name = place.name if place and not is_folder else ""
    format_name = request.format or format_for(name)
    if not request.format and (nearest := nearest_format(name)):
        log.warning("%s: this format is not written, so it holds plain text; the nearest is %s", place, nearest)
    is_split = _is_split(request, format_name)
    if is_split and (not place or (place.exists() and not place.is_file() and not is_folder)):
        raise ConfigError("--split writes a file for each chapter; give -o a file's name, or a folder")
    if place and is_folder:
        targets = _in_folder(place, format_named(format_name), inputs)
        targets = [Target(first_part(path) if path and is_split else path, own) for path, own in targets]
        _check_folder(place, targets)
        return Output(format_name, targets, True)
    place = first_part(place) if place and is_split else place
    _check_one_file(Target(place, inputs), format_name)
    return Output(format_name, [Target(place, inputs)] if inputs else [], False)


def plan_job(request: Request, stack: ExitStack) -> Plan:
    """The checked plan of a request. `stack` keeps the outputs' locks, and the files of inputs that are piped in."""
    if not request.paths:
        raise ConfigError("there is nothing to read; give a file or a folder")
    shard = parse_shard(request.shard)
    likely = format_named(request.format or format_for(next(iter(request.outputs), "")))
    names, skipped = find_files(request.paths, DOCUMENT_SUFFIXES if likely.page else VIDEO_SUFFIXES)
    several = names != list(request.paths[:1])
    places = {Path(output): _means_folder(output, several) for output in request.outputs if output != "-"}
    _check_request(request, [Path(output) for output in request.outputs if output != "-"], names)
    _check_nothing_read_is_written([*places, request.overlay], [*names, *request.also_read])
    names = _without_own_results(names, request, list(places))

    stems = output_stems(names) if any(places.values()) or request.overlay or request.crops else names
    inputs = list(_opened(names[shard], stems[shard], request.pages, stack))
    if request.overlay and request.overlay.suffix.lower() == ".png" and Target(None, inputs).size > 1:
        raise ConfigError(f"{request.overlay}: can show only one page; give --overlay a folder")
    outputs = [_output(request, place, is_folder, inputs) for place, is_folder in places.items()]
    _check_nothing_read_is_written((path for output in outputs for path, _ in output.targets), request.also_read)
    for place, is_folder in places.items():
        _claim(place, is_folder, request.shard, stack)
    outputs = [_with_earlier_results(request, place, output) for place, output in zip(places, outputs, strict=True)]
    for folder in filter(None, (request.crops, request.page_images)):
        check_writable(folder)
    outputs = outputs or [_output(request, None, False, inputs)]
    request.edition.check_use(format_named(output.format_name) for output in outputs)
    files = len(names[shard])
    return Plan(request, outputs, files, files - len(inputs), len(skipped))
