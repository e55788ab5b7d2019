from dataclasses import replace

import numpy as np
import pytest

from seqocr.core.imaging.ink import contrasting_grey
from seqocr.pages.cutting import cut_line
from tests.pages.fakes import found


@pytest.mark.parametrize("polarity", ["dark", "light"])
def test_a_neighbours_tail_is_painted_out_and_the_lines_own_dot_is_kept(polarity):
    page = np.full((200, 400), 230, np.uint8)
    page[96:104, 40:360] = page[52:60, 40:360] = 20  # the two lines
    page[60:86, 100:104] = 20  # a tail of the upper one
    page[80:85, 200:205] = 20  # a dot of the lower one
    shapes = [replace(found(40, 360, y, 40).shape, polarity=polarity) for y in (56, 100)]
    strip = cut_line(page if polarity == "dark" else 255 - page, shapes[1], shapes)
    (tail_x, row), (dot_x, _) = strip.from_picture(np.array([(102.0, 82), (202, 82)])).astype(int)
    pixels = strip.pixels if polarity == "dark" else 255 - strip.pixels
    assert pixels[row, tail_x] > 200 and pixels[row, dot_x] < 50


def test_a_tall_ligature_is_kept_to_its_top_and_nothing_else_at_that_height():
    page = np.full((200, 400), 230, np.uint8)
    page[96:104, 40:360] = page[58:100, 100:104] = 20  # a line, and a stroke of more than its height
    page[60:65, 200:205] = 20  # a stray dot
    shape = replace(found(40, 360, 100, 40).shape, polarity="dark")
    strip = cut_line(page, shape, [shape])
    (stroke_x, row), (dot_x, _) = strip.from_picture(np.array([(102.0, 62), (202, 62)])).astype(int)
    assert row > 0 and strip.pixels[row, stroke_x] < 50 and strip.pixels[row, dot_x] > 200


def test_red_on_green_of_one_brightness_keeps_its_contrast():
    picture = np.full((20, 200, 3), (0, 130, 0), np.uint8)
    picture[5:15, 50:60] = (255, 0, 0)
    assert np.ptp(contrasting_grey(picture)) > 150


def test_grey_in_three_channels_stays_as_it_is():
    grey = np.random.default_rng(0).integers(256, size=(20, 50), dtype=np.uint8)
    assert (contrasting_grey(np.dstack([grey] * 3)) == grey).all()
