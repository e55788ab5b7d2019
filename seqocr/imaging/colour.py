"""Turn colour into the grey that shows its ink best."""

import cv2
import numpy as np
from numpy.typing import NDArray

from seqocr.imaging.ink import Grey

Picture = NDArray[np.uint8]  # (height, width) of grey, or (height, width, 3) of red, green and blue

_LUMINANCE = np.array([0.299, 0.587, 0.114])
_WORTH_A_CHANGE = 1.25  # luminance is the sharpest channel of a JPEG, so another must be clearly better
_MOST_SAMPLED_ROWS = 12


def luminance(picture: Picture) -> Grey:
    """The usual grey."""
    return picture if picture.ndim == 2 else np.asarray(cv2.cvtColor(picture, cv2.COLOR_RGB2GRAY), np.uint8)


def contrasting_grey(picture: Picture) -> Grey:
    """Luminance, unless the picture's detail lies in its hue, as with red on green: then the mix that shows it."""
    if picture.ndim == 2 or picture.shape[1] < 4:
        return luminance(picture)
    step = len(picture) // _MOST_SAMPLED_ROWS + 1
    rows = picture[step // 2 :: step].astype(np.float32)
    # Steps along the line are mostly the edges of strokes, whatever the ground does.
    steps = (rows[:, 3:] - rows[:, :-3]).reshape(-1, 3)
    spread = (steps.T @ steps).astype(float)
    mix = np.linalg.eigh(spread)[1][:, -1]
    mix *= np.copysign(1 / np.abs(mix).sum(), mix @ _LUMINANCE)
    if mix @ spread @ mix <= _WORTH_A_CHANGE**2 * (_LUMINANCE @ spread @ _LUMINANCE):
        return luminance(picture)
    return np.asarray(cv2.transform(picture, np.append(mix, -255 * mix.clip(max=0).sum())[None]), np.uint8)
