"""The descriptors of an isolated character, by name. A new one is a function of a normalised character, and a row."""

from collections.abc import Callable, Sequence
from functools import cache
from math import factorial

import numpy as np
import pywt
from numpy.polynomial.legendre import legvander
from numpy.typing import NDArray
from PIL import Image
from scipy import fft, ndimage
from skimage import measure
from skimage.feature import graycomatrix, hog, local_binary_pattern
from skimage.filters import gabor_kernel, threshold_otsu

from seqocr.core.imaging.ink import Grey, Mask, binarise
from seqocr.recognition.features.windows import GREY_LEVELS, Cooccurrence, baseline_features

Vector = NDArray[np.floating]

LEGENDRE_ORDER = 10
ZERNIKE_ORDER = 12
_HU_DEGREES = np.array([1, 2, 2, 2, 4, 3, 4])

_GABOR_FREQUENCY = 0.2
_ORIENTATIONS = 8
_GRID = 8
_INKED_CELL = 0.15
_RACHIDI = ("energy", "contrast", "correlation", "entropy", "homogeneity")
_SAMPATH = (
    *("autocorrelation", "correlation", "cluster_prominence", "contrast", "dissimilarity"),
    *("cluster_shade", "energy", "homogeneity", "entropy", "maximum_probability"),
)
_DISTANCES = (1, 4, 16, 32)  # pixels, from a stroke's edge to half the character
_DIRECTIONS = (0, 45, 90, 135)
ROWS, COLUMNS = 60, 50
_FRAMES = 5
_ZONE = 10
_SAUVOLA_WINDOW = 25
_SMALLEST_MARK = 4  # the paper's 30 pixels are those of a photograph; here they would take the dot of ⵙ


def _mass(image: Grey) -> NDArray[np.float64]:
    """Ink that adds up to 1, so that bold and light type give the same moments."""
    return np.asarray(image / max(float(image.sum()), 1))


def _coordinates(side: int) -> NDArray[np.float64]:
    return (2 * np.arange(side) + 1) / side - 1


def hu_moments(image: Grey) -> Vector:
    """Each invariant's root of its own degree, since the seven span many powers of ten."""
    central = measure.moments_central(image / 255 + 1e-9, order=3)
    invariants = measure.moments_hu(measure.moments_normalized(central, 3))
    roots: Vector = np.sign(invariants) * np.abs(invariants) ** (1 / _HU_DEGREES)
    return np.concatenate([np.log(roots[:1]), roots[1:] / roots[0]])


@cache
def _legendre_basis(side: int, order: int) -> NDArray[np.float64]:
    return np.asarray(legvander(_coordinates(side), order) * (2 * np.arange(order + 1) + 1))


def legendre_moments(image: Grey, order: int = LEGENDRE_ORDER) -> Vector:
    """L(p, q) for p + q up to `order`, with p along the rows' axis; by p, then q."""
    basis = _legendre_basis(len(image), order)
    degrees = np.arange(order + 1)
    return np.asarray((basis.T @ _mass(image) @ basis)[degrees[:, None] + degrees <= order])


def zernike_indices(order: int) -> list[tuple[int, int]]:
    return [(p, q) for p in range(order + 1) for q in range(p % 2, p + 1, 2)]


