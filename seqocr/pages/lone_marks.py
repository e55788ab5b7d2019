"""Look closely at ink that stands alone, since a page number is often too small to show at its page's scale."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import cv2
import numpy as np

from seqocr.core.imaging.ink import Picture, luminance
from seqocr.pages.finder import Finder, resized
from seqocr.pages.found import FoundLine, weighted_median

_LINE_HEIGHT = 10  # pixels, at which the page is searched
_LEAST_CONTRAST = 35
_MOST_LOOKS = 10
_FEWEST_FOR_A_SIZE = 3
_LINES_TO_A_PAGE = 25  # assumed, where there are too few to tell
_MOST_SCALE = 3

# In line heights.
_HEIGHTS, _WIDEST = (0.3, 2.5), 4
_CLEARANCE = 0.7


def _lone_boxes(small: Picture, lines: Sequence[FoundLine], scale: float) -> list[tuple[int, int, int, int]]:
    """The left, top, width and height of each small cluster of dark ink that no line covers, the darkest first."""
    depth = cv2.morphologyEx(luminance(small), cv2.MORPH_BLACKHAT, np.ones((_LINE_HEIGHT | 1,) * 2, np.uint8))
    reach = round(_CLEARANCE * _LINE_HEIGHT) | 1
    clusters = cv2.dilate((depth > _LEAST_CONTRAST).view(np.uint8), np.ones((reach - 2, reach), np.uint8))
    covered = np.zeros(depth.shape, np.uint8)
    for line in lines:
        cv2.fillPoly(covered, [np.rint(line.shape.polygon * scale).astype(np.int32)], (1,))
    boxes = cv2.connectedComponentsWithStats(clusters)[2][1:, :4] + (reach // 2, reach // 2 - 1, 1 - reach, 3 - reach)
    widths, heights = boxes[:, 2:].T / _LINE_HEIGHT
    darkness = {}
    for left, top, width, height in boxes[
        (heights >= _HEIGHTS[0]) & (heights < _HEIGHTS[1]) & (widths < _WIDEST)
    ].tolist():
        window = np.s_[max(top, 0) : top + height, max(left, 0) : left + width]
        if width > 0 and min(left, top) > 0 and not covered[window].any():
            darkness[left, top, width, height] = int(depth[window].sum())
    return sorted(darkness, key=lambda box: -darkness[box])[:_MOST_LOOKS]


def lone_marks(picture: Picture, lines: Sequence[FoundLine], finder: Finder) -> Iterator[FoundLine]:
    """The text that the finder sees in such ink, at a scale that suits it. The page must be about upright."""
    height = max(picture.shape[:2]) / _LINES_TO_A_PAGE
    if len(lines) >= _FEWEST_FOR_A_SIZE:
        height = weighted_median([line.shape.height for line in lines], [line.extent for line in lines])
    scale = min(_LINE_HEIGHT / height, 1)
    for box in _lone_boxes(resized(picture, scale), lines, scale):
        corner, size = np.divide(box[:2], scale), np.divide(box[2:], scale)
        near, far = (np.rint(point).astype(int).clip(0) for point in (corner - size[1], corner + size + size[1]))
        window = picture[near[1] : far[1], near[0] : far[0]]
        for line in finder.detect(window, min(finder.thresholds.best_height / size[1], _MOST_SCALE)).lines:
            centre = line.shape.centre + near
            if (np.abs(centre.mean(axis=0) - corner - size / 2) < size / 2).all():
                yield replace(line, shape=replace(line.shape, centre=centre))
