"""The Python API can do what the command does."""

import io
import json
import pickle
import re
import shutil
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from lxml import html
from PIL import Image, ImageOps

import seqocr
from seqocr.formats import FORMATS
from seqocr.jobs.pages import PageReader
from tests.formats.results import line_of, result_of
from tests.formats.viewers import pdfium
from tests.inputs.files import PAGE, TEXT, saved, write_pdf
from tests.support import FIXTURES, ROOT, URDU_LINES, assert_one_line, cer, label_of

YEAR = URDU_LINES / "year.png"


@pytest.fixture
def book(tmp_path):
    return write_pdf(tmp_path / "book.pdf", Image.open(YEAR), Image.open(URDU_LINES / "morning.png"))


def test_bytes_and_open_files(urdu, book, tmp_path):
    expected = urdu.read(book)
    with book.open("rb") as file:
        assert urdu.read(file) == expected
    for source in (book.read_bytes(), bytearray(book.read_bytes()), io.BytesIO(book.read_bytes())):
        assert urdu.read(source) == replace(expected, source=None)
    with book.open() as file, pytest.raises(seqocr.ImageError, match=r'book\.pdf: .*"rb"'):
        urdu.read(file)


@pytest.mark.parametrize("source", [PAGE, np.asarray(PAGE), saved(PAGE, "PNG")], ids=["Pillow", "array", "bytes"])
def test_what_was_read_from_memory_makes_a_pdf(source, urdu, tmp_path):
    result = pickle.loads(pickle.dumps(urdu.read(source)))
    result.save(tmp_path / "a.pdf")
    assert pdfium(tmp_path / "a.pdf") == [result.text.splitlines()]


def test_pages_are_read_as_they_are_asked_for(urdu, book, monkeypatch):
    whole, read, real = urdu.read(book), [], PageReader.read_page
    monkeypatch.setattr(PageReader, "read_page", lambda *arguments: read.append(arguments[2]) or real(*arguments))
    pages = urdu.read_pages(book)
    assert next(pages) == next(whole.by_page()) and read == [1]
    assert [page.pages[0].number for page in pages] == [2]
    with pytest.raises(seqocr.ImageError, match=r"book\.pdf: has no page 3"):
        urdu.read(book, pages=[3])


@pytest.mark.parametrize("name", ["text", "paragraphs", "jsonl", "hocr", "alto", "page"])
def test_a_result_saves_what_the_command_writes(name, cli, urdu, book, tmp_path):
    cli("read", book, "-m", "urdu", "-j", 1, "-f", name, "-o", f"{tmp_path}/command/")
    files = urdu.read(book).save(tmp_path / "api" / f"book{FORMATS[name].suffixes[0]}")
    assert files == sorted((tmp_path / "api").iterdir()) and len(files) == (2 if name == "page" else 1)
    for file in files:
        ours, theirs = (path.read_text("utf-8") for path in (file, tmp_path / "command" / file.name))
        assert re.sub(r"\d\d:\d\d:\d\d", "", ours) == re.sub(r"\d\d:\d\d:\d\d", "", theirs)


def test_mistakes_in_saving(urdu, book, tmp_path):
    result = urdu.read(book)
    for path, form, cause in [
        (book, None, "was read"),
        ("a.png", None, ".docx"),
        ("a.srt", None, "video"),
        ("a", "x", "unknown"),
    ]:
        with pytest.raises(seqocr.ConfigError, match=cause):
            result.save(tmp_path / path, form)


def test_a_notebook_shows_the_page_and_its_text_as_text():
    shown = html.fromstring(replace(result_of([line_of("کتاب <b> قلم", 0)]), source="<i>.png")._repr_html_())
    assert shown.xpath("//img/@src")[0].startswith("data:image/jpeg") and not shown.xpath("//b|//i")
    assert shown.xpath("//div[@dir='rtl']/text()") == ["کتاب <b> قلم"]


