"""Images as the pages of a PDF, without loss. A JPEG goes in byte for byte."""

import io
import zlib
from array import array
from typing import IO, NamedTuple

import numpy as np
from PIL import Image, ImageOps
from PIL.ExifTags import Base as Tag

from seqocr.core.imaging.codec import (
    USUAL_DPI,
    ImageSource,
    check_size,
    is_file,
    open_bytes,
    opened_image,
    orientation_of,
    picture_of,
    pixel_aspect,
)
from seqocr.core.imaging.ink import Picture
from seqocr.inputs import djvu
from seqocr.inputs.sources import kind_of

_BELIEVED_DPI = (50, 2400)
_CAMERA_DPI = 72  # which cameras state whatever they show
_LONGEST_AT_CAMERA_DPI = 2400  # pixels, the length of A1
_SHORTEST_SIDE, _LONGEST_SIDE = 3, 14_400  # points; what viewers take
_UP_FILTER = 2
_SPACES = {"1": "/DeviceGray", "L": "/DeviceGray", "RGB": "/DeviceRGB", "CMYK": "/DeviceCMYK"}
_PROFILE_SPACES = {b"GRAY": "L", b"RGB ": "RGB", b"CMYK": "CMYK"}
# For each EXIF orientation, the matrix that shows the stored image upright in the unit square.
_UPRIGHT = {
    1: "1 0 0 1 0 0",
    2: "-1 0 0 1 1 0",
    3: "-1 0 0 -1 1 1",
    4: "1 0 0 -1 0 1",
    5: "0 -1 -1 0 1 1",
    6: "0 -1 1 0 0 1",
    7: "0 1 1 0 0 0",
    8: "0 1 -1 0 1 0",
}


class Embedded(NamedTuple):
    """An image as a PDF stream. `coding` has the entries that say how to decode it."""

    size: tuple[int, int]
    mode: str
    coding: str
    content: bytes
    orientation: int = 1


class PicturePage(NamedTuple):
    """A page's size in points, and its image with the colour profile, if it has one."""

    width: float
    height: float
    image: Embedded | None
    profile: bytes = b""


BLANK = PicturePage(595, 842, None)


def _as_fax(image: Image.Image) -> Embedded:
    """Group 4, in one strip."""
    stream = io.BytesIO()
    image.save(stream, "TIFF", compression="group4", strip_size=2**31 - 1)
    with Image.open(stream) as saved:
        (start,), (length,) = (saved.tag_v2[tag] for tag in (Tag.StripOffsets, Tag.StripByteCounts))  # type: ignore[attr-defined]
    parameters = f"/K -1 /Columns {image.width} /Rows {image.height} /BlackIs1 true"
    coding = f"/BitsPerComponent 1 /Filter /CCITTFaxDecode /DecodeParms << {parameters} >>"
    return Embedded(image.size, "L", coding, stream.getvalue()[start : start + length])


def _deflated(pixels: Picture) -> Embedded:
    """Each row as its difference from the one above. Choosing a filter for each, as PNG does, hardly shrinks a scan."""
    height, width = pixels.shape[:2]
    rows, is_grey = pixels.reshape(height, -1), pixels.ndim == 2
    filtered = np.empty((height, 1 + rows.shape[1]), np.uint8)
    filtered[:, 0], filtered[0, 1:] = _UP_FILTER, rows[0]
    np.subtract(rows[1:], rows[:-1], out=filtered[1:, 1:])
    packer = zlib.compressobj(3, strategy=zlib.Z_RLE if is_grey else zlib.Z_DEFAULT_STRATEGY)
    parameters = f"/Predictor 15 /Colors {1 if is_grey else 3} /Columns {width}"
    coding = f"/BitsPerComponent 8 /Filter /FlateDecode /DecodeParms << {parameters} >>"
    return Embedded((width, height), "L" if is_grey else "RGB", coding, packer.compress(filtered.data) + packer.flush())


def _exact_pixels(image: Image.Image) -> Picture:
    """One channel where the three are equal, as DjVuLibre and palettes give grey, unless a profile tints them."""
    pixels = np.asarray(image.convert("RGB") if image.mode == "P" else image)
    if pixels.ndim == 2 or image.info.get("icc_profile"):
        return pixels
    red, green, blue = np.moveaxis(pixels, 2, 0)
    return red if np.array_equal(red, green) and np.array_equal(red, blue) else pixels


def _embedded(source: ImageSource, image: Image.Image) -> Embedded:
    is_plain = not image.has_transparency_data
    if is_file(source) and image.format in ("JPEG", "MPO", "JPEG2000") and image.mode in _SPACES and is_plain:
        coding = "/Filter /JPXDecode" if image.format == "JPEG2000" else "/BitsPerComponent 8 /Filter /DCTDecode"
        if image.mode == "CMYK" and "adobe" in image.info:
            coding += " /Decode [1 0 1 0 1 0 1 0]"
        with open_bytes(source) as stream:
            return Embedded(image.size, image.mode, coding, stream.read(), orientation_of(image))
    if not is_plain or image.mode not in ("1", "L", "P", "RGB"):
        return _deflated(picture_of(image))
    upright = ImageOps.exif_transpose(image)
    if upright.mode != "1":
        return _deflated(_exact_pixels(upright))
    upright.info = {}
    return _as_fax(upright)


