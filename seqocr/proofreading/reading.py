"""Read an uploaded file on all the workers, and answer as `seqocr read -f jsonl` does."""

import io
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor

from seqocr.documents.formats import FORMATS
from seqocr.documents.jobs.inputs import parse_pages
from seqocr.documents.jobs.options import ReadOptions
from seqocr.documents.jobs.pages import Document, PageReader, naming_page
from seqocr.errors import ImageError, SeqocrError
from seqocr.proofreading.models import Names, loaded
from seqocr.proofreading.uploads import Upload
from seqocr.proofreading.workers import Workers

_JSON = FORMATS["jsonl"]


def _read_page(names: Names, options: ReadOptions, document: Document, number: int) -> object:
    return _JSON.part_of(PageReader(loaded(names), options).read_page(document, number).result)


def read_upload(
    workers: Workers,
    names: Names,
    options: ReadOptions,
    upload: Upload,
    pages: str | None,
    has_left: Callable[[], bool],
) -> bytes:
    """The JSON object. `pages` are as for `--pages`, and a book is given up once its sender `has_left`."""
    document, count = upload.document, upload.page_count
    numbers = [number for number in parse_pages(pages) if number <= count] if pages else range(1, count + 1)
    if not numbers:
        raise ImageError(f"{document.name}: has only {count} page(s); choose other pages")

    def read_page(number: int) -> object:
        with naming_page(number, count):
            return workers.run(_read_page, names, options, document, number)

    def read_book() -> Iterator[object]:
        senders = ThreadPoolExecutor(workers.count)  # so that other requests wait for a page, not for the book
        try:
            for part in senders.map(read_page, numbers):
                if has_left():
                    raise SeqocrError(f"{document.name}: nobody waits for the answer any more")
                yield part
        finally:
            senders.shutdown(cancel_futures=True)

    stream = io.BytesIO()
    _JSON.write(stream, [(str(document.name), read_book() if len(numbers) > 1 else [read_page(numbers[0])])])
    return stream.getvalue()
