"""Open a PDF under PDFium's one lock, list what a page draws, and render it by the pixels that it holds."""

import io
import json
import math
import os
import threading
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, nullcontext, suppress
from ctypes import c_float, c_ubyte, c_uint, c_ulong
from typing import Any, NamedTuple

import numpy as np
import pypdfium2
from numpy.typing import NDArray
from pypdfium2 import PdfMatrix, raw

from seqocr.core.imaging.codec import (
    USUAL_DPI,
    ImageFile,
    ImageSource,
    check_page_number,
    check_size,
    grey_unless_coloured,
)
from seqocr.core.text.normalise import tidy
from seqocr.errors import ImageError
from seqocr.inputs.sources import Correction, PageImage

Rectangle = tuple[float, float, float, float]  # left, bottom, right and top, in the page's own coordinates

# Of the marked content around a line that a person wrote: JSON of its text, outline and baseline, in PDF points.
CORRECTION_KEY = "SeqocrCorrection"

# No two calls may overlap, even across documents. That holds for finalisers too, so all is closed under the lock.
_LOCK = threading.Lock()
_USES_OF_AN_OPENING = 100
_LONGEST_WAIT = 5  # seconds
_WHITE = 0xFFFFFFFF
_INSET = 0.05  # pixels; PDFium rounds an image's edges outwards, and a scan that gains a pixel is blurred

if hasattr(os, "register_at_fork"):  # or a child could inherit the lock from a thread that it does not have
    os.register_at_fork(before=_LOCK.acquire, after_in_parent=_LOCK.release, after_in_child=_LOCK.release)

_PAPER_SCALE = USUAL_DPI / 72
_AMPLE_PIXELS = 40_000_000  # more than A2 at 300 dpi, or A4 at 600
_FINEST_BELIEVED = 4.1 * _PAPER_SCALE
_SCAN_SHARE = 0.1  # of the page; a logo does not set its resolution
_SMALLEST_LONE_SCAN = 1_000_000  # pixels; a smaller image may be only the colour of a finer mask
_SMALLEST_SCAN = 2_000


def _version(source: Any) -> tuple[object, ...]:
    """What tells a file from another, and from itself once it has changed."""
    if isinstance(source, bytes):
        return len(source), hash(source)
    status = os.stat(source)
    return os.path.abspath(source), status.st_size, status.st_mtime_ns


class _Kept:
    """The file that this process keeps open from page to page. Opening one takes as long as it has pages."""

    def __init__(self) -> None:
        self.source: ImageFile | None = None
        self._document: Any = None
        self._version: object = None
        self._uses = 0

    def holds(self, source: ImageSource | None) -> bool:
        return type(source) is type(self.source) and bool(source == self.source)

    def document(self) -> Any:
        """It is opened anew now and then, since PDFium holds on to every image that it has met."""
        version = os.getpid(), _version(self.source)  # a forked process must not share the file's offset
        if version != self._version or self._uses >= _USES_OF_AN_OPENING:
            self.close()
            self._document, self._version = pypdfium2.PdfDocument(self.source), version
        self._uses += 1
        return self._document

    def close(self) -> None:
        if self._document is not None:
            self._document.close()
        self._document, self._version, self._uses = None, None, 0


_KEPT = _Kept()
_UNITS: dict[object, list[float]] = {}  # those of the last file that was asked about, by its version


def keep_open(source: ImageFile | None) -> None:
    """Until the next call. On Windows the file cannot be moved meanwhile, so end with None."""
    # The collector may end an abandoned reading, and so come here, while this very thread holds the lock.
    if not _KEPT.holds(source) and _LOCK.acquire(timeout=_LONGEST_WAIT):
        try:
            _KEPT.close()
            _KEPT.source = source
        finally:
            _LOCK.release()


@contextmanager
def opened(source: ImageSource) -> Iterator[Any]:
    """The PDF as a pypdfium2 document."""
    with _LOCK:
        try:
            with (
                nullcontext(_KEPT.document())
                if _KEPT.holds(source)
                else closing(pypdfium2.PdfDocument(source)) as document
            ):
                yield document
        except OSError:
            raise ImageError("cannot be opened; check the path") from None
        except pypdfium2.PdfiumError as error:
            if any(word in str(error).lower() for word in ("password", "security")):
                raise ImageError("the PDF is encrypted; save a copy without its password") from None
            raise ImageError("damaged, or not a PDF; copy or export it again") from None


@contextmanager
def opened_page(source: ImageSource, number: int) -> Iterator[Any]:
    """A pypdfium2 page, with its form fields."""
    with opened(source) as document:
        check_page_number(number, len(document))
        document.init_forms()
        with closing(document[number - 1]) as page:
            yield page


def rendered(page: Any, width: int, height: int) -> NDArray[np.uint8]:
    """All that a viewer shows, as (height, width, 3) of red, green and blue."""
    with closing(pypdfium2.PdfBitmap.new_native(width, height, raw.FPDFBitmap_BGR, rev_byteorder=True)) as bitmap:
        raw.FPDFBitmap_FillRect(bitmap, 0, 0, width, height, _WHITE)
        flags = raw.FPDF_ANNOT | raw.FPDF_REVERSE_BYTE_ORDER
        across, down = (width - 2 * _INSET) / page.get_width(), (height - 2 * _INSET) / page.get_height()
        matrix = raw.FS_MATRIX(across, 0, 0, down, _INSET, _INSET)
        raw.FPDF_RenderPageBitmapWithMatrix(bitmap, page, matrix, raw.FS_RECTF(0, 0, width, height), flags)
        if page.formenv:
            raw.FPDF_SetFormFieldHighlightAlpha(page.formenv, 0)
            raw.FPDF_FFLDraw(page.formenv, bitmap, page, 0, 0, width, height, 0, flags)
        return np.asarray(bitmap.to_numpy())  # whose buffer is Python's


