"""The README's figures hold on the public sets. Those are other people's scans, so they are not in the repository."""

import re
import subprocess
import sys

import pytest

import seqocr
from seqocr.core.processes import usable_cores
from tests.support import ROOT

pytestmark = pytest.mark.slow

SETS = ROOT / "data" / "sets"
SLACK = 0.1  # points; int8 arithmetic differs a little between processors


def stated(row, pattern):
    """The percentage before `pattern`, in our cell of the README's one row that has these words."""
    rows = [line.split("|") for line in (ROOT / "README.md").read_text("utf-8").splitlines() if line.startswith("|")]
    [cell] = [cells[2] for cells in rows if row in cells[1]]
    return float(re.search(rf"([\d.]+)% {pattern}", cell)[1])


def present(name):
    if not (SETS / name).is_dir():
        pytest.skip(f"data/sets/{name} is not here")
    return SETS / name


def benchmark(part):
    command = [sys.executable, ROOT / "benchmarks" / "books.py", part]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


@pytest.mark.parametrize(
    ("row", "name", "options"),
    [
        ("newspapers", "urdu-news", {}),
        ("lithograph", "urdu-pages", {"layout": "page"}),
        ("handwritten", "urdu-hand/test", {}),
        ("unseen typefaces", "tifinagh-faces", {}),
    ],
)
def test_character_error_rates(row, name, options):
    scores = seqocr.evaluate(present(name), jobs=usable_cores(), **options)
    assert not scores["skipped"] and 100 * scores["cer"] <= stated(row, "CER") + SLACK


def test_accuracy_by_utrnets_measure():
    scores = seqocr.evaluate(present("urdu-lines/test"), "urdu", jobs=usable_cores())
    assert scores["lines"] == 2096 and 100 * scores["character_accuracy"] >= stated("UTRSet-Real", "accuracy") - SLACK


def test_wrong_words_in_newspapers():
    present("urdu-news")
    wrong = re.search(r"([\d.]+)% of \d+ agreed words are wrong", benchmark("words"))[1]
    assert float(wrong) <= stated("newspapers", "of words wrong") + SLACK


def test_book_pages_and_their_regions():
    present("books")
    whole, pages, right = re.search(r"(\d+) of (\d+) pages whole.*; ([\d.]+)%", benchmark("regions")).groups()
    assert whole == pages == "20" and round(float(right)) >= stated("book pages", "of the regions")
