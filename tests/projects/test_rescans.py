import random
from contextlib import closing
from io import BytesIO

import pytest

from seqocr.projects.outlines import moved_line
from seqocr.projects.project import Project
from seqocr.projects.records import successor
from seqocr.projects.structure import StoredRegion
from seqocr.transcript import Page, Transcript
from tests.projects.drafts import reading, seen, texts


def page_texts(seed):
    rng = random.Random(seed)
    return [" ".join("".join(rng.choices("ابپتجدرسکلمنوہی", k=4)) for _ in range(8)) for _ in range(6)]


TEXTS = page_texts(0)


def row(number, text=None, left=0):
    return reading(text or TEXTS[number], top=40 * number, left=left)


def read(project, page, lines):
    project.store_reading(project.page(page), Transcript(None, tuple(lines), (Page(1, 999, 999, "urdu"),)))


@pytest.fixture
def project(tmp_path):
    with closing(Project.open_or_create(tmp_path)) as project:
        project.add("a", BytesIO(b"a"), ".png", 1)
        yield project


def rescan(project, lines, old=1):
    """Larger, tilted and shifted."""

    def move(point):
        moved = complex(*point) * (1.5 + 0.05j) + (70 + 30j)
        return round(moved.real), round(moved.imag)

    [page] = project.insert_pages(1, "b", "b.png", 1, old, is_rescan=True)
    read(project, page, [moved_line(line, move) for line in lines])
    return project.lines.of_page(page)


def test_corrections_go_to_their_lines_however_those_were_read(project):
    read(project, 1, [row(0), row(1, "ا " * 8), row(2), row(3, TEXTS[3].replace(" ", "ا ")), row(5)])
    project.lines.save(2, 0, "سطر", False)
    project.lines.save(2, 1, TEXTS[1] + "۔", True)
    lines = rescan(project, [row(0), row(1, "ب " * 8), *map(row, range(2, 6))])
    assert [line.text for line in lines] == [TEXTS[0], TEXTS[1] + "۔", *TEXTS[2:]]
    assert [line.checked for line in lines] == [False, True, False, False, False, False]
    assert [text for text, _ in project.lines.history(lines[1].id)] == [TEXTS[1] + "۔", "سطر"]


def test_a_persons_breaks_kinds_and_order_are_kept_and_a_line_that_was_missed_joins_them(project):
    read(project, 1, map(row, (0, 1, 2, 4)))
    words, old = TEXTS[1].split(), project.lines.get(2)
    parts = (" ".join(words[:6]), 60), (" ".join(words[6:]) + "۔", 0)
    halves = [successor(row(1, text.rstrip("۔"), left), text, [old], True) for text, left in parts]
    project.lines.arrange(1, seen(project), [1, *halves, 3, 4])
    regions = [StoredRegion("a", "heading", (4,)), StoredRegion("b", "verse", (1, 5, 6, 3))]
    project.lines.arrange(1, seen(project), [4, 1, 5, 6, 3], regions)
    lines = rescan(project, map(row, range(5)))
    assert [line.text for line in lines] == [TEXTS[4], TEXTS[0], parts[0][0], parts[1][0], TEXTS[2], TEXTS[3]]
    assert [(region.kind, len(region.lines)) for region in project.lines.regions(2)] == [("heading", 1), ("verse", 5)]


def test_a_deleted_line_stays_away_and_a_correction_gets_no_scrap_for_its_outline(project):
    read(project, 1, map(row, range(6)))
    project.lines.arrange(1, seen(project), [1, 2, 3, 4, 5])
    project.lines.save(2, 0, "درست", True)
    lines = rescan(project, [row(0), row(1, "ا ب", 90), *map(row, range(2, 6))])
    assert [line.text for line in lines] == [TEXTS[0], "درست", *TEXTS[2:5]]
    assert lines[1].shape.length == pytest.approx(lines[0].shape.length, rel=0.02)


def test_words_that_the_first_scan_cut_off_are_added_to_a_correction(project):
    kept = [text.split()[:6] for text in TEXTS]
    read(project, 1, [row(number, " ".join(words), left=60) for number, words in enumerate(kept)])
    project.lines.save(1, 0, " ".join(["درست", *kept[0][1:]]), True)
    first = rescan(project, map(row, range(6)))[0]
    assert (first.text, first.checked) == (" ".join(["درست", *TEXTS[0].split()[1:]]), False)


def test_a_scan_of_another_page_takes_nothing_and_the_right_one_after_it_does(project):
    read(project, 1, map(row, range(6)))
    project.lines.save(3, 0, "درست", True)
    others = [TEXTS[0], *page_texts(1)[1:]]  # under the same running head
    rescan(project, [row(number, text) for number, text in enumerate(others)])
    assert texts(project, 2) == others
    assert rescan(project, map(row, range(6)), old=2)[2].text == "درست"
