"""Read a document's pages, one at a time. The command, the API and the server all come through here."""

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import IO, cast

from seqocr.core.geometry.shapes import LineShape
from seqocr.core.imaging.codec import ImageSource, check_page_number, naming, source_name
from seqocr.documents.inputs.page_image import PageImage
from seqocr.documents.inputs.pages import count_pages, open_page
from seqocr.documents.jobs.layouts import check_layouts, given_shapes
from seqocr.documents.jobs.options import ReadOptions
from seqocr.errors import ImageError, SeqocrError
from seqocr.pages.image import ImageReader, ImageReading
from seqocr.pages.models import Models
from seqocr.results import Result


@dataclass(frozen=True, eq=False)
class Document:
    """`name` is what results and messages call it, and `content` is where its pages are."""

    name: str | None
    content: ImageSource

    @classmethod
    def of(cls, source: "Readable", name: str | None = None) -> "Document":
        """An open file or a pipe is read now, since its pages are wanted more than once."""
        if isinstance(source, Document):
            return source
        if isinstance(source, str | os.PathLike):
            name = name or os.fspath(source)
            if not os.path.exists(source) or os.path.isfile(source) or os.path.isdir(source):
                return cls(name, os.path.abspath(source))
            with open(source, "rb") as pipe:
                return cls(name, pipe.read())
        if isinstance(source, bytearray | memoryview):
            return cls(name, bytes(source))
        if hasattr(source, "read"):
            name = name or source_name(getattr(source, "name", None))
            with naming(name):
                return cls(name, _contents(cast(IO[bytes], source)))
        return cls(name, source)

    def count_pages(self) -> int:
        with naming(self.name):
            return count_pages(self.content)


Readable = ImageSource | bytearray | memoryview | IO[bytes] | Document


def _contents(stream: IO[bytes]) -> bytes:
    try:
        if not isinstance(stream.read(0), bytes):
            raise ImageError('is open as text; open it with "rb"')
        content = stream.read()
        if not content and stream.seekable():  # just written, and not rewound
            stream.seek(0)
            return stream.read()
    except (OSError, ValueError) as error:
        raise ImageError(f"cannot be read ({error}); give a file that is open for reading") from None
    return content


@dataclass(frozen=True)
class PageReading:
    """`result` is in the page's own pixels, and `found` in those of `image.picture`."""

    result: Result
    image: PageImage
    found: ImageReading


@contextmanager
def naming_page(number: int, count: int) -> Iterator[None]:
    """Put the page's number after an error, if the document has several."""
    try:
        yield
    except SeqocrError as error:
        raise (type(error)(f"{error} (page {number})") if count > 1 else error) from None


class PageReader:
    """Models and options, ready to read any page. It may be shared between threads, and sent to other processes."""

    def __init__(self, models: Models, options: ReadOptions) -> None:
        if options.lines is not None:
            check_layouts(options.lines)
        self.models = models
        self.options = options
        self.read_picture: ImageReader = options.image_reader(models)

    def read_page(self, document: Document, number: int = 1, shapes: Sequence[LineShape] | None = None) -> PageReading:
        """With `shapes`, in the page's own pixels, those lines are read and no others are looked for."""
        with naming(document.name):
            image = open_page(document.content, number)
            if shapes is None and self.options.lines is not None:
                shapes = given_shapes(self.options.lines, document.name, number, image.size)
            placed = None if shapes is None else [image.shape_in_picture(shape) for shape in shapes]
            found = self.read_picture(image.picture, placed)
        result = image.result_in_own_pixels(found.as_result(document.name, number, image.picture))
        return PageReading(replace(result, original=document.content), image, found)

    def read_pages(self, document: Document, pages: Iterable[int] | None = None) -> Iterator[PageReading]:
        """Each of these pages, or of all, as it is read."""
        count = document.count_pages()
        for number in range(1, count + 1) if pages is None else pages:
            with naming(document.name):
                check_page_number(number, count)
            with naming_page(number, count):
                reading = self.read_page(document, number)
            yield reading


def joined(document: Document, results: Iterable[Result]) -> Result:
    """The results of a document's pages as one."""
    parts = list(results)
    lines = tuple(line for part in parts for line in part.lines)
    pages = tuple(page for part in parts for page in part.pages)
    regions = tuple(region for part in parts for region in part.regions)
    left_out = tuple(item for part in parts for item in part.left_out)
    return Result(document.name, lines, pages, document.content, regions, left_out)
