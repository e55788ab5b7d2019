"""The searchable PDF: what it keeps of the user's file, and which text it has."""

import io
import subprocess
import sys
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pikepdf
import pypdfium2
import pytest
from pikepdf import Dictionary, Name
from PIL import Image, ImageCms, ImageOps

from seqocr.inputs.pages import MANY_PAGES, count_pages, load_page
from seqocr.results import Result
from seqocr.transcript import Page
from tests.formats.viewers import VIEWERS, looks, pdfium
from tests.inputs.files import PAGE, TEXT, add_page, form_object, saved, turned_by_exif, upright, write_pdf
from tests.support import assert_one_line, cer

COLOURED = ImageOps.colorize(PAGE, "navy", "wheat")
OLD_TEXT = "/H 6 Tf 30 60 Td (stale words) Tj 0 -9 Td [(more) -300 (junk)] TJ (last) '"
FOOTER = "BT /H 5 Tf 4 4 Td (Digitised by the library) Tj ET"
BORN_DIGITAL = "BT /H 12 Tf 9 60 Td (A page that was typed) Tj ET"


@pytest.fixture
def searchable(cli, tmp_path):
    """Makes `out.pdf` of these arguments, and returns what was said."""

    def run(*arguments):
        outcome = cli("read", *arguments, "-m", "urdu", "-j", 1, "-o", tmp_path / "out.pdf", "--overwrite")
        assert outcome.status == 0, outcome.err
        with pikepdf.open(tmp_path / "out.pdf") as pdf:
            assert not pdf.check_pdf_syntax()
        return outcome.err

    return run


def is_the_text(lines):
    return cer(TEXT, "\n".join(lines)) < 0.08


def without_text(original, size=(10, 10)):
    return Result(None, (), (Page(1, *size, "urdu"),), original)


@pytest.mark.parametrize("viewer", VIEWERS)
def test_what_is_read_from_a_tilted_scan_comes_out(viewer, urdu, tmp_path):
    result = urdu.read(PAGE.rotate(3, Image.Resampling.BICUBIC, fillcolor=255))
    result.save(tmp_path / "out.pdf")
    assert viewer(tmp_path / "out.pdf") == [result.text.splitlines()] and is_the_text(result.text.splitlines())


@pytest.mark.parametrize(
    ("image", "kind", "options"),
    [
        (COLOURED, "PNG", {}),
        (COLOURED.quantize(), "PNG", {}),
        (PAGE.convert("RGB"), "PNG", {}),
        (PAGE, "TIFF", {"exif": turned_by_exif(6)}),
        (PAGE.convert("1"), "TIFF", {"compression": "group4"}),
    ],
    ids=["colour", "palette", "grey as colour", "turned", "bilevel"],
)
def test_an_image_is_embedded_without_loss(image, kind, options, tmp_path):
    content = saved(image, kind, dpi=(144, 144), **options)
    without_text(content).save(tmp_path / "out.pdf")
    assert np.array_equal(looks(tmp_path / "out.pdf"), upright(content))


@pytest.mark.parametrize(
    ("image", "kind", "options"),
    [
        *((COLOURED, "JPEG", {"exif": turned_by_exif(orientation)}) for orientation in range(1, 9)),
        (PAGE.convert("CMYK"), "JPEG", {}),
        (PAGE, "MPO", {"save_all": True, "append_images": [PAGE.reduce(4)]}),
        (COLOURED, "JPEG", {"icc_profile": ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()}),
        (PAGE, "JPEG2000", {}),
    ],
)
def test_a_jpeg_is_embedded_as_it_is_and_shown_upright(image, kind, options, tmp_path):
    content = saved(image, kind, dpi=(300, 300), **options)
    without_text(content).save(tmp_path / "out.pdf")
    assert content in (tmp_path / "out.pdf").read_bytes()
    expected, shown = upright(content), np.atleast_3d(load_page(tmp_path / "out.pdf"))
    assert np.corrcoef(shown[..., 0].ravel(), expected[..., 0].ravel())[0, 1] > 0.98


