"""What makes a format that of a book, and the writing of one, whole or in parts."""

import shutil
import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain, groupby, takewhile
from pathlib import Path
from typing import BinaryIO, Protocol

from seqocr.core.files import atomic_writer
from seqocr.formats.base import Documents, Format
from seqocr.formats.book.assemble import opened_book
from seqocr.formats.book.blocks import Block, BookPage
from seqocr.formats.book.edition import PLAIN_EDITION, Edition, Volume
from seqocr.formats.book.parts import later_parts
from seqocr.formats.book.printed import book_page
from seqocr.formats.book.remarks import Remark, log_remarks


class BookWriter(Protocol):
    def __call__(self, stream: BinaryIO, volume: Volume, blocks: Iterable[Block], /) -> None: ...


@dataclass(frozen=True)
class BookFormat(Format[BookPage]):
    write_blocks: BookWriter = field(kw_only=True)

    @classmethod
    def of(cls, suffixes: tuple[str, ...], write_blocks: BookWriter, is_binary: bool = False) -> "BookFormat":
        def write(stream: BinaryIO, documents: Documents[BookPage]) -> None:
            log_remarks(write_book(form, stream, documents))

        form = cls(suffixes, write, book_page, is_binary=is_binary, is_book=True, write_blocks=write_blocks)
        return form


def write_book(
    form: BookFormat, stream: BinaryIO, documents: Documents[BookPage], edition: Edition = PLAIN_EDITION
) -> list[Remark]:
    """Write the whole book, and return what was set apart or could not be placed, in the order of the pages."""
    with opened_book(documents, edition) as book:
        form.write_blocks(stream, book.volume, book.blocks())
        return book.remarks


def remarks_on(documents: Documents[BookPage]) -> list[Remark]:
    """What `write_book` would return."""
    with opened_book(documents) as book:
        for _ in book.blocks():
            pass
        return book.remarks


def _sections(blocks: Iterable[Block]) -> Iterator[tuple[str, Iterator[Block]]]:
    number = 0

    def section_of(block: Block) -> int:
        nonlocal number
        return (number := number + (block.section is not None))

    for _, own in groupby(blocks, section_of):
        first = next(own)
        yield first.section or "", chain([first], own)  # noqa: B031


def _write_parts(
    form: BookFormat, stream: BinaryIO, first: Path, documents: Documents[BookPage], edition: Edition
) -> list[Remark]:
    """A file for each chapter or article. `stream` is that of the `first`, which is written last.

    So a book whose first part is there is whole. Parts that an earlier, longer book left are deleted.
    """
    later = later_parts(first)
    with opened_book(documents, edition) as book, tempfile.TemporaryFile() as spool:
        sections = _sections(book.blocks())
        title, blocks = next(sections, ("", iter(())))
        form.write_blocks(spool, book.volume._replace(title=title or book.volume.title), blocks)
        for (title, blocks), path in zip(sections, later, strict=False):
            with atomic_writer(path, durable=False) as part:
                form.write_blocks(part, book.volume._replace(title=title or book.volume.title, cover=None), blocks)
        for stale in takewhile(Path.is_file, later):
            stale.unlink()
        spool.seek(0)
        shutil.copyfileobj(spool, stream)
        return book.remarks


def write_edition(
    form: BookFormat, stream: BinaryIO, path: Path | None, documents: Documents[BookPage], edition: Edition
) -> None:
    """As `form.write` does. `path` is that of the stream, which is the first part of a book that is split."""
    if edition.split and path:
        log_remarks(_write_parts(form, stream, path, documents, edition))
    else:
        log_remarks(write_book(form, stream, documents, edition))
