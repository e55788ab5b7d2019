import shutil
import subprocess

import numpy as np
import pikepdf
import pypdfium2
import pytest
from PIL import Image, ImageOps

import seqocr
from tests.pages.compose import PATHS, TIFINAGH, page_of
from tests.support import assert_one_line

PAGES = {
    "urdu": lambda: page_of([PATHS[0], PATHS[1], PATHS[2], PATHS[4]]),
    "tifinagh": lambda: page_of(TIFINAGH, pitch=95, right_to_left=False),
}


def with_pdfium(path):
    return pypdfium2.PdfDocument(path)[0].get_textpage().get_text_range()


def with_poppler(path):
    if not shutil.which("pdftotext"):
        pytest.skip("needs poppler-utils")
    done = subprocess.run(["pdftotext", path, "-"], capture_output=True, text=True, check=True)
    assert not done.stderr
    # It marks each run's direction, and a mark stands where the space after a number was.
    return done.stdout.translate(dict.fromkeys(range(0x202A, 0x202F), " "))


def rendered(path, scale):
    return np.asarray(pypdfium2.PdfDocument(path)[0].render(scale).to_pil())


@pytest.mark.parametrize("extract", [with_pdfium, with_poppler])
@pytest.mark.parametrize("degrees", [0, 2])
@pytest.mark.parametrize("model", PAGES)
def test_text_comes_out_in_logical_order(model, degrees, extract, cli, tmp_path):
    PAGES[model]().rotate(degrees, Image.Resampling.BICUBIC, fillcolor=255).save(tmp_path / "scan.png")
    assert cli("read", tmp_path / "scan.png", "-m", model, "-o", tmp_path / "out.pdf").status == 0
    assert extract(tmp_path / "out.pdf").split() == seqocr.load(model).read(tmp_path / "scan.png").text.split()


@pytest.mark.parametrize("name", ["scan.png", "scan.jpg", "bilevel.tif"])
def test_an_image_is_embedded_without_loss(name, cli, tmp_path):
    page = PAGES["urdu"]()
    page = page.convert("1") if "tif" in name else ImageOps.colorize(page, "navy", "wheat")
    page.save(tmp_path / name, dpi=(144, 144))
    cli("read", tmp_path / name, "-m", "urdu", "-o", tmp_path / "out.pdf")
    expected = np.asarray(Image.open(tmp_path / name).convert("RGB"), int)
    assert np.abs(rendered(tmp_path / "out.pdf", 2) - expected).max() <= (8 if "jpg" in name else 0)


@pytest.mark.parametrize("turn", [0, 90, 180, 270])
def test_a_pdf_keeps_its_look_and_a_search_finds_a_word_in_its_place(turn, cli, urdu, tmp_path):
    source, out = tmp_path / "scan.pdf", tmp_path / "out.pdf"
    PAGES["urdu"]().rotate(turn, expand=True).save(source, resolution=300, quality=95)
    with pikepdf.open(source, allow_overwriting_input=True) as pdf:
        pdf.pages[0].Rotate, pdf.pages[0].CropBox = turn, [5, 8, *pdf.pages[0].MediaBox[2:]]
        pdf.save()
    cli("read", source, "-m", "urdu", "-o", out)
    assert np.array_equal(rendered(out, 3), rendered(source, 3))
    word = max(urdu.read(source).lines[0].words, key=lambda word: len(word.text))
    page = pypdfium2.PdfDocument(out)[0]
    text, to_pixels = page.get_textpage(), page.render(300 / 72).get_posconv(page).to_bitmap
    first, count = text.search(word.text).get_next()
    left, bottom, right, top = text.get_charbox(first + count // 2)
    x, y = to_pixels((left + right) / 2, (bottom + top) / 2)
    assert word.box[0] < x < word.box[2] and word.box[1] < y < word.box[3]


def test_an_encrypted_pdf_and_one_that_would_be_replaced(cli, tmp_path):
    PAGES["urdu"]().save(tmp_path / "scan.pdf")
    assert_one_line(
        cli("read", tmp_path / "scan.pdf", "-m", "urdu", "-f", "pdf", "-o", tmp_path, "--overwrite"), "replace"
    )
    pikepdf.open(tmp_path / "scan.pdf").save(
        tmp_path / "locked.pdf", encryption=pikepdf.Encryption(user="a", owner="b")
    )
    assert_one_line(cli("read", tmp_path / "locked.pdf", "-m", "urdu"), "locked.pdf", "encrypted", "password")
