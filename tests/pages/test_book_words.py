"""A book teaches its own words."""

import json
from dataclasses import replace

import pytest
from PIL import ImageFilter

import seqocr
from seqocr.jobs import pooling
from seqocr.pages.book_words import FEWEST_PAGES, revised_together
from seqocr.pages.regions import in_cell, joined_line
from seqocr.recognition.lines.assemble import assemble_line
from seqocr.transcript import Page, Region, Transcript
from tests.pages.compose import PATHS, page_of

COMMON, NAME = -8.0, -19.0  # their log-probabilities by the language models


def line_of(text, spellings):
    line = assemble_line(text, [((n, 0, n + 1, 9), 0.95) for n in range(len(text))], "ltr")
    words = [replace(word, spellings=spellings.get(word.text, (("", 1, COMMON),))) for word in line.words]
    return replace(line, words=tuple(words), region="r1")


def book(*lines, kind="paragraph"):
    pages = [(Page(number, 99, 9, "m"),) for number in range(1, len(lines) + 1)]
    return [
        Transcript(None, (line,), page, regions=(Region.of("r1", kind, [line]),))
        for line, page in zip(lines, pages, strict=True)
    ]


SURE = line_of("said Samreen", {"Samreen": (("", 1, NAME),)})
MISREAD = line_of("and Screen, too", {"Screen,": (("", 1, COMMON - 4), ("Samreen,", 0.2, NAME))})


def test_a_name_that_is_mostly_misread_is_mended_by_its_other_occurrences():
    pages = revised_together(book(*[MISREAD] * 15, *[SURE] * 3))
    assert {page.text for page in pages} == {"and Samreen, too", "said Samreen"}
    [line], [region] = pages[0].lines, pages[0].regions
    assert region.text == "".join(char.text for char in line.characters) == line.text
    assert pages[-1].lines[0].words[1].confidence > SURE.words[1].confidence


def test_a_rival_that_the_book_does_not_show_stays_a_rival():
    assert revised_together(book(MISREAD, *[line_of("a Screen", {})] * 8))[0].text == MISREAD.text


def test_a_persons_line_is_left_as_it_is():
    checked = replace(MISREAD, checked=True)
    assert revised_together(book(checked, *[SURE] * 8))[0].lines == (checked,)


def test_cells_follow_a_word_that_changes_its_length():
    row = joined_line([in_cell(MISREAD, 0, 0), in_cell(SURE, 0, 1)])
    assert revised_together(book(*[row] * 6, kind="table"))[0].regions[0].rows == (
        ("and Samreen, too", "said Samreen"),
    )


@pytest.fixture(scope="module")
def scan(tmp_path_factory):
    path = tmp_path_factory.mktemp("book") / "book.tif"
    first, *others = (page_of(PATHS[:3]).filter(ImageFilter.GaussianBlur(1.5 + n / 5)) for n in range(FEWEST_PAGES))
    first.save(path, save_all=True, append_images=others)
    return path


@pytest.mark.slow
def test_the_command_and_the_api_revise_alike_on_any_cores(cli, scan):
    reader = seqocr.load()
    whole = reader.read(str(scan))
    assert all(json.loads(cli("read", scan, "-f", "jsonl", "-j", jobs).out) == whole.to_dict() for jobs in (1, 2))
    assert whole.lines != tuple(line for page in reader.read_pages(scan) for line in page.lines)


@pytest.mark.slow
def test_pages_that_were_written_before_a_stop_still_count(cli, scan, tmp_path, monkeypatch):
    def texts(folder):
        return [path.read_text("utf-8").partition("<Page ")[2] for path in sorted(folder.glob("*.xml"))]

    cli("read", scan, "-f", "page", "-o", f"{tmp_path}/whole/")
    finished = pooling._finished

    def stopped(*given):
        pages = finished(*given)
        yield from (next(pages) for _ in range(3))
        raise KeyboardInterrupt

    monkeypatch.setattr(pooling, "_finished", stopped)
    assert cli("read", scan, "-f", "page", "-o", f"{tmp_path}/resumed/", "-j", 1).status
    assert 0 < len(texts(tmp_path / "resumed")) < FEWEST_PAGES
    monkeypatch.undo()
    monkeypatch.setattr("seqocr.jobs.pages.PageReader.read_page", None)  # nothing is read twice
    assert cli("read", scan, "-f", "page", "-o", f"{tmp_path}/resumed/", "--resume", "-j", 1).status == 0
    assert texts(tmp_path / "resumed") == texts(tmp_path / "whole")
