"""What an output format is."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, BinaryIO, Literal, NamedTuple

from seqocr.transcript import Cue, Transcript

Documents = Iterable[tuple[str, Iterable[Any]]]  # each source, with what `page` or `cues` made of it


class Format(NamedTuple):
    """`page` and `cues` run in the process that did the reading, and `write` streams what they made.

    A format that lacks one of the two cannot hold that kind of input. `holds` is the most that fits in one file.

    A format that adds to the user's own file has `unread`, which stands for a page that was not read, or is None if
    there is nothing to keep. Its `page` also takes `reread`, to add text even where the page shows some.
    """

    suffixes: tuple[str, ...]
    write: Callable[[BinaryIO, Documents], None]
    page: Callable[..., Any] | None = None
    cues: Callable[[Sequence[Cue]], Any] | None = None
    holds: Literal["page", "input", "all"] = "all"
    is_binary: bool = False
    unread: Callable[[Any, int], Any] | None = None

    def part_of(self, result: Transcript, reread: bool = False) -> Any:
        """What `write` takes for the result of one page."""
        assert self.page
        return self.page(result, reread) if self.unread else self.page(result)


def whole(result: Transcript) -> Transcript:
    """The `page` of a format that does all its work in `write`."""
    return result
