"""Plain text files, for rendering and for language models."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from seqocr.errors import ConfigError, DataError
from seqocr.files.folders import files_of
from seqocr.files.reading import read_text
from seqocr.text.normalise import normalise_label

_RESPELT_EVERY = 6
_LISTED_IMAGE = re.compile(r"^[^\t]+\.[A-Za-z]\w{2,3}\t")  # before its label, in a `gt.txt`


def read_corpus(paths: Sequence[Path], encoding: str | None, replace: Mapping[str, str]) -> list[str]:
    """The normalised lines of text files, and of the `.txt` and `.txt.xz` files in folders."""
    lines: list[str] = []
    for path in paths:
        files = files_of(path, [".txt", ".xz"])
        rows = (row for file in files for row in read_text(file, encoding).split("\n"))
        found = [normalise_label(_LISTED_IMAGE.sub("", row), replace) for row in rows]
        if not any(found):
            raise DataError(f"{path}: holds no text; give a text file with a sentence a line")
        lines.extend(filter(None, found))
    return lines


def respelt(lines: Sequence[str], spellings: Sequence[str]) -> list[str]:
    """Some of the lines again, in the other spellings that each `USUAL=OTHER` gives."""
    replace = {}
    for spelling in spellings:
        usual, equals, other = spelling.partition("=")
        if not (usual and equals):
            raise ConfigError(f"--also-spelt {spelling}: this is not USUAL=OTHER; write it as in ں=ن")
        replace[usual] = other
    return [normalise_label(line, replace) for line in lines[::_RESPELT_EVERY]] if replace else []
