import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from seqocr.core.geometry.shapes import LineShape, cut_strip, offsets_from, points_along
from seqocr.errors import ImageError
from tests.support import printed


def straight(degrees, length=300, height=40, middle=(250, 250)):
    half = length / 2 * np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])
    return LineShape(np.array([middle - half, middle + half]), height, "urdu")


def test_points_along_a_bent_path_and_past_its_ends():
    path = np.array([(0, 0), (3, 4), (13, 4)], float)
    assert np.allclose(points_along(path, np.array([-5, 2.5, 10, 20])), [(-3, -4), (1.5, 2), (8, 4), (18, 4)])
    assert np.allclose(offsets_from(path, np.array([(8.0, 7.0), (20, 2)])), [(10, 22), (3, -2)])


@given(st.floats(-179, 179), st.floats(50, 400), st.floats(8, 60))
def test_a_shape_comes_back_from_its_polygon_and_baseline(degrees, length, height):
    shape = straight(degrees, length, height)
    again = LineShape.from_outline(shape.polygon, shape.baseline)
    assert np.allclose(again.centre, shape.centre, atol=1e-4) and again.height == pytest.approx(height)


@pytest.mark.parametrize("degrees", [-20, 8, 95, 183])
def test_a_long_polygon_gives_its_own_slope(degrees):
    shape = straight(degrees, height=20)
    again = LineShape.from_outline(shape.polygon, degrees=90 * round(degrees / 90))
    assert np.allclose(again.centre, shape.centre, atol=1)


@pytest.mark.parametrize("degrees", [0, 8, -30, 90, 180])
def test_a_strip_undoes_pillows_turn(degrees):
    line = printed("ⵜⴰⵎⴰⵣⵉⵖⵜ", 28).crop((0, 0, 200, 56))
    page = Image.new("L", (500, 500), 255)
    page.paste(line, (150, 222))
    turned = np.asarray(page.rotate(-degrees, Image.Resampling.BICUBIC))
    strip = cut_strip(turned, straight(degrees, length=200))
    assert np.abs(strip.pixels.astype(int) - np.asarray(line)).mean() < 3


@given(st.floats(-179, 179), st.floats(6, 150), st.floats(-12, 12))
def test_a_strips_points_map_to_the_picture_and_back(degrees, height, sag):
    ends = straight(degrees).centre
    across = (ends[1] - ends[0])[::-1] * (-1, 1) / 300
    centre = np.linspace(*ends, 9) + sag * np.linspace(-1, 1, 9)[:, None] ** 2 * across
    strip = cut_strip(np.zeros((500, 500), np.uint8), LineShape(centre, height))
    points = np.random.default_rng(0).random((20, 2)) * strip.pixels.shape[::-1]
    assert np.allclose(strip.from_picture(strip.to_picture(points)), points, atol=1)


@pytest.mark.parametrize("y", [3, 250, 498])
def test_a_level_line_keeps_its_own_pixels(y):
    picture = np.random.default_rng(0).integers(256, size=(500, 500), dtype=np.uint8)
    strip = cut_strip(picture, LineShape(np.array([(-5.2, y - 0.8), (300.1, y + 0.9)]), 40))
    assert np.array_equal(strip.pixels, np.pad(picture, 50, "edge")[y + 22 : y + 78, 45:350])
    assert strip.picture_boxes([(15, 27, 25, 29)]).tolist() == [[10, y - 1, 20, y + 1]]


@pytest.mark.parametrize("height", [20, 40])
def test_a_line_outside_the_picture_is_refused(height):
    with pytest.raises(ImageError, match="encloses nothing"):
        cut_strip(np.zeros((50, 50), np.uint8), LineShape(straight(0).centre, height))
