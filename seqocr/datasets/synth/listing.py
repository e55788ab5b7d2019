"""Fonts and pictures, named one by one, by folder, or in a list that several recipes can share."""

import glob
from collections.abc import Container
from pathlib import Path

from seqocr.core.files import files_of, read_text
from seqocr.errors import DataError


def listed_files(path: Path, suffixes: Container[str]) -> list[Path]:
    """The file itself, a folder's files of these kinds, or those that a `.txt` file names.

    A list has a path or a pattern with `*` on each line, and `#` begins a comment.
    """
    if path.suffix.lower() != ".txt":
        return files_of(path, suffixes)
    files: list[Path] = []
    for line in read_text(path).split("\n"):
        if entry := line.partition("#")[0].strip():
            if not (matches := sorted(glob.glob(entry))):
                raise DataError(f"{path}: nothing is at {entry}; install it, or take it off the list")
            files += [file for match in matches for file in files_of(Path(match), suffixes)]
    return files
