"""Write a searchable PDF: the user's own file, or one made of their images, with a layer of text under each page."""

import io
import logging
import shutil
import tempfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, BinaryIO, NamedTuple

import pikepdf
from pikepdf import Array, Dictionary, Name

from seqocr import __version__
from seqocr.core.imaging.codec import ImageFile, naming
from seqocr.errors import ImageError
from seqocr.formats.base import Documents
from seqocr.formats.pdf.fonts import Fonts
from seqocr.formats.pdf.old_text import OUR_LAYER, content_streams, remove_hidden_text, silence_fonts
from seqocr.formats.pdf.page import SearchablePage
from seqocr.formats.pdf.pictures import PictureBook
from seqocr.inputs.pages import count_pages
from seqocr.inputs.sources import on_disk

log = logging.getLogger(__name__)

_CARRIED = {"/Outlines": "bookmarks", "/Names": "attachments and named links", "/Metadata": "metadata"}


class _Part(NamedTuple):
    """A whole PDF, or else these pages of the picture book."""

    name: str
    pdf: ImageFile | None
    pages: range


class _Layer(NamedTuple):
    """What the page at `position` of the output gets. Its operators wait in a file, and take `length` bytes there."""

    position: int
    length: int
    fonts: frozenset[str]
    covering_images: int | None
    silenced: frozenset[str]


class _Book:
    """The pages as they come. What is large waits in two temporary files."""

    def __init__(self, pictures: IO[bytes], operators: IO[bytes]) -> None:
        self.parts: list[_Part] = []
        self._layers: list[_Layer] = []
        self._fonts = Fonts()
        self._operators = operators
        self._pictures = PictureBook(pictures)
        self._page_count = 0

    def add(self, name: str, pages: Iterator[SearchablePage]) -> None:
        pdf = None
        first_picture = len(self._pictures)
        for position, page in enumerate(pages):
            pdf = page.pdf
            if page.picture:
                self._pictures.add(page.picture)
            self._add_layer(self._page_count + (position if page.picture else page.number - 1), page)
        with naming(name):
            span = range(first_picture, len(self._pictures)) if pdf is None else range(count_pages(pdf))
        self._page_count += len(span)
        if pdf is None and self.parts and self.parts[-1].pdf is None:
            span = range(self.parts.pop().pages.start, span.stop)
        self.parts.append(_Part(name, pdf, span))

    def _add_layer(self, index: int, page: SearchablePage) -> None:
        if page.lines or page.silenced or page.covering_images is not None:
            operators, fonts = self._fonts.operators(page.lines)
            length = self._operators.write(zlib.compress(operators))
            self._layers.append(_Layer(index, length, fonts, page.covering_images, page.silenced))

    def finish_pictures(self) -> None:
        self._pictures.finish(f"seqocr {__version__}")

    def add_text_to(self, pdf: pikepdf.Pdf) -> None:
        """A layer goes before the page's own content, so it depends on no state that this leaves behind."""
        pages = list(pdf.pages)
        if len(pages) != self._page_count:
            raise pikepdf.PdfError("its pages cannot be counted")
        fonts = self._fonts.add_to(pdf)
        self._operators.seek(0)
        for layer in self._layers:
            page = pages[layer.position]
            if layer.covering_images is not None:
                remove_hidden_text(pdf, page, layer.covering_images)
            if layer.silenced:
                silence_fonts(pdf, page, layer.silenced)
            stream = pdf.make_stream(self._operators.read(layer.length), Filter=Name.FlateDecode)
            stream[OUR_LAYER] = True
            page.obj.Contents = Array([stream, *content_streams(page)])
            for name in layer.fonts:
                _dictionary(_dictionary(page.obj, Name.Resources), Name.Font)[name] = fonts[name]


def _dictionary(holder: pikepdf.Object, key: Name) -> pikepdf.Object:
    if not isinstance(holder.get(key), Dictionary):
        holder[key] = Dictionary()
    return holder[key]


def _warn_of_losses(name: str, path: str) -> None:
    with pikepdf.open(path) as pdf:
        lost = [what for key, what in _CARRIED.items() if key in pdf.Root] + ["encryption"] * pdf.is_encrypted
    if lost:
        log.warning("%s: joined to another PDF, so it loses its %s; give -o DIR/", name, ", ".join(lost))


@contextmanager
def _joined(parts: Sequence[_Part], pictures: IO[bytes]) -> Iterator[Path]:
    """All the pages in one file, which keeps what else the first PDF has."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="seqocr-")))
        with (folder / "pictures.pdf").open("wb") as copy:
            shutil.copyfileobj(pictures, copy)
        primary = ""
        selection = []
        for part in parts:
            path = copy.name if part.pdf is None else stack.enter_context(on_disk(part.pdf))
            selection += [path, f"{part.pages.start + 1}-{part.pages.stop}"]
            if part.pdf is not None and primary:
                _warn_of_losses(part.name, path)
            elif part.pdf is not None:
                primary = path
        pikepdf.Job(["qpdf", "--no-warn", primary, "--pages", *selection, "--", str(folder / "joined.pdf")]).run()
        yield folder / "joined.pdf"


@contextmanager
def _without_text(parts: Sequence[_Part], pictures: IO[bytes]) -> Iterator[pikepdf.Pdf]:
    pictures.seek(0)
    with ExitStack() as stack:
        source = parts[0].pdf if len(parts) == 1 else stack.enter_context(_joined(parts, pictures))
        opened = pictures if source is None else io.BytesIO(source) if isinstance(source, bytes) else Path(source)
        yield stack.enter_context(pikepdf.open(opened, access_mode=pikepdf.AccessMode.stream))  # type: ignore[arg-type]


def _is_signed(pdf: pikepdf.Pdf) -> bool:
    form = pdf.Root.get(Name.AcroForm)
    flags = form.get(Name.SigFlags) if isinstance(form, Dictionary) else None
    return isinstance(flags, int) and bool(flags & 1)


def save_pdf(pdf: pikepdf.Pdf, stream: BinaryIO) -> None:
    """As encrypted and linearised as it was."""
    if not stream.seekable():  # a pipe
        with tempfile.TemporaryFile() as spool:
            save_pdf(pdf, spool)
            spool.seek(0)
            shutil.copyfileobj(spool, stream)
        return
    pdf.save(stream, encryption=pdf.is_encrypted, linearize=pdf.is_linearized, fix_metadata_version=False)


def write_pdf(stream: BinaryIO, documents: Documents[SearchablePage]) -> None:
    with tempfile.TemporaryFile() as pictures, tempfile.TemporaryFile() as operators:
        book = _Book(pictures, operators)
        for name, pages in documents:
            book.add(name, iter(pages))
        book.finish_pictures()
        names = ", ".join(part.name for part in book.parts if part.pdf is not None)
        try:
            with _without_text(book.parts, pictures) as pdf:
                book.add_text_to(pdf)
                if _is_signed(pdf):
                    log.warning("%s: its digital signature is not valid in the copy; keep the original too", names)
                save_pdf(pdf, stream)
        except (pikepdf.PdfError, pikepdf.PasswordError, RuntimeError, ValueError, TypeError, AttributeError) as error:
            raise ImageError(f"{names}: too damaged to add text to ({error}); export it again") from error
