"""The descriptors of an isolated character, by name. A new one is a function of a normalised character, and a row."""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
import pywt
from numpy.typing import NDArray
from PIL import Image
from scipy import fft, ndimage
from skimage.feature import graycomatrix, hog, local_binary_pattern
from skimage.filters import gabor_kernel, threshold_otsu

from seqocr.core.imaging.ink import Grey, Mask, binarise
from seqocr.recognition.features.baseline import baseline_features
from seqocr.recognition.features.moments import Vector, hu_moments, legendre_moments, zernike_moments
from seqocr.recognition.features.texture import GREY_LEVELS, Cooccurrence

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