@pytest.mark.parametrize("name", ["page", "alto"])
def test_lines_from_a_folder_of_layouts(name, cli, tmp_path):
    scans, layouts = tmp_path / "scans", tmp_path / "layouts"
    for folder, rows in (("a", [300, 0]), ("b", [0])):
        (scans / folder).mkdir(parents=True)
        pages = [
            PAGE.transform(PAGE.size, Image.Transform.AFFINE, (1, 0, 0, 0, 1, row // 5), fillcolor=255) for row in rows
        ]
        write_pdf(scans / folder / "x.pdf", *pages)
    command = ["read", scans, "-m", "urdu", "-j", 1]
    cli(*command, "-f", name, "-o", layouts)
    assert cer("\n".join([TEXT] * 3), cli(*command, "--lines", layouts).out.strip()) < 0.08
    shutil.rmtree(layouts / "b")
    assert_one_line(cli("read", scans / "b", "-m", "urdu", "--lines", layouts), "x.pdf", "no PAGE or ALTO file")
    assert_one_line(cli(*command, "--lines", next((layouts / "a").iterdir())), "only one input")
    assert_one_line(cli(*command, "--lines", "absent"), "--lines absent")


def test_given_lines_are_read_in_their_order_and_no_others(urdu, tmp_path):
    found = urdu.read(PAGE)
    replace(found, lines=(found.lines[2], found.lines[0])).save(tmp_path / "a.page.xml")
    lines = urdu.read(PAGE, lines=tmp_path / "a.page.xml").lines
    assert [cer(TEXT.splitlines()[row], line.text) < 0.1 for row, line in zip((2, 0), lines, strict=True)] == [True] * 2


def test_the_overlay_has_the_outlines_on_the_colour_page(cli, tmp_path):
    ImageOps.colorize(PAGE, "navy", "wheat").save(tmp_path / "a.png")
    outcome = cli("read", tmp_path / "a.png", "-m", "urdu", "-f", "jsonl", "--overlay", tmp_path / "seen.png")
    seen, (x, y) = Image.open(tmp_path / "seen.png"), json.loads(outcome.out)["lines"][0]["polygon"][0]
    assert seen.getpixel((2, 2)) == (245, 222, 179) and seen.getpixel((x, y))[0] < 40


def test_drafts_that_nobody_changed_are_counted(cli, tmp_path):
    PAGE.save(tmp_path / "a.png")
    crops = tmp_path / "crops"
    cli("read", tmp_path / "a.png", "-m", "urdu", "--crops", crops)
    assert len([path for path in crops.iterdir() if not path.name.startswith(".")]) == 6
    (crops / "a_002.gt.txt").write_text("درست", "utf-8")
    assert "2 labels are drafts that nobody changed" in cli("check", crops).err
    shutil.copy(FIXTURES / "format-1-drafts.json", crops / ".a.drafts.json")
    assert "1 labels are drafts" in cli("check", crops).err
    (crops / ".a.drafts.json").write_text("[")
    assert "damaged" in cli("check", crops).err


@pytest.mark.slow
def test_the_manuals_dask_example(tmp_path):
    (example,) = re.findall(
        r"```python\n((?:(?!```).)*dask.*?)```", (ROOT / "docs" / "clusters.md").read_text("utf-8"), re.S
    )
    (tmp_path / "example.py").write_text(
        example.replace("Client(", "Client(n_workers=2, dashboard_address=None, "), "utf-8"
    )
    shutil.copytree(URDU_LINES, tmp_path / "data" / "urdu")
    subprocess.run([sys.executable, "example.py"], cwd=tmp_path, check=True, timeout=240)
    images = sorted(URDU_LINES.glob("*.png"))
    texts = [(tmp_path / "results" / f"{image.stem}.txt").read_text("utf-8").strip() for image in images]
    assert cer(" ".join(map(label_of, images)), " ".join(texts)) < 0.08
