"""What a publisher decides about a book, and its pages cannot say."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from PIL import Image

from seqocr.core.imaging.codec import ImageFile, naming
from seqocr.core.text.bidi import Direction
from seqocr.core.text.normalise import tidy
from seqocr.errors import ConfigError, check_choice
from seqocr.formats.base import Format
from seqocr.formats.book.blocks import Figure

Split = Literal["headings"]


class PageSize(NamedTuple):
    """In millimetres."""

    width: float
    height: float


PAGE_SIZES = {
    "a4": PageSize(210, 297),
    "a5": PageSize(148, 210),
    "b5": PageSize(176, 250),
    "letter": PageSize(215.9, 279.4),
}
_SHORTEST_SIDE, _LONGEST_SIDE = 70, 558  # Word takes no more than 22 inches
_LONGEST_COVER = 2560  # pixels, which shops ask for


def _page_size(text: str) -> PageSize:
    if size := PAGE_SIZES.get(text.strip().lower()):
        return size
    match = re.fullmatch(r"\s*(\d+(?:\.\d+)?) *[xX×] *(\d+(?:\.\d+)?) *(?:mm)?\s*", text)
    if not match or not all(_SHORTEST_SIDE <= float(side) <= _LONGEST_SIDE for side in match.groups()):
        sides = f"millimetres from {_SHORTEST_SIDE} to {_LONGEST_SIDE}, such as 140x215"
        raise ConfigError(f"page size {text!r} is unknown; use {', '.join(PAGE_SIZES)}, or {sides}")
    return PageSize(float(match[1]), float(match[2]))


def _cover(source: ImageFile) -> Figure:
    from seqocr.inputs.pages import load_page

    with naming("the cover" if isinstance(source, bytes) else source):
        return Figure.of(Image.fromarray(load_page(source)), 1, _LONGEST_COVER)


@dataclass(frozen=True)
class Edition:
    """With a `title` or an `author`, a book that has no title page gets one. `page_size` is a Word file's."""

    title: str = ""
    author: str = ""
    cover: Figure | None = None
    page_size: PageSize = PAGE_SIZES["a4"]
    split: Split | None = None  # into a file for each chapter or article

    @classmethod
    def of(
        cls,
        title: str | None = None,
        author: str | None = None,
        cover: ImageFile | None = None,
        page_size: str | None = None,
        split: Split | None = None,
    ) -> "Edition":
        """From a user's options, which are checked. `cover` is a picture, or a document whose first page is taken."""
        if split is not None:
            check_choice("split", split, Split)
        figure = None if cover is None else _cover(cover)
        return cls(tidy(title or ""), tidy(author or ""), figure, _page_size(page_size or "a4"), split)

    def check_use(self, forms: Iterable[Format[Any]]) -> None:
        """An option that would do nothing is a mistake."""
        if self != PLAIN_EDITION and not any(form.is_book for form in forms):
            raise ConfigError("a title, author, cover, page size or split needs a book; write .docx, .md or .epub")


PLAIN_EDITION = Edition()


class Volume(NamedTuple):
    """What a writer must know of one file of a book, but for its blocks. `scripts` are the names of those in it."""

    title: str
    author: str
    cover: Figure | None
    page_size: PageSize
    language: str
    direction: Direction
    running_head: str
    scripts: frozenset[str]
