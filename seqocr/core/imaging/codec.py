"""Decode any image, from a file, bytes, Pillow or NumPy, to upright 8-bit pixels; and encode one."""

import io
import math
import os
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import IO, Any, TypeGuard

import cv2
import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageOps, UnidentifiedImageError
from PIL.ExifTags import Base as Tag
from PIL.TiffImagePlugin import ImageFileDirectory_v2

from seqocr.core.imaging.ink import Grey, Picture, contrasting_grey, luminance
from seqocr.errors import ImageError, SeqocrError

_REDUCED_OR_MASK = 0b101  # bits of NewSubfileType
_OLD_REDUCED = 2  # of SubfileType
_MASK = 4  # of PhotometricInterpretation
_BIG_TIFF = 43
ImageFile = str | os.PathLike[str] | bytes
ImageSource = ImageFile | Image.Image | NDArray[Any]

MAX_PIXELS = 150_000_000
MAX_SIDE = 30_000
MAX_PAGES = 5_000
USUAL_DPI = 300
IMAGE_SUFFIXES = frozenset(
    {".png", ".jpg", ".jpeg", ".jpe", ".jfif", ".mpo", ".tif", ".tiff", ".bmp", ".webp", ".gif", ".jp2", ".jpx", ".j2k"}
    | {".heic", ".heif", ".hif", ".avif", ".pbm", ".pgm", ".ppm", ".pnm"}
)
# Pillow would also try formats that run other programs, such as EPS.
_FORMATS = ("JPEG", "PNG", "BMP", "GIF", "PPM", "TIFF", "WEBP", "JPEG2000", "AVIF")
_SIDEWAYS = (5, 6, 7, 8)  # EXIF orientations
_LEAST_STRETCH, _MOST_STRETCH = 1.03, 4.5  # of a pixel's sides; more is a fault in the header
_COLOURED_FROM = 20  # between a pixel's channels; a grey scan's JPEG noise stays below
_COLOURED_SHARE = 1e-4
_MOST_SAMPLED_SIDE = 600
_LARGE_PHOTOGRAPH = 20_000_000  # pixels
_BAND = 256  # rows

Image.preinit()  # or naming a format that is not loaded yet loads every one


def _directories(stream: IO[bytes]) -> Iterator[ImageFileDirectory_v2]:
    stream.seek(0)
    header = stream.read(16)
    directory = ImageFileDirectory_v2(header if _BIG_TIFF in header[2:4] else header[:8])
    seen = set()
    while directory.next and directory.next not in seen:
        seen.add(directory.next)
        stream.seek(directory.next)
        directory.load(stream)
        yield directory


def _is_page(tags: ImageFileDirectory_v2) -> bool:
    return not (
        tags.get(Tag.NewSubfileType, 0) & _REDUCED_OR_MASK
        or tags.get(Tag.SubfileType) == _OLD_REDUCED
        or tags.get(Tag.PhotometricInterpretation) == _MASK
    )


def page_frames(stream: IO[bytes]) -> Iterator[int]:
    """The index of each image that is no thumbnail, preview or mask; of every image, if all claim to be."""
    count = pages = 0
    for count, tags in enumerate(_directories(stream), start=1):
        if _is_page(tags):
            pages += 1
            yield count - 1
    if not pages:
        yield from range(count)


def check_size(width: int, height: int) -> None:
    if max(width, height) > MAX_SIDE:
        raise ImageError(f"{width} x {height} is past the limit of {MAX_SIDE:,} pixels a side; scale it down or cut it")
    if width * height > MAX_PIXELS:
        raise ImageError(f"{width} x {height} is past the limit of {MAX_PIXELS:,} pixels; scale it down")
    if not width or not height:
        raise ImageError("the image has no pixels; check the crop")


def _eight_bit(values: NDArray[Any]) -> Grey:
    """Deep and float images do not state their range, so take the smallest usual one that fits."""
    if values.dtype == np.uint8:
        return values
    scaled = np.nan_to_num(values.astype(np.float32), posinf=0, neginf=0)
    if scaled.min() < -0.25 * scaled.max():
        scaled = (scaled - scaled.min()) / max(float(np.ptp(scaled)), 1e-6)
    peak = float(scaled.max())
    if peak <= 1.5:
        scaled = scaled * 255 + 0.5
    elif peak < 300:
        scaled = scaled + 0.5
    else:
        scaled = scaled / (16 if peak < 4096 else 256 if peak < 65536 else peak / 255)
    return scaled.clip(0, 255).astype(np.uint8)


def check_page_number(number: int, count: int) -> None:
    if not 1 <= number <= count:
        raise ImageError(f"has no page {number}; its pages are 1 to {count}")


