"""Measures of each word's ink: the weight and the slant of its strokes, its height in the line, and rules near it.

A page's lines are laid end to end at one small size, so that each measure is a few passes over one picture.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from seqocr.core.geometry.shapes import offsets_from
from seqocr.core.imaging.ink import Grey, Picture, luminance
from seqocr.transcript import Line

Values = NDArray[np.float32]

# In the pixels of a strip.
_OUTLINE, _ROWS = 32, 40  # the height of a line's polygon, and of its strip
_MARGIN = 32  # at each end, where a table's rule goes on and an underline does not
_CORE = slice(5, 35)
_BANDS = (0, 6, 11, 15, 19, 23, 27, 31, 35, 40)
_RULE_BANDS = (0, 10, 22, 28, 34, 40)
_SHORTEST_RULE, _SHORTEST_DASH = 25, 5
_LONGEST = 8000
# Across and up, to either side of a point on a straight stroke or edge.
_RISES = ((-2, 2), (-1, 2), (-1, 3), (0, 3), (1, 4), (1, 3), (1, 2), (2, 2), (3, 2))
_LONG_RISES = ((-2, 5), (-1, 5), (0, 5), (1, 5), (2, 5), (3, 5))
_FAINTEST, _FULL = 0.22, 0.85  # of a line's contrast; paler marks are stains, tints and the other side's print


class _Strip(NamedTuple):
    pixels: Grey
    spans: NDArray[np.float64]  # (words, 2): the first and the last column of each
    height: float  # of the line's polygon, in the picture's pixels


def _levelled(picture: Picture, line: Line) -> _Strip:
    boxes, baseline = np.array([word.box for word in line.words], float), np.array(line.baseline, float)
    along, below = offsets_from(baseline, np.concatenate([(boxes[:, :2] + boxes[:, 2:]) / 2, line.polygon]))
    top, bottom = min(outline := below[len(boxes) :].tolist()), max(outline)
    points = [complex(*point) for point in line.baseline]
    height = max(bottom - top, sum(abs(end - start) for start, end in pairwise(points)) * _OUTLINE / _LONGEST, 1)
    step = height / _OUTLINE
    parts = []
    for start, end in (pair for pair in pairwise(points) if pair[0] != pair[1]):
        way = (end - start) / abs(end - start)
        before, after = _MARGIN * (start == points[0]), _MARGIN * (end == points[-1])
        corner = start + way * complex(-before * step, (top + bottom - _ROWS * step) / 2)
        across = way * step
        matrix = np.array([(across.real, -across.imag, corner.real), (across.imag, across.real, corner.imag)])
        size = max(round(abs(end - start) / step), 1) + before + after, _ROWS
        flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        parts.append(cv2.warpAffine(picture, matrix, size, flags=flags, borderMode=cv2.BORDER_REPLICATE))
    # A tilted word's upright box is longer than the word.
    way = (points[-1] - points[0]) / abs(points[-1] - points[0])
    minor, major = sorted([abs(way.real), abs(way.imag)])
    axis = int(abs(way.imag) > abs(way.real))
    halves = ((boxes[:, 2 + axis] - boxes[:, axis] - minor * height) / major).clip(4 * step) / 2
    spans = (along[: len(boxes), None] + halves[:, None] * (-1, 1)) / step + _MARGIN
    return _Strip(luminance(np.asarray(np.hstack(parts), np.uint8)), spans, height)


def _ink(grey: Grey) -> tuple[Grey, float]:
    """Paper as 0 and ink as 255, whichever is the darker; and the contrast between them."""
    sample = np.sort(grey[8:32:2, _MARGIN:-_MARGIN:3], axis=None, kind="stable")
    darkest, middle, lightest = (int(sample[int(share * len(sample))]) for share in (0.02, 0.5, 0.98))
    if lightest - middle > middle - darkest:
        grey, darkest, middle = 255 - grey, 255 - lightest, 255 - middle
    contrast = max(middle - darkest, 16)
    paper = cv2.reduce(grey[1::4], 0, cv2.REDUCE_MAX)
    paper = cv2.blur(cv2.morphologyEx(paper, cv2.MORPH_CLOSE, np.ones((1, 15), np.uint8)), (31, 1))
    gain = 255 / (contrast * (_FULL - _FAINTEST))
    ink = cv2.addWeighted(cv2.repeat(paper, _ROWS, 1), gain, grey, -gain, -gain * contrast * _FAINTEST)
    return np.asarray(ink, np.uint8), contrast


def _moved(plane: Any, across: int, down: int) -> Any:
    """A view of the core's rows that is so far off its place."""
    return plane[_CORE.start + down : _CORE.stop + down, 5 + across : plane.shape[1] - 5 + across]


