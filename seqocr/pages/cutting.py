"""Cut a line out of its page for a recogniser. Reading and ground truth both come through here."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from seqocr.core.geometry.shapes import LineShape, overlapping_boxes
from seqocr.core.geometry.strips import Strip, cut_strip
from seqocr.core.imaging.ink import Grey, Picture, contrasting_grey

# In the line's heights, from its centre.
_SEEN = 1.25
_CORE, _BODY = 0.22, 0.4
_OWN_DOT = 0.56  # a loose mark is the line's own up to this share of the way to the next line
_FARTHEST_DOT = 0.75
_RULE_LENGTH, _RULE_THICKNESS = 2.5, 0.2
_SPECK, _MOST_SPECKS = 0.06, 4  # the side of one, and their number in a square
_MOST_MARKS = 7  # of any size in a square; Nastaliq has half as many
_GRAINY = 0.3  # the paper's grain, against the faintest ink
_OVERRUN = 0.5  # past each end, so that a letter which begins within the line is seen whole


def _within_outline(grey: Grey, strip: Strip) -> Grey:
    """What lies outside the line's polygon takes the shade of the paper inside."""
    inside = np.zeros(grey.shape, np.uint8)
    cv2.fillPoly(inside, [np.rint(strip.from_picture(strip.shape.polygon)).astype(np.int32)], (1,))
    return np.where(inside, grey, np.uint8(np.median(grey[inside > 0] if inside.any() else grey)))


def neighbours_of(shapes: Sequence[LineShape], page: Sequence[LineShape]) -> list[list[LineShape]]:
    """For each shape, the lines of its page that may reach into its strip."""
    if not shapes or not page:
        return [[] for _ in shapes]
    reaches = np.array([shape.height for shape in shapes])[:, None] * (-1, -1, 1, 1)
    boxes = np.concatenate([np.array([shape.box for shape in shapes]) + reaches, [other.box for other in page]])
    overlaps = overlapping_boxes(boxes)[: len(shapes)]
    return [[page[other - len(shapes)] for other in others if other >= len(shapes)] for others in overlaps]


def _neighbours(strip: Strip, page: Sequence[LineShape]) -> NDArray[np.float64]:
    """(2, width): how many rows the nearest line lies above the strip's centre at each column, and how many below."""
    rows, width = strip.pixels.shape[:2]
    shape = strip.shape
    height = strip.shape.height * strip.scale
    distances = np.full((2, width), 3 * height)
    left, top, right, bottom = shape.box
    reach = shape.height
    for other in page:
        box = other.box
        if box[0] > right + reach or box[2] < left - reach or box[1] > bottom + reach or box[3] < top - reach:
            continue
        x, y = strip.from_picture(other.centre).T
        offsets = np.interp(np.arange(width), x, y, left=np.nan, right=np.nan) - rows / 2
        for side, away in zip(distances, (-offsets, offsets), strict=True):
            np.minimum(side, away, out=side, where=away > 0.6 * height)
    return distances


def _long_runs(ink: Grey, length: int) -> Grey:
    """1 on and beside each run of so much ink along a row."""
    sums = cv2.boxFilter(ink, cv2.CV_16U, (length, 1), normalize=False, borderType=cv2.BORDER_CONSTANT)
    middles = (sums == length).view(np.uint8)
    return np.asarray(cv2.dilate(middles, np.ones((3, length), np.uint8)), np.uint8) if middles.any() else middles


class _Ink(NamedTuple):
    """The shade of the paper, and 1 where there is a stroke, and where a rule."""

    paper: Grey
    strokes: Grey
    rules: Grey
    grain: int  # how much darker than its brightest specks the paper is
    is_grainy: bool

    @classmethod
    def of(cls, grey: Grey, height: float) -> "_Ink":
        side = 2 * round(height / 5) + 1
        paper = np.asarray(cv2.morphologyEx(grey, cv2.MORPH_CLOSE, np.ones((side, side), np.uint8)), np.uint8)
        depth = paper - grey
        middle = slice(round(len(grey) / 2 - _BODY * height), round(len(grey) / 2 + _BODY * height) + 1)
        faintest = cv2.threshold(depth[middle], 0, 1, cv2.THRESH_OTSU)[0]
        ink = (depth > faintest).astype(np.uint8)
        # Rules go first, since the dots and letters that touch one must be kept.
        rules = _long_runs(ink, round(_RULE_LENGTH * height) | 1)
        rules[middle] = 0  # or a kashida would go too
        rules[:, np.count_nonzero(ink, axis=0) > 0.95 * len(ink)] = 1
        grain = int(np.median(depth[::4, ::8]))
        return cls(paper, ink & ~rules, ink & rules, grain, grain > _GRAINY * faintest)


