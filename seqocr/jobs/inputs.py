"""Which files and pages a job covers, and what their results are called."""

import os
import re
from collections import Counter
from collections.abc import Container, Sequence
from pathlib import Path

from seqocr.errors import ConfigError, SeqocrError
from seqocr.files import walk_files
from seqocr.imaging.decode import MAX_PAGES


def find_inputs(paths: Sequence[str], suffixes: Container[str]) -> list[str]:
    """Files as given, and those of these kinds in folders, spelt from the folder as given."""
    found = []
    for path in paths:
        if not os.path.isdir(path):
            found.append(path)
            continue
        folder, before = Path(path), len(found)
        files = (file for file in walk_files(folder) if file.suffix.lower() in suffixes)
        found += (os.path.join(path, *file.parts[len(folder.parts) :]) for file in files)
        if len(found) == before:
            raise SeqocrError(
                f"{path}: holds no images; give PNG, JPEG, TIFF, BMP or WebP files, or name a file itself"
            )
    return found


def output_stems(inputs: Sequence[str]) -> list[str]:
    """Each input's path below the folder that they all share; `a.png` and `a.jpg` keep their extensions."""
    absolute = [os.path.abspath(path) for path in inputs]
    root = os.path.commonpath([os.path.dirname(path) for path in absolute])
    names = [path[len(root) :].lstrip(os.sep) for path in absolute]
    uses = Counter(os.path.splitext(name)[0].lower() for name in set(names))
    return [stem if uses[(stem := os.path.splitext(name)[0]).lower()] == 1 else name for name in names]


def parse_shard(text: str) -> slice:
    match = re.fullmatch(r"([0-9]+)/([0-9]+)", text)
    if not match or not 1 <= int(match[1]) <= int(match[2]):
        raise ConfigError(f"--shard {text}: write I/N, with I from 1 to N")
    return slice(int(match[1]) - 1, None, int(match[2]))


def parse_pages(text: str) -> list[int]:
    """`1,4-6,9-` as page numbers. Those past a document's end are left out when it is read."""
    numbers: set[int] = set()
    for part in text.replace(" ", "").split(","):
        match = re.fullmatch(r"([1-9][0-9]*)(-([0-9]*))?", part)
        if not match or (match[3] and int(match[3]) < int(match[1])):
            raise ConfigError(f"--pages {text}: write pages from 1 and rising ranges, such as 1,4-6,9-")
        last = int(match[3] or MAX_PAGES) if match[2] else int(match[1])
        numbers.update(range(int(match[1]), min(last, MAX_PAGES) + 1))
    return sorted(numbers)