def _stroke_planes(ink: Any) -> Iterator[Any]:
    """The ink, its outline, its cores of three sizes, and its straight edges at each slant."""
    here = _moved(ink, 0, 0)
    yield here
    for across, down in ((1, 0), (0, 1), (1, 1), (-1, 1), (3, 0), (0, 3)):
        yield cv2.absdiff(here, _moved(ink, across, down))
    core = ink
    for _ in range(3):
        core = cv2.erode(core, np.ones((2, 2), np.uint8))
        yield _moved(core, 0, 0)
    # Upright strokes alone: the ink, less all that is broad.
    uprights = cv2.morphologyEx(ink, cv2.MORPH_TOPHAT, np.ones((1, 5), np.uint8))
    left_edges = cv2.subtract(ink, np.roll(ink, 1, axis=1))
    for plane, rises in ((uprights, _LONG_RISES), (left_edges, _RISES)):
        for across, up in rises:
            yield cv2.min(cv2.min(_moved(plane, 0, 0), _moved(plane, across, -up)), _moved(plane, -across, up))


def _sums(planes: Iterator[Any], spans: NDArray[np.intp]) -> Values:
    """(spans, planes), in pixels of full ink."""
    columns = (cv2.reduce(plane, 0, cv2.REDUCE_SUM, dtype=cv2.CV_32S)[0] for plane in planes)
    return np.asarray([np.add.reduceat(sums, spans.ravel())[::2] / 255 for sums in columns], np.float32).T


def word_ink(picture: Picture, lines: Sequence[Line]) -> Values:
    """A row for each word. The last column is the logarithm of its length in pixels."""
    strips = [_levelled(picture, line) for line in lines]
    inks, contrasts = zip(*(_ink(strip.pixels) for strip in strips), strict=True)
    ends = np.cumsum([0, *(ink.shape[1] for ink in inks)])
    in_line = np.arange(len(lines)).repeat([len(strip.spans) for strip in strips])
    spans = np.rint(np.concatenate([strip.spans for strip in strips]) + ends[in_line, None]).astype(np.intp)
    spans[:, 0] = spans[:, 0].clip(5, ends[-1] - 9)
    spans[:, 1] = spans[:, 1].clip(spans[:, 0] + 2, ends[-1] - 6)
    lengths = np.diff(spans).astype(np.float32)

    sheet = np.hstack(inks)
    thickened = cv2.dilate(sheet, np.ones((2, 1), np.uint8))  # since a thin rule may step from one row to the next
    rules = cv2.morphologyEx(thickened, cv2.MORPH_OPEN, np.ones((1, _SHORTEST_RULE), np.uint8))
    letters = cv2.subtract(sheet, rules)

    strokes = _sums(_stroke_planes(letters), spans - 5) + 1
    mass, outline = strokes[:, :1], strokes[:, 1:2] + strokes[:, 2:3]
    weight = np.hstack([np.log(mass / strokes[:, 1:7]), strokes[:, 7:10] / mass, np.log(mass / lengths)])
    along = np.hsplit(strokes[:, 10:], [len(_LONG_RISES)])
    totals = [part.sum(axis=1, keepdims=True) for part in along]
    slant = np.sqrt(np.hstack([*map(np.divide, along, totals), *(total / outline for total in totals)]))
    profile = _sums((letters[top:bottom] for top, bottom in pairwise(_BANDS)), spans)
    profile = np.sqrt(profile / (profile.sum(axis=1, keepdims=True) + 1))

    firsts = np.flatnonzero(np.diff(in_line, prepend=-1))
    left, right = np.minimum.reduceat(spans[:, 0], firsts), np.maximum.reduceat(spans[:, 1], firsts)
    starts = np.stack([left - 12, right + 6, left - 28, right + 22], axis=1).reshape(-1, 1).clip(0, ends[-1] - 7)
    margins = starts + np.array([0, 6])
    bands = (cv2.reduce(rules[top:bottom], 0, cv2.REDUCE_MAX) for top, bottom in pairwise(_RULE_BANDS))
    ruled = _sums(bands, np.concatenate([spans, margins]))
    beyond = ruled[len(spans) :, -3:].max(axis=1).reshape(len(lines), 2, 2) / 6
    beyond = np.sort(beyond, axis=2).reshape(-1, 4)[in_line]

    # A browser breaks an underline wherever a letter crosses it, which in Urdu leaves only dashes.
    thin = cv2.morphologyEx(sheet[_RULE_BANDS[2] - 4 :], cv2.MORPH_TOPHAT, np.ones((4, 1), np.uint8))
    dashes = cv2.erode(thin, np.ones((1, _SHORTEST_DASH), np.uint8))
    dashed = _sums((dashes[top : top + 4] for top in range(2, len(dashes), 4)), spans)

    heights = np.log([strip.height for strip in strips])[in_line, None]
    sizes = [np.log(contrasts)[in_line, None], heights, heights + np.log(mass / outline)]
    return np.hstack(
        [
            weight,
            slant,
            profile,
            np.sqrt(dashed / lengths),
            ruled[: len(spans)] / lengths,
            beyond,
            *sizes,
            heights + np.log(lengths),
        ]
    ).astype(np.float32)
