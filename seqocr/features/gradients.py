"""The HOGG and grid descriptors of Sampath and Gomathi."""

from functools import cache

import numpy as np
import pywt
from numpy.typing import NDArray
from scipy import fft
from skimage.feature import hog, local_binary_pattern
from skimage.filters import gabor_kernel

from seqocr.features.moments import Vector
from seqocr.imaging.ink import Grey

_GABOR_FREQUENCY = 0.2
_ORIENTATIONS = 8
_GRID = 8
_INKED_CELL = 0.15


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
