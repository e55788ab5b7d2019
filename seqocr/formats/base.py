"""What an output format is."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, BinaryIO, Generic, Literal, Protocol, TypeVar

from seqocr.transcript import Cue, Transcript

if TYPE_CHECKING:
    from seqocr.core.imaging.codec import ImageSource

Part = TypeVar("Part")  # what a format makes of a page or a video, to write later
Made = TypeVar("Made", covariant=True)
Taken = TypeVar("Taken", contravariant=True)

Documents = Iterable[tuple[str, Iterable[Part]]]  # each source, with its parts


class Writer(Protocol[Taken]):
    def __call__(self, stream: BinaryIO, documents: Documents[Taken], /) -> None: ...


class FromPage(Protocol[Made]):
    def __call__(self, result: Transcript, /) -> Made: ...


class FromCues(Protocol[Made]):
    def __call__(self, cues: Sequence[Cue], /) -> Made: ...


class FromUnreadPage(Protocol[Made]):
    def __call__(self, original: "ImageSource", number: int, /) -> Made | None: ...


@dataclass(frozen=True)
class Format(Generic[Part]):
    """`page` and `cues` run in the process that did the reading, and `write` streams what they made.

    A format that lacks one of the two cannot hold that kind of input. `holds` is the most that fits in one file.

    A format that adds to the user's own file has `unread`, which stands for a page that was not read, or is None if
    there is nothing to keep. Its `reread` is a `page` that adds text even where the page shows some.
    """

    suffixes: tuple[str, ...]
    write: Writer[Part]
    page: FromPage[Part] | None = None
    cues: FromCues[Part] | None = None
    holds: Literal["page", "input", "all"] = "all"
    is_binary: bool = False
    unread: FromUnreadPage[Part] | None = None
    reread: FromPage[Part] | None = None
    is_book: bool = False

    def part_of(self, result: Transcript, reread: bool = False) -> Part:
        """What `write` takes for the result of one page."""
        page = self.reread if reread and self.reread else self.page
        assert page
        return page(result)


def whole(result: Transcript) -> Transcript:
    """The `page` of a format that does all its work in `write`."""
    return result
