"""Turn light text on a dark banner, as newspapers set headlines, into dark text on paper."""

from collections.abc import Iterator

import numpy as np
from PIL import Image
from scipy import ndimage

from seqocr.imaging.binarise import Mask, enclosed
from seqocr.imaging.ink import Grey

_LOWEST, _NARROWEST = 16, 60  # pixels
_LETTERING = (0.015, 0.45)  # of a banner's area
_FEWEST_MARKS = 5
_LEAST_FILL = 0.7  # of its box, which leaves room for skew
_MOST_UNEVEN = 0.12  # of the contrast; a photograph varies more, and so does a shadow with text in it
_RIM = 2


def _is_lettered(light: Mask) -> bool:
    """With many marks, and not one great hole, as a dark border has."""
    areas = np.bincount(ndimage.label(light)[0][light])
    return bool((areas > 0.01 * light.sum()).sum() >= _FEWEST_MARKS and areas.max() < 0.5 * light.sum())


def _banners(grey: Grey, darkest: float, paper: float) -> Iterator[tuple[tuple[slice, ...], Mask, int]]:
    """Each one's box, its shape in that box, and its shade."""
    labels, _ = ndimage.label(grey < (darkest + paper) / 2)
    for number, box in enumerate(ndimage.find_objects(labels), start=1):
        if box[0].stop - box[0].start < _LOWEST or box[1].stop - box[1].start < _NARROWEST:
            continue
        ground = labels[box] == number
        if ground.mean() < _LEAST_FILL * (1 - _LETTERING[1]):
            continue
        shape = enclosed(ground)
        light = shape & ~ground
        low, shade, high = np.percentile(grey[box][ground], [3, 40, 60])
        is_solid = shape.mean() >= _LEAST_FILL and high - low < _MOST_UNEVEN * (paper - darkest)
        if is_solid and _LETTERING[0] < light.sum() / shape.sum() < _LETTERING[1] and _is_lettered(light):
            yield box, shape, int(shade)


def with_dark_headlines(grey: Grey, small: Grey, factor: int) -> Grey:
    """`small` is `grey` reduced by `factor`. If there is no banner, `grey` itself comes back."""
    darkest, paper = np.percentile(small[::4, ::4], [0.5, 85]).tolist()
    result = grey
    for box, shape, shade in _banners(small, darkest, paper):
        result = grey.copy() if result is grey else result
        region = result[tuple(slice(side.start * factor, side.stop * factor) for side in box)]
        inner = ndimage.minimum_filter(shape, 2 * _RIM + 1, mode="constant")
        whole, inner = (np.asarray(Image.fromarray(mask).resize(region.shape[::-1])) for mask in (shape, inner))
        turned = (paper + shade - region[inner].astype(np.float32)).clip(0, 255)
        region[whole] = paper
        region[inner] = turned
    return result
