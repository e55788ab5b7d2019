import json
import os
import shutil
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing
from types import SimpleNamespace

import pytest
from PIL import Image

from seqocr.errors import SeqocrError
from seqocr.jobs import origins
from seqocr.jobs.journal import Journal, restored
from seqocr.jobs.pages import PageReader
from tests.formats.viewers import pdfium
from tests.inputs.files import write_pdf
from tests.pages.compose import PATHS
from tests.support import FIXTURES, assert_one_line, cer, label_of

LINES = [Image.open(path) for path in PATHS[:4]]
KILLED_AT_PAGE_3 = """
import os, signal, sys
from seqocr.cli import main
from seqocr.jobs.pages import PageReader

real = PageReader.read_page
PageReader.read_page = lambda *given: os.kill(os.getpid(), signal.SIGKILL) if given[2] == 3 else real(*given)
main(sys.argv[1:])
"""
KILLED_AT_THE_PDF = """
import os, signal, sys
from seqocr.cli import main
from seqocr.formats.pdf import writer

writer.save_pdf = lambda *given: os.kill(os.getpid(), signal.SIGKILL)
main(sys.argv[1:])
"""


@pytest.fixture
def reads(monkeypatch):
    """The numbers of the pages that get read. Reading one that is in `reads.stop` is like Ctrl-C."""

    class Reads(list):
        stop = ()

    def read_page(*arguments):
        if arguments[2] in numbers.stop:
            raise KeyboardInterrupt
        numbers.append(arguments[2])
        return real(*arguments)

    numbers, real = Reads(), PageReader.read_page
    monkeypatch.setattr(PageReader, "read_page", read_page)
    return numbers


@pytest.fixture
def command(tmp_path):
    return ["read", write_pdf(tmp_path / "book.pdf", *LINES), "-m", "urdu", "--layout", "line", "-j", "1"]


def test_a_killed_job_does_not_read_its_finished_pages_again(cli, command, reads, tmp_path):
    command += ["-o", tmp_path / "out" / "book.pdf"]
    assert subprocess.run([sys.executable, "-c", KILLED_AT_PAGE_3, *command]).returncode == -signal.SIGKILL
    assert cli(*command, "--resume").status == 0 and reads == [3, 4]
    pages = pdfium(tmp_path / "out" / "book.pdf")
    assert all(cer(label_of(path), line) < 0.1 for path, (line,) in zip(PATHS, pages, strict=False)) and len(pages) == 4
    assert os.listdir(tmp_path / "out") == ["book.pdf"]
    assert cli(*command, "--resume").status == 0 and reads == [3, 4]


@pytest.mark.parametrize("change", ["nothing", "the file", "an option", "overwrite"])
def test_finished_pages_serve_only_the_same_job(change, cli, command, reads, tmp_path):
    command += ["-f", "jsonl", "--n-best", 2]
    reads.stop = [3]
    assert cli(*command, "-o", f"{tmp_path}/out/").status == 130
    reads.stop = ()
    if change == "the file":
        write_pdf(tmp_path / "book.pdf", *LINES[::-1])
    command += ["--decoder", "greedy"] * (change == "an option")
    cli(*command, "-o", f"{tmp_path}/out/", *["--overwrite"] * (change == "overwrite"))
    assert reads == [1, 2, *([3, 4] if change == "nothing" else [1, 2, 3, 4])]
    assert json.loads((tmp_path / "out" / "book.jsonl").read_text("utf-8")) == json.loads(cli(*command).out)


@pytest.mark.parametrize("name", ["book.pdf", "book.tif"])
def test_a_page_that_fails_is_kept_and_reported_each_time(name, cli, reads, tmp_path):
    pages = [LINES[0], Image.new("L", (31_000, 2)), LINES[1]]
    if name == "book.pdf":
        write_pdf(tmp_path / name, *pages)
    else:
        pages[0].save(tmp_path / name, save_all=True, append_images=pages[1:])
    command = ["read", tmp_path / name, "-m", "urdu", "-j", 1, "-f", "pdf", "-o", f"{tmp_path}/out/", "--resume"]
    for _ in range(3):
        assert_one_line(cli(*command), name, "limit of 30,000", "page 2")
    assert list(map(len, pdfium(tmp_path / "out" / "book.pdf"))) == [1, 0, 1] and reads == [1, 2, 3]
    (tmp_path / "out" / "book.pdf").unlink()
    assert_one_line(cli(*command), "page 2")
    assert reads == [1, 2, 3, 2]


