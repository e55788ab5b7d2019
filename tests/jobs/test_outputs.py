"""What a job may write, and what it must not."""

import json
import os
import shutil
import stat
import subprocess
import sys
from contextlib import ExitStack

import psutil
import pypdfium2
import pytest
from PIL import Image

import seqocr
from seqocr.core.processes import ordered_map
from seqocr.jobs.pages import PageReader
from seqocr.jobs.plan import Request, plan_job
from tests.formats.viewers import pdfium
from tests.support import ROOT, TIFINAGH_LINES, assert_one_line, label_of, printed

WATER = TIFINAGH_LINES / "water.png"


@pytest.fixture
def book(tmp_path):
    first, second = (printed(text) for text in ("ⴰⵣⵓⵍ ⴼⵍⵍⴰⵡⵏ", "ⴰⵖⵔⵓⵎ ⴷ ⵡⴰⵎⴰⵏ"))
    first.save(tmp_path / "book.pdf", save_all=True, append_images=[second], resolution=300, quality=95)
    return tmp_path / "book.pdf"


def before_each_page(monkeypatch, act):
    read_page = PageReader.read_page
    monkeypatch.setattr(PageReader, "read_page", lambda *given: act(*given[1:]) or read_page(*given))


def test_several_outputs_come_from_one_reading(cli, book, tmp_path, monkeypatch):
    read = []
    before_each_page(monkeypatch, lambda _, number: read.append(number))
    names = ["a.md", "a.pdf", "a.epub", "a.txt"]
    assert cli("read", book, *(f"-o{tmp_path / name}" for name in names), "--form-feed", "-j", 1).status == 0
    assert read == [1, 2] and sorted(os.listdir(tmp_path)) == sorted([*names, "book.pdf"])
    assert (tmp_path / "a.txt").read_text("utf-8") == "ⴰⵣⵓⵍ ⴼⵍⵍⴰⵡⵏ\n\fⴰⵖⵔⵓⵎ ⴷ ⵡⴰⵎⴰⵏ\n"
    assert pdfium(tmp_path / "a.pdf") == [["ⴰⵣⵓⵍ ⴼⵍⵍⴰⵡⵏ"], ["ⴰⵖⵔⵓⵎ ⴷ ⵡⴰⵎⴰⵏ"]]


def test_tifinagh_in_latin_letters(cli, book):
    record = json.loads(cli("read", book, "--transliterate", "latin", "-f", "jsonl", "-j", 1).out)
    assert record["text"] == "azul fllawn\naɣrum d waman"
    assert (record["lines"][0]["language"], record["regions"][1]["text"]) == ("zgh-Latn", "aɣrum d waman")


def test_page_files_name_their_images_as_escriptorium_does(cli, book, tmp_path):
    cli("read", book, WATER, "-f", "page", "-o", f"{tmp_path}/out/", "--page-images", tmp_path / "images", "-j", 1)
    markup = "".join(path.read_text("utf-8") for path in (tmp_path / "out").rglob("*.xml"))
    assert sorted(os.listdir(tmp_path / "images")) == ["book.pdf_page_1.png", "book.pdf_page_2.png"]
    assert all(f'imageFilename="{name}"' in markup for name in ("book.pdf_page_2.png", "water.png"))


@pytest.mark.parametrize("option", ["--lines", "--words"])
def test_no_input_is_overwritten(cli, tmp_path, option):
    [given] = seqocr.load().read(WATER).save(tmp_path / "water.page.xml")
    content = given.read_bytes()
    assert_one_line(cli("read", WATER, option, given, "-o", given), given, "also an input")
    assert given.read_bytes() == content


def test_a_read_only_output_is_refused_and_a_private_one_stays_private(cli, tmp_path):
    output = tmp_path / "a.txt"
    output.touch(0o400)
    assert_one_line(cli("read", WATER, "-o", output), output, "read-only")
    output.chmod(0o600)
    assert cli("read", WATER, "-o", output).status == 0
    assert stat.S_IMODE(output.stat().st_mode) == 0o600


