"""Plain text files, for rendering and for language models."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from seqocr.errors import DataError
from seqocr.files.folders import files_of
from seqocr.files.reading import read_text
from seqocr.text.normalise import normalise_label


def read_corpus(paths: Sequence[Path], encoding: str | None, replace: Mapping[str, str]) -> list[str]:
    """The normalised lines of text files, and of the `.txt` files in folders."""
    lines: list[str] = []
    for path in paths:
        files = files_of(path, [".txt"])
        found = [normalise_label(line, replace) for file in files for line in read_text(file, encoding).split("\n")]
        if not any(found):
            raise DataError(f"{path}: holds no text; give a text file with a sentence a line")
        lines.extend(filter(None, found))
    return lines
