"""What makes a format that of a book, and the writing of one."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import BinaryIO, Protocol

from seqocr.formats.base import Documents, Format
from seqocr.formats.book.assemble import Book, opened_book
from seqocr.formats.book.blocks import Block, BookPage, book_page
from seqocr.formats.book.edition import PLAIN_EDITION, Edition
from seqocr.formats.book.remarks import Remark, log_remarks


class BookWriter(Protocol):
    def __call__(self, stream: BinaryIO, book: Book, blocks: Iterable[Block], /) -> None: ...


@dataclass(frozen=True)
class BookFormat(Format[BookPage]):
    write_blocks: BookWriter = field(kw_only=True)

    @classmethod
    def of(cls, suffixes: tuple[str, ...], write_blocks: BookWriter, is_binary: bool = False) -> "BookFormat":
        def write(stream: BinaryIO, documents: Documents[BookPage]) -> None:
            log_remarks(write_book(form, stream, documents))

        form = cls(suffixes, write, book_page, is_binary=is_binary, write_blocks=write_blocks)
        return form


def write_book(
    form: BookFormat, stream: BinaryIO, documents: Documents[BookPage], edition: Edition = PLAIN_EDITION
) -> list[Remark]:
    """Write the whole book, and return what was set apart or could not be placed, in the order of the pages."""
    with opened_book(documents, edition) as book:
        form.write_blocks(stream, book, book.blocks())
        return book.remarks


def remarks_on(documents: Documents[BookPage]) -> list[Remark]:
    """What `write_book` would return."""
    with opened_book(documents) as book:
        for _ in book.blocks():
            pass
        return book.remarks
