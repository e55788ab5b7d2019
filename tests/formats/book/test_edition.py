"""Title pages, covers, page sizes, fonts, and books in parts."""

import os
import shutil
import subprocess
import zipfile
from io import BytesIO

import docx
import pypdfium2 as pdfium
import pytest
from PIL import Image

import seqocr
from seqocr.jobs.pages import Document, joined
from tests.formats.book.pages import PARAGRAPH, book_of, member, parsed, texts, written
from tests.support import ROOT

CHAPTERS = [[("headline", "^پہلا باب"), PARAGRAPH], [PARAGRAPH], [("headline", "^سفر"), PARAGRAPH]]
FRONT = [[("headline", "^گاؤں کی یادیں"), ("gap",), ("heading", "^سلیم احمد")], [("paragraph", "ناشر", "لاہور")]]
LINE = ROOT / "data/tifinagh/water.png"


def whole(pages):
    return seqocr.Result.of(joined(Document("book.pdf", pages[0].original), pages))


@pytest.fixture
def cover(tmp_path):
    Image.new("RGB", (300, 450), "red").save(tmp_path / "cover.png")
    return tmp_path / "cover.png"


def test_front_pages_and_chapters_begin_new_pages():
    pages = book_of(*FRONT, *CHAPTERS)
    document = docx.Document(BytesIO(written("docx", pages)))
    styles = [(one.style.name, bool(one.paragraph_format.page_break_before)) for one in document.paragraphs if one.text]
    assert styles[:4] == [("Title", False), ("Subtitle", False), ("Normal", True), ("Heading 1", False)]
    assert styles[6] == ("Heading 1", True)
    assert [section.header.is_linked_to_previous for section in document.sections] == [True, False]
    assert document.core_properties.title == "گاؤں کی یادیں"
    assert len(member(written("epub", pages), "book/package.opf").find("{*}spine")) == 4


def test_a_title_makes_a_title_page_unless_the_book_has_its_own():
    for front in ([], FRONT):
        tree = parsed(written("markdown", book_of(*front, *CHAPTERS), title="گاؤں کی یادیں", author="سلیم احمد"))
        assert texts(tree, "h1") == ["گاؤں کی یادیں", "پہلا باب", "سفر"]
        assert texts(tree, "p").count("سلیم احمد") == 1


def test_the_title_the_author_the_cover_and_the_size_reach_the_files(cover):
    options = {"title": "A & <B>", "author": "سلیم", "cover": cover, "page_size": "140x215"}
    document = docx.Document(BytesIO(written("docx", book_of(*CHAPTERS), **options)))
    assert (document.core_properties.title, document.core_properties.author) == ("A & <B>", "سلیم")
    assert {(round(one.page_width.mm), round(one.page_height.mm)) for one in document.sections} == {(140, 215)}
    [picture], section = document.inline_shapes, document.sections[0]
    assert picture.height < section.page_height - section.top_margin - section.bottom_margin
    epub = written("epub", book_of(*CHAPTERS), **options)
    package = member(epub, "book/package.opf")
    assert [package.findtext(f".//{{*}}{name}") for name in ("title", "creator")] == ["A & <B>", "سلیم"]
    name = package.find(".//{*}item[@properties='cover-image']").get("href")
    assert Image.open(BytesIO(zipfile.ZipFile(BytesIO(epub)).read(f"book/{name}"))).size == (300, 450)


