"""The files of a book that is split: NAME.part001.docx, NAME.part002.docx and so on."""

from collections.abc import Iterator
from itertools import count, takewhile
from pathlib import Path

_FIRST = "part001"


def first_part(whole: Path) -> Path:
    return whole.with_name(f"{whole.stem}.{_FIRST}{whole.suffix}")


def later_parts(first: Path) -> Iterator[Path]:
    """Without end."""
    stem, _, suffix = first.name.rpartition(_FIRST)
    return (first.with_name(f"{stem}part{number:03d}{suffix}") for number in count(2))


def written_after(first: Path) -> list[Path]:
    """The later parts that are there."""
    return list(takewhile(Path.is_file, later_parts(first)))
