"""Made-up pages through the book's writers, read back by other libraries."""

import re
import shutil
import subprocess
import tracemalloc
import zipfile
from collections import Counter
from dataclasses import replace
from io import BytesIO
from pathlib import Path

import docx
import lxml.etree
import pytest
from hypothesis import given
from hypothesis import strategies as st
from markdown_it import MarkdownIt
from mdit_py_plugins.footnote import footnote_plugin
from PIL import Image

from seqocr.formats import FORMATS
from seqocr.formats.book.writing import write_book
from seqocr.results import Result
from seqocr.transcript import BY_HAND, Cell, Page, Region
from tests.formats.results import SIDE, line_of

FULL = " ".join(["کتاب"] * 10)
EPUBCHECK = Path("/usr/share/java/epubcheck.jar")


def page_of(number, *regions):
    """Each region is its kind and its lines' texts; `|` parts cells, and a leading `>` indents."""
    lines, listed = [], []
    for kind, *texts in regions:
        name, own = f"r{len(listed)}", []
        height = {"heading": 90, "subheading": 70}.get(kind, 60)
        for row, text in enumerate(texts):
            words = text.lstrip(">").replace("|", " ")
            line = line_of(words, len(lines) + row, 100 * text.startswith(">"), region=name, height=height)
            parts = re.finditer("[^|]+", text) if "|" in text else ()
            cells = tuple(Cell(row, column, *part.span(), line.box) for column, part in enumerate(parts))
            own.append(replace(line, page=number, cells=cells, language="ur"))
        kind = kind.removeprefix("sub")
        listed.append(Region.of(name, kind, own) if own else Region(name, number, kind, (100, 100, 500, 400), ""))
        lines += own
    sheet = Page(number, SIDE, SIDE, "urdu", layout="layout")
    return Result("book.pdf", tuple(lines), (sheet,), Image.new("L", (SIDE, SIDE), 200), tuple(listed))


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


def written(format_name, pages=BOOK):
    form, stream = FORMATS[format_name], BytesIO()
    form.write(stream, [("book.pdf", map(form.part_of, pages))])
    return stream.getvalue()


def parsed(markdown):
    parser = MarkdownIt("commonmark").enable(["table", "strikethrough"]).use(footnote_plugin)
    return lxml.etree.fromstring(f"<body>{parser.render(markdown.decode())}</body>")


def texts(tree, path):
    return ["".join(element.itertext()).strip() for element in tree.xpath(path)]


def test_markdown():
    tree = parsed(written("markdown"))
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
        assert texts(tree, path) == [text]


def test_word():
    content = written("docx")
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
    (tmp_path / "book.docx").write_bytes(written("docx"))
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    subprocess.run(["soffice", profile, "--headless", "--convert-to", "fodt", "book.docx"], cwd=tmp_path, check=True)
    tree = lxml.etree.parse(tmp_path / "book.fodt")
    counts = [len(tree.findall(f".//{{*}}body//{{*}}{name}")) for name in ("h", "note", "list-item", "table", "image")]
    assert counts == [2, 1, 2, 1, 1]


def test_epub_has_its_contents_pages_language_and_direction():
    archive = zipfile.ZipFile(BytesIO(written("epub")))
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
    (tmp_path / "book.epub").write_bytes(written("epub", pages))
    command = ["java", "-XX:TieredStopAtLevel=1", "-jar", EPUBCHECK, "--failonwarnings", tmp_path / "book.epub"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_what_no_other_page_bears_out_stays_in_the_book():
    body = ("paragraph", FULL, "ختم۔")
    pages = [
        page_of(1, ("paragraph", "بسم اللہ"), ("heading", "گاؤں کی یادیں"), body, ("page-number", "سلیم احمد")),
        *(page_of(n, ("header", "گاؤں کی یادیں"), ("paragraph", "اور"), body, ("page-number", str(n))) for n in (2, 3)),
        page_of(4, ("paragraph", "اور"), ("header", "دوسرا باب"), body),
    ]
    tree = parsed(written("markdown", pages))
    assert texts(tree, "h1|h2") == ["گاؤں کی یادیں", "دوسرا باب"]
    assert [text for text in texts(tree, "p") if FULL not in text] == ["بسم اللہ", "سلیم احمد", "اور", "اور", "اور"]


def test_a_persons_choice_of_a_running_head_needs_no_other_page():
    page = page_of(1, ("header", "یادیں"), ("paragraph", "ختم۔"))
    settled = replace(page, pages=(replace(page.pages[0], layout=BY_HAND),))
    assert [texts(parsed(written("markdown", [one])), "*") for one in (page, settled)] == [["یادیں", "ختم۔"], ["ختم۔"]]


def test_page_numbers_that_are_misread_or_missing_follow_from_their_neighbours():
    read = ["۸۴۷", "۴۸", "۴۹", "", "۵ ۱", "۲", "۵۳", "۱", "۲"]
    pages = [page_of(n, ("paragraph", "ختم۔"), *[("page-number", text)] * bool(text)) for n, text in enumerate(read, 1)]
    menus = lxml.etree.fromstring(zipfile.ZipFile(BytesIO(written("epub", pages))).read("book/navigation.xhtml"))
    labels = [link.text for link in menus.findall(".//{*}nav")[1].iter("{*}a")]
    assert labels == ["۴۷", "۴۸", "۴۹", "۵۰", "۵۱", "۵۲", "۵۳", "۱", "۲"]


@pytest.mark.parametrize(
    ("text", "kept"), [("قیمت 2 روپے تھی۔", "قیمت 2 روپے تھی۔[1]"), ("قیمت تھی۔ 2", "قیمت تھی۔[1]")]
)
def test_a_number_within_a_sentence_is_not_a_notes_mark(text, kept):
    page = page_of(1, ("paragraph", text), ("footnote", "2 حاشیہ۔"))
    assert texts(parsed(written("markdown", [page])), "p") == [kept]


KINDS = ["header", "footer", "page-number", "heading", "paragraph", "list-item", "footnote", "caption", "marginalia"]


@given(
    st.lists(st.lists(st.tuples(st.sampled_from(KINDS), st.sampled_from("ابپت")), max_size=5), min_size=1, max_size=5)
)
def test_every_word_is_in_the_book_or_in_the_report(layout):
    pages = [page_of(n, *((kind, 6 * letter) for kind, letter in own)) for n, own in enumerate(layout, 1)]
    form, stream = FORMATS["markdown"], BytesIO()
    remarks = write_book(form, stream, [("book.pdf", map(form.part_of, pages))])
    book = stream.getvalue().decode()
    reported = Counter(remark.text for remark in remarks if remark.kind != "unmarked-note")
    assert Counter(re.findall("[ا-ی]{6}", book)) + reported == Counter(
        line.text for page in pages for line in page.lines
    )


def test_a_note_without_a_mark_is_kept_and_told_of(caplog):
    page = page_of(1, ("paragraph", "یہاں کوئی نشان نہیں۔"), ("footnote", "(2) حاشیہ۔"))
    assert texts(parsed(written("markdown", [page])), "section//p")[0].startswith("(2) حاشیہ۔")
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
    assert peak(400) < 1.3 * peak(100) + 100_000
