import shutil
import subprocess

import numpy as np
import pikepdf
import pillow_heif
import pytest
from pikepdf import Dictionary, Name
from PIL import Image, ImageOps, TiffImagePlugin

from seqocr.core.geometry.shapes import LineShape
from seqocr.core.imaging.codec import load_grey
from seqocr.errors import ImageError
from seqocr.inputs.pages import count_pages, load_page, open_page
from tests.inputs.files import (
    PAGE,
    TEXT,
    add_page,
    form_object,
    image_object,
    saved,
    turned_by_exif,
    write_pdf,
)
from tests.support import cer

GREY = np.asarray(PAGE)
SQUASHED = PAGE.resize((PAGE.width, PAGE.height // 2), Image.Resampling.BOX)
NOISE = Image.fromarray(np.random.default_rng(0).integers(0, 256, (1100, 1000), np.uint8))


def differs_by(picture, expected=GREY):
    assert picture.shape == expected.shape
    return np.abs(picture.astype(int) - expected).mean()


def test_colour_is_kept_only_where_there_is_some():
    red_on_green = ImageOps.colorize(PAGE, (255, 0, 0), (0, 130, 0))
    assert np.array_equal(load_page(saved(red_on_green, "PNG")), red_on_green)
    assert np.array_equal(load_page(saved(PAGE.convert("RGB"), "PNG")), GREY)
    assert np.ptp(np.asarray(red_on_green.convert("L"))) < 3 and np.ptp(load_grey(red_on_green)) > 100


@pytest.mark.parametrize("kind", ["TIFF", "PNG", "JPEG", "BMP"])
def test_pixels_that_are_not_square(kind):
    page = open_page(saved(SQUASHED, kind, dpi=(200, 100)))
    assert page.size == SQUASHED.size and differs_by(page.picture) < 4


def test_the_resolutions_turn_with_the_image():
    stored = SQUASHED.transpose(Image.Transpose.ROTATE_90)
    for kind in ("JPEG", "TIFF"):
        page = open_page(saved(stored, kind, dpi=(100, 200), exif=turned_by_exif(6)))
        assert page.size == SQUASHED.size and differs_by(page.picture) < 4


def test_an_absurd_resolution_is_not_believed():
    assert np.array_equal(open_page(saved(PAGE, "PNG", dpi=(300, 1))).picture, GREY)


def test_a_fax_is_read_with_boxes_in_its_own_pixels(urdu):
    fax, square = urdu.read(saved(SQUASHED, "TIFF", dpi=(200, 100))), urdu.read(PAGE)
    assert cer(TEXT, fax.text) < 0.1 and (fax.pages[0].width, fax.pages[0].height) == SQUASHED.size
    halved = np.array([line.box for line in square.lines]) / (1, 2, 1, 2)
    assert np.allclose([line.box for line in fax.lines], halved, atol=8)


@pytest.mark.parametrize("image", [PAGE, SQUASHED], ids=["square", "fax"])
def test_a_part_of_a_page_is_in_its_own_pixels(image):
    page = open_page(saved(image, "TIFF", dpi=(200, 200 * image.height // PAGE.height)))
    assert differs_by(np.asarray(page.part((31, 17, 300, 90))), page.in_own_pixels()[17:90, 31:300]) < 0.1


def test_a_given_shape_is_stretched_with_its_page():
    page = open_page(saved(SQUASHED, "TIFF", dpi=(200, 100)))
    shape = page.shape_in_picture(LineShape(np.array([[10.0, 40], [200, 40]]), 15))
    assert shape.centre.tolist() == [[10, 80], [200, 80]] and shape.height == 30


@pytest.mark.parametrize("extra", [{254: 1}, {254: 4}, {255: 2}], ids=["reduced", "mask", "old reduced"])
def test_thumbnails_and_masks_in_a_tiff_are_no_pages(extra, tmp_path):
    frames = [(PAGE.reduce(8), extra), (PAGE, {}), (PAGE.reduce(4), extra), (SQUASHED, {254: 2})]
    with TiffImagePlugin.AppendingTiffWriter(tmp_path / "book.tif", new=True) as writer:
        for image, tags in frames:
            image.save(writer, "TIFF", tiffinfo=tags)
            writer.newFrame()
    assert count_pages(tmp_path / "book.tif") == 2
    assert np.array_equal(load_grey(tmp_path / "book.tif"), GREY)
    assert np.array_equal(load_page(tmp_path / "book.tif", 2), SQUASHED)
    with pytest.raises(ImageError, match="no page 3"):
        load_page(tmp_path / "book.tif", 3)


def test_a_preview_in_a_jpeg_is_no_page():
    photograph = saved(PAGE, "MPO", save_all=True, append_images=[PAGE.reduce(4)], quality=95)
    assert count_pages(photograph) == 1 and differs_by(load_page(photograph)) < 1


def test_heic_and_avif(tmp_path):
    pillow_heif.from_pillow(PAGE.convert("RGB")).save(tmp_path / "a.heic", quality=90, thumbnails=[64])
    assert count_pages(tmp_path / "a.heic") == 1 and differs_by(load_page(tmp_path / "a.heic")) < 2
    assert differs_by(load_page(saved(PAGE.convert("RGB"), "AVIF", quality=90, speed=10))) < 2


@pytest.mark.skipif(not shutil.which("cjb2"), reason="needs djvulibre-bin")
def test_djvu(cli, tmp_path, monkeypatch):
    pages = [GREY > 128, GREY[:, ::-1] > 128]
    for number, pixels in enumerate(pages):
        Image.fromarray(pixels).save(tmp_path / "page.pbm")
        subprocess.run(["cjb2", tmp_path / "page.pbm", tmp_path / f"{number}.djvu"], check=True)
    book = tmp_path / "book.djvu"
    subprocess.run(["djvm", "-c", book, tmp_path / "0.djvu", tmp_path / "1.djvu"], check=True)
    assert count_pages(book) == 2 and np.array_equal(load_page(book.read_bytes(), 2), pages[1] * 255)
    assert cli("read", book, "-m", "urdu", "--pages", 1, "-o", tmp_path / "book.pdf").status == 0
    assert np.array_equal(load_page(tmp_path / "book.pdf"), pages[0] * 255)
    with pytest.raises(ImageError, match="damaged"):
        load_page(book.read_bytes()[:40])
    monkeypatch.setenv("PATH", "")
    with pytest.raises(ImageError, match="install djvulibre"):
        count_pages(book)


def test_the_contents_tell_the_kind_and_not_the_name(tmp_path):
    assert count_pages(write_pdf(tmp_path / "scan.jpg", PAGE, PAGE)) == 2


@pytest.mark.parametrize(
    ("dpi", "entries", "own_size"),
    [
        (300, {}, (1000, 1100)),
        (150, {}, (2000, 2200)),
        (600, {}, (500, 550)),
        (20, {}, (1000, 1100)),
        (6000, {"UserUnit": 20}, (1000, 1100)),
    ],
)
def test_a_pdf_is_rendered_by_the_pixels_that_it_holds(dpi, entries, own_size, tmp_path):
    page = open_page(write_pdf(tmp_path / "scan.pdf", NOISE, dpi=dpi, **entries))
    assert page.size == own_size and np.array_equal(page.picture, NOISE)


def test_a_scan_inside_a_scaled_form(tmp_path):
    with pikepdf.new() as pdf:
        page = add_page(pdf, NOISE, dpi=3000, content="0.5 0 0 0.5 0 0 cm /Form Do")
        resources = Dictionary(XObject={"/Im": page.Resources.XObject.Im})
        page.Resources.XObject.Form = form_object(
            pdf, "24 0 0 26.4 0 0 cm /Im Do", resources, Matrix=[2, 0, 0, 2, 0, 0]
        )
        pdf.save(tmp_path / "scan.pdf")
    assert open_page(tmp_path / "scan.pdf").picture.shape == (1100, 1000)


def test_a_unit_enlarges_a_page_without_a_scan(tmp_path):
    write_pdf(tmp_path / "a.pdf", Image.new("L", (100, 50)), content="BT /H 3 Tf 2 2 Td (Hi) Tj ET", UserUnit=10)
    assert open_page(tmp_path / "a.pdf").size == (1000, 500)
    write_pdf(tmp_path / "a.pdf", Image.new("L", (100, 50)), content="BT /H 3 Tf 2 2 Td (Hi) Tj ET", UserUnit=2)
    assert open_page(tmp_path / "a.pdf").size == (200, 100)


def test_a_coarse_background_does_not_coarsen_what_lies_on_it(tmp_path):
    write_pdf(tmp_path / "a.pdf", NOISE, dpi=150, content="{scan} BT /H 9 Tf 9 9 Td (Hi) Tj ET")
    assert open_page(tmp_path / "a.pdf").picture.shape == (2200, 2000)


@pytest.mark.parametrize("kind", ["Widget", "Stamp"])
def test_form_fields_and_annotations_show(kind, tmp_path):
    with pikepdf.new() as pdf:
        page = add_page(pdf, content="")
        size = [float(side) for side in list(page.MediaBox)[2:]]
        resources = Dictionary(XObject={"/Im": image_object(pdf, PAGE)})
        look = form_object(pdf, "{} 0 0 {} 0 0 cm /Im Do".format(*size), resources, size)
        note = pdf.make_indirect(Dictionary(Subtype=Name(f"/{kind}"), Rect=page.MediaBox, AP={"/N": look}, F=4))
        page.Annots = [note]
        if kind == "Widget":
            note.FT, note.T = Name.Tx, "answer"
            pdf.Root.AcroForm = Dictionary(Fields=[note])
        pdf.save(tmp_path / "form.pdf")
    assert differs_by(load_page(tmp_path / "form.pdf")) < 3


def test_a_field_that_the_viewer_must_draw_shows(tmp_path):
    with pikepdf.new() as pdf:
        page = add_page(pdf, content="")
        field = Dictionary(
            Subtype=Name.Widget, FT=Name.Tx, T="a", V="1947", DA="/H 20 Tf 0 g", Rect=[9, 9, 99, 49], F=4
        )
        page.Annots = [pdf.make_indirect(field)]
        pdf.Root.AcroForm = Dictionary(Fields=page.Annots, NeedAppearances=True, DR=page.Resources)
        pdf.save(tmp_path / "form.pdf")
    picture = load_page(tmp_path / "form.pdf")
    assert picture.ndim == 2 and 500 < (picture < 128).sum() < 10_000