@cache
def _zernike_basis(side: int, order: int) -> NDArray[np.float32]:
    """(2 x moments, pixels): real parts, then imaginary. The unit circle runs through the corners, to lose no ink."""
    axis = _coordinates(side) / 2**0.5
    place = (axis[None] + 1j * axis[:, None]).ravel()
    rows = []
    for p, q in zernike_indices(order):
        radial = sum(
            (-1) ** s
            * factorial(p - s)
            / (factorial(s) * factorial((p + q) // 2 - s) * factorial((p - q) // 2 - s))
            * np.abs(place) ** (p - 2 * s)
            for s in range((p - q) // 2 + 1)
        )
        rows.append((p + 1) * radial * np.exp(-1j * q * np.angle(place)))
    return np.concatenate([np.real(rows), np.imag(rows)]).astype(np.float32)


def zernike_moments(image: Grey, order: int = ZERNIKE_ORDER) -> Vector:
    """The magnitudes, which do not change when the image turns."""
    real, imaginary = np.split(_zernike_basis(len(image), order) @ _mass(image).ravel().astype(np.float32), 2)
    return np.asarray(np.hypot(real, imaginary))


@cache
def _gabor_spectra(side: int) -> NDArray[np.complex64]:
    """Four orientations, each centred on the origin of a field with room for the kernel's reach."""
    spectra = []
    for angle in np.arange(4) * np.pi / 4:
        kernel = gabor_kernel(_GABOR_FREQUENCY, angle)
        field = np.pad(kernel, [(0, side + 16 - length) for length in kernel.shape])
        spectra.append(fft.fft2(np.roll(field, [-(length // 2) for length in kernel.shape], (0, 1))))
    return np.array(spectra, np.complex64)


def gabor_magnitude(image: Grey) -> NDArray[np.float32]:
    """The strongest of the four responses at each pixel."""
    side = len(image)
    responses = fft.ifft2(fft.fft2(image.astype(np.float32), (side + 16, side + 16)) * _gabor_spectra(side))
    return np.asarray(np.abs(responses[:, :side, :side]).max(axis=0))


def _wavelet_gradients(image: NDArray[np.number]) -> Vector:
    approximation, _ = pywt.dwt2(image, "haar")
    return np.asarray(hog(approximation, _ORIENTATIONS, (len(approximation) // 2,) * 2, (2, 2)))


def hogg(image: Grey) -> Vector:
    """Gradient histograms in 2 x 2 cells of the Haar approximation: of the image, then of its local Gabor pattern."""
    pattern = local_binary_pattern(np.rint(gabor_magnitude(image)).astype(np.uint8), 8, 1)
    return np.concatenate([_wavelet_gradients(image), _wavelet_gradients(pattern)])


def grid_cells(image: Grey) -> Vector:
    """1 for each cell of an 8 x 8 grid that the character covers, row by row."""
    cells = image.reshape(_GRID, len(image) // _GRID, _GRID, -1).mean(axis=(1, 3))
    return np.asarray(cells.ravel() > 255 * _INKED_CELL, np.float32)


def _cooccurrence(image: Grey, levels: int, distances: Sequence[int], degrees: Sequence[int]) -> Cooccurrence:
    counts = graycomatrix(image, distances, np.radians(degrees), levels)
    return Cooccurrence(counts.reshape(levels, levels, -1).transpose(2, 0, 1).astype(float))


def neighbour_cooccurrence(image: Grey) -> Cooccurrence:
    """Two matrices: of each pixel with the one to its right, and with the one below."""
    return _cooccurrence(image // (256 // GREY_LEVELS), GREY_LEVELS, [1], [0, 90])


def five_measures(image: Grey) -> Vector:
    """Rachidi's five values, with the neighbour to the right."""
    return neighbour_cooccurrence(image).measures(_RACHIDI)[:, 0]


def five_measures_at_offsets(image: Grey) -> Vector:
    """Rachidi's five measures of the binarised character, in Haralick's four directions and at four distances."""
    return _cooccurrence(sauvola_mask(image).astype(np.uint8), 2, _DISTANCES, _DIRECTIONS).measures(_RACHIDI).ravel()


def all_measures(image: Grey) -> Vector:
    """The ten that Sampath and Gomathi name, and two that make up their count of 24."""
    return neighbour_cooccurrence(image).measures([*_SAMPATH, "mean", "variance"]).ravel()


def _resized(image: Grey) -> Grey:
    return np.asarray(Image.fromarray(image).resize((COLUMNS, ROWS), Image.Resampling.BILINEAR))


def otsu_mask(image: Grey) -> Mask:
    """The ink at 60 x 50 pixels, by Otsu's threshold."""
    resized = _resized(image)
    return np.asarray(resized > threshold_otsu(resized))


def sauvola_mask(image: Grey) -> Mask:
    """The ink at 60 x 50 pixels, by Sauvola's threshold and without specks."""
    labels, _ = ndimage.label(binarise(_resized(image), _SAUVOLA_WINDOW), np.ones((3, 3)))
    kept = np.bincount(labels.ravel()) >= _SMALLEST_MARK
    kept[0] = False
    return np.asarray(kept[labels])


def frame_features(mask: Mask, centred: bool) -> Vector:
    """Nine features in each of five upright frames, then in five lying ones. `centred` takes the centrelines."""
    parts = []
    for view in (mask * np.uint8(255), mask.T * np.uint8(255)):
        width = view.shape[1] // _FRAMES
        parts.append(baseline_features(view, width, width, len(view) // 2 if centred else None).T.ravel())
    return np.concatenate(parts)


def zone_densities(mask: Mask) -> Vector:
    return np.asarray(mask.reshape(ROWS // _ZONE, _ZONE, -1, _ZONE).mean(axis=(1, 3)).ravel())


def distance_profiles(mask: Mask) -> Vector:
    """From the left edge to each row's first ink, then from the top to each column's; the whole way if it has none."""
    return np.concatenate([np.where(view.any(axis=1), view.argmax(axis=1), view.shape[1]) for view in (mask, mask.T)])


def row_projection(mask: Mask) -> Vector:
    return np.asarray(mask.sum(axis=1), np.float32)


DESCRIPTORS: dict[str, Callable[[Grey], Vector]] = {
    "baselines": lambda image: frame_features(otsu_mask(image), centred=False),
    "centrelines": lambda image: frame_features(otsu_mask(image), centred=True),
    "zoning": lambda image: zone_densities(sauvola_mask(image)),
    "glcm": five_measures,
    "glcm-offsets": five_measures_at_offsets,
    "profiles": lambda image: distance_profiles(sauvola_mask(image)),
    "projection": lambda image: row_projection(sauvola_mask(image)),
    "hu": hu_moments,
    "legendre": legendre_moments,
    "zernike": zernike_moments,
    "hogg": hogg,
    "grid": grid_cells,
    "haralick": all_measures,
}
