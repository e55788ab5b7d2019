"""Put pages and their text layers together in a PDF. A PDF's page is copied, and an image embedded without loss."""

import shutil
import tempfile
import zlib
from contextlib import ExitStack
from pathlib import Path
from typing import BinaryIO

import pikepdf
from pikepdf import Dictionary, Name
from PIL import Image

from seqocr import __version__
from seqocr.documents.sources import kind_of
from seqocr.errors import ImageError
from seqocr.formats.base import Documents
from seqocr.formats.text_layer import FONT, text_operators, unicode_map
from seqocr.imaging.decode import USUAL_DPI, opened_image, picture_of
from seqocr.results import Page

_USUAL_DPI = range(50, 2401)
_LONGEST_SIDE = 14_400  # points; the most that viewers take


def _font(pdf: pikepdf.Pdf, block: int) -> pikepdf.Object:
    """Every code is the same empty glyph."""
    return pdf.make_indirect(
        Dictionary(
            Type=Name.Font,
            Subtype=Name.Type3,
            FontBBox=[0, -200, 500, 800],
            FontMatrix=[0.001, 0, 0, 0.001, 0, 0],
            CharProcs=Dictionary(blank=pdf.make_stream(b"500 0 0 -200 500 800 d1")),
            Encoding=Dictionary(Differences=[0, *[Name.blank] * 256]),
            FirstChar=0,
            LastChar=255,
            Widths=[500] * 256,
            ToUnicode=pdf.make_stream(unicode_map(block)),
        )
    )


def _picture(pdf: pikepdf.Pdf, source: str, image: Image.Image) -> pikepdf.Stream:
    as_it_is = image.format == "JPEG"
    return pdf.make_stream(
        Path(source).read_bytes() if as_it_is else zlib.compress(image.tobytes(), 4),
        Type=Name.XObject,
        Subtype=Name.Image,
        Width=image.width,
        Height=image.height,
        ColorSpace=Name.DeviceRGB if image.mode == "RGB" else Name.DeviceGray,
        BitsPerComponent=1 if image.mode == "1" else 8,
        Filter=Name.DCTDecode if as_it_is else Name.FlateDecode,
    )


def _image_page(pdf: pikepdf.Pdf, source: str, number: int) -> pikepdf.Page:
    with opened_image(source, number) as stored:
        image = Image.fromarray(picture_of(stored))
        image.info["dpi"] = stored.info.get("dpi", (0, 0))
        if stored.format == "JPEG" and stored.mode in ("L", "RGB") and stored.getexif().get(0x112, 1) == 1:
            image = stored
    dpi = [round(value) if round(value) in _USUAL_DPI else USUAL_DPI for value in image.info.get("dpi", (0, 0))]
    size = [72 * pixels / resolution for pixels, resolution in zip(image.size, dpi, strict=True)]
    width, height = (max(length * min(_LONGEST_SIDE / max(size), 1), 3) for length in size)
    page = pdf.add_blank_page(page_size=(width, height))
    name = page.add_resource(_picture(pdf, source, image), Name.XObject, Name.Scan)
    page.contents_add(f"{width:.3f} 0 0 {height:.3f} 0 0 cm {name} Do".encode())
    return page


def _from_pixels(page: pikepdf.Page, sheet: Page) -> str:
    """The matrix from the pixels of the page as it is shown to its own coordinates."""
    crop, media = (pikepdf.Rectangle(box) for box in (page.cropbox, page.mediabox))
    left, bottom = max(crop.llx, media.llx), max(crop.lly, media.lly)
    right, top = min(crop.urx, media.urx), min(crop.ury, media.ury)
    corners = [complex(left, top), complex(right, top), complex(right, bottom), complex(left, bottom)]
    turns = int(page.obj.get(Name.Rotate, 0)) // 90
    origin, along, below = (corners[(corner - turns) % 4] for corner in (0, 1, 3))
    columns = ((along - origin) / sheet.width, (below - origin) / sheet.height, origin)
    return " ".join(f"{column.real:.6f} {column.imag:.6f}" for column in columns)


def write_pdf(stream: BinaryIO, documents: Documents) -> None:
    with ExitStack() as opened, pikepdf.new() as pdf, tempfile.TemporaryFile() as spool:
        fonts: dict[int, pikepdf.Object] = {}
        for source, results in documents:
            try:
                original = opened.enter_context(pikepdf.open(source)) if kind_of(source) == "pdf" else None
            except pikepdf.PdfError:
                raise ImageError(f"{source}: too damaged to copy its pages; export it again") from None
            for result in results:
                sheet = result.pages[0]
                if original is not None:
                    pdf.pages.append(original.pages[sheet.number - 1])
                page = _image_page(pdf, source, sheet.number) if original is None else pdf.pages[-1]
                for block in {ord(char) >> 8 for char in result.text}:
                    fonts[block] = fonts[block] if block in fonts else _font(pdf, block)
                    page.add_resource(fonts[block], Name.Font, Name(f"/{FONT}{block}"))
                page.contents_add(b"q\n", prepend=True)
                page.contents_add(f"\nQ q {_from_pixels(page, sheet)} cm\n".encode() + text_operators(result) + b"\nQ")
        pdf.docinfo[Name.Producer] = f"seqocr {__version__}"
        pdf.save(spool)  # which seeks, as a pipe cannot
        spool.seek(0)
        shutil.copyfileobj(spool, stream)
