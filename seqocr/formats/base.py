"""What an output format is."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, BinaryIO, Literal, NamedTuple

from seqocr.results import Cue, Result

Documents = Iterable[tuple[str, Iterable[Any]]]  # each source, with what `page` or `cues` made of it


class Format(NamedTuple):
    """`page` and `cues` run in the process that did the reading, and `write` streams what they made.

    A format that lacks one of the two cannot hold that kind of input. `holds` is the most that fits in one file.
    """

    suffixes: tuple[str, ...]
    write: Callable[[BinaryIO, Documents], None]
    page: Callable[[Result], Any] | None = None
    cues: Callable[[Sequence[Cue]], Any] | None = None
    holds: Literal["page", "input", "all"] = "all"


def whole(result: Result) -> Result:
    """The `page` of a format that does all its work in `write`."""
    return result