def test_a_second_job_on_one_output_is_refused(cli, tmp_path):
    with ExitStack() as first:
        plan_job(Request([str(WATER)], [str(tmp_path / "a.txt")]), first)
        assert_one_line(cli("read", WATER, "-o", tmp_path / "a.txt", "--overwrite"), "another job")
    assert os.listdir(tmp_path) == []


def test_results_inside_the_input_folder_are_not_read_on_resuming(cli, tmp_path):
    shutil.copy(WATER, tmp_path)
    for _ in range(2):
        assert cli("read", tmp_path, "-f", "pdf", "-o", f"{tmp_path}/out/", "--resume").status == 0
    assert [path.name for path in tmp_path.rglob("*.pdf")] == ["water.pdf"]


def test_a_format_that_is_not_written_gives_text_and_names_the_nearest(cli, tmp_path):
    assert ".docx" in cli("read", WATER, "-o", tmp_path / "a.doc").err
    assert (tmp_path / "a.doc").read_text("utf-8").strip() == label_of(WATER)


def test_a_picture_that_exhausts_the_memory_is_named_and_the_rest_are_read(cli, book, monkeypatch):
    def exhaust(_, number):
        if number == 1:
            raise MemoryError

    before_each_page(monkeypatch, exhaust)
    outcome = cli("read", book, "-j", 1)
    assert (outcome.status, outcome.out) == (1, "ⴰⵖⵔⵓⵎ ⴷ ⵡⴰⵎⴰⵏ\n") and "page 1: there is not enough" in outcome.err


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_long_pdf_is_not_opened_for_each_page_nor_left_open(jobs, cli, tmp_path, monkeypatch):
    texts = ["ⴰⵣⵓⵍ ⴼⵍⵍⴰⵡⵏ", "ⴰⵖⵔⵓⵎ ⴷ ⵡⴰⵎⴰⵏ", "ⵜⴰⴼⵓⴽⵜ ⵜⵖⵍⵉ"] * 8
    first, *others = map(printed, texts)
    first.save(tmp_path / "long.pdf", save_all=True, append_images=others, resolution=300, quality=95)
    openings, real = [], pypdfium2.PdfDocument.__init__
    with monkeypatch.context() as patch:
        patch.setattr(pypdfium2.PdfDocument, "__init__", lambda *given: openings.append(1) or real(*given))
        options = ["-m", "tifinagh", "--layout", "line", "-j", jobs, "-o", tmp_path / "out.pdf"]
        assert cli("read", tmp_path / "long.pdf", *options).status == 0
    assert len(openings) <= 3 and not any(file.path.endswith("long.pdf") for file in psutil.Process().open_files())
    assert pdfium(tmp_path / "out.pdf") == [[text] for text in texts]


def dies_at_three(number):
    return os._exit(9) if number == 3 else number


def test_a_worker_that_is_killed_costs_only_its_own_item():
    assert list(ordered_map(dies_at_three, range(12), 2, 1, lambda _: "lost")) == [0, 1, 2, "lost", *range(4, 12)]


def test_a_file_that_is_replaced_midway_is_an_error(cli, book, monkeypatch):
    other = [Image.new("L", (300, 80), 255)] * 2
    before_each_page(monkeypatch, lambda _, n: n == 2 and other[0].save(book, save_all=True, append_images=other[1:]))
    outcome = cli("read", book, "-j", 1)
    assert outcome.status == 1 and "changed while it was read" in outcome.err


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("gs"), reason="needs Ghostscript")
def test_ocrmypdf_reads_with_the_plugin_and_without_tesseract(tmp_path):
    (tmp_path / "gs").symlink_to(shutil.which("gs"))
    command = [sys.executable, "-m", "ocrmypdf", "--plugin", "seqocr.ocrmypdf", "-l", "urd", "--pages", "1", "-j", "1"]
    files = [ROOT / "data/book/book.pdf", tmp_path / "out.pdf", "--sidecar", tmp_path / "out.txt"]
    done = subprocess.run([*command, *files], capture_output=True, text=True, env={**os.environ, "PATH": str(tmp_path)})
    assert done.returncode == 0, done.stderr
    lines = (tmp_path / "out.txt").read_text("utf-8").partition("\f")[0].split("\n")[:10]
    assert pdfium(tmp_path / "out.pdf")[0][:10] == lines and len("".join(lines)) > 300
