import numpy as np
import pytest
from scipy import ndimage
from skimage.feature import graycomatrix, graycoprops

from seqocr.recognition.features.windows import (
    BASELINE_NAMES,
    STATISTIC_NAMES,
    baseline_features,
    window_statistics,
    window_zones,
    zone_names,
)
from seqocr.recognition.lines.spec import (
    Architecture,
    LineSpec,
    Preprocessing,
    frame_count,
    input_layout,
    network_input,
)

IMAGE = np.random.default_rng(0).integers(0, 256, (21, 33), np.uint8)
KINDS = ["pixels", "window", "window-overlap", "zoning", "baseline"]


def statistics_by_other_libraries(start, window):
    columns, ink = slice(start, start + window), IMAGE / 255
    frame, foreground = ink[:, columns], IMAGE[:, columns] > 127
    matrix = graycomatrix(IMAGE[:, columns] // 32, [1], [np.pi / 2], 8, symmetric=True, normed=True)
    centre_y, centre_x = ndimage.center_of_mass(foreground)
    return {
        "horizontal_edges": np.abs(ndimage.sobel(ink, 0, mode="constant"))[:, columns].sum(),
        "vertical_edges": np.abs(ndimage.sobel(ink, 1, mode="constant"))[:, columns].sum(),
        "foreground": foreground.sum(),
        "density": foreground.mean(),
        "row_projection_mean": frame.sum(1).mean(),
        "row_projection_variance": frame.sum(1).var(),
        "column_projection_mean": frame.sum(0).mean(),
        "column_projection_variance": frame.sum(0).var(),
        "pixel_sum": frame.sum(),
        "contrast": graycoprops(matrix, "contrast").item(),
        "energy": graycoprops(matrix, "ASM").item(),
        "homogeneity": sum(
            probability / (1 + abs(i - j)) for (i, j), probability in np.ndenumerate(matrix[:, :, 0, 0])
        ),
        "correlation": graycoprops(matrix, "correlation").item(),
        "centre_x": (centre_x + 0.5) / window,
        "centre_y": (centre_y + 0.5) / len(frame),
    }


@pytest.mark.parametrize(("window", "stride"), [(1, 1), (2, 1), (3, 3), (8, 4), (10, 10)])
def test_every_statistic_of_every_window(window, stride):
    starts = range(0, IMAGE.shape[1] - window + 1, stride)
    for start, column in zip(starts, window_statistics(IMAGE, window, stride).T, strict=True):
        expected = statistics_by_other_libraries(start, window)
        assert dict(zip(STATISTIC_NAMES, column, strict=True)) == pytest.approx(expected, rel=1e-4, abs=1e-5)


def test_zones_by_equations_8_and_9():
    image = np.zeros((6, 3), np.uint8)
    image[:2, 0] = image[4, 2] = 255
    image[2, 1] = 100  # too faint to be foreground
    zones = dict(zip(zone_names(3, 3), window_zones(image, 3, 3, 3)[:, 0], strict=True))
    expected = {
        "zone_1_1_of_ink": 2 / 3,
        "zone_1_1_of_area": 2 / 18,
        "zone_3_3_of_ink": 1 / 3,
        "zone_3_3_of_area": 1 / 18,
    }
    assert {name: value for name, value in zones.items() if value} == pytest.approx(expected)


def test_baseline_features_by_their_equations():
    image = np.zeros((16, 4), np.uint8)
    image[9] = image[1, 0] = image[13, 2:] = 255  # the baseline is row 9, in the third of four cells
    first, second = (dict(zip(BASELINE_NAMES, column, strict=True)) for column in baseline_features(image, 2, 2).T)
    assert list(first.values()) == pytest.approx([3 / 32, 3, 0, 8 / 3 / 16, 1 / 32, 0, 2, 1, 1])
    assert list(second.values()) == pytest.approx([4 / 32, 1, -2 - 8 / 3, -2 / 16, 0, 2 / 32, 1, 0, 1])


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("window", [2, 6, 10])
def test_blank_and_solid_lines_are_finite_and_frames_are_counted_right(kind, window):
    spec = LineSpec("", "ltr", Preprocessing(height=16, input=kind, window=window, zones=5), Architecture())
    layout = input_layout(spec.image)
    for shade in (0, 255):
        matrix = network_input(np.full((16, 47), shade, np.uint8), spec)
        assert np.isfinite(matrix).all() and len(matrix) == len(layout.names)
        assert matrix.shape[1] // layout.columns_per_frame == frame_count(47, spec)


@pytest.mark.parametrize(("direction", "inked"), [("rtl", 0), ("ltr", -1)])
def test_frames_run_in_reading_direction(direction, inked):
    image = np.zeros((16, 20), np.uint8)
    image[:, -2:] = 255
    spec = LineSpec("", direction, Preprocessing(height=16, input="window"), Architecture())
    density = network_input(image, spec)[STATISTIC_NAMES.index("density")]
    assert density[inked] == density.sum() == 1
