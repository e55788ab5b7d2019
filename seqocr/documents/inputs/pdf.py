"""Render a PDF's page by the pixels that it holds, since its size on paper may say nothing of them."""

import io
import math
from collections.abc import Sequence
from typing import Any

from pypdfium2 import raw

from seqocr.core.imaging.codec import USUAL_DPI, ImageSource, check_size, grey_unless_coloured
from seqocr.documents.inputs.page_image import PageImage
from seqocr.documents.inputs.pdfium import Drawn, area, drawn_on, opened, opened_page, overlap, rendered

_PAPER_SCALE = USUAL_DPI / 72
_AMPLE_PIXELS = 40_000_000  # more than A2 at 300 dpi, or A4 at 600
_FINEST_BELIEVED = 4.1 * _PAPER_SCALE
_SCAN_SHARE = 0.1  # of the page; a logo does not set its resolution
_SMALLEST_LONE_SCAN = 1_000_000  # pixels; a smaller image may be only the colour of a finer mask
_SMALLEST_SCAN = 2_000


def count_pages(source: ImageSource) -> int:
    with opened(source) as document:
        return len(document)


def _fineness(image: Drawn) -> float:
    """Pixels to a point, in the direction that has more."""
    width, height = image.pixels
    matrix = image.placement
    return max(width / math.hypot(matrix.a, matrix.b), height / math.hypot(matrix.c, matrix.d))


def _scan_scale(page: Any, drawn: Sequence[Drawn]) -> float:
    """The fineness of the finest images that together cover a fair share of the page, or 0 if none do."""
    sheet = page.get_bbox()
    images = [item for item in drawn if item.is_image and math.prod(item.pixels) >= _SMALLEST_SCAN]
    images = [image for image in images if abs(_determinant(image.placement)) > 0]
    # Where images are all that there is, they are the scan however little they cover.
    wanted = _SCAN_SHARE * area(sheet)
    if len(images) == len(drawn):
        wanted = min(wanted, sum(area(overlap(image.bounds, sheet)) for image in images) / 2)
    covered = 0.0
    for image in sorted(images, key=_fineness, reverse=True):
        covered += area(overlap(image.bounds, sheet))
        if covered > wanted:
            return _fineness(image)
    return 0


def _determinant(matrix: Any) -> float:
    return float(matrix.a * matrix.d - matrix.b * matrix.c)


def _user_unit(source: Any, number: int) -> float:
    """How many points one of the page's units is. PDFium does not say."""
    import pikepdf

    try:
        with pikepdf.open(io.BytesIO(source) if isinstance(source, bytes) else source) as pdf:
            unit = float(pdf.pages[number - 1].obj.get("/UserUnit", 1))
    except (pikepdf.PdfError, pikepdf.PasswordError, IndexError, TypeError, ValueError):
        return 1
    return unit if unit > 0 else 1


def _scales(source: ImageSource, number: int, page: Any) -> tuple[float, float]:
    """The pixels to a unit at which the page is rendered, and those in which its boxes are given."""
    drawn = [item for item in drawn_on(page) if not item.is_unpainted]
    ample = math.sqrt(_AMPLE_PIXELS / math.prod(page.get_size()))
    scan = _scan_scale(page, drawn)
    if not scan:
        paper = _PAPER_SCALE * _user_unit(source, number)
        # A unit may make a page of any size, so it counts only as far as the pixels are of use.
        scale = min(paper, max(_PAPER_SCALE, ample))
        return scale, scale
    is_alone = len(drawn) == 1 and not raw.FPDFPage_GetAnnotCount(page)
    if is_alone and math.prod(drawn[0].pixels) >= _SMALLEST_LONE_SCAN:
        scale = scan
    else:
        scale = max(scan, min(_PAPER_SCALE, ample))
    scale = min(scale, max(_PAPER_SCALE, ample))
    is_paper = ample >= _PAPER_SCALE and scan <= _FINEST_BELIEVED
    return scale, _PAPER_SCALE if is_paper else scale


def _size(page: Any, scale: float) -> tuple[int, int]:
    width, height = (max(round(side * scale), 1) for side in page.get_size())
    return width, height


def render_page(source: ImageSource, number: int) -> PageImage:
    """The page as a viewer shows it, with its form fields and annotations."""
    with opened_page(source, number) as page:
        scale, own_scale = _scales(source, number, page)
        size, own_size = _size(page, scale), _size(page, own_scale)
        check_size(*size)
        pixels = rendered(page, *size)
    return PageImage(grey_unless_coloured(pixels), own_size)
