"""The README's and the guide's commands work as they are written, and the manual's links lead somewhere."""

import re
import shlex
import signal
import subprocess
import sys

import httpx
import pypdfium2 as pdfium
import pytest

from tests.proofreading.serving import TOKEN, add, save
from tests.support import ROOT, cer, label_of

PAGES = [
    *ROOT.glob("*.md"),
    *(ROOT / "docs").glob("*.md"),
    *(ROOT / "seqocr/pretrained").glob("*.md"),
    ROOT / "data/README.md",
]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text("utf-8"), re.MULTILINE | re.DOTALL)


def commands(page):
    """Those of seqocr itself. Installing is left to `.ci/run`."""
    steps = [step for block in blocks(page, "sh") for line in block.splitlines() for step in line.split(" && ")]
    return [words[1:] for words in map(shlex.split, steps) if words[0].endswith("seqocr")]


@pytest.fixture
def clone(tmp_path, monkeypatch):
    (tmp_path / "data").symlink_to(ROOT / "data")
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_the_readme(cli, clone, capsys):
    outputs = [cli(*command) for command in commands("README.md")]
    assert outputs and all(outcome.status == 0 for outcome in outputs)
    assert "۱۹۴۷" in outputs[0].out
    [program] = blocks("README.md", "python")
    assert "۱۹۴۷" in subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout


def test_a_line_is_read_with_the_exported_graph_and_with_the_torch_module(cli, clone, capsys):
    [command] = commands("docs/api.md")
    assert cli(*command).status == 0
    names = {}
    for program in blocks("docs/api.md", "python")[-2:]:
        exec(program, names)
        assert cer(label_of(ROOT / "data/urdu/morning.png"), capsys.readouterr().out.strip()) < 0.05


def proofread(command):
    """What the guide does in the browser: add the book, and give each line its true text."""
    arguments = [sys.executable, "-m", "seqocr", *command, "--no-browser", "--token", TOKEN, "-j", "1"]
    truth = (ROOT / "data/book/book.gt.txt").read_text("utf-8").splitlines()
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, text=True) as server:
        try:
            address = re.search(r"http://127.0.0.1:\d+", server.stdout.readline())[0]
            headers = {"Authorization": f"Bearer {TOKEN}"}
            with httpx.Client(base_url=address, headers=headers, timeout=120, trust_env=False) as client:
                page = add(client, "book.pdf", (ROOT / "data/book/book.pdf").read_bytes())
                for line, text in zip(page["lines"], truth[:10], strict=True):
                    assert save(client, line, text).is_success
        finally:
            server.send_signal(signal.SIGINT)


@pytest.mark.slow
def test_the_guide(cli, clone):
    for command in commands("docs/guide.md"):
        if command[0] == "serve":
            proofread(command)
        else:
            shortened = ["--steps", 2] if command[0] == "train" else []
            assert cli(*command, *shortened).status == 0, command
    truth = (ROOT / "data/book/book.gt.txt").read_text("utf-8")
    assert cer(truth, (clone / "book.txt").read_text("utf-8")) < 0.03
    assert (
        cer(truth, "".join(page.get_textpage().get_text_range() for page in pdfium.PdfDocument("searchable.pdf")))
        < 0.06
    )
    assert all((clone / name).stat().st_size for name in ("seen.png", "report.html", "book.docx", "book.alto.xml"))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"
