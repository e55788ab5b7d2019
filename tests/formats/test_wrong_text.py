"""PDFs whose visible text copies as nonsense, or rightly."""

import random
import re
from dataclasses import replace

import matplotlib
import pikepdf
import pytest
from matplotlib.figure import Figure

import seqocr
from seqocr.core.geometry.boxes import enclosing
from seqocr.formats.pdf.text_layer import PageFrame, place_line
from seqocr.formats.pdf.verdict import judge
from seqocr.inputs.pdf_text import ExistingText, Shown
from seqocr.jobs.pages import PageReader
from seqocr.transcript import Page, Word
from tests.formats.results import line_of
from tests.formats.viewers import VIEWERS, looks, pdfium

TIFINAGH = ["ⵜⴰⵎⴰⵣⵉⵖⵜ ⵜⴳⴰ ⵜⵓⵜⵍⴰⵢⵜ", "ⴰⵎⴰⵏ ⴳⴰⵏ ⵜⵓⴷⵔⵜ ⵏ ⵡⴰⴽⴰⵍ"]
FRENCH = "Une ligne en français, qui est juste."
# The reader writes no Cyrillic, no dagger and no long dash, so these can only come from the page's own text.
TITLE, ENTRY = "Словарь берберского языка", "Eau† — Wasser:"
ROWS = [TITLE, TIFINAGH[0], f"{ENTRY} ⴰⵎⴰⵏ ⵉⵎⴻⵜⵜⴰⵡⵏ", TIFINAGH[1], FRENCH]


def typeset(path, is_latin_coded):
    """As from a font that puts its Tifinagh letters at Latin codes, all else being in another font."""
    figure = Figure((6, 3))
    for row, text in enumerate(ROWS):
        other, tifinagh = re.fullmatch("(.*?) ?([ⴰ-ⵧ].*)?", text).groups("")
        figure.text(0.1, 0.82 - 0.15 * row, other, size=16, family="DejaVu Serif")
        figure.text(0.42 if other else 0.1, 0.82 - 0.15 * row, tifinagh, size=16, family="DejaVu Sans")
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
def test_nonsense_is_replaced_in_its_place_and_right_text_stays_exact(mended, viewer):
    assert viewer(mended[1])[0] == ROWS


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
    typed = "ⵜⴰⵎⴰⵣⵉⵖⵜ ⵜⴳⴰ ⵜⵓⵜⵍⴰⵢⵉⵏ"
    lines = (replace(line, text=typed, checked=True) if line.text == TIFINAGH[0] else line for line in result.lines)
    replace(result, lines=tuple(lines)).save(tmp_path / "out.pdf")
    assert pdfium(tmp_path / "out.pdf")[0] == [TITLE, typed, *ROWS[2:]]


@pytest.mark.parametrize(
    ("is_latin_coded", "options", "is_read"),
    [
        (False, (), False),
        (True, (), True),
        (False, ("--reread",), True),
        (False, ("-o", "out.txt"), True),
        (False, ("--overlay", "overlay.png"), True),
    ],
)
def test_a_right_page_is_read_only_if_more_than_a_pdf_is_wanted(
    is_latin_coded, options, is_read, cli, tmp_path, monkeypatch
):
    read, read_page = [], PageReader.read_page
    monkeypatch.setattr(PageReader, "read_page", lambda *arguments: read.append(1) or read_page(*arguments))
    monkeypatch.chdir(tmp_path)
    cli("read", typeset("in.pdf", is_latin_coded), "-o", "out.pdf", *options, "-j", 1)
    assert len(read) == is_read
    assert pdfium("out.pdf")[0][1:] == ROWS[1:]


def made_up_page(rng):
    """Lines in a right font and a wrong one, the text that they show, and a reading that errs in the right font."""
    frame, shown, own, lines, truth = PageFrame(0j, 1, -1j), [], "", [], []
    for row in range(rng.randint(3, 8)):
        is_wrong = [row == 1 or rng.random() < 0.3 for _ in range(rng.randint(2, 5))]
        words = ["".join(rng.choices("ⴰⴱⴳⴷⵉⵎⵏⵔ" if wrong else "abcdéfg", k=rng.randint(4, 7))) for wrong in is_wrong]
        truth.append(" ".join(words))
        line = line_of(truth[-1].replace("g", "q"), row)
        for char, read in zip(truth[-1], line.characters, strict=True):
            left, top, right, bottom = read.box
            font, copied = ("old", chr(0xC0 + ord(char) % 20)) if char > "\u2d00" else ("right", char)
            if char != " ":
                shown.append(Shown(copied, len(own), (left + 2, 15 - bottom, right - 2, -15 - top), font, True, 1))
            own += copied
        own += "\r\n"
        spans = [line.characters[slice(*match.span())] for match in re.finditer(r"\S+", line.text)]
        read = [Word("".join(c.text for c in span), enclosing(c.box for c in span), 0.95) for span in spans]
        if any(is_wrong) or rng.random() < 0.7:  # and else the finder missed it
            lines.append(place_line(replace(line, words=tuple(read), confidence=0.95), Page(1, 1600, 1600, ""), frame))
    return judge(lines, ExistingText(shown, own, True), frame, reread=False), truth


@pytest.mark.parametrize("seed", range(40))
def test_a_mended_page_has_each_line_once_exactly_and_in_order(seed):
    verdict, truth = made_up_page(random.Random(seed))
    assert "old" in verdict.silenced
    left_alone = [] if "right" in verdict.silenced else [text for text in truth if max(text) < "\u2d00"]
    assert [placed.line.text for placed in verdict.lines] + left_alone == truth