@pytest.mark.parametrize(("text", "font"), [("کتاب", "NotoNastaliqUrdu"), ("ⴰⵎⴰⵏ", "NotoSansTifinagh")])
def test_an_epub_embeds_the_font_of_its_script_alone(text, font):
    archive = zipfile.ZipFile(BytesIO(written("epub", book_of([("paragraph", text)]))))
    assert [name for name in archive.namelist() if name.endswith(".ttf")] == [f"book/{font}-Regular.ttf"]
    assert f"url({font}-Regular.ttf)" in archive.read("book/style.css").decode()


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("soffice"), reason="needs LibreOffice")
def test_libreoffice_shows_nastaliq_where_none_is_installed(tmp_path, cover):
    (tmp_path / "book.docx").write_bytes(written("docx", book_of(*CHAPTERS), title="یادیں", cover=cover))
    folders = f"<dir>/usr/share/fonts/truetype/dejavu</dir><cachedir>{tmp_path}</cachedir>"
    (tmp_path / "fonts.conf").write_text(f"<fontconfig>{folders}</fontconfig>")
    command = ["soffice", f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}", "--headless", "--convert-to"]
    environment = os.environ | {"FONTCONFIG_FILE": str(tmp_path / "fonts.conf")}
    subprocess.run([*command, "pdf", "book.docx"], cwd=tmp_path, check=True, env=environment)
    assert b"NotoNastaliqUrdu" in (tmp_path / "book.pdf").read_bytes()
    assert len(pdfium.PdfDocument(tmp_path / "book.pdf")) == 4


def test_an_article_is_one_file_with_its_byline_its_picture_and_its_subheadings(tmp_path):
    first = [("header", "سلیم احمد"), ("headline", "^پہلا سفر"), PARAGRAPH, ("gap",), ("subheading", "آگے"), PARAGRAPH]
    second = [("figure",), ("caption", "ندی"), ("headline", "^بارش"), ("plainheading", "تحریر: علی"), PARAGRAPH]
    (tmp_path / "a.part003.md").write_text("of a longer book")
    paths = whole(book_of(first, second)).save(tmp_path / "a.md", split="headings")
    assert sorted(tmp_path.iterdir()) == paths == [tmp_path / "a.part001.md", tmp_path / "a.part002.md"]
    trees = [parsed(path.read_bytes()) for path in paths]
    assert [texts(tree, "h1|h2|p/em") for tree in trees] == [
        ["سلیم احمد", "پہلا سفر", "آگے"],
        ["ندی", "بارش", "تحریر: علی"],
    ]
    assert [len(tree.xpath("//img")) for tree in trees] == [0, 1]


def test_the_command_and_the_api_pass_the_options_on(cli, tmp_path, cover):
    options = ["--title", "Aman", "--author", "Yan", "--cover", cover, "--page-size", "A5", "-m", "tifinagh"]
    assert cli("read", LINE, "-o", tmp_path / "a.docx", "-o", tmp_path / "a.txt", *options).status == 0
    reader = seqocr.load("tifinagh")
    reader.read_files(LINE, tmp_path / "b.docx", title="Aman", author="Yan", cover=cover, page_size="a5")
    for document in (docx.Document(tmp_path / name) for name in ("a.docx", "b.docx")):
        assert (document.core_properties.title, document.core_properties.author) == ("Aman", "Yan")
        assert (len(document.inline_shapes), round(document.sections[0].page_width.mm)) == (1, 148)


def test_no_part_is_replaced_unasked(cli, tmp_path):
    command = ["read", LINE, "-m", "tifinagh", "-o", tmp_path / "a.md", "--split", "headings", "--title", "Aman"]
    assert cli(*command).status == 0
    first, second = sorted(tmp_path.iterdir())
    second.write_text("edited")
    assert "a.part001.md: is there already" in cli(*command).err
    assert cli(*command, "--resume").status == 0
    first.unlink()
    assert "a.part002.md: is there already" in cli(*command, "--resume").err
    assert second.read_text() == "edited"
    assert cli(*command, "--overwrite").status == 0
    assert "ⴰ" in second.read_text("utf-8")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["-o", "a.txt", "--title", "x"], "needs a book"),
        (["-f", "markdown", "--split", "headings"], "give -o"),
        (["-o", "a.docx", "--page-size", "5x5"], "such as 140x215"),
        (["-o", "a.epub", "--cover", "gone.png"], "gone.png: No such file"),
    ],
)
def test_a_wrong_option_is_refused_before_the_reading(cli, tmp_path, monkeypatch, options, message):
    monkeypatch.chdir(tmp_path)
    outcome = cli("read", LINE, "-m", "tifinagh", *options)
    assert outcome.status and message in outcome.err
    assert not list(tmp_path.iterdir())
