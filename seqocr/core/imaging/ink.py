"""Separate ink from paper, whatever the paper's colour, shade, lighting or polarity."""

from typing import Literal

import cv2
import numpy as np
from numpy.typing import NDArray

Grey = NDArray[np.uint8]
Polarity = Literal["auto", "dark", "light"]

# Dark ink is far commoner, so very bold type must not tip the guess.
_DARK_INK_BIAS = 1.15
_MIN_CONTRAST = 10
_MIN_SIGNAL_TO_NOISE = 6

cv2.setNumThreads(0)  # one call uses one core, and a process that has started threads cannot safely fork
Picture = NDArray[np.uint8]  # (height, width) of grey, or (height, width, 3) of red, green and blue

_LUMINANCE = np.array([0.299, 0.587, 0.114])
_WORTH_A_CHANGE = 1.25  # luminance is the sharpest channel of a JPEG, so another must be clearly better
_MOST_SAMPLED_ROWS = 12
Mask = NDArray[np.bool_]

_SAUVOLA_K = 0.3
_FAINTEST = 50


def median_shade(grey: Grey) -> int:
    """Rounded down. Counting takes a fraction of the time of `np.median`."""
    counts = np.bincount(grey.ravel()).cumsum()
    return sum(counts.searchsorted([(grey.size - 1) // 2, grey.size // 2], "right").tolist()) // 2


def _closing(image: Grey, radius: int) -> Grey:
    return np.asarray(cv2.morphologyEx(image, cv2.MORPH_CLOSE, np.ones((2 * radius + 1,) * 2, np.uint8)), np.uint8)


def _paper_and_depth(image: Grey, radius: int) -> tuple[Grey, Grey]:
    paper = _closing(image, radius)
    return paper, paper - image


def _oddness(paper: Grey, depth: Grey, radius: int) -> int:
    """Under the wrong polarity the gaps between letters pass for ink, and the letters for blotches in the paper."""
    edges = sum(int(np.abs(np.diff(lines[::4].astype(np.int16))).sum()) for lines in (paper, paper.T))
    return int(depth[::2].sum(dtype=np.int64)) + 2 * radius * edges


def _lighter(dark: tuple[Grey, Grey], light: tuple[Grey, Grey], radius: int) -> bool:
    return _oddness(*dark, radius) > _DARK_INK_BIAS * _oddness(*light, radius)


def _is_plainly_dark(paper: Grey, depth: Grey) -> bool:
    """Even paper that is mostly bare, which spares trying the other polarity."""
    deepest = int(depth.max())
    return bool(np.ptp(paper[::4]) < 0.3 * deepest and depth[::2].mean() < 0.25 * deepest)


def is_light_ink(grey: Grey, radius: int) -> bool:
    return _lighter(_paper_and_depth(grey, radius), _paper_and_depth(255 - grey, radius), radius)


def ink_map(grey: Grey, radius: int, polarity: Polarity = "auto", darkest_paper: int = 24) -> Grey | None:
    """Paper as 0 and full ink as 255, or None if there is only paper.

    Strokes up to twice `radius` thick count as ink; anything broader is the paper's own shade.
    """
    paper, depth = _paper_and_depth(255 - grey if polarity == "light" else grey, radius)
    if polarity == "auto" and not _is_plainly_dark(paper, depth):
        light = _paper_and_depth(255 - grey, radius)
        paper, depth = light if _lighter((paper, depth), light, radius) else (paper, depth)
    if depth.max() < _MIN_CONTRAST:
        return None
    # Shade multiplies paper and ink alike, so the ratio is what stays even.
    ratio = (depth * np.float32(255) / np.maximum(paper, darkest_paper)).astype(np.uint8)
    counts = cv2.calcHist([ratio], [0], None, [256], [0, 256]).ravel().astype(np.int64)
    low, floor = np.searchsorted(counts.cumsum(), [0.08 * ratio.size, 0.4 * ratio.size])
    strongest = int(ratio.max())
    # Between those two quantiles a normal distribution has 1.15 deviations.
    if strongest - floor < _MIN_SIGNAL_TO_NOISE * (floor - low) / 1.15 and strongest < 128:
        return None
    inked_from = (floor + strongest) // 2
    inked = counts[inked_from:].cumsum()
    full = inked_from + np.searchsorted(inked, 0.8 * inked[-1])
    levels = (np.arange(256) - floor) * (255 / max(full - floor, 1))
    table: Grey = levels.clip(0, 255).astype(np.uint8)
    return np.asarray(cv2.LUT(ratio, table), np.uint8)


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


def sauvola(grey: Grey, window: int) -> Mask:
    """True where a pixel is darker than mean x (1 + k x (deviation / 128 - 1)) of its window."""
    from scipy import ndimage  # late, since reading with a line model never needs it

    values = grey.astype(np.float32)
    mean = ndimage.uniform_filter(values, window)
    deviation = np.sqrt(np.maximum(ndimage.uniform_filter(values * values, window) - mean * mean, 0))
    return np.asarray(values < mean * (1 + _SAUVOLA_K * (deviation / 128 - 1)))


def binarise(ink: Grey, window: int) -> Mask:
    """The ink of an ink map. Sauvola's threshold alone would hollow out broad strokes."""
    return (sauvola(255 - ink, window) & (ink > _FAINTEST)) | (ink > 255 - _FAINTEST)
