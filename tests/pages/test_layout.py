"""The layout model's parts against brute force, and the shipped model on pages that a browser set."""

import itertools
import json
import random

import numpy as np
import pytest
from PIL import Image, ImageOps

import seqocr
from seqocr.datasets.layouts import as_found
from seqocr.datasets.synth.layouts.pages import MadeUpLayouts
from seqocr.pages.layout import model
from seqocr.pages.layout.features import KINDS, Column, Link, Piece, PiecedPage, features
from seqocr.pages.layout.model import LayoutModel, best_labels, best_path
from seqocr.pages.regions import CellSpan, column_numbers
from tests.support import FIXTURES, printed

TYPESET = FIXTURES / "typeset"


@pytest.mark.parametrize("seed", range(20))
def test_the_path_takes_in_every_piece_once_and_finds_a_planted_order(seed):
    rng = np.random.default_rng(seed)
    order = (1 + rng.permutation(1 + seed)).tolist()
    scores = rng.normal(size=(2 + seed, 2 + seed))
    is_above = np.zeros(scores.shape, bool)
    is_above[order[:-2], order[2:]] = True
    assert sorted(best_path(scores, is_above)) == sorted(order)
    scores[[0, *order], [*order, 0]] += 10
    assert best_path(scores, is_above) == order


@pytest.mark.parametrize("seed", range(10))
def test_two_columns_are_each_read_downwards_in_the_best_such_order(seed):
    scores = np.random.default_rng(seed).normal(size=(7, 7))
    scores[[0, 3], [3, 1]] += 4  # which tempts a greedy path upwards
    is_above = np.zeros(scores.shape, bool)
    is_above[[1, 2, 4, 5], [2, 3, 5, 6]] = True
    orders = map(list, itertools.permutations(range(1, 7)))
    downwards = [path for path in orders if sorted(path, key=lambda row: row > 3) == [1, 2, 3, 4, 5, 6]]
    assert best_path(scores, is_above) == max(downwards, key=lambda path: scores[[0, *path], [*path, 0]].sum())


@pytest.mark.parametrize("seed", range(8))
def test_labels_are_the_best_in_which_a_region_has_one_kind(seed):
    rng = np.random.default_rng(seed)
    links, kinds = rng.normal(size=(3, len(Link))), rng.normal(size=(3, len(KINDS)))

    def allowed(before, kind):
        within = {"table": list(Link), "verse": [Link.LINE, Link.CELL, Link.ROW], "figure": []}
        return [Link.REGION, *(within.get(kind, [Link.LINE, Link.ROW]) if before == kind else ())]

    def score(labels):
        own = sum(kinds[place, KINDS.index(kind)] for place, (_, kind) in enumerate(labels))
        return own + sum(links[place, labels[place][0]] for place in (1, 2))

    every = (
        [(Link.REGION, first), (one, second), (other, third)]
        for first, second, third in itertools.product(KINDS, repeat=3)
        for one in allowed(first, second)
        for other in allowed(second, third)
    )
    assert best_labels(links, kinds) == max(every, key=score)


@pytest.mark.parametrize("seed", range(10))
def test_features_do_not_depend_on_the_pages_scale_or_place(seed):
    page = as_found(MadeUpLayouts(10, 0)[seed], random.Random(seed)).page

    def moved(piece):
        ends = [30 * value + 500 for value in piece[:4]]
        return Piece(*ends, 30 * piece.height, *piece[5:8], 30 * piece.advance, 30 * piece.stroke)

    edges, *rules = (tuple(30 * value + 500 for value in box) for box in (page.edges, *page.rules))
    other = features(PiecedPage(list(map(moved, page.pieces)), edges, rules))
    assert features(page)[:, len(Column) :] == pytest.approx(other[:, len(Column) :], abs=1e-3)


@pytest.mark.parametrize(
    ("rows", "columns"),
    [
        ([[(0, 4), (6, 9), (12, 15)], [(0, 2), (12, 13)]], [0, 1, 2, 0, 2]),
        ([[(0, 15)], [(0, 3), (6, 8), (12, 14)]], [0, 0, 1, 2]),
        ([[(0, 3), (6, 7)], [(0, 2), (9, 10)], [(0, 4), (8.5, 10)]], [0, 1, 0, 1, 0, 1]),
    ],
    ids=["an empty cell", "a cell across the table", "a head at the other side of its column"],
)
def test_cells_find_their_columns(rows, columns):
    assert column_numbers([CellSpan(row, *cell) for row, cells in enumerate(rows) for cell in cells]) == columns


def test_a_broadsheet_is_read_in_parts_column_by_column(monkeypatch):
    sizes = []
    monkeypatch.setattr(model, "features", lambda page: sizes.append(len(page.pieces)) or features(page))
    pieces = [Piece(14 * x, 14 * x + 12, 1.4 * y, 1.4 * y, 1, "urdu") for x in range(12) for y in range(60)]
    steps = LayoutModel("layout").arrange(PiecedPage(pieces, (-2, -2, 170, 86)))
    assert [step.piece for step in steps] == list(range(len(pieces)))
    assert max(sizes) <= 320 and sum(sizes) == len(pieces)


def test_eval_finds_the_lines_order_and_regions_of_pages_that_a_browser_set(cli):
    summary = json.loads(cli("eval", TYPESET, "--layout", "page", "--json", "-j", 1).out)
    assert (summary["pages"], summary["pages_in_order"], summary["region_recall"]) == (2, 1, 1)
    assert summary["true_regions"] == 20 and summary["page_cer"] < 0.02


def test_a_table_keeps_its_empty_cell_and_regions_survive_page_and_alto(tmp_path):
    reader = seqocr.load()
    result = reader.read(TYPESET / "urdu.png")
    [table] = [region for region in result.regions if region.kind == "table"]
    assert table.rows[1:3] == (("تاریخ", "120", "پہلی"), ("شاعری", "", "دوسری"))
    assert result.to_dict()["regions"][0].keys() >= {"id", "page", "kind", "box", "text"}
    for name in ("a.page.xml", "a.alto.xml"):
        [path] = result.save(tmp_path / name)
        again = reader.read(TYPESET / "urdu.png", lines=path)
        assert [(one.id, one.kind) for one in again.regions] == [(one.id, one.kind) for one in result.regions]


@pytest.mark.parametrize("text", ["247", "ⵣ"])
def test_one_letter_or_number_within_wide_margins_is_read(text):
    assert seqocr.load().read(ImageOps.expand(printed(text), 600, 255)).text == text


def test_a_mirrored_page_is_not_read_as_sure_nonsense():
    with Image.open(TYPESET / "tifinagh.png") as page:
        lines = seqocr.load().read(ImageOps.mirror(page.convert("L"))).lines
    assert 2 * sum(line.doubtful for line in lines) > len(lines)
