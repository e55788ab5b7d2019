import numpy as np
import pytest
from numpy.polynomial.legendre import legval
from PIL import Image, ImageDraw
from skimage.feature import graycomatrix, graycoprops
from skimage.filters import gabor

from seqocr.recognition.characters.classifiers import parse_system, parts_of
from seqocr.recognition.features import descriptors
from seqocr.recognition.features.descriptors import DESCRIPTORS


def letter(scale=1.0, shift=0, side=64):
    """A shape with no symmetry."""
    image = Image.new("L", (4 * side, 4 * side))
    corners = [(20, 10), (100, 14), (96, 40), (50, 44), (70, 110), (24, 100)]
    ImageDraw.Draw(image).polygon([(2 * scale * x + shift, 2 * scale * y + shift) for x, y in corners], 255)
    return np.asarray(image.reduce(4))


@pytest.mark.parametrize(("system", "count"), [("es-saady", 90), ("rachidi", 30 + 5 + 110 + 60), ("sampath", 152)])
def test_the_papers_feature_counts(system, count):
    names = next(parts_of(parse_system(system))).features
    assert sum(len(DESCRIPTORS[name](letter())) for name in names) == count


@pytest.mark.parametrize("name", DESCRIPTORS)
@pytest.mark.parametrize("level", [0, 255])
def test_finite_on_blank_and_solid_images(name, level):
    assert np.isfinite(DESCRIPTORS[name](np.full((64, 64), level, np.uint8))).all()


def test_hu_moments_ignore_place_size_and_turn_but_see_a_mirror():
    plain = descriptors.hu_moments(letter())
    assert np.allclose(descriptors.hu_moments(np.rot90(letter(0.6, 70))), plain, atol=0.02)
    assert np.allclose(descriptors.hu_moments(letter()[::-1]), plain * [1, 1, 1, 1, 1, 1, -1], atol=1e-6)


def test_legendre_moments_rebuild_the_image():
    image, order, axis = letter(), 24, np.linspace(-63 / 64, 63 / 64, 64)
    degrees = [(p, q) for p in range(order + 1) for q in range(order + 1 - p)]
    curves = [legval(axis, np.eye(order + 1)[p]) for p in range(order + 1)]
    terms = zip(descriptors.legendre_moments(image, order), degrees, strict=True)
    rebuilt = image.mean() * sum(value * np.outer(curves[p], curves[q]) for value, (p, q) in terms)
    assert np.mean((rebuilt > 127) != (image > 127)) < 0.02


def test_zernike_moments_of_one_pixel_are_the_tabled_polynomials():
    image = np.zeros((64, 64), np.uint8)
    image[10, 50] = 255
    r = np.hypot(21 / 64 - 1, 101 / 64 - 1) / 2**0.5
    found = dict(zip(descriptors.zernike_indices(12), descriptors.zernike_moments(image), strict=True))
    tabled = {(2, 0): 2 * r**2 - 1, (3, 1): 3 * r**3 - 2 * r, (4, 0): 6 * r**4 - 6 * r**2 + 1, (5, 5): r**5}
    assert all(found[p, q] == pytest.approx((p + 1) * abs(value), 1e-4) for (p, q), value in tabled.items())


def test_zernike_moments_ignore_a_turn():
    small = letter(0.6, 50)
    turned = np.asarray(Image.fromarray(small).rotate(37, Image.Resampling.BILINEAR))
    assert np.allclose(descriptors.zernike_moments(turned), descriptors.zernike_moments(small), atol=0.03)


def bar():
    mask = np.zeros((60, 50), bool)
    mask[8:12, 5:30] = True
    return mask


def test_zones_profiles_and_projection_of_a_bar():
    assert descriptors.zone_densities(bar()).reshape(6, 5)[:2].tolist() == [[0.1, 0.2, 0.2, 0, 0]] * 2
    assert (
        descriptors.distance_profiles(bar()).tolist()
        == [50] * 8 + [5] * 4 + [50] * 48 + [60] * 5 + [8] * 25 + [60] * 20
    )
    assert descriptors.row_projection(bar()).tolist() == [0] * 8 + [25] * 4 + [0] * 48


def test_baseline_and_centreline_features_of_a_bar():
    second_frame = slice(9, 18)
    on_baseline = [40 / 600, 2, 0, -1.5 / 60, 0, 30 / 600, 1, 1, 1]
    assert descriptors.frame_features(bar(), centred=False)[second_frame] == pytest.approx(on_baseline)
    on_centreline = [40 / 600, 2, 0, 20.5 / 60, 40 / 600, 0, 2, 0, 0]
    assert descriptors.frame_features(bar(), centred=True)[second_frame] == pytest.approx(on_centreline)


def test_specks_go_and_dots_stay():
    image = np.zeros((60, 50), np.uint8)
    image[5, 5] = image[30:33, 30:33] = 255
    assert descriptors.sauvola_mask(image).sum() == 9


@pytest.mark.parametrize(
    ("ours", "theirs"), [("contrast",) * 2, ("dissimilarity",) * 2, ("correlation",) * 2, ("energy", "ASM")]
)
def test_texture_matches_scikit_image(ours, theirs):
    matrix = graycomatrix(letter() // 32, [1], [0, np.pi / 2], 8, symmetric=True)
    assert getattr(descriptors.neighbour_cooccurrence(letter()), ours) == pytest.approx(graycoprops(matrix, theirs)[0])


def test_texture_of_stripes():
    found = descriptors.neighbour_cooccurrence(np.tile(np.array([0, 255], np.uint8), (8, 4)))
    assert found.entropy == pytest.approx([np.log(2)] * 2)
    assert found.autocorrelation.tolist() == [0, 24.5] and found.cluster_prominence.tolist() == [0, 7**4]


def test_texture_at_offsets_tells_a_mirror_image_but_not_a_half_turn():
    matrices = graycomatrix(
        descriptors.sauvola_mask(letter()).astype(np.uint8), [1, 4, 16, 32], np.arange(4) * np.pi / 4, 2
    )
    found = descriptors.five_measures_at_offsets(letter())
    assert found.reshape(5, 4, 4)[1] == pytest.approx(graycoprops(matrices, "contrast"))
    assert descriptors.five_measures_at_offsets(letter()[::-1, ::-1]) == pytest.approx(found, abs=0.01)
    assert descriptors.five_measures_at_offsets(letter()[:, ::-1]) != pytest.approx(found, abs=0.01)


def test_gabor_magnitude_matches_direct_filtering():
    direct = [np.hypot(*gabor(letter().astype(float), 0.2, n * np.pi / 4, mode="constant")) for n in range(4)]
    assert np.allclose(descriptors.gabor_magnitude(letter()), np.max(direct, axis=0), atol=0.01)


def test_hogg_and_grid_of_upright_stripes():
    stripes = np.tile(np.repeat(np.array([0, 255], np.uint8), 8), (64, 4))
    assert descriptors.hogg(stripes)[:32].reshape(4, 8).argmax(axis=1).tolist() == [0] * 4
    assert descriptors.grid_cells(stripes).tolist() == [0, 1] * 32