def test_a_damaged_journal_is_replaced_by_one_that_resumes(cli, command, reads, tmp_path):
    command += ["-o", tmp_path / "a.txt"]
    (tmp_path / ".a.txt.pages").write_bytes(b"no database" * 50)
    reads.stop = [3]
    assert "is damaged" in cli(*command).err
    reads.stop = ()
    assert cli(*command).status == 0 and reads == [1, 2, 3, 4] and lines_in(tmp_path / "a.txt") == 4
    assert restored(b"no record") is None


def test_two_jobs_cannot_make_one_result(tmp_path):
    with closing(Journal(tmp_path / "a.txt")) as first:
        first.put("key", b"")
        with pytest.raises(SeqocrError, match="another job"):
            Journal(tmp_path / "a.txt").get("key")


@pytest.mark.parametrize(("version", "failures"), [(1, ["book.pdf: damaged (page 2)"]), (2, [])])
def test_the_pages_in_a_journal_of_another_release_are_set_aside(version, failures, tmp_path):
    path = shutil.copy(FIXTURES / f"format-{version}-journal.pages", tmp_path / ".a.txt.pages")
    with closing(sqlite3.connect(path)) as connection:
        assert connection.execute("SELECT key FROM pages").fetchall() == [("page 1",)]
    with closing(Journal(tmp_path / "a.txt")) as journal:
        assert journal.get("page 1") is None and journal.failures() == failures
        journal.put("page 1", b"new")
    with closing(Journal(tmp_path / "a.txt")) as journal:
        assert journal.get("page 1") == b"new"


def lines_in(path):
    return len(path.read_text("utf-8").splitlines())


def test_a_result_is_replaced_only_when_asked(cli, command, tmp_path):
    output = tmp_path / "a.txt"
    output.write_text("an edited text")
    assert_one_line(cli(*command, "-o", output), output, "--overwrite")
    assert output.read_text() == "an edited text"
    assert cli(*command, "-o", output, "--overwrite").status == 0 and lines_in(output) == 4


@pytest.mark.parametrize("output", ["a.txt", "out/"])
def test_a_trial_of_some_pages_is_finished_only_for_those_pages(output, cli, command, reads, tmp_path):
    command += ["-o", f"{tmp_path}/{output}"]
    cli(*command, "--pages", "1-2")
    assert cli(*command, "--pages", "1-2", "--resume").status == 0 and reads == [1, 2]
    assert cli(*command, "--resume").status == 0
    assert [lines_in(path) for path in tmp_path.rglob("*.txt")] == [4] and not list(tmp_path.rglob(".*"))


def test_an_edited_trial_is_neither_replaced_nor_passed_off(cli, command, tmp_path):
    command += ["-o", tmp_path / "a.txt"]
    cli(*command, "--pages", "1-2")
    (tmp_path / "a.txt").write_text("edited")
    assert_one_line(cli(*command, "--resume"), "a.txt", "edited", "--overwrite")
    assert (tmp_path / "a.txt").read_text() == "edited"


@pytest.mark.parametrize("kill", [KILLED_AT_PAGE_3, KILLED_AT_THE_PDF], ids=["reading", "writing"])
def test_a_killed_job_leaves_its_outputs_all_old_and_resuming_makes_them_all_new(kill, cli, command, tmp_path):
    out = tmp_path / "out"
    command += ["-o", out / "a.txt", "-o", out / "a.pdf"]
    cli(*command, "--pages", "1-2")
    assert subprocess.run([sys.executable, "-c", kill, *command, "--overwrite"]).returncode == -signal.SIGKILL
    assert lines_in(out / "a.txt") == 2 and list(out.glob(".*.partial"))
    assert cli(*command, "--resume").status == 0
    assert lines_in(out / "a.txt") == 4 and all(pdfium(out / "a.pdf"))
    assert sorted(os.listdir(out)) == ["a.pdf", "a.txt"]