def test_grey_that_is_stored_as_colour_takes_no_more_room(tmp_path):
    for mode in ("L", "RGB", "P"):
        without_text(saved(PAGE.convert(mode), "PNG")).save(tmp_path / f"{mode}.pdf")
    assert len({path.stat().st_size for path in tmp_path.iterdir()}) == 1


@pytest.mark.parametrize("form", [str, Path, Path.read_bytes], ids=["name", "path", "bytes"])
def test_a_long_pdf_is_not_opened_again_for_each_page(form, urdu, tmp_path, monkeypatch):
    def counted(opener):
        return lambda *given, **options: openings.append(opener) or opener(*given, **options)

    with pikepdf.new() as pdf:
        for _ in range(MANY_PAGES + 1):
            add_page(pdf, Image.new("L", (60, 30)), content="")
        pdf.save(tmp_path / "long.pdf")
    openings = []
    monkeypatch.setattr(pypdfium2, "PdfDocument", counted(pypdfium2.PdfDocument))
    monkeypatch.setattr(pikepdf, "open", counted(pikepdf.open))
    urdu.read(form(tmp_path / "long.pdf"), layout="line").save(tmp_path / "out.pdf")
    assert len(openings) <= 5 and count_pages(tmp_path / "out.pdf") == MANY_PAGES + 1


def test_a_cameras_72_dpi_is_not_believed(tmp_path):
    without_text(saved(Image.new("L", (3000, 150)), "JPEG", dpi=(72, 72))).save(tmp_path / "out.pdf")
    assert looks(tmp_path / "out.pdf", 1).shape[:2] == (36, 720)


def test_a_fax_gets_its_true_shape(tmp_path):
    without_text(saved(Image.new("1", (400, 100)), "TIFF", dpi=(200, 100))).save(tmp_path / "out.pdf")
    assert looks(tmp_path / "out.pdf", 1).shape[:2] == (72, 144)


