"""Made-up pages through the book's writers, read back by other libraries."""

import re
import shutil
import subprocess
import tracemalloc
import zipfile
from dataclasses import replace
from io import BytesIO
from pathlib import Path

import docx
import lxml.etree
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seqocr.formats import FORMATS
from seqocr.formats.book.spelling import respelt
from seqocr.formats.book.text import Text
from tests.formats.book.pages import FULL, page_of, parsed, texts, written
from tests.support import ROOT

EPUBCHECK = Path("/usr/share/java/epubcheck.jar")

BOOK = [
    page_of(
        1,
        ("header", "گاؤں کی یادیں"),
        ("heading", "پہلا باب"),
        ("paragraph", ">" + FULL[5:], "سال 1947 میں بارش ہوئی1 اور ختم۔"),
        ("subheading", "فہرست"),
        ("list-item", "3. تیسری بات"),
        ("list-item", "4. چوتھی بات"),
        ("table", "نام|شہر", "سلیم|لاہور"),
        ("verse", "پہلا مصرع|دوسرا مصرع", "تیسرا مصرع|چوتھا مصرع"),
        ("figure",),
        ("caption", "ندی کا کنارہ"),
        ("paragraph", ">" + FULL[5:], FULL, FULL),
        ("footnote", "(۱) یہ حاشیہ اگلے صفحے"),
        ("page-number", "47"),
    ),
    page_of(
        2,
        ("paragraph", "گاؤں کی یادیں"),  # a running head that the layout model missed
        ("paragraph", FULL, FULL, "یہاں ختم۔"),
        ("paragraph", ">نئی بات۔"),
        ("footnote", "پر ختم ہوتا ہے۔"),
        ("page-number", "48"),
    ),
]
JOINED = " ".join(["کتاب"] * 49) + " یہاں ختم۔"


def test_markdown():
    tree = parsed(written("markdown", BOOK))
    assert (texts(tree, "h1"), texts(tree, "h2")) == (["پہلا باب"], ["فہرست"])
    assert (texts(tree, "ol/li"), tree.xpath("ol/@start")) == (["تیسری بات", "چوتھی بات"], ["3"])
    assert texts(tree, "table//th | table//td") == ["نام", "شہر", "سلیم", "لاہور"]
    assert texts(tree, "p")[0].endswith("سال 1947 میں بارش ہوئی[1] اور ختم۔")
    assert texts(tree, "p")[-2:] == [JOINED, "نئی بات۔"]
    assert texts(tree, "section//p")[0].startswith("یہ حاشیہ اگلے صفحے پر ختم ہوتا ہے۔")
    assert len(tree.xpath("p/br")) == len(tree.xpath("p/img")) == 1
    assert not re.search("یادیں|47$|48", "\n".join(texts(tree, "*")).replace("1947", ""))


@given(st.text("#*|<>_-+=[]()!`~&;:.\\12ab ", min_size=1).map(lambda text: " ".join(text.split())).filter(bool))
def test_a_books_own_signs_stay_text_in_markdown(text):
    for kind, path in (("paragraph", "p"), ("heading", "h1"), ("table", "table//th")):
        page = page_of(1, (kind, "x"))
        tree = parsed(written("markdown", [replace(page, lines=(replace(page.lines[0], text=text),))]))
        assert texts(tree, path) == [respelt(Text.of(text)).chars]


def test_word():
    content = written("docx", BOOK)
    document = docx.Document(BytesIO(content))
    styles = [paragraph.style.name for paragraph in document.paragraphs]
    assert styles[:5] == ["Heading 1", "Normal", "Heading 2", "List Number", "List Number"]
    assert styles[6:9] == ["Verse in Halves", "Figure", "Caption"]
    assert [paragraph.text for paragraph in document.paragraphs[9:]] == [JOINED, "نئی بات۔"]
    assert [[cell.text for cell in row.cells] for row in document.tables[0].rows] == [["نام", "شہر"], ["سلیم", "لاہور"]]
    [section] = document.sections
    assert (round(section.page_width.mm), round(section.page_height.mm)) == (210, 297)
    assert section.header.paragraphs[0].text == "گاؤں کی یادیں"
    [mark] = document.element.xpath("//w:footnoteReference")
    assert mark.getparent().getprevious().text.endswith("بارش ہوئی")
    assert "پر ختم ہوتا ہے۔" in zipfile.ZipFile(BytesIO(content)).read("word/footnotes.xml").decode()


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("soffice"), reason="needs LibreOffice")
def test_libreoffice_opens_the_word_file_with_its_notes_and_lists(tmp_path):
    (tmp_path / "book.docx").write_bytes(written("docx", BOOK))
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    subprocess.run(["soffice", profile, "--headless", "--convert-to", "fodt", "book.docx"], cwd=tmp_path, check=True)
    tree = lxml.etree.parse(tmp_path / "book.fodt")
    counts = [len(tree.findall(f".//{{*}}body//{{*}}{name}")) for name in ("h", "note", "list-item", "table", "image")]
    assert counts == [2, 1, 2, 1, 1]


def test_epub_has_its_contents_pages_language_and_direction():
    archive = zipfile.ZipFile(BytesIO(written("epub", BOOK)))
    package, menus = (
        lxml.etree.fromstring(archive.read(f"book/{name}")) for name in ("package.opf", "navigation.xhtml")
    )
    assert (package.findtext(".//{*}language"), package.find("{*}spine").get("page-progression-direction")) == (
        "ur",
        "rtl",
    )
    contents, pages = menus.findall(".//{*}nav")
    assert [link.text for link in contents.findall("{*}ol/{*}li/{*}ol/{*}li/{*}a")] == ["فہرست"]
    assert [link.text for link in pages.iter("{*}a")] == ["47", "48"]


@pytest.mark.slow
@pytest.mark.skipif(not EPUBCHECK.exists(), reason="needs epubcheck")
@pytest.mark.parametrize("pages", [BOOK * 2, [page_of(1)]], ids=["a book", "no text"])
def test_epubcheck_passes(tmp_path, pages):
    (tmp_path / "book.epub").write_bytes(
        written("epub", pages, title="یادیں", author="سلیم", cover=ROOT / "data/page.png")
    )
    command = ["java", "-XX:TieredStopAtLevel=1", "-jar", EPUBCHECK, "--failonwarnings", tmp_path / "book.epub"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_a_note_without_a_mark_is_kept_and_told_of(caplog, tmp_path):
    page = page_of(1, ("paragraph", "یہاں کوئی نشان نہیں۔"), ("footnote", "(2) حاشیہ۔"))
    assert texts(parsed(page.save(tmp_path / "a.md")[0].read_bytes()), "section//p")[0].startswith("(2) حاشیہ۔")
    assert "no mark for 1 footnote" in caplog.text


@pytest.mark.slow
@pytest.mark.parametrize("format_name", ["markdown", "docx", "epub"])
def test_memory_hardly_grows_with_the_pages(format_name, tmp_path):
    form = FORMATS[format_name]
    part = form.part_of(page_of(1, *[("paragraph", *[FULL] * 20, "ختم۔")] * 2))

    def peak(count):
        tracemalloc.start()
        with (tmp_path / "book").open("wb") as stream:
            form.write(stream, [("book.pdf", [part] * count)])
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak(1)
    assert peak(120) < 1.2 * peak(30) + 50_000
