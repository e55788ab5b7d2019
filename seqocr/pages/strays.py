"""Find the ink that no detected line covers, such as a page number, a lone digit in a table or a note up the margin."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import cv2
import numpy as np
from numpy.typing import NDArray

from seqocr.core.geometry.shapes import LineShape
from seqocr.core.imaging.ink import Picture, luminance
from seqocr.pages.finder import Finder, resized
from seqocr.pages.found import END_MARGIN, FoundLine, weighted_median

_LINE_HEIGHT = 10  # pixels, at which the page is searched
_LEAST_CONTRAST = 35
_MOST_LOOKS, _MOST_STRAYS = 10, 3000
_FEWEST_FOR_A_SIZE = 3
_LINES_TO_A_PAGE = 25  # assumed, where there are too few to tell
_MOST_SCALE = 3
_SCORE = 0.65  # that a stray is given, as if the finder had seen it faintly

# In line heights.
_HEIGHTS, _WIDEST_MARK = (0.3, 2.5), 4
_THINNEST_SIDEWAYS = 0.6
_CLEARANCE = 0.7
_SHORTEST_RULE = 2.5


def _clusters(small: Picture, lines: Sequence[FoundLine], scale: float) -> NDArray[np.intp]:
    """The left, top, width and height of each cluster of dark ink that no line covers, the darkest first."""
    depth = cv2.morphologyEx(luminance(small), cv2.MORPH_BLACKHAT, np.ones((_LINE_HEIGHT | 1,) * 2, np.uint8))
    ink = (depth > _LEAST_CONTRAST).view(np.uint8)
    length = round(_SHORTEST_RULE * _LINE_HEIGHT) | 1
    rules = [cv2.morphologyEx(ink, cv2.MORPH_OPEN, np.ones(size, np.uint8)) for size in ((1, length), (length, 1))]
    reach = round(_CLEARANCE * _LINE_HEIGHT) | 1
    clusters = cv2.dilate(
        ink & ~np.asarray(cv2.bitwise_or(rules[0], rules[1]), np.uint8), np.ones((reach - 2, reach), np.uint8)
    )
    covered = np.zeros(depth.shape, np.uint8)
    for line in lines:
        cv2.fillPoly(covered, [np.rint(line.shape.polygon * scale).astype(np.int32)], (1,))
    boxes = cv2.connectedComponentsWithStats(clusters)[2][1:, :4] + (reach // 2, reach // 2 - 1, 1 - reach, 3 - reach)
    darkness = {}
    for left, top, width, height in boxes[boxes[:, 3] >= _HEIGHTS[0] * _LINE_HEIGHT].tolist():
        window = np.s_[top : top + height, left : left + width]
        if width > 0 and min(left, top) > 0 and not covered[window].any():
            darkness[left, top, width, height] = int(depth[window].sum())
    return np.array(sorted(darkness, key=lambda box: -darkness[box])[:_MOST_STRAYS], np.intp).reshape(-1, 4)


def _looked_at(picture: Picture, box: NDArray[np.float64], is_sideways: bool, finder: Finder) -> Iterator[FoundLine]:
    """The text that the finder sees in a cluster, at a scale that suits it."""
    corner, size = box[:2], box[2:]
    height = size[0 if is_sideways else 1]
    near, far = (np.rint(point).astype(int).clip(0) for point in (corner - height, corner + size + height))
    window = picture[near[1] : far[1], near[0] : far[0]]
    zoom = min(finder.thresholds.best_height / height, _MOST_SCALE)
    looks = (finder.detect(window, zoom, turns).lines for turns in ((1, 3) if is_sideways else (0,)))
    for line in max(looks, key=lambda seen: sum(line.score * line.upright * line.extent for line in seen)):
        centre = line.shape.centre + near
        if (np.abs(centre.mean(axis=0) - corner - size / 2) < size / 2).all():
            yield replace(line, shape=replace(line.shape, centre=centre))


def _as_line(box: NDArray[np.float64]) -> FoundLine:
    left, top, width, height = box.tolist()
    ends = left - END_MARGIN * height, left + width + END_MARGIN * height
    return FoundLine(LineShape(np.array([(x, top + height / 2) for x in ends]), height, polarity="dark"), _SCORE)


def lone_ink(picture: Picture, lines: Sequence[FoundLine], finder: Finder) -> tuple[list[FoundLine], list[FoundLine]]:
    """What the finder sees in the darkest marks on a closer look; and the other clusters, as if they were lines.

    The page must be about upright.
    """
    height = max(picture.shape[:2]) / _LINES_TO_A_PAGE
    if len(lines) >= _FEWEST_FOR_A_SIZE:
        height = weighted_median([line.shape.height for line in lines], [line.extent for line in lines])
    scale = min(_LINE_HEIGHT / height, 1)
    seen: list[FoundLine] = []
    strays = []
    looks = 0
    for box in _clusters(resized(picture, scale), lines, scale):
        width, height = box[2:] / _LINE_HEIGHT
        is_tall = height >= _HEIGHTS[1]
        fits = _THINNEST_SIDEWAYS <= width < _HEIGHTS[1] if is_tall else width < _WIDEST_MARK
        looks += fits
        found = list(_looked_at(picture, box / scale, is_tall, finder)) if fits and looks <= _MOST_LOOKS else []
        seen += found
        strays += [] if found or is_tall else [_as_line(box / scale)]
    return seen, strays
