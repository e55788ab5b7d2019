"""What an output format is."""

from collections.abc import Callable, Iterable
from typing import Any, BinaryIO, NamedTuple

from seqocr.results import Result

Documents = Iterable[tuple[str, Iterable[Any]]]  # each source, with what `page` made of its pages


class Format(NamedTuple):
    """`page` runs in the process that read the page, and `write` streams what it made."""

    suffixes: tuple[str, ...]
    page: Callable[[Result], Any]
    write: Callable[[BinaryIO, Documents], None]