def _without_neighbours(grey: Grey, strip: Strip, page: Sequence[LineShape]) -> Grey:
    """Dark ink on paper, with other lines' strokes and any rules beside the line painted over.

    Nastaliq lines interlock, so no polygon can part them, but each stroke mostly belongs to one.
    """
    rows, height = len(grey), strip.shape.height * strip.scale
    ink = _Ink.of(grey, height)
    count, labels, boxes, centroids = cv2.connectedComponentsWithStats(ink.strokes)
    specks = np.count_nonzero(boxes[:, cv2.CC_STAT_AREA] < (_SPECK * height) ** 2)
    is_screened = count > _MOST_MARKS * grey.size / height**2  # dot-matrix print, or a halftone
    if is_screened or ink.is_grainy or specks > _MOST_SPECKS * grey.size / height**2:  # or noise and dust
        grey = np.asarray(cv2.GaussianBlur(grey, (0, 0), (1 if is_screened else 0.55) * _SPECK * height), np.uint8)
        ink = _Ink.of(grey, height)
        count, labels, boxes, centroids = cv2.connectedComponentsWithStats(ink.strokes)
    lefts, _, widths, heights, areas = boxes.T
    above, below = _neighbours(strip, page)
    y, x = np.divmod(np.flatnonzero(ink.strokes.view(bool)), grey.shape[1])
    marks = labels[y, x].astype(np.intp)
    offsets = y + 0.5 - rows / 2
    shares = np.where(offsets < 0, -offsets / above[x], offsets / below[x])  # of the way to the next line
    in_core = np.bincount(marks, np.abs(offsets) < _CORE * height, count)
    in_others = np.bincount(marks, (shares > 0.8) | (np.abs(offsets) > rows / 2 - 1), count)
    mean_share = np.bincount(marks, shares, count) / np.maximum(areas, 1)
    is_far = np.abs(centroids[:, 1] - rows / 2) > _FARTHEST_DOT * height
    is_foreign = (in_core == 0) & (
        (in_others > 0) | (mean_share > _OWN_DOT) | is_far | (widths > _RULE_LENGTH * height)
    )
    is_foreign |= (in_others > 4 * in_core) & (mean_share > 0.65)
    is_foreign |= (heights >= rows - 1) & (areas < _RULE_THICKNESS * height * rows)  # a rule that leans
    is_foreign |= (lefts + widths < _OVERRUN * height) | (lefts > grey.shape[1] - _OVERRUN * height)
    is_shared = (in_core > 0) & (in_others > 0)
    painted = is_foreign[marks] | (is_shared[marks] & (shares > _OWN_DOT))
    foreign = ink.rules.copy()
    foreign[y[painted], x[painted]] = 1
    own = ink.strokes & ~foreign
    cover = cv2.dilate(foreign, np.ones((5, 5), np.uint8)) > cv2.dilate(own, np.ones((3, 3), np.uint8))
    blank = cv2.subtract(ink.paper, np.full_like(grey, ink.grain))
    return np.asarray(cv2.copyTo(blank, cover.view(np.uint8) | foreign, grey.copy()), np.uint8)


def _seems_light(grey: Grey) -> bool:
    """Ink covers less than its ground does, so it draws the mean away from the median."""
    middle = cv2.blur(grey[len(grey) // 4 : -(len(grey) // 4) or None], (3, 3))
    return bool(middle.mean() > np.median(middle))


def cut_plainly(picture: Picture, shape: LineShape) -> Strip:
    """The line as a level grey strip, with whatever else lies in it."""
    strip = cut_strip(picture, shape)
    return replace(strip, pixels=contrasting_grey(strip.pixels))


def cut_line(picture: Picture, shape: LineShape, page: Sequence[LineShape] = ()) -> Strip:
    """The line alone, as a level grey strip. `page` holds the page's lines, and may hold this one."""
    if shape.outline is not None:
        strip = cut_plainly(picture, shape)
        return replace(strip, pixels=_within_outline(strip.pixels, strip))
    strip = cut_strip(picture, shape.lengthened(_OVERRUN * shape.height), _SEEN)
    grey = contrasting_grey(strip.pixels)
    is_light = shape.polarity == "light" or (shape.polarity == "auto" and _seems_light(grey))
    clean = _without_neighbours(255 - grey if is_light else grey, strip, page)
    rim = round(len(grey) * (1 - shape.reach / _SEEN) / 2)
    kept = clean[rim : len(clean) - rim]
    return replace(strip, pixels=255 - kept if is_light else kept)
