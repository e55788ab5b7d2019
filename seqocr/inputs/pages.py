"""The pages of any document. They count from 1, and errors do not name the file: see `naming`."""

import os

from seqocr.core.imaging.codec import MAX_PAGES, ImageSource, count_images, decode_image, is_file, with_square_pixels
from seqocr.core.imaging.ink import Picture
from seqocr.errors import ImageError
from seqocr.inputs.sources import PageImage, kind_of
from seqocr.transcript import Transcript

MANY_PAGES = 20


def count_pages(source: ImageSource) -> int:
    """How many pages there are, not counting the thumbnails, previews and masks stored beside them."""
    match kind_of(source):
        case "pdf":
            from seqocr.inputs import pdf

            count = pdf.count_pages(source)
        case "djvu":
            from seqocr.inputs import djvu

            count = djvu.count_pages(source)
        case "tiff":
            count = count_images(source)
        case "image":
            count = 1
    if count > MAX_PAGES:
        raise ImageError(f"{count:,} pages are past the limit of {MAX_PAGES:,}; split the file")
    return count


def expect_many_pages(source: ImageSource | None) -> None:
    """Keep a long PDF open in this process, until this is called with another source, or with None."""
    from seqocr.inputs import pdf

    pdf.keep_open(source if is_file(source) else None)


def open_page(source: ImageSource, number: int = 1) -> PageImage:
    """The page at its true shape, for reading and for cutting lines from."""
    match kind_of(source):
        case "pdf":
            from seqocr.inputs import pdf

            return pdf.render_page(source, number)
        case "djvu":
            from seqocr.inputs import djvu

            picture, aspect = decode_image(djvu.render_page(source, number))
        case _:
            picture, aspect = decode_image(source, number)
    return PageImage(with_square_pixels(picture, aspect), (picture.shape[1], len(picture)))


def load_page(source: ImageSource, number: int = 1) -> Picture:
    """The page in the pixels that its boxes refer to: RGB where it has real colour, or else grey."""
    return open_page(source, number).in_own_pixels()


def _is_document(source: ImageSource, name: str) -> bool:
    """Whether it is a PDF, a DjVu file or a TIFF of several pages. A file that is not at hand is known by its name."""
    try:
        if is_file(source):
            return kind_of(source) in ("pdf", "djvu") or count_pages(source) > 1
    except ImageError:
        pass
    return name.lower().endswith((".pdf", ".djvu", ".djv"))


def image_name(result: Transcript) -> str:
    """The bare name of the image of a result's first page. A document's page is named as eScriptorium names it."""
    name = os.path.basename(result.source or "image")
    number = result.pages[0].number
    source = (result.source or name) if result.original is None else result.original
    return f"{name}_page_{number}.png" if number > 1 or _is_document(source, name) else name