def _dots_across(image: Image.Image, aspect: float) -> float:
    """The upright image's resolution from left to right."""
    try:
        finest = round(max(map(float, image.info["dpi"])), 1)
    except (KeyError, TypeError, ValueError):
        finest = USUAL_DPI
    is_photograph = finest == _CAMERA_DPI and max(image.size) > _LONGEST_AT_CAMERA_DPI
    if is_photograph or not _BELIEVED_DPI[0] <= finest <= _BELIEVED_DPI[1]:
        finest = USUAL_DPI
    return finest * min(aspect, 1)


def picture_page(source: ImageSource, number: int) -> PicturePage:
    """The page at the size that its resolution gives, or at 300 dpi."""
    if kind_of(source) == "djvu":
        return picture_page(djvu.render_page(source, number), 1)
    with opened_image(source, number) as image:
        check_size(*image.size)
        aspect = pixel_aspect(image)
        dpi = _dots_across(image, aspect)
        profile = image.info.get("icc_profile") or b""
        embedded = _embedded(source, image)
    columns, rows = embedded.size if embedded.orientation < 5 else embedded.size[::-1]
    size = 72 * columns / dpi, 72 * rows * aspect / dpi
    width, height = (max(side * min(_LONGEST_SIDE / max(size), 1), _SHORTEST_SIDE) for side in size)
    fits = _PROFILE_SPACES.get(profile[16:20]) == embedded.mode
    return PicturePage(width, height, embedded, profile if fits else b"")


class PictureBook:
    """Writes a PDF of pictures as they come. pikepdf would keep each in memory until it saves."""

    _CATALOGUE, _PAGE_TREE, _INFO = 1, 2, 3

    def __init__(self, stream: IO[bytes]) -> None:
        self._stream = stream
        self._offsets = array("q", [0] * 4)
        self._pages = array("q")
        stream.write(b"%PDF-1.5\n%\xe2\xe3\xcf\xd3\n")

    def __len__(self) -> int:
        return len(self._pages)

    def _put(self, entries: str, content: bytes | None = None, number: int = 0) -> int:
        """Write a dictionary or a stream, and return its number."""
        if not number:
            number = len(self._offsets)
            self._offsets.append(0)
        self._offsets[number] = self._stream.tell()
        if content is None:
            self._stream.write(f"{number} 0 obj\n<< {entries} >>\nendobj\n".encode())
        else:
            head = f"{number} 0 obj\n<< {entries} /Length {len(content)} >>\nstream\n".encode()
            self._stream.writelines([head, content, b"\nendstream\nendobj\n"])
        return number

    def _put_image(self, image: Embedded, profile: bytes) -> int:
        space = _SPACES[image.mode]
        if profile:
            space = f"[/ICCBased {self._put(f'/N {Image.getmodebands(image.mode)}', profile)} 0 R]"
        size = f"/Width {image.size[0]} /Height {image.size[1]}"
        return self._put(f"/Type /XObject /Subtype /Image {size} /ColorSpace {space} {image.coding}", image.content)

    def add(self, page: PicturePage) -> None:
        width, height = f"{page.width:.3f}", f"{page.height:.3f}"
        entries = "/Resources << >>"
        if page.image:
            drawing = f"q {width} 0 0 {height} 0 0 cm {_UPRIGHT[page.image.orientation]} cm /Scan Do Q"
            scan = self._put_image(page.image, page.profile)
            contents = self._put("", drawing.encode())
            entries = f"/Resources << /XObject << /Scan {scan} 0 R >> >> /Contents {contents} 0 R"
        entries += f" /Type /Page /Parent {self._PAGE_TREE} 0 R /MediaBox [0 0 {width} {height}]"
        self._pages.append(self._put(entries))

    def finish(self, producer: str) -> None:
        kids = " ".join(f"{number} 0 R" for number in self._pages)
        self._put(f"/Type /Pages /Count {len(self)} /Kids [{kids}]", number=self._PAGE_TREE)
        self._put(f"/Type /Catalog /Pages {self._PAGE_TREE} 0 R", number=self._CATALOGUE)
        self._put(f"/Producer ({producer})", number=self._INFO)
        start = self._stream.tell()
        count = len(self._offsets)
        rows = "".join(f"{offset:010d} 00000 n \n" for offset in self._offsets[1:])
        trailer = f"<< /Size {count} /Root {self._CATALOGUE} 0 R /Info {self._INFO} 0 R >>"
        table = f"xref\n0 {count}\n0000000000 65535 f \n{rows}trailer\n{trailer}\nstartxref\n{start}\n%%EOF\n"
        self._stream.write(table.encode())
        self._stream.flush()
