import numpy as np
import pytest
from hypothesis import given
from hypothesis.extra.numpy import array_shapes, arrays
from PIL import Image

from seqocr.core.imaging.ink import median_shade
from seqocr.core.imaging.line import normalise_line
from seqocr.errors import ImageError
from tests.support import TIFINAGH_LINES, URDU_LINES, grey_of

GREY = grey_of(URDU_LINES / "library.png")
IMAGES = arrays(np.uint8, array_shapes(min_dims=2, max_dims=2, max_side=40))


@given(IMAGES)
def test_any_image_is_blank_or_a_line_with_a_box_inside_it(image):
    if line := normalise_line(image, 24):
        ((left, top, right, bottom),) = line.source_boxes(np.array([0.0]), np.array([1.0]))
        assert len(line.pixels) == 24
        assert 0 <= left < right <= image.shape[1]
        assert 0 <= top < bottom <= image.shape[0]


@pytest.mark.parametrize("degrees", [-2, 2])
def test_tilt_is_measured(degrees):
    level = Image.open(TIFINAGH_LINES / "language.png")
    tilted = np.asarray(level.rotate(degrees, Image.Resampling.BICUBIC, expand=True, fillcolor=255))
    assert np.degrees(np.arctan(normalise_line(tilted, 40).slope)) == pytest.approx(-degrees, abs=0.3)


@pytest.mark.parametrize("invert", [False, True])
def test_a_lone_thick_stroke_is_ink(invert):
    stroke = np.random.default_rng(0).integers(195, 205, (60, 60), np.uint8)
    stroke[15:45, 27:34] = 60
    pixels = normalise_line(255 - stroke if invert else stroke, 40).pixels
    assert pixels[20, pixels.shape[1] // 2] > 200


@given(arrays(np.uint8, array_shapes(min_dims=2, max_dims=2)))
def test_the_median_shade_is_numpys(image):
    assert median_shade(image) == int(np.median(image))


def test_blank_paper_is_blank():
    rng = np.random.default_rng(0)
    speck = np.full((60, 500), 255, np.uint8)
    speck[30:32, 200:202] = 0
    dust = speck.copy()
    dust[8:11, 30:33] = dust[50:53, 450:453] = 0
    shaded = np.tile(np.linspace(90, 230, 500), (60, 1))
    for paper in (np.zeros((60, 500)), shaded, rng.normal(200, 6, (60, 500)), speck, dust):
        assert normalise_line(paper.astype(np.uint8), 40) is None


def test_an_endless_line_is_refused():
    with pytest.raises(ImageError, match="times as wide"):
        normalise_line(np.tile(GREY[::4, ::4], 120), 40, 1.5)
