import io
import struct
import zlib

import numpy as np
import pytest
from PIL import Image, ImageOps

from seqocr.core.imaging import codec
from seqocr.core.imaging.codec import load_grey
from seqocr.errors import ImageError
from seqocr.inputs.pages import count_pages, load_page
from tests.support import URDU_LINES, grey_of

GREY = grey_of(URDU_LINES / "year.png")
FORMS = {
    "grey": lambda: Image.fromarray(GREY),
    "rgb": lambda: Image.fromarray(GREY).convert("RGB"),
    "opaque": lambda: Image.fromarray(GREY).convert("RGBA"),
    "palette": lambda: Image.fromarray(GREY).convert("P"),
    "16-bit": lambda: Image.fromarray(GREY.astype(np.uint16) * 257),
    "12-bit": lambda: Image.fromarray(GREY.astype(np.uint16) * 16),
    "float": lambda: Image.fromarray(GREY / np.float32(255)),
    "float-255": lambda: Image.fromarray(GREY.astype(np.float32)),
    "alpha": lambda: Image.fromarray(np.dstack([np.zeros_like(GREY), 255 - GREY])),
}


@pytest.mark.parametrize(
    ("form", "suffix"),
    [(form, "tif") for form in FORMS]
    + [("rgb", "png"), ("palette", "png"), ("16-bit", "png"), ("alpha", "png"), ("grey", "bmp"), ("rgb", "webp")],
)
def test_the_same_pixels_in_any_form(form, suffix, tmp_path):
    path = tmp_path / f"line.{suffix}"
    FORMS[form]().save(path, lossless=True)
    assert np.array_equal(load_grey(path), GREY)


@pytest.mark.parametrize("array", [GREY, GREY[:, :, None], np.dstack([GREY] * 3), GREY / 255, GREY.astype(int)])
def test_arrays(array):
    assert np.array_equal(load_grey(array), GREY)


def test_group_4_tiff(tmp_path):
    Image.fromarray(GREY > 128).save(tmp_path / "fax.tif", compression="group4")
    assert np.array_equal(load_grey(tmp_path / "fax.tif"), (GREY > 128) * 255)


def test_cmyk_jpeg(tmp_path):
    Image.fromarray(GREY).convert("CMYK").save(tmp_path / "press.jpg", quality=98)
    assert np.abs(load_grey(tmp_path / "press.jpg") - GREY.astype(int)).mean() < 2


def test_white_ink_on_nothing_gets_black_paper():
    white = Image.fromarray(np.dstack([np.full_like(GREY, 255)] * 3 + [255 - GREY]))
    assert np.array_equal(load_grey(white), 255 - GREY)


def test_a_short_grey_palette_in_any_order():
    image = Image.fromarray(GREY // 64).convert("P")
    image.putpalette([shade for shade in (200, 0, 255, 90) for _ in range(3)])
    assert np.array_equal(load_grey(image), np.asarray(image.convert("L")))


def test_palette_transparency(tmp_path):
    image = Image.fromarray((GREY < 128).astype(np.uint8)).convert("P")
    image.putpalette([0, 0, 0, 0, 0, 0])
    image.save(tmp_path / "line.png", transparency=0)
    assert np.array_equal(load_grey(tmp_path / "line.png"), (GREY >= 128) * 255)


def test_exif_rotation(tmp_path):
    exif = Image.Exif()
    exif[0x0112] = 6
    Image.fromarray(np.rot90(GREY)).save(tmp_path / "phone.jpg", exif=exif, quality=98)
    assert np.abs(load_grey(tmp_path / "phone.jpg") - GREY.astype(int)).mean() < 2


def test_every_page_of_a_tiff_up_to_the_limit(tmp_path, monkeypatch):
    Image.fromarray(GREY).save(tmp_path / "book.tif", save_all=True, append_images=[Image.fromarray(GREY[:, :50])])
    assert count_pages(tmp_path / "book.tif") == 2
    assert np.array_equal(load_page(tmp_path / "book.tif", 2), GREY[:, :50])
    monkeypatch.setattr("seqocr.inputs.pages.MAX_PAGES", 1)
    with pytest.raises(ImageError, match="2 pages are past the limit of 1"):
        count_pages(tmp_path / "book.tif")


def png_claiming(width, height):
    stream = io.BytesIO()
    Image.new("L", (1, 1)).save(stream, "PNG")
    content = bytearray(stream.getvalue())
    content[16:24] = struct.pack(">II", width, height)
    content[29:33] = struct.pack(">I", zlib.crc32(content[12:29]))
    return bytes(content)


@pytest.mark.filterwarnings("ignore::PIL.Image.DecompressionBombWarning")
@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty, or not an image"),
        (b"words", "empty, or not an image"),
        ((URDU_LINES / "year.png").read_bytes()[:900], "cut off"),
        (png_claiming(100_000, 60), "limit of 30,000"),
        (png_claiming(13_000, 13_000), "limit of 150,000,000"),
        (png_claiming(29_000, 29_000), "limit of 150,000,000"),
    ],
    ids=["empty", "text", "cut", "wide", "large", "bomb"],
)
def test_bad_files_are_named_with_the_cause(content, cause, tmp_path):
    (tmp_path / "bad.png").write_bytes(content)
    with pytest.raises(ImageError, match=rf"bad\.png: .*{cause}"):
        load_grey(tmp_path / "bad.png")


@pytest.mark.parametrize(
    "source", [np.zeros(5), np.zeros((0, 5)), np.zeros((3, 40, 90)), np.array([["a"]]), b"png", None]
)
def test_what_is_no_image(source):
    with pytest.raises(ImageError):
        load_grey(source)


@pytest.mark.parametrize("orientation", range(1, 9))
def test_a_large_photograph_is_decoded_as_pillow_decodes_it(orientation, monkeypatch):
    stream, tags = io.BytesIO(), Image.Exif()
    tags[0x0112] = orientation
    colours = np.random.default_rng(0).integers(256, size=(30, 5, 3), dtype=np.uint8)
    Image.fromarray(colours).resize((50, 300)).save(stream, "JPEG", exif=tags)
    expected = np.asarray(ImageOps.exif_transpose(Image.open(stream)), int)
    monkeypatch.setattr(codec, "_LARGE_PHOTOGRAPH", 100)
    assert np.abs(codec.decode_image(stream.getvalue())[0] - expected).max() <= 3
    with pytest.raises(ImageError, match="cut off"):
        codec.decode_image(stream.getvalue()[:-900])