def test_resuming_a_folder_replaces_what_a_killed_overwrite_had_not_reached(cli, reads, tmp_path):
    command = ["read", *PATHS[:3], "-m", "urdu", "-j", 1, "-o", f"{tmp_path}/"]
    for path in PATHS[:3]:
        (tmp_path / f"{path.stem}.txt").write_text("stale")
    reads.stop = [1]
    assert cli(*command, "--overwrite").status == 130
    reads.stop = ()
    assert cli(*command, "--resume").status == 0 and len(reads) == 3
    assert not any(path.read_text("utf-8") == "stale" for path in tmp_path.iterdir())


def test_resuming_does_not_vouch_for_a_result_of_other_inputs(cli, command, tmp_path):
    cli("read", PATHS[0], "-o", tmp_path / "a.txt")
    assert_one_line(cli("read", *PATHS[:2], "-o", tmp_path / "a.txt", "--resume"), "a.txt", "--overwrite")
    cli(*command, "-o", tmp_path / "b.txt")
    write_pdf(tmp_path / "book.pdf", *LINES[::-1])
    assert_one_line(cli(*command, "-o", tmp_path / "b.txt", "--resume"), "book.pdf", "has changed", "b.txt")


@pytest.fixture
def volumes(tmp_path):
    """Two scans of one name, both older than any result."""
    for folder, source in zip(("one", "two"), PATHS, strict=False):
        (tmp_path / folder).mkdir()
        os.utime(shutil.copy(source, tmp_path / folder / "scan.png"), (1e9, 1e9))
    return tmp_path / "one" / "scan.png", tmp_path / "two" / "scan.png"


@pytest.fixture(params=[sys.platform, "win32"], ids=["this system", "with no extended attributes"])
def system(request, monkeypatch, tmp_path_factory):
    monkeypatch.setattr(origins, "sys", SimpleNamespace(platform=request.param))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))


@pytest.mark.usefixtures("system")
@pytest.mark.parametrize("output", ["a.txt", "scan.txt", "out/"])
def test_a_result_is_kept_only_for_the_input_that_it_was_made_from(output, volumes, cli, reads, tmp_path):
    first, second = volumes
    options = "-m", "urdu", "-o", f"{tmp_path}/{output}", "--resume"
    assert cli("read", first, *options).status == 0
    assert_one_line(cli("read", second, *options), second, "another file", "delete")
    shutil.copy(first, second)  # the same input, elsewhere and newer than its result
    assert cli("read", second, *options).status == 0 and reads == [1]
    assert [cer(label_of(PATHS[0]), path.read_text("utf-8").strip()) < 0.1 for path in tmp_path.rglob("*.txt")] == [
        True
    ]


@pytest.mark.usefixtures("system")
def test_a_moved_result_is_still_known_for_that_of_another_volume(volumes, cli, tmp_path):
    cli("read", volumes[0], "-m", "urdu", "-o", f"{tmp_path}/out/")
    moved = (tmp_path / "out").rename(tmp_path / "moved")
    assert_one_line(cli("read", volumes[1], "-m", "urdu", "-o", moved, "--resume"), "another file")
    assert os.listdir(moved) == ["scan.txt"]


@pytest.mark.usefixtures("system")
def test_a_result_with_no_record_goes_by_its_name_and_time(volumes, cli, tmp_path):
    def resumed(name):
        (tmp_path / name).write_text("saved by an editor")
        os.utime(tmp_path / name, (1.1e9, 1.1e9))
        return cli("read", volumes[0], "-m", "urdu", "-o", tmp_path / name, "--resume")

    assert_one_line(resumed("a.txt"), "nothing shows", "a.txt")
    assert resumed("Scan-ocr.txt").status == 0
    volumes[0].touch()
    assert_one_line(resumed("scan.txt"), "has changed")
    assert {path.read_text() for path in tmp_path.glob("*.txt")} == {"saved by an editor"}


def test_the_partial_pictures_of_a_killed_job_are_removed(cli, command, tmp_path):
    (tmp_path / "seen").mkdir()
    ours, foreign = (tmp_path / "seen" / f".{name}.0123abcd.partial" for name in ("book.0001.overlay.png", "b.docx"))
    ours.touch()
    foreign.touch()
    cli(*command, "--overlay", tmp_path / "seen", "--pages", 1)
    assert (ours.exists(), foreign.exists()) == (False, True)