@pytest.mark.parametrize("turn", [0, 90, 180, 270])
def test_a_pdf_keeps_its_look_and_a_search_finds_a_word_in_its_place(turn, urdu, tmp_path):
    source, out = tmp_path / "scan.pdf", tmp_path / "out.pdf"
    with pikepdf.new() as pdf:
        # Content that leaves the coordinates changed must not move the text.
        page = add_page(pdf, PAGE.rotate(turn, expand=True), content="{scan} 2 0 0 2 9 9 cm q", Rotate=turn)
        page.CropBox = [5, 8, *list(page.MediaBox)[2:]]
        pdf.save(source)
    result = urdu.read(source)
    result.save(out)
    assert np.array_equal(looks(out), looks(source)) and is_the_text(pdfium(out)[0])
    word = max(result.lines[0].words, key=lambda word: len(word.text))
    with closing(pypdfium2.PdfDocument(out)) as document:
        page = document[0]
        text, bitmap = page.get_textpage(), page.render(300 / 72)
        first, count = text.search(word.text).get_next()
        left, bottom, right, top = text.get_charbox(first + count // 2)
        x, y = bitmap.get_posconv(page).to_bitmap((left + right) / 2, (bottom + top) / 2)
    assert word.box[0] < x < word.box[2] and word.box[1] < y < word.box[3]


def described(thing, pages):
    """An object as plain data. A page, or anything met before, is named and not entered."""
    if isinstance(thing, pikepdf.Array):
        return [described(item, pages) for item in thing]
    if not isinstance(thing, Dictionary | pikepdf.Stream):
        return str(thing)
    if thing.is_indirect and thing.objgen in pages:
        return pages[thing.objgen]
    if thing.is_indirect:
        pages[thing.objgen] = len(pages)
    entries = {key: described(thing[key], pages) for key in sorted(thing.keys() - {"/Length", "/Filter", "/Parent"})}
    return (entries, thing.read_bytes()) if isinstance(thing, pikepdf.Stream) else entries


def test_all_else_in_a_pdf_is_kept(searchable, tmp_path):
    with pikepdf.new() as pdf:
        first, second = add_page(pdf), add_page(pdf)
        with pdf.open_outline() as outline:
            outline.root.append(pikepdf.OutlineItem("باب", 1))
        with pdf.open_metadata() as metadata:
            metadata["dc:title"] = "کتاب"
        pdf.attachments["note.txt"] = b"kept"
        pdf.Root.PageLabels = Dictionary(Nums=[0, Dictionary(S=Name.r)])
        field = pdf.make_indirect(Dictionary(Subtype=Name.Widget, FT=Name.Tx, T="name", V="Ali", Rect=[1, 1, 9, 4]))
        first.Annots = [field, Dictionary(Subtype=Name.Link, Rect=[0, 0, 9, 9], Dest=[second.obj, Name.Fit])]
        pdf.Root.AcroForm = Dictionary(Fields=[field])
        pdf.save(tmp_path / "book.pdf")
    searchable(tmp_path / "book.pdf", "--pages", 2)
    untouched, read = pdfium(tmp_path / "out.pdf")
    assert not untouched and is_the_text(read)
    with pikepdf.open(tmp_path / "book.pdf") as before, pikepdf.open(tmp_path / "out.pdf") as after:
        page = after.pages[1]
        page.Contents = page.Contents[1]
        (ours,) = page.Resources.Font.keys() - {"/H"}
        del page.Resources.Font[ours]
        for part in ("/Root", "/Info"):
            assert described(after.trailer[part], {}) == described(before.trailer[part], {})


@pytest.mark.parametrize(
    "content",
    [
        f"{{scan}} q BT 3 Tr {OLD_TEXT} ET Q {FOOTER}",
        f"BT {OLD_TEXT} ET {{scan}} {FOOTER}",
        f"{{scan}} q /Clear gs BT {OLD_TEXT} ET Q {FOOTER}",
        f"{{scan}} q 3 Tr /Layer Do Q {FOOTER}",
    ],
    ids=["unpainted", "under the scan", "transparent", "in a form"],
)
def test_hidden_text_is_replaced_and_a_footer_is_kept(content, searchable, tmp_path):
    source, out = tmp_path / "scan.pdf", tmp_path / "out.pdf"
    with pikepdf.new() as pdf:
        resources = add_page(pdf, content=content).Resources
        resources.ExtGState = Dictionary(Clear={"/ca": 0})
        resources.XObject.Layer = form_object(pdf, f"BT {OLD_TEXT} ET", Dictionary(Font=resources.Font))
        pdf.save(source)
    assert "stale words" in pdfium(source)[0]
    searchable(source)
    *lines, footer = pdfium(out)[0]
    assert is_the_text(lines) and footer == "Digitised by the library"
    assert np.array_equal(looks(out), looks(source))


def test_our_own_layer_is_replaced(searchable, tmp_path):
    searchable(write_pdf(tmp_path / "scan.pdf"))
    first = (tmp_path / "out.pdf").rename(tmp_path / "first.pdf")
    searchable(first)
    assert pdfium(tmp_path / "out.pdf") == pdfium(first)
    with pikepdf.open(tmp_path / "out.pdf") as pdf:
        assert len(pdf.pages[0].Contents) == 2


def test_text_under_a_see_through_image_is_not_taken_for_hidden(urdu, tmp_path):
    with pikepdf.new() as pdf:
        page = add_page(pdf, content=f"{FOOTER} /Multiply gs {{scan}} BT 3 Tr {OLD_TEXT} ET")
        page.Resources.ExtGState = Dictionary(Multiply={"/BM": Name.Multiply})
        pdf.save(tmp_path / "scan.pdf")
    urdu.read(tmp_path / "scan.pdf").save(tmp_path / "out.pdf")
    assert np.array_equal(looks(tmp_path / "out.pdf"), looks(tmp_path / "scan.pdf"))
    assert "stale words" not in pdfium(tmp_path / "out.pdf")[0]


@pytest.mark.parametrize("options", [(), ("--reread",)])
def test_a_page_whose_real_text_is_right_keeps_it_alone(searchable, tmp_path, options):
    with pikepdf.new() as pdf:
        add_page(pdf, content=BORN_DIGITAL)
        add_page(pdf)
        pdf.save(tmp_path / "mixed.pdf")
    assert "kept the real text of 1 page" in searchable(tmp_path / "mixed.pdf", *options)
    typed, scanned = pdfium(tmp_path / "out.pdf")
    assert typed == ["A page that was typed"] and scanned


def test_visible_text_is_not_doubled(urdu, tmp_path):
    source, out = write_pdf(tmp_path / "a.pdf", content="{scan} " + BORN_DIGITAL), tmp_path / "out.pdf"
    scanned = urdu.read(PAGE)
    bottom = PAGE.height - 60 * 300 // 72
    shape = {"box": (30, bottom - 50, 540, bottom + 15), "polygon": (), "baseline": (), "characters": (), "words": ()}
    for text, reread, is_added in [
        ("A paqe that was typed", False, False),
        ("A paqe that was typed", True, False),
        ("Its font maps wrongly", False, False),
        ("Its font maps wrongly", True, True),
    ]:
        line = replace(scanned.lines[0], text=text, direction="ltr", **shape)
        Result(str(source), (line,), scanned.pages).save(out, reread=reread)
        assert (text in " ".join(pdfium(out)[0])) == is_added


def test_an_encrypted_pdf_stays_so(cli, searchable, tmp_path):
    with pikepdf.open(write_pdf(tmp_path / "scan.pdf")) as pdf:
        rules = pikepdf.Permissions(print_highres=False)
        pdf.save(tmp_path / "ruled.pdf", encryption=pikepdf.Encryption(owner="b", allow=rules))
        pdf.save(tmp_path / "locked.pdf", encryption=pikepdf.Encryption(user="a", owner="b"))
    searchable(tmp_path / "ruled.pdf")
    with pikepdf.open(tmp_path / "out.pdf", password="b") as pdf:
        assert pdf.owner_password_matched and not pdf.allow.print_highres
    assert is_the_text(pdfium(tmp_path / "out.pdf")[0])
    assert_one_line(cli("read", tmp_path / "locked.pdf", "-m", "urdu"), "locked.pdf", "encrypted", "password")
    assert "loses" not in searchable(tmp_path / "ruled.pdf", tmp_path / "scan.pdf")
    assert "loses its encryption" in searchable(tmp_path / "scan.pdf", tmp_path / "ruled.pdf")


def test_a_signature_is_said_to_be_lost(searchable, tmp_path):
    with pikepdf.new() as pdf:
        add_page(pdf)
        pdf.Root.AcroForm = Dictionary(Fields=[], SigFlags=3)
        pdf.save(tmp_path / "deed.pdf")
    assert "signature is not valid" in searchable(tmp_path / "deed.pdf")


def test_images_and_pdfs_are_joined_in_order(searchable, tmp_path):
    blank = Image.new("L", (300, 200), 255)
    PAGE.save(tmp_path / "1.png")
    blank.save(tmp_path / "3.png")
    searchable(tmp_path / "1.png", write_pdf(tmp_path / "2.pdf", blank, PAGE), tmp_path / "3.png", tmp_path / "1.png")
    assert list(map(is_the_text, pdfium(tmp_path / "out.pdf"))) == [True, False, True, False, True]


def test_the_input_is_never_replaced(cli, tmp_path):
    scan = write_pdf(tmp_path / "scan.pdf")
    assert_one_line(cli("read", scan, "-m", "urdu", "-f", "pdf", "-o", tmp_path, "--overwrite"), "replace")


def test_from_a_pipe_to_a_pipe(tmp_path):
    command = [sys.executable, "-m", "seqocr", "read", "-", "-m", "urdu", "-f", "pdf"]
    done = subprocess.run(command, input=write_pdf(tmp_path / "a.pdf").read_bytes(), capture_output=True, check=True)
    assert is_the_text(pdfium(io.BytesIO(done.stdout))[0])
