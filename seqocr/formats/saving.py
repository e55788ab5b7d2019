"""Write results in a format, and save a finished one, be it read or corrected."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any, BinaryIO

from seqocr.core.files import atomic_writer
from seqocr.errors import ConfigError
from seqocr.formats import FORMATS, format_for, format_named
from seqocr.formats.base import Documents, Format
from seqocr.formats.book.edition import PLAIN_EDITION, Edition
from seqocr.formats.book.parts import first_part, written_after
from seqocr.inputs.pages import MANY_PAGES, expect_many_pages
from seqocr.transcript import Transcript


def write_result(
    form: Format[Any], stream: BinaryIO, path: Path | None, documents: Documents[Any], edition: Edition
) -> None:
    """`path` is the stream's. Only a book has an edition, and only then are the modules of books loaded."""
    if not form.is_book:
        form.write(stream, documents)
        return
    from seqocr.formats.book.writing import BookFormat, write_edition

    assert isinstance(form, BookFormat)
    write_edition(form, stream, path, documents, edition)


def save_result(
    result: Transcript,
    path: Path,
    format_name: str | None = None,
    reread: bool = False,
    edition: Edition = PLAIN_EDITION,
) -> list[Path]:
    """The files written: one, or one for each page where the format holds no more, or for each part of a book."""
    name = format_name or format_for(path.name, otherwise="")
    if not name:
        endings = ", ".join(form.suffixes[0] for form in FORMATS.values() if form.page)
        raise ConfigError(f"{path}: the extension names no format; use one of {endings}, or give `format`")
    form = format_named(name)
    if not form.page:
        raise ConfigError(f"{path}: only a video can be written as {name}; choose another format")
    edition.check_use([form])
    path = first_part(path) if edition.split else path
    if not result.pages:
        raise ConfigError(f"{path}: the result has no pages to save; read at least one")
    original = result.source if result.original is None else result.original
    if isinstance(original, str) and path.exists() and Path(original).exists() and path.samefile(original):
        raise ConfigError(f"{path}: is the file that was read; choose another name")
    files = {path: list(result.by_page())}
    if form.holds == "page" and len(result.pages) > 1:
        suffix = next((end for end in form.suffixes if path.name.lower().endswith(end)), path.suffix)
        stem = path.name[: len(path.name) - len(suffix)]
        files = {path.with_name(f"{stem}.{page.pages[0].number:04d}{suffix}"): [page] for page in result.by_page()}
    with ExitStack() as stack:
        if len(result.pages) > MANY_PAGES:
            expect_many_pages(original)
            stack.callback(expect_many_pages, None)
        for target, pages in files.items():
            with atomic_writer(target) as stream:
                documents = [(result.source or "image", (form.part_of(page, reread) for page in pages))]
                write_result(form, stream, target, documents, edition)
    return [*files, *(written_after(path) if edition.split else ())]
