"""Decode any image, from a file, Pillow or NumPy, to upright 8-bit grey."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageOps, UnidentifiedImageError

from seqocr.errors import ImageError, SeqocrError
from seqocr.imaging.ink import Grey

ImageSource = str | os.PathLike[str] | Image.Image | NDArray[Any]

MAX_PIXELS = 150_000_000
MAX_SIDE = 30_000
MAX_PAGES = 5_000
IMAGE_SUFFIXES = frozenset(
    {".png", ".jpg", ".jpeg", ".jfif", ".tif", ".tiff", ".bmp", ".webp", ".gif", ".jp2", ".pbm", ".pgm", ".ppm", ".pnm"}
)
# Pillow would also try formats that run other programs, such as EPS.
_FORMATS = ("JPEG", "PNG", "BMP", "GIF", "PPM", "TIFF", "WEBP", "JPEG2000")
_ORIENTATION_TAG = 0x0112

Image.preinit()  # or naming a format that is not loaded yet loads every one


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


def _on_paper(grey: Grey, alpha: Grey) -> Grey:
    solid = grey[alpha > alpha.max() // 2]
    if not solid.size:
        return np.full_like(grey, 255)
    if solid.size > 0.5 * grey.size and np.ptp(solid) > 64:  # a sheet with see-through corners
        paper = float(np.median(solid))
    else:
        paper = 0 if solid.mean() > 170 else 255
    opacity = alpha / np.float32(255)
    return np.asarray(grey * opacity + paper * (1 - opacity) + 0.5).astype(np.uint8)


def _grey_of(image: Image.Image) -> Grey:
    check_size(*image.size)
    if image.getexif().get(_ORIENTATION_TAG, 1) != 1:
        image = ImageOps.exif_transpose(image)
    if image.mode == "F" or image.mode.startswith("I"):
        return _eight_bit(np.asarray(image))
    if image.mode == "LAB":
        return np.asarray(image.getchannel("L"))
    if image.has_transparency_data:
        image = image.convert("RGBA")
        return _on_paper(np.asarray(image.convert("L")), np.asarray(image.getchannel("A")))
    return np.asarray(image if image.mode == "L" else image.convert("L"))


def _image_of(array: NDArray[Any]) -> Image.Image:
    if array.ndim == 3 and array.shape[2] == 1:
        array = array[:, :, 0]
    if array.dtype.kind not in "buif" or not (array.ndim == 2 or (array.ndim == 3 and array.shape[2] <= 4)):
        raise ImageError(
            f"an array of {array.dtype} with shape {array.shape} is no image; give (height, width[, channels]) numbers"
        )
    check_size(array.shape[1], array.shape[0])
    return Image.fromarray(_eight_bit(array))


def source_name(source: ImageSource) -> str | None:
    return os.fspath(source) if isinstance(source, str | os.PathLike) else None


@contextmanager
def naming(source: ImageSource) -> Iterator[None]:
    """Put the file's name in front of an error."""
    try:
        yield
    except SeqocrError as error:
        raise type(error)(f"{source_name(source) or 'image'}: {error}") from None


@contextmanager
def _decoding() -> Iterator[None]:
    try:
        yield
    except UnidentifiedImageError:
        raise ImageError("empty, or not an image; give a PNG, JPEG, TIFF, BMP or WebP file") from None
    except Image.DecompressionBombError:
        raise ImageError(f"past the limit of {MAX_PIXELS:,} pixels; scale it down") from None
    except (OSError, ValueError, SyntaxError, EOFError, TypeError, KeyError) as error:  # all come from Pillow's parsers
        if isinstance(error, OSError) and error.strerror:
            raise ImageError(f"{error.strerror}; check the path") from None
        raise ImageError(f"damaged or cut off ({error}); copy or scan it again") from None


def check_page_count(pages: int) -> int:
    if pages > MAX_PAGES:
        raise ImageError(f"{pages:,} pages are past the limit of {MAX_PAGES:,}; split the file")
    return pages


def page_count(source: ImageSource) -> int:
    """Only a TIFF file has more than one; the frames of a GIF or a phone's JPEG are not pages."""
    if not isinstance(source, str | os.PathLike):
        return 1
    with _decoding(), Image.open(source, formats=_FORMATS) as image:
        return check_page_count(getattr(image, "n_frames", 1)) if image.format == "TIFF" else 1


def decode_page(source: ImageSource, index: int) -> Grey:
    """Errors do not name the source: see `naming`."""
    with _decoding():
        if isinstance(source, np.ndarray):
            source = _image_of(source)
        if isinstance(source, Image.Image):
            return _grey_of(source)
        if source_name(source) is None:
            raise ImageError(f"cannot read a {type(source).__name__}; give a path, a Pillow image or a NumPy array")
        with Image.open(source, formats=_FORMATS) as image:
            image.seek(index)
            return _grey_of(image)


def load_grey(source: ImageSource) -> Grey:
    """The image, or the first page of a TIFF."""
    with naming(source):
        return decode_page(source, 0)


def shown_page(path: str, index: int) -> Image.Image:
    """As a viewer shows it: upright, and in mode 1, L or RGB. It keeps its `format` only if nothing had to change."""
    with naming(path), _decoding(), Image.open(path, formats=_FORMATS) as image:
        image.seek(index)
        image.load()
        shown: Image.Image = image
        if image.mode in ("F", "LAB") or image.mode.startswith("I") or image.has_transparency_data:
            shown = Image.fromarray(_grey_of(image))
        elif image.getexif().get(_ORIENTATION_TAG, 1) != 1:
            shown = ImageOps.exif_transpose(image)
        shown = shown if shown.mode in ("1", "L", "RGB") else shown.convert("RGB")
        shown.info["dpi"] = tuple(value if value == value else 0 for value in image.info.get("dpi", (0, 0)))  # not NaN
        return shown
