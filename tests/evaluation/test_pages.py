import json
import shutil
from itertools import permutations
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from seqocr.core.geometry.boxes import corners
from seqocr.core.problems import Problems
from seqocr.core.text.normalise import tidy
from seqocr.datasets.readers import read_dataset, read_truth
from seqocr.evaluation.pages import best_matches, count_in_order, intersection_over_union, score_each_page
from seqocr.evaluation.report import evaluation_report, summarise
from seqocr.results import Result
from seqocr.transcript import Line, Page
from tests.datasets.markup import page_xml, text_line
from tests.pages.compose import PATHS, page_of
from tests.support import FIXTURES, assert_one_line, label_of

ROWS = [(10, top, 190, top + 20) for top in (0, 25, 50, 75)]
TEXTS = ["one one", "two two", "three", "four"]


@pytest.mark.parametrize(
    ("other", "expected"),
    [
        (corners((0, 0, 1000, 30)), 1),
        (corners((500, 0, 1500, 30)), 1 / 3),
        (((0, 0), (1000, 0), (0, 30)), 1 / 2),
        (corners((0, 30, 1000, 60)), 0),
    ],
)
def test_overlap_by_worked_areas(other, expected):
    assert intersection_over_union(np.array(corners((0, 0, 1000, 30)), float), np.array(other, float)) == pytest.approx(
        expected, abs=0.01
    )


def test_tilted_neighbours_do_not_overlap_though_their_boxes_do():
    line = np.array([(0, 0), (1000, 140), (1000, 170), (0, 30)], float)
    assert intersection_over_union(line, line + np.array([0, 35])) == 0


@given(st.lists(st.lists(st.sampled_from([0, 0.4, 0.5, 0.7, 0.9]), min_size=4, max_size=4), min_size=1, max_size=4))
def test_matching_is_as_good_as_the_best_of_all_pairings(rows):
    likeness = np.array(rows, float)
    matches = best_matches(likeness)
    totals = [
        sum(row[i] for row, i in zip(rows, order, strict=False) if row[i] >= 0.5) for order in permutations(range(4))
    ]
    assert len(set(matches.values())) == len(matches)
    assert sum(likeness[pair] for pair in matches.items()) == pytest.approx(max(totals))


def test_order_counts_the_lines_that_need_not_move():
    assert count_in_order(dict(enumerate([0, 1, 2, 3]))) == 4
    assert count_in_order(dict(enumerate([5, 0, 1, 2]))) == 3  # a footer read first
    assert count_in_order(dict(enumerate([0, 3, 1, 4, 2, 5]))) == 4  # two columns read across


def scored(folder, *found):
    """The summary and the report, for a reader that finds these texts in these boxes."""
    lines = tuple(Line(text, box, 0.9, "ltr", (), (), polygon=corners(box)) for text, box in found)
    Image.new("L", (200, 100), 255).save(folder / "p.png")
    _, pages = read_truth([folder], "page", Problems(), None, "logical")
    result = Result(None, lines, (Page(1, 200, 100, "fake"),))
    scores = list(score_each_page(lambda image: result, tidy, pages, Problems(), jobs=1))
    summary = summarise([], scores)
    head = {"model": "fake", "data": [], "decoder": "none", "folded": False, "skipped": {}}
    return summary, evaluation_report(head | summary, [], scores)


@pytest.mark.parametrize("files", [["p.xml"], ["p.gt.txt"], ["p.xml", "p.gt.txt"]])
def test_a_page_s_measures_by_their_definitions(files, tmp_path):
    contents = {"p.xml": page_xml(*map(text_line, ROWS, TEXTS)), "p.gt.txt": "\r\n\r\n".join(TEXTS)}
    for name in files:
        (tmp_path / name).write_text(contents[name], "utf-8")
    found = [(TEXTS[1], ROWS[1]), (TEXTS[0], ROWS[0]), ("thre", ROWS[2]), ("<b>", (0, 0, 9, 9)), ("x", (0, 9, 9, 19))]
    summary, report = scored(tmp_path, *found)
    assert [summary[key] for key in ("line_precision", "line_recall", "line_order")] == [3 / 5, 3 / 4, 2 / 3]
    # `one one two two three four` against `two two one one thre <b> x`
    assert (summary["page_cer"], summary["cer"], summary["page_characters"]) == (18 / 26, 18 / 26, 26)
    assert (summary["lines"], summary["line_accuracy"], summary["pages_with_outlines"]) == (4, 0.5, "p.xml" in files)
    assert "66.67%" in report and "data:image/jpeg" in report and "<b>" not in report