def area(rectangle: Rectangle) -> float:
    left, bottom, right, top = rectangle
    return max(right - left, 0) * max(top - bottom, 0)


def overlap(first: Rectangle, second: Rectangle) -> Rectangle:
    return max(first[0], second[0]), max(first[1], second[1]), min(first[2], second[2]), min(first[3], second[3])


class Drawn(NamedTuple):
    """Something that a page draws. `handle` is PDFium's, and `matrix` leads from its holder to the page."""

    kind: int
    handle: Any
    matrix: Any
    bounds: Rectangle

    @property
    def is_image(self) -> bool:
        return bool(self.kind == raw.FPDF_PAGEOBJ_IMAGE)

    @property
    def is_text(self) -> bool:
        return bool(self.kind == raw.FPDF_PAGEOBJ_TEXT)

    @property
    def is_unpainted(self) -> bool:
        """Whether it is text in the mode that OCR programs use."""
        return self.is_text and raw.FPDFTextObj_GetTextRenderMode(self.handle) == raw.FPDF_TEXTRENDERMODE_INVISIBLE

    @property
    def segments(self) -> int:
        """How many a path has; anything else has none."""
        return max(int(raw.FPDFPath_CountSegments(self.handle)), 0)

    @property
    def pixels(self) -> tuple[int, int]:
        """An image's width and height."""
        width, height = c_uint(), c_uint()
        raw.FPDFImageObj_GetImagePixelSize(self.handle, width, height)
        return width.value, height.value

    @property
    def placement(self) -> Any:
        """The matrix from its own coordinates, which for an image are the unit square, to the page's."""
        own = raw.FS_MATRIX()
        raw.FPDFPageObj_GetMatrix(self.handle, own)
        return PdfMatrix.from_raw(own).multiply(self.matrix)


def _flattened(handles: Iterator[Any], matrix: Any) -> Iterator[Drawn]:
    for handle in handles:
        sides = [c_float() for _ in range(4)]
        raw.FPDFPageObj_GetBounds(handle, *sides)
        drawn = Drawn(raw.FPDFPageObj_GetType(handle), handle, matrix, matrix.on_rect(*(side.value for side in sides)))
        if drawn.kind == raw.FPDF_PAGEOBJ_FORM:
            count = raw.FPDFFormObj_CountObjects(handle)
            yield from _flattened((raw.FPDFFormObj_GetObject(handle, i) for i in range(count)), drawn.placement)
        else:
            yield drawn


def drawn_on(page: Any) -> list[Drawn]:
    """The page's images, paths and runs of text, in the order of painting."""
    handles = (raw.FPDFPage_GetObject(page, index) for index in range(raw.FPDFPage_CountObjects(page)))
    return list(_flattened(handles, PdfMatrix()))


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


def _user_units(source: Any) -> list[float]:
    """For each page, how many points one of its units is. PDFium does not say."""
    import pikepdf

    try:
        with pikepdf.open(io.BytesIO(source) if isinstance(source, bytes) else source) as pdf:
            return [float(page.obj.get("/UserUnit", 1)) for page in pdf.pages]
    except (pikepdf.PdfError, pikepdf.PasswordError, TypeError, ValueError):
        return []


def _user_unit(source: ImageSource, number: int) -> float:
    if (version := _version(source)) not in _UNITS:
        _UNITS.clear()
        _UNITS[version] = _user_units(source)
    units = _UNITS[version]
    return units[number - 1] if number <= len(units) and units[number - 1] > 0 else 1


def _scales(source: ImageSource, number: int, page: Any, drawn: Sequence[Drawn]) -> tuple[float, float]:
    """The pixels to a unit at which the page is rendered, and those in which its boxes are given."""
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


def _correction_record(text: Drawn) -> bytes:
    """What our layer says of a line that a person wrote; nothing for any other text."""
    if text.is_unpainted and raw.FPDFPageObj_CountMarks(text.handle) > 0:
        mark, key, length = raw.FPDFPageObj_GetMark(text.handle, 0), CORRECTION_KEY.encode(), c_ulong()
        if raw.FPDFPageObjMark_GetParamBlobValue(mark, key, None, 0, length):
            buffer = (c_ubyte * length.value)()
            raw.FPDFPageObjMark_GetParamBlobValue(mark, key, buffer, length.value, length)
            return bytes(buffer)
    return b""


def _corrections(page: Any, drawn: Sequence[Drawn], size: tuple[int, int]) -> list[Correction]:
    to_pixels = pypdfium2.PdfPosConv(page, (0, 0, *size, 0)).to_bitmap
    corrections = []
    for record, matrix in {_correction_record(item): item.matrix for item in drawn}.items():
        with suppress(ValueError, TypeError):  # then it is no record of ours
            text, *paths = json.loads(record)
            polygon, baseline = (tuple(to_pixels(*matrix.on_point(x, y)) for x, y in path) for path in paths)
            if (text := tidy(text)) and len(set(polygon)) > 2:
                corrections.append(Correction(text, polygon, baseline))
    return corrections


def render_page(source: ImageSource, number: int) -> PageImage:
    """The page as a viewer shows it, with its form fields and annotations."""
    with opened_page(source, number) as page:
        drawn = drawn_on(page)
        scale, own_scale = _scales(source, number, page, [item for item in drawn if not item.is_unpainted])
        size, own_size = _size(page, scale), _size(page, own_scale)
        check_size(*size)
        pixels = rendered(page, *size)
        corrections = _corrections(page, drawn, own_size)
    return PageImage(grey_unless_coloured(pixels), own_size, corrections)
