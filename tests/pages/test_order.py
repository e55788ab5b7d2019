"""Reading order, from shuffled shapes. Each layout lists its lines in the order in which a person reads them."""

import random
from dataclasses import replace

import numpy as np
import pytest

from seqocr.pages.order import reading_order
from tests.pages.fakes import found

SIZE = (3000, 3000)


def column(left, right, top, count, pitch=32):
    return [(left, right, top + row * pitch) for row in range(count)]


def by_rows(*columns):
    return [line for row in zip(*columns, strict=True) for line in row]


RAGGED = [(100, 100 + width, 100 + 32 * row) for row, width in enumerate((400, 90, 380, 250, 60, 410))]
LAYOUTS = {
    "ragged": RAGGED,
    "columns out of step": column(100, 400, 100, 8) + column(420, 720, 113, 8) + column(740, 1040, 92, 9),
    "headings over columns": [
        (200, 700, 50),
        *column(100, 400, 100, 5),
        *column(430, 730, 115, 5),
        (300, 500, 300),
        *column(100, 400, 340, 4),
        *column(430, 730, 355, 4),
    ],
    "a heading over two of three": [
        *column(100, 400, 100, 9),
        (450, 1000, 100),
        *column(430, 730, 150, 6),
        *column(760, 1060, 165, 6),
    ],
    "running head": [(100, 200, 30), (690, 730, 30), *column(100, 400, 100, 6), *column(430, 730, 114, 6)],
    "spread": [(300, 340, 30), *column(100, 500, 100, 6), (900, 940, 30), *column(700, 1100, 115, 6)],
    "margin note": [*column(220, 700, 100, 12), *column(100, 180, 170, 3, 25)],
    "contents": by_rows(
        [(100, 100 + width, 100 + 40 * row) for row, width in enumerate((300, 90, 200, 150))],
        column(700, 730, 100, 4, 40),
    ),
    "table": by_rows(*(column(left, left + 70, 100, 5, 45) for left in (100, 250, 400))),
    "numbered lines": [(100, 120, 100), *column(170, 700, 100, 4), (100, 120, 228), *column(170, 700, 228, 4)],
    "ragged numbered lines": [
        line for left, y in ((100, 100), (330, 140), (200, 180)) for line in ((left, left + 15, y), (left + 70, 800, y))
    ],
    "rows of cards": [line for top in (100, 500) for line in column(100, 400, top, 2) + column(440, 740, top + 14, 2)],
}


def blocks_of(spans, direction="ltr", degrees=0, shear=0):
    turn = np.radians(degrees)
    matrix = np.array([[1, 0], [shear, 1]]) @ [[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]]
    lines = []
    for number, (left, right, y) in enumerate(spans):
        line = found(*((1200 - right, 1200 - left) if direction == "rtl" else (left, right)), y, name=str(number))
        lines.append(replace(line, shape=replace(line.shape, centre=line.shape.centre @ matrix + 1500)))
    random.Random(len(spans)).shuffle(lines)
    return reading_order(lines, direction, SIZE)


def numbers(blocks):
    return [int(line.shape.id) for block in blocks for row in block.rows for line in row]


@pytest.mark.parametrize("direction", ["ltr", "rtl"])
@pytest.mark.parametrize(("degrees", "shear"), [(0, 0), (8, 0), (-90, 0), (177, 0), (2, 0.06)])
@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts(name, direction, degrees, shear):
    assert numbers(blocks_of(LAYOUTS[name], direction, degrees, shear)) == list(range(len(LAYOUTS[name])))


def test_level_columns_are_left_for_the_text_to_decide():
    [block] = blocks_of(by_rows(column(100, 400, 100, 4), column(460, 760, 100, 4)), "rtl")
    assert numbers([block]) == list(range(8)) and numbers(block.columns) == [0, 2, 4, 6, 1, 3, 5, 7]


def test_a_line_up_the_margin_comes_last():
    note = found(0, 200, 0, name="6")
    note = replace(note, shape=replace(note.shape, centre=np.array([(50.0, 300), (50, 90)])))
    body = [found(*span, name=str(number)) for number, span in enumerate(RAGGED)]
    assert numbers(reading_order([note, *body], "ltr", SIZE)) == list(range(7))


def test_the_fragments_of_a_line_are_joined():
    [block] = blocks_of([(100, 500, 100), (100, 280, 132), (295, 500, 132), (100, 500, 164)], "rtl")[1:2]
    assert [line.shape.length for [line] in block.rows] == [pytest.approx(408)]


def test_a_clippings_strip_of_the_next_column_is_left_out():
    lines = [found(*span, name=str(n)) for n, span in enumerate(column(60, 400, 30, 6) + column(0, 40, 40, 6))]
    assert numbers(reading_order(lines, "rtl", (420, 260))) == list(range(6))


@pytest.mark.parametrize("seed", range(30))
def test_no_line_of_a_jumble_is_lost_or_doubled(seed):
    rng = np.random.default_rng(seed)
    spans = [(left, left + rng.uniform(5, 400), rng.uniform(0, 500)) for left in rng.uniform(0, 700, 40)]
    lines = [line for block in blocks_of(spans) for row in block.rows for line in row]
    assert len({line.shape.id for line in lines}) == len(lines)
    covered = [
        (line.shape.centre[0, 0] - 1500, line.shape.centre[-1, 0] - 1500, line.shape.centre[:, 1] - 1500)
        for line in lines
    ]
    for left, right, y in spans:
        assert any(start <= left and right <= end and np.abs(rows - y).min() < 12 for start, end, rows in covered)


def test_a_loose_last_word_is_not_tied_to_the_next_column():
    first = [*column(100, 400, 100, 3), (100, 340, 196), *column(100, 400, 228, 3)]
    blocks = blocks_of([*first, *column(430, 730, 108, 7), (372, 395, 196)], "rtl")
    assert numbers(blocks) == list(range(14))
