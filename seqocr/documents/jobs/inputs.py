"""Which files and pages a job covers, and what their results are called."""

import logging
import os
import re
from collections import Counter
from collections.abc import Container, Sequence
from pathlib import Path
from typing import NamedTuple

from seqocr.core.files import walk_files
from seqocr.core.imaging.codec import MAX_PAGES
from seqocr.documents.inputs.sources import DOCUMENT_SUFFIXES, VIDEO_SUFFIXES
from seqocr.errors import ConfigError, SeqocrError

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
