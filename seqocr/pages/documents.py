"""The pages of an image, a multi-page TIFF or a PDF, each decoded only when it is asked for."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from seqocr.errors import ImageError
from seqocr.imaging.decode import (
    IMAGE_SUFFIXES,
    ImageSource,
    check_page_count,
    check_size,
    decode_page,
    page_count,
    source_name,
)
from seqocr.imaging.ink import Grey

DOCUMENT_SUFFIXES = IMAGE_SUFFIXES | {".pdf"}
VIDEO_SUFFIXES = frozenset(
    {".mp4", ".m4v", ".mov", ".3gp", ".mkv", ".webm", ".avi", ".mpg", ".mpeg", ".mts", ".wmv", ".ogv"}
)
PDF_DPI = 300

_PDFIUM = threading.Lock()  # it is not thread-safe, even across documents


def is_pdf(source: ImageSource) -> bool:
    return (source_name(source) or "").lower().endswith(".pdf")


def is_video(source: str) -> bool:
    return os.path.splitext(source)[1].lower() in VIDEO_SUFFIXES


def is_document(source: ImageSource) -> bool:
    """Whether it may have several pages. By name, which spares opening each of many line images twice."""
    return (source_name(source) or "").lower().endswith((".pdf", ".tif", ".tiff"))


@contextmanager
def _open_pdf(source: ImageSource) -> Iterator[Any]:
    import pypdfium2

    with _PDFIUM:
        try:
            document = pypdfium2.PdfDocument(source)
            try:
                yield document
            finally:
                document.close()
        except OSError:
            raise ImageError("cannot be opened; check the path") from None
        except pypdfium2.PdfiumError as error:
            if "password" in str(error).lower():
                raise ImageError("the PDF is encrypted; save a copy without its password") from None
            raise ImageError("damaged, or not a PDF; copy or export it again") from None


def count_pages(source: ImageSource) -> int:
    if not is_pdf(source):
        return page_count(source) if is_document(source) else 1
    with _open_pdf(source) as document:
        return check_page_count(len(document))


def load_page(source: ImageSource, number: int) -> Grey:
    """Pages count from 1. A PDF page is rendered, whatever text layer it has."""
    if not is_pdf(source):
        return decode_page(source, number - 1)
    with _open_pdf(source) as document:
        page, scale = document[number - 1], PDF_DPI / 72
        check_size(*(round(points * scale) for points in page.get_size()))
        bitmap = page.render(scale=scale, grayscale=True)
        return np.array(bitmap.to_numpy()).reshape(bitmap.height, bitmap.width)
