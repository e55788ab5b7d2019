"""PDFs whose visible text copies as nonsense, or rightly."""

import re
from dataclasses import replace

import matplotlib
import pikepdf
import pytest
from matplotlib.figure import Figure

import seqocr
from tests.formats.viewers import VIEWERS, looks, pdfium

TIFINAGH = ["ⵜⴰⵎⴰⵣⵉⵖⵜ ⵜⴳⴰ ⵜⵓⵜⵍⴰⵢⵜ", "ⴰⵎⴰⵏ ⴳⴰⵏ ⵜⵓⴷⵔⵜ ⵏ ⵡⴰⴽⴰⵍ"]
FRENCH = "Une ligne en français, qui est juste."


def typeset(path, is_latin_coded):
    """As from a font that puts its Tifinagh letters at Latin codes, the French being in another font."""
    figure = Figure((6, 3))
    for row, text in enumerate([*TIFINAGH, FRENCH]):
        figure.text(0.1, 0.75 - 0.15 * row, text, size=16, family="DejaVu Serif" if text == FRENCH else "DejaVu Sans")
    with matplotlib.rc_context({"pdf.fonttype": 42}):
        figure.savefig(path)
    with pikepdf.open(path, allow_overwriting_input=True) as pdf:
        for font in pdf.pages[0].Resources.Font.values() if is_latin_coded else ():
            if "Sans" in str(font.BaseFont):
                font.ToUnicode.write(latin_coded(font.ToUnicode.read_bytes()))
        pdf.save()
    return path


def latin_coded(mappings):
    """Matplotlib lists what each range of codes stands for in square brackets."""

    def latin(letter):
        return b"<%04x>" % (ord("a") + int(letter[1], 16) % 26)

    return re.sub(rb"\[.*?\]", lambda texts: re.sub(rb"(?i)<(2d..)>", latin, texts[0]), mappings)


@pytest.fixture(scope="module")
def mended(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wrong")
    source = typeset(folder / "in.pdf", is_latin_coded=True)
    assert "ⴰ" not in str(pdfium(source))
    seqocr.load().read(source).save(folder / "out.pdf")
    return source, folder / "out.pdf"


@pytest.mark.parametrize("viewer", VIEWERS)
def test_nonsense_is_replaced_and_right_text_stays(mended, viewer):
    assert sorted(viewer(mended[1])[0]) == sorted([*TIFINAGH, FRENCH])


def test_the_page_looks_as_it_did(mended):
    assert (looks(mended[0]) == looks(mended[1])).all()


def test_the_command_says_what_it_replaced_and_what_it_kept(cli, mended, tmp_path):
    right = typeset(tmp_path / "right.pdf", is_latin_coded=False)
    outcome = cli("read", mended[0], right, "-f", "pdf", "-o", f"{tmp_path}/out/", "-j", 1)
    assert "in.pdf: replaced the text of 1 page" in outcome.err and "right.pdf: kept the real text of 1" in outcome.err
    with pikepdf.open(right) as before, pikepdf.open(next((tmp_path / "out").rglob("right.pdf"))) as after:
        assert before.pages[0].Contents.read_bytes() == after.pages[0].Contents.read_bytes()


def test_a_checked_line_replaces_right_looking_text_and_its_neighbour_stays(tmp_path):
    result = seqocr.load().read(typeset(tmp_path / "in.pdf", is_latin_coded=False))
    corrected = replace(result.lines[0], text="ⵜⴰⵎⴰⵣⵉⵖⵜ ⵜⴳⴰ ⵜⵓⵜⵍⴰⵢⵉⵏ", checked=True)
    replace(result, lines=(corrected, *result.lines[1:])).save(tmp_path / "out.pdf")
    assert sorted(pdfium(tmp_path / "out.pdf")[0]) == sorted([corrected.text, TIFINAGH[1], FRENCH])
