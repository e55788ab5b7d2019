"""Descriptors of a binarised character of 60 x 50 pixels, from Es-Saady et al. and from Rachidi."""

import numpy as np
from PIL import Image
from scipy import ndimage
from skimage.filters import threshold_otsu

from seqocr.features.baseline import baseline_features
from seqocr.features.moments import Vector
from seqocr.imaging.binarise import Mask, binarise
from seqocr.imaging.ink import Grey

ROWS, COLUMNS = 60, 50
_FRAMES = 5
_ZONE = 10
_SAUVOLA_WINDOW = 25
_SMALLEST_MARK = 4  # the paper's 30 pixels are those of a photograph; here they would take the dot of ⵙ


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
