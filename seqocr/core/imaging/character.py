"""Normalise an isolated character: find its ink, and set it in a square without stretching it."""

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from seqocr.core.imaging.ink import Grey, Polarity

SIDE = 64
_MIN_CONTRAST = 10
_LARGEST_WORKING_SIDE = 160
_LIGHT_INK_FROM = 0.7  # the share of the rim that is dark; a tightly cropped letter darkens much of it too
_INKED = 0.3
_STRAY_SHARE = 0.02

Levels = NDArray[np.float32]


def _rim(image: Levels) -> Levels:
    return np.concatenate([image[0], image[-1], image[1:-1, 0], image[1:-1, -1]])


def _middle(values: Levels) -> float:
    return float(np.partition(values, len(values) // 2)[len(values) // 2])


def _softened(image: Levels) -> Levels:
    """A 2 x 2 mean, so that noise is not taken for ink."""
    rows = image[1:] + image[:-1]
    return np.asarray((rows[:, 1:] + rows[:, :-1]) / 4, np.float32)


def _evened(image: Levels) -> Levels:
    """Without the slope of the light, if the rim is plain paper that shows it."""
    across = _middle(image[:, -1]) - _middle(image[:, 0])
    down = _middle(image[-1]) - _middle(image[0])
    if abs(across) + abs(down) < _MIN_CONTRAST:
        return image
    rows, columns = (np.linspace(-0.5, 0.5, length, dtype=np.float32) for length in image.shape)
    even: Levels = image - across * columns - down * rows[:, None]
    return even if _rim(even).std() < 0.6 * _rim(image).std() else image


def _depth(grey: Grey, polarity: Polarity) -> tuple[Levels, float] | None:
    """Each pixel's way from the paper to the ink, from about 0 to 1, and the paper's noise on that scale."""
    if min(grey.shape) < 3:
        return None
    image = _evened(grey.astype(np.float32))
    soft = _softened(image)
    darkest = float(soft.min())
    lightest = float(soft.max())
    rim = _rim(image)
    if polarity == "light" or (polarity == "auto" and (rim < (darkest + lightest) / 2).mean() > _LIGHT_INK_FROM):
        image, rim, darkest, lightest = -image, -rim, -lightest, -darkest
    # Quantiles on the paper's side, since strokes and neighbours reach the rim as well.
    middle, paper, beyond = np.sort(rim)[[len(rim) // 2, len(rim) * 3 // 4, len(rim) * 9 // 10]].tolist()
    noise = min(paper - middle, beyond - paper) / 0.65
    if middle - darkest < _MIN_CONTRAST and lightest - darkest < 2 * _MIN_CONTRAST + 4 * noise:
        return None
    if paper - darkest < 4 * noise and soft.std() < 0.6 * image.std():  # only noise loses so much to softening
        return None
    contrast = max(paper - darkest, _MIN_CONTRAST)
    return (paper - image) / np.float32(contrast), noise / contrast


def _extent(mass: NDArray[np.intp]) -> tuple[int, int]:
    """The inked stretch of a profile, less specks that lie far from the rest."""
    inked = np.flatnonzero(mass)
    breaks = np.flatnonzero(np.diff(inked) > 2) + 1
    if breaks.size:
        starts = inked[np.r_[0, breaks]]
        stops = inked[np.r_[breaks - 1, -1]]
        weighty = np.add.reduceat(mass, starts) >= min(_STRAY_SHARE * mass.sum(), mass.max())
        first, last = starts[weighty][0], stops[weighty][-1]
        reach = (last - first) / 3
        inked = inked[(inked >= first - reach) & (inked <= last + reach)]
    return int(inked[0]), int(inked[-1]) + 1


def character_ink(grey: Grey, polarity: Polarity = "auto") -> Grey | None:
    """Paper 0 and ink 255, cropped to the ink; None if blank. The rim of the image is taken to be paper."""
    factor = max(min(-(-max(grey.shape) // _LARGEST_WORKING_SIDE), min(grey.shape) // 24), 1)
    found = _depth(np.asarray(Image.fromarray(grey).reduce(factor)) if factor > 1 else grey, polarity)
    if found is None:
        return None
    depth, noise = found
    soft = _softened(depth)
    inked = soft >= min(max(_INKED, min(2.5 * noise, 0.5)), soft.max())
    (top, bottom) = _extent(inked.sum(axis=1))
    (left, right) = _extent(inked.sum(axis=0))
    extent = max(bottom - top, right - left)
    if factor > 1 and extent < _LARGEST_WORKING_SIDE // 4:  # mostly margin: look again, more closely
        rim = extent // 4 + 2
        closer = grey[max(top - rim, 0) * factor : (bottom + rim) * factor]
        closer = closer[:, max(left - rim, 0) * factor : (right + rim) * factor]
        if closer.size < grey.size:
            return character_ink(closer, polarity)
    if extent < 4:
        return None
    ink: Grey = (depth[top : bottom + 1, left : right + 1] * 280 - 10).clip(0, 255).astype(np.uint8)
    return ink


def in_square(ink: Grey) -> Grey:
    """The ink, centred in a square of `SIDE` pixels, which its longer side fills."""
    height, width = (max(round(length * SIDE / max(ink.shape)), 1) for length in ink.shape)
    square = np.zeros((SIDE, SIDE), np.uint8)
    top = (SIDE - height) // 2
    left = (SIDE - width) // 2
    scaled = Image.fromarray(ink).resize((width, height), Image.Resampling.BILINEAR)
    square[top : top + height, left : left + width] = np.asarray(scaled)
    return square


def normalise_character(grey: Grey, polarity: Polarity = "auto") -> Grey | None:
    """The character's ink in a square; None if the image is blank."""
    ink = character_ink(grey, polarity)
    return None if ink is None else in_square(ink)


def network_pixels(square: Grey, size: int) -> Grey:
    """The character at a network's size, with a margin for augmentation to move it in."""
    margin = size // 16
    pixels = np.zeros((size, size), np.uint8)
    inner = np.asarray(Image.fromarray(square).resize((size - 2 * margin,) * 2, Image.Resampling.HAMMING))
    # Thin strokes fade as they shrink.
    pixels[margin:-margin, margin:-margin] = inner * np.float32(255 / max(int(inner.max()), 64))
    return pixels
