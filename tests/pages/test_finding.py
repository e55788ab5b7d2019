"""From maps to lines, and from looks to all of a picture's lines, without a trained network."""

from dataclasses import replace

import numpy as np
import pytest

from seqocr.core.geometry.shapes import LineShape, offsets_from
from seqocr.datasets import windows
from seqocr.pages import finder
from seqocr.pages.detection import detect, lone_row
from seqocr.pages.finder import NetworkFinder
from seqocr.pages.found import FinderSpec, Thresholds
from seqocr.pages.maps import decode_maps
from seqocr.pages.pieces import cut_at_gutters, with_kashidas_joined
from tests.pages.compose import PATHS, composed
from tests.pages.fakes import SCRIPTS, FakeFinder, found

SPEC = FinderSpec(SCRIPTS, (), Thresholds())


def find_lines(picture, finder):
    return detect(picture, finder).lines


def lines_in(maps, spec):
    return decode_maps(maps, spec).lines


def perfect_maps(shapes, size):
    """What a network would give that had learnt its targets exactly."""
    targets = windows.target_maps(shapes, size, SCRIPTS).astype(np.float32)
    classes = [targets[windows.TURN_TARGET] == turn for turn in range(4)]
    classes += [targets[windows.SCRIPT_TARGET] == script for script in range(3)]
    probabilities = np.stack([*targets[windows.BAND_TARGETS], np.exp(targets[windows.HEIGHT_TARGET])])
    return np.log(np.concatenate([probabilities, [targets[windows.LIGHT_INK_TARGET] == 1], classes]).clip(1e-4))


@pytest.mark.parametrize("seed", range(25))
def test_a_line_comes_back_from_its_maps(seed):
    rng = np.random.default_rng(seed)
    height, turn = rng.uniform(10, 40), np.radians(90 * rng.integers(4) + rng.uniform(-20, 20))
    along = np.linspace(-1, 1, 15)
    curve = 200 * along + 1j * rng.uniform(-15, 15) * along**2
    points = curve * np.exp(1j * turn) + 256 + 256j
    shape = LineShape(np.column_stack([points.real, points.imag]), height, SCRIPTS[seed % 3], polarity="light")
    [line] = lines_in(perfect_maps([shape], (512, 512)), SPEC)
    distances, offsets = offsets_from(shape.centre, line.shape.centre)
    assert np.abs(offsets).max() < 0.2 * height
    assert distances[[0, -1]] == pytest.approx([-0.2 * height, shape.length + 0.2 * height], abs=0.2 * height + 1)
    assert line.shape.height == pytest.approx(height, rel=0.01)
    assert (line.shape.script, line.shape.polarity) == (shape.script, "light")


def test_two_bands_that_touch_are_parted():
    maps = perfect_maps([found(20, 230, y).shape for y in (40, 60)], (256, 128))
    maps[:4, 10:15, 10:50] = np.maximum(maps[:4, 10:15, 10:50], np.log(0.55))
    assert [line.shape.centre[0, 1] for line in lines_in(maps, SPEC)] == pytest.approx([40, 60], abs=1.5)


def test_tiles_give_the_lines_of_one_look(monkeypatch):
    network, picture = NetworkFinder("finder"), composed(PATHS * 2, PATHS * 2).picture
    whole = network.detect(picture, 0.6).lines
    monkeypatch.setattr(finder, "_TILE", 192)
    tiled = network.detect(picture, 0.6).lines
    assert len(whole) == len(tiled) == 24
    for line in whole:
        assert min(np.abs(line.shape.centre[[0, -1]] - other.shape.centre[[0, -1]]).max() for other in tiled) < 6


def test_further_looks_find_the_smallest_and_largest_text_once_each():
    lines = [found(100, 2800, 600, height=600), found(100, 2800, 1400, height=100)]
    lines += [
        found(100, 1400, y, height=height) for y, height in zip(range(1600, 2000, 100), (30, 30, 30, 14), strict=True)
    ]
    seen = find_lines(np.zeros((3000, 3000), np.uint8), FakeFinder(lines))
    assert sorted(line.shape.centre[0, 1] for line in seen) == [line.shape.centre[0, 1] for line in lines]