def test_a_line_without_a_checked_label_counts_for_its_place_but_not_its_text(tmp_path):
    lines = text_line(ROWS[0], "one", 'index="0"'), text_line(ROWS[1], "tvvo", 'conf="0.5"'), text_line(ROWS[2], "")
    (tmp_path / "p.xml").write_text(page_xml(*lines), "utf-8")
    summary, _ = scored(tmp_path, *zip(["one", "two", "three"], ROWS, strict=False))
    assert (summary["page_cer"], summary["page_characters"], summary["matched_lines"]) == (0, 3, 3)


def test_nothing_to_count_gives_no_rate(tmp_path):
    (tmp_path / "p.xml").write_text(page_xml(text_line(ROWS[0], "")), "utf-8")
    summary, _ = scored(tmp_path)
    assert [summary[key] for key in ("cer", "page_cer", "line_precision", "line_recall")] == [None, None, None, 0]


def test_a_reader_s_own_output_beside_the_text_is_not_taken_for_true_outlines(tmp_path):
    (tmp_path / "p.gt.txt").write_text("\n".join(TEXTS), "utf-8")
    (tmp_path / "p.xml").write_text(page_xml(text_line(ROWS[0], TEXTS[0], 'conf="0.9"')), "utf-8")
    assert scored(tmp_path, (TEXTS[0], ROWS[0]))[0]["line_recall"] == 1 / 4


def test_training_takes_the_xml_beside_a_page_s_text(tmp_path):
    for name in ("p", "only-drawn", "only-typed", "line"):
        Image.new("L", (200, 100)).save(tmp_path / f"{name}.png")
    (tmp_path / "p.xml").write_text(page_xml(*map(text_line, ROWS, TEXTS)), "utf-8")
    (tmp_path / "only-drawn.xml").write_text(page_xml(text_line(ROWS[0], "five"), image="only-drawn.png"), "utf-8")
    for name, text in {"p": " ".join(TEXTS), "only-typed": "a\nb", "line": "six"}.items():
        (tmp_path / f"{name}.gt.txt").write_text(text, "utf-8")
    problems = Problems(quiet=True)
    assert [sample.text for sample in read_dataset([tmp_path], problems)] == ["six", *TEXTS, "five"]
    assert problems.counts() == {"with several lines": 1}
    samples, pages = read_truth([tmp_path], "auto", Problems(), None, "logical")
    assert [sample.text for sample in samples] == ["six", "five"]
    assert sorted(page.image.stem for page in pages) == ["only-drawn", "only-typed", "p"]


@pytest.fixture(scope="module")
def typed_page(tmp_path_factory):
    folder = tmp_path_factory.mktemp("typed")
    page_of(PATHS[:4], pitch=90).save(folder / "p.png")
    (folder / "p.gt.txt").write_text("\n".join(map(label_of, PATHS[:4])), "utf-8")
    return folder


@pytest.mark.parametrize("models", [[], ["-m", "open"], ["-m", "tifinagh", "-m", "urdu"]])
def test_the_command_takes_models_as_read_does(models, cli, typed_page):
    summary = json.loads(cli("eval", typed_page / "p.png", *models, "--json").out)
    assert summary["unit"] == "page" and summary["page_cer"] < 0.15
    assert [summary[key] for key in ("line_precision", "line_recall", "line_order")] == [1, 1, 1]
    assert Path(summary["by_page"][0]["image"]).name == "p.png"


def test_a_warning_names_a_page_that_has_outlines(cli, tmp_path):
    shutil.copy(FIXTURES / "scripts" / "three-scripts.png", tmp_path / "p.png")
    assert cli("read", tmp_path / "p.png", "-o", tmp_path / "p.page.xml").status == 0
    shutil.copy(FIXTURES / "scripts" / "three-scripts.gt.txt", tmp_path / "p.gt.txt")
    (tmp_path / "p.page.xml").write_text(
        (tmp_path / "p.page.xml").read_text("utf-8").replace(' conf="', ' x="'), "utf-8"
    )
    warning = cli("eval", tmp_path, "-m", "urdu", "-m", "arabic", "--layout", "page", "-j", 1).err
    assert "p.png" in warning and "left out" in warning


def test_the_table_and_a_page_that_cannot_be_read(cli, typed_page, tmp_path):
    folder = shutil.copytree(typed_page, tmp_path / "pages")
    shutil.copy(folder / "p.gt.txt", folder / "bad.gt.txt")
    (folder / "bad.png").write_bytes(b"")
    outcome = cli("eval", folder, "-m", "urdu", "-j", 1)
    assert "line recall 100.00%" in " ".join(outcome.out.split())
    assert "page CER" in outcome.out and "bad.png" in outcome.err
    assert_one_line(cli("eval", folder, "-m", "urdu", "--layout", "line"), "several lines")
