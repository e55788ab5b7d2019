"""Walk folders in the order that people expect."""

import os
import re
from collections.abc import Container, Iterator
from pathlib import Path

_CLUTTER = {"thumbs.db", "desktop.ini", "__macosx"}


def _natural_key(name: str) -> list[str | int]:
    """Sorts page2 before page10."""
    return [int(part) if i % 2 else part for i, part in enumerate(re.split("([0-9]+)", name))]


def _wanted(names: list[str]) -> list[str]:
    return sorted((name for name in names if name[0] != "." and name.lower() not in _CLUTTER), key=_natural_key)


def files_of(path: Path, suffixes: Container[str]) -> list[Path]:
    """The file itself, or a folder's files of these kinds."""
    return [file for file in walk_files(path) if file.suffix.lower() in suffixes] if path.is_dir() else [path]


def walk_files(folder: Path) -> Iterator[Path]:
    """Every file below `folder` in natural order, without hidden files and system clutter."""
    seen = set()
    for parent, folders, names in os.walk(folder, followlinks=True):
        real = os.path.realpath(parent)
        if real in seen:  # a loop of links
            folders.clear()
            continue
        seen.add(real)
        folders[:] = _wanted(folders)
        base = Path(parent)
        yield from (base / name for name in _wanted(names))
