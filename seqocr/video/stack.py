"""Average several frames of one scene, which takes out the noise that each has alone."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from scipy import fft, ndimage

from seqocr.imaging.ink import Grey

_WORKING_SIDE = 900
_COARSE, _FINE = np.arange(-3, 3.1, 0.6), np.array([-0.3, -0.15, 0.15, 0.3])  # degrees


def _strokes(grey: Grey, factor: int) -> NDArray[np.float32]:
    """Without the finest noise and the light."""
    small = np.asarray(Image.fromarray(grey).reduce(factor), np.float32)
    return np.asarray(ndimage.uniform_filter(small, 2) - ndimage.uniform_filter(small, 15))


def _laid_over(grey: Grey, spectrum: NDArray[np.complex64], factor: int) -> Grey:
    """Turned and shifted to match the frame whose strokes have this spectrum."""
    strokes = Image.fromarray(_strokes(grey, factor))

    def match(degrees: float) -> tuple[float, float, tuple[int, int]]:
        turned = np.asarray(strokes.rotate(degrees, Image.Resampling.BILINEAR))
        likeness = fft.fftshift(fft.irfft2(spectrum * fft.rfft2(turned).conj(), turned.shape))
        row, column = divmod(int(likeness.argmax()), strokes.width)
        return (
            float(likeness.max()),
            degrees,
            (factor * (column - strokes.width // 2), factor * (row - strokes.height // 2)),
        )

    rough = max(map(match, _COARSE.tolist()))
    _, degrees, shift = max(rough, *map(match, (rough[1] + _FINE).tolist()))
    paper = int(np.median(grey[::8, ::8]))
    return np.asarray(Image.fromarray(grey).rotate(degrees, Image.Resampling.BICUBIC, translate=shift, fillcolor=paper))


def stacked(frames: Sequence[Grey]) -> Grey:
    """The frames as one picture, each aligned to the first."""
    first = frames[0]
    factor = -(-max(frames[0].shape) // _WORKING_SIDE)
    spectrum = fft.rfft2(_strokes(first, factor))
    others = [_laid_over(frame, spectrum, factor) for frame in frames[1:] if frame.shape == first.shape]
    return np.asarray(np.mean([first, *others], axis=0, dtype=np.float32).round(), np.uint8)