def test_a_picture_full_of_large_lines_is_seen_small_unless_that_hides_tiny_ones():
    body = [found(10, 590, y, height=44) for y in range(40, 540, 60)]
    picture = np.zeros((600, 600), np.uint8)
    finder = FakeFinder(body)
    assert len(find_lines(picture, finder)) == len(body)
    assert finder.pixels_seen < 0.6 * picture.size
    footnote = found(10, 590, 580, height=12)
    assert len(find_lines(picture, FakeFinder([*body, footnote]))) == len(body) + 1


def test_a_picture_ten_times_as_long_costs_no_more_than_ten_times():
    short, long = (FakeFinder([found(100, 900, 100, height=40)]) for _ in range(2))
    find_lines(np.zeros((1400, 1000), np.uint8), short)
    find_lines(np.zeros((14000, 1000), np.uint8), long)
    assert 2 < long.pixels_seen / short.pixels_seen <= 10


def test_a_doubtful_line_and_a_lone_word_follow_their_page():
    page = [found(50, 550, y) for y in (50, 90, 130)]
    doubtful, word = replace(found(50, 550, 170).turned_round(), upright=0.7), found(50, 70, 210).turned_round()
    seen = find_lines(np.zeros((600, 600), np.uint8), FakeFinder([*page, doubtful, replace(word, upright=1)]))
    assert [line.shape.degrees for line in seen] == pytest.approx([0] * 5)


@pytest.mark.parametrize(
    ("lines", "parts"),
    [
        ([found(5, 500, 40, 45)], 1),
        ([found(5, 200, 40, 45), found(300, 500, 42, 45)], 2),
        ([found(5, 500, 40, 45), found(5, 500, 2, 30)], 1),
        ([found(5, 500, 22, 35), found(5, 500, 58, 35)], 0),
        ([found(5, 200, 40, 15)], 0),
    ],
    ids=["one line", "a verse", "with a sliver", "two lines", "small in a wide margin"],
)
def test_what_counts_as_a_crop_of_one_line(lines, parts):
    assert len(lone_row(np.zeros((80, 510), np.uint8), lines)) == parts


@pytest.mark.parametrize(("faltering", "lines"), [(range(5), 10), ([2], 5)])
def test_bands_are_cut_where_they_falter_one_below_another(faltering, lines):
    maps = perfect_maps([found(20, 490, 40 + 32 * row).shape for row in range(5)], (512, 224))
    for row in faltering:
        maps[:4, 6 + 8 * row : 14 + 8 * row, 50:52] += np.log(0.7)
    parts = cut_at_gutters(lines_in(maps, SPEC))
    assert len(parts) == lines
    assert all(abs(part.shape.centre[0, 0] - 204) < 3 for part in parts if part.shape.centre[0, 0] > 100)


@pytest.mark.parametrize(("stroke_ends_at", "rule_at", "lines"), [(300, 480, 1), (240, 480, 2), (300, 200, 2)])
def test_only_an_unbroken_stroke_that_no_rule_crosses_joins_two_lines(stroke_ends_at, rule_at, lines):
    picture = np.full((100, 500), 255, np.uint8)
    picture[53:55, 150:stroke_ends_at] = 0
    rules = [np.array([(rule_at, 0), (rule_at, 100)])]
    assert len(with_kashidas_joined(picture, [found(300, 450, 50), found(20, 150, 50)], rules)) == lines


def with_marks(maps):
    return np.concatenate([maps, np.full((3, *maps.shape[1:]), -9, maps.dtype)])


def test_no_line_crosses_an_upright_rule_and_a_picture_is_boxed():
    maps = with_marks(perfect_maps([found(20, 490, 40).shape], (512, 256)))
    maps[-1, 2:30, 64] = maps[-3, 40:60, 10:50] = 0
    seen = decode_maps(maps, replace(SPEC, has_marks=True))
    assert sorted(line.shape.centre[:, 0].mean() < 256 for line in seen.lines) == [False, True]
    assert [rule.round().tolist() for rule in seen.rules] == [[[258, 8], [258, 120]]]
    assert seen.pictures == [(40, 160, 200, 240)]