def _on_paper(colour: Picture, alpha: Grey) -> Picture:
    grey = luminance(colour)
    solid = grey[alpha > alpha.max() // 2]
    if not solid.size:
        return np.full_like(grey, 255)
    if solid.size > 0.5 * grey.size and np.ptp(solid) > 64:  # a sheet with see-through corners
        paper = int(np.median(solid))
    else:
        paper = 0 if solid.mean() > 170 else 255
    sheet = Image.new("RGB", grey.shape[::-1], (paper,) * 3)
    sheet.paste(Image.fromarray(colour), mask=Image.fromarray(alpha))
    return np.asarray(sheet)


def grey_unless_coloured(picture: Picture) -> Picture:
    """The picture itself if it has real colour, or else its grey."""
    if picture.ndim == 2:
        return picture
    rows, columns = (side // _MOST_SAMPLED_SIDE + 1 for side in picture.shape[:2])
    red, green, blue = np.moveaxis(picture[::rows, ::columns], 2, 0).copy()
    spread = np.maximum(np.maximum(red, green), blue) - np.minimum(np.minimum(red, green), blue)
    return picture if np.mean(spread >= _COLOURED_FROM) > _COLOURED_SHARE else luminance(picture)


def orientation_of(image: Image.Image) -> int:
    """The EXIF orientation, from 1 to 8. Ask before the pixels are loaded, which turns a TIFF and drops its tag."""
    orientation = image.getexif().get(Tag.Orientation, 1)
    return int(orientation) if orientation in range(1, 9) else 1


def _upright(image: Image.Image) -> Image.Image:
    return image if orientation_of(image) == 1 else ImageOps.exif_transpose(image)


def _is_grey(image: Image.Image) -> bool:
    if image.mode != "P":
        return image.mode in ("1", "L")
    palette = image.getpalette() or []
    return palette[0::3] == palette[1::3] == palette[2::3]


def _pixels(image: Image.Image, mode: str) -> Picture:
    """Copied a band at a time, since Pillow would hold two more copies of the whole."""
    pixels = np.empty((image.height, image.width, 3) if mode == "RGB" else (image.height, image.width), np.uint8)
    for top in range(0, image.height, _BAND):
        band = image.crop((0, top, image.width, min(top + _BAND, image.height)))
        pixels[top : top + _BAND] = np.asarray(band if band.mode == mode else band.convert(mode))
    return pixels


def picture_of(image: Image.Image) -> Picture:
    """The pixels, upright and on opaque paper."""
    check_size(*image.size)
    image = _upright(image)
    if image.mode == "F" or image.mode.startswith("I"):
        return _eight_bit(np.asarray(image))
    if image.mode == "LAB":
        return np.asarray(image.getchannel("L"))
    if image.has_transparency_data:
        image = image.convert("RGBA")
        return grey_unless_coloured(_on_paper(np.asarray(image.convert("RGB")), np.asarray(image.getchannel("A"))))
    if not _is_grey(image):
        return grey_unless_coloured(_pixels(image, "RGB"))
    if image.mode != "P":
        return _pixels(image, "L")
    shades, indices = np.zeros(256, np.uint8), _pixels(image, "P")  # Pillow would weigh each pixel's three channels
    palette = (image.getpalette() or [])[::3]
    shades[: len(palette)] = palette
    return np.asarray(cv2.LUT(indices, shades, indices), np.uint8)


def pixel_aspect(image: Image.Image) -> float:
    """How many times as tall as wide a pixel of the upright image is. Ask before the pixels are loaded."""
    tags = image.getexif()
    stated = [image.info.get(key) for key in ("dpi", "aspect", "jfif_density", "resolution")]
    for pair in (*stated, (tags.get(Tag.XResolution), tags.get(Tag.YResolution))):
        try:
            aspect = float(pair[0]) / float(pair[1])  # type: ignore[index, arg-type]
        except (TypeError, ValueError, IndexError, ZeroDivisionError):
            continue
        if aspect > 0 and _LEAST_STRETCH < max(aspect, 1 / aspect) < _MOST_STRETCH:
            return 1 / aspect if orientation_of(image) in _SIDEWAYS else aspect
    return 1


def with_square_pixels(picture: Picture, aspect: float) -> Picture:
    """The picture at its true shape. Its coarser direction is stretched, so that nothing is lost."""
    if aspect == 1:
        return picture
    width, height = picture.shape[1] * max(1 / aspect, 1), len(picture) * max(aspect, 1)
    shrink = min(MAX_SIDE / max(width, height), math.sqrt(MAX_PIXELS / (width * height)), 1)
    size = max(round(width * shrink), 1), max(round(height * shrink), 1)
    return np.asarray(Image.fromarray(picture).resize(size, Image.Resampling.BICUBIC))


def _image_of(array: NDArray[Any]) -> Image.Image:
    if array.ndim == 3 and array.shape[2] == 1:
        array = array[:, :, 0]
    if array.dtype.kind not in "buif" or not (array.ndim == 2 or (array.ndim == 3 and array.shape[2] <= 4)):
        raise ImageError(
            f"an array of {array.dtype} with shape {array.shape} is no image; give (height, width[, channels]) numbers"
        )
    check_size(array.shape[1], array.shape[0])
    return Image.fromarray(_eight_bit(array))


def is_file(source: object) -> TypeGuard[ImageFile]:
    """Whether it is a path, or a file's bytes."""
    return isinstance(source, str | os.PathLike | bytes)


def source_name(source: object) -> str | None:
    return os.fspath(source) if isinstance(source, str | os.PathLike) else None


@contextmanager
def naming(source: object) -> Iterator[None]:
    """Put the file's name in front of an error."""
    try:
        yield
    except SeqocrError as error:
        raise type(error)(f"{source_name(source) or 'image'}: {error}") from None


@contextmanager
def decoding() -> Iterator[None]:
    """Turn whatever Pillow's parsers raise into one line."""
    try:
        yield
    except UnidentifiedImageError:
        raise ImageError("empty, or not an image; give a PNG, JPEG, TIFF, HEIC, WebP, PDF or DjVu file") from None
    except Image.DecompressionBombError:
        raise ImageError(f"past the limit of {MAX_PIXELS:,} pixels; scale it down") from None
    except (OSError, ValueError, SyntaxError, EOFError, TypeError, LookupError, RuntimeError, struct.error) as error:
        if isinstance(error, OSError) and error.strerror:
            raise ImageError(f"{error.strerror}; check the path") from None
        raise ImageError(f"damaged or cut off ({' '.join(str(error).split())}); copy or scan it again") from None


def open_bytes(file: ImageFile) -> IO[bytes]:
    return io.BytesIO(file) if isinstance(file, bytes) else open(file, "rb")


def first_bytes(file: ImageFile, count: int) -> bytes:
    with decoding(), open_bytes(file) as stream:
        return stream.read(count)


def _identified(stream: IO[bytes]) -> Image.Image:
    try:
        return Image.open(stream, formats=_FORMATS)
    except UnidentifiedImageError:
        import pillow_heif

        pillow_heif.register_heif_opener()
        return Image.open(stream, formats=["HEIF"])


def count_images(source: ImageSource) -> int:
    """The pages of a TIFF."""

    if not is_file(source):
        return 1
    with decoding(), open_bytes(source) as stream:
        return max(sum(1 for _ in page_frames(stream)), 1)


def _seek_page(image: Image.Image, file: ImageFile, number: int) -> None:
    """Only a TIFF has more than one; the frames of a GIF or of a phone's photograph are not pages."""
    if image.format != "TIFF":
        check_page_number(number, 1)
        return

    with open_bytes(file) as stream:
        frames = list(islice(page_frames(stream), number if number > 0 else None))
    check_page_number(number, len(frames))
    image.seek(frames[-1])


@contextmanager
def opened_image(source: ImageSource, number: int = 1) -> Iterator[Image.Image]:
    """A page as Pillow has it, not yet decoded. Errors do not name the source: see `naming`."""
    with decoding():
        if isinstance(source, np.ndarray | Image.Image):
            check_page_number(number, 1)
            yield _image_of(source) if isinstance(source, np.ndarray) else source
        elif is_file(source):
            with open_bytes(source) as stream, _identified(stream) as image:
                _seek_page(image, source, number)
                yield image
        else:
            raise ImageError(
                f"cannot read a {type(source).__name__}; give a path, bytes, a Pillow image or a NumPy array"
            )


def _large_photograph(image: Image.Image, file: ImageFile) -> Picture:
    """OpenCV decodes a colour JPEG straight into an array, and turns it upright, in half the memory."""
    image.draft("L", (1, 1))
    image.load()  # which finds a cut-off file, where OpenCV would make up the rest
    with open_bytes(file) as stream:
        pixels = cv2.imdecode(np.frombuffer(stream.read(), np.uint8), cv2.IMREAD_COLOR)
    if pixels is None:
        raise ValueError("its pixels cannot be decoded")
    for top in range(0, len(pixels), _BAND):
        pixels[top : top + _BAND] = cv2.cvtColor(pixels[top : top + _BAND], cv2.COLOR_BGR2RGB)
    return grey_unless_coloured(np.asarray(pixels, np.uint8))


def decode_image(source: ImageSource, number: int = 1) -> tuple[Picture, float]:
    """A page in its own pixels, and their aspect."""
    with opened_image(source, number) as image:
        check_size(*image.size)
        aspect = pixel_aspect(image)
        is_large = image.width * image.height > _LARGE_PHOTOGRAPH
        if is_large and is_file(source) and image.format in ("JPEG", "MPO") and image.mode == "RGB":
            return _large_photograph(image, source), aspect
        return picture_of(image), aspect


def load_grey(source: ImageSource) -> Grey:
    """The image, or the first page of a TIFF, at its true shape and in the grey that shows its ink best."""
    with naming(source):
        return contrasting_grey(with_square_pixels(*decode_image(source)))


def png_bytes(image: Image.Image) -> bytes:
    stream = io.BytesIO()
    image.save(stream, "PNG", compress_level=3)
    return stream.getvalue()
