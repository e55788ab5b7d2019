"""Cut a line out of its page, in the stretches that a recogniser reads. Reading and ground truth both come here."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from seqocr.core.geometry.shapes import LineShape, Strip, cut_strip, offsets_from, points_along
from seqocr.core.imaging.ink import Grey, Picture, contrasting_grey, median_shade
from seqocr.pages.found import FoundLine, weighted_median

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

_MAIN_SHARE = 0.75  # of a line, from which its longest piece gives its course
_SAMPLES = np.linspace(0.1, 0.9, 5)

# In line heights.
_WIDEST_SPACE = 4
_FULL_SAY = 6  # a shorter piece says less of its line's level
_STRAIGHT_WITHIN = 0.15
_STIFFNESS = 3  # over about this length, a line keeps its page's slope
_SEAM_REACH = 1.2
_SEAM_WIDTHS = (0.1, 0.25, 0.5)
_LONGEST, _BREAK_REACH = 100, 5


def _within_outline(grey: Grey, strip: Strip) -> Grey:
    """What lies outside the line's polygon takes the shade of the paper inside."""
    inside = np.zeros(grey.shape, np.uint8)
    cv2.fillPoly(inside, [np.rint(strip.from_picture(strip.shape.polygon)).astype(np.int32)], (1,))
    return np.where(inside, grey, np.uint8(median_shade(grey[inside > 0] if inside.any() else grey)))


def neighbours_of(shapes: Sequence[LineShape], page: Sequence[LineShape]) -> list[list[LineShape]]:
    """For each shape, the lines of its page that may reach into its strip."""
    lefts, tops, rights, bottoms = np.reshape([other.box for other in page], (-1, 4)).T.copy()
    found = []
    for shape in shapes:
        (left, top, right, bottom), reach = shape.box, shape.height
        is_near = (lefts < right + reach) & (rights > left - reach) & (tops < bottom + reach) & (bottoms > top - reach)
        found.append([page[number] for number in np.flatnonzero(is_near).tolist() if page[number] is not shape])
    return found


def _neighbours(strip: Strip, others: Sequence[LineShape]) -> NDArray[np.float64]:
    """(2, width): how many rows the nearest line lies above the strip's centre at each column, and how many below."""
    rows, width = strip.pixels.shape[:2]
    height, columns = strip.shape.height * strip.scale, np.arange(width, dtype=float)
    courses = (strip.from_picture(other.centre).T for other in others)
    below = np.array([np.interp(columns, x, y, np.nan, np.nan) for x, y in courses]).reshape(-1, width) - rows / 2
    away = np.array([-below, below])
    return np.asarray(np.where(away > 0.6 * height, away, np.inf).min(axis=1, initial=3 * height))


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
        ink = (depth > int(faintest)).view(np.uint8)
        # Rules go first, since the dots and letters that touch one must be kept.
        rules = _long_runs(ink, round(_RULE_LENGTH * height) | 1)
        rules[middle] = 0  # or a kashida would go too
        rules[:, cv2.reduce(ink, 0, cv2.REDUCE_SUM, dtype=cv2.CV_32S)[0] > 0.95 * len(ink)] = 1
        grain = median_shade(depth[::4, ::8])
        return cls(paper, ink & ~rules, ink & rules, grain, grain > _GRAINY * faintest)


class _Marks(NamedTuple):
    """The connected marks of some ink: the row, column and mark of each of its pixels, and each mark's area."""

    y: NDArray[np.intp]
    x: NDArray[np.intp]
    owners: NDArray[np.intp]
    areas: NDArray[np.intp]

    @classmethod
    def of(cls, strokes: Grey) -> "_Marks":
        """OpenCV's own statistics go over the paper too, which takes several times as long."""
        places = np.flatnonzero(strokes.view(bool))
        owners = cv2.connectedComponents(strokes)[1].ravel()[places].astype(np.intp) - 1
        rows = places // strokes.shape[1]
        return cls(rows, places - rows * strokes.shape[1], owners, np.bincount(owners))

    def sums(self, values: NDArray[Any]) -> NDArray[Any]:
        return np.bincount(self.owners, values)

    def spans(self, places: NDArray[np.intp]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """Where each mark begins and ends, along the axis of `x` or of `y`."""
        firsts, lasts = np.full_like(self.areas, places.max(initial=0)), np.zeros_like(self.areas)
        np.minimum.at(firsts, self.owners, places)
        np.maximum.at(lasts, self.owners, places)
        return firsts, lasts + 1


def _without_neighbours(grey: Grey, strip: Strip, others: Sequence[LineShape]) -> Grey:
    """Dark ink on paper, with other lines' strokes and any rules beside the line painted over. Spare rows are cut off.

    Nastaliq lines interlock, so no polygon can part them, but each stroke mostly belongs to one.
    """
    rows, height = len(grey), strip.shape.height * strip.scale
    ink = _Ink.of(grey, height)
    marks = _Marks.of(ink.strokes)
    specks = np.count_nonzero(marks.areas < (_SPECK * height) ** 2)
    is_screened = len(marks.areas) >= _MOST_MARKS * grey.size / height**2  # dot-matrix print, or a halftone
    if is_screened or ink.is_grainy or specks > _MOST_SPECKS * grey.size / height**2:  # or noise and dust
        grey = np.asarray(cv2.GaussianBlur(grey, (0, 0), (1 if is_screened else 0.55) * _SPECK * height), np.uint8)
        ink = _Ink.of(grey, height)
        marks = _Marks.of(ink.strokes)
    y, x, owners, areas = marks
    lefts, rights = marks.spans(x)
    tops, bottoms = marks.spans(y)
    above, below = _neighbours(strip, others)
    offsets = y + 0.5 - rows / 2
    shares = np.maximum(-offsets / above[x], offsets / below[x])  # of the way to the next line
    in_core = marks.sums(np.abs(offsets) < _CORE * height)
    in_others = marks.sums((shares > 0.8) | (np.abs(offsets) > rows / 2 - 1))
    mean_share = marks.sums(shares) / areas
    is_far = np.abs(marks.sums(y) / areas - rows / 2) > _FARTHEST_DOT * height
    is_foreign = (in_core == 0) & (
        (in_others > 0) | (mean_share > _OWN_DOT) | is_far | (rights - lefts > _RULE_LENGTH * height)
    )
    is_foreign |= (in_others > 4 * in_core) & (mean_share > 0.65)
    is_foreign |= (bottoms - tops >= rows - 1) & (areas < _RULE_THICKNESS * height * rows)  # a rule that leans
    is_foreign |= (rights < _OVERRUN * height) | (lefts > grey.shape[1] - _OVERRUN * height)
    is_shared = (in_core > 0) & (in_others > 0)
    painted = is_foreign[owners] | (is_shared[owners] & (shares > _OWN_DOT))
    foreign = ink.rules.copy()
    foreign[y[painted], x[painted]] = 1
    own = ink.strokes & ~foreign
    cover = cv2.dilate(foreign, np.ones((5, 5), np.uint8)) > cv2.dilate(own, np.ones((3, 3), np.uint8))
    blank = cv2.subtract(ink.paper, np.full_like(grey, ink.grain))
    # Over the line's usual reach, only marks go on that begin within it and are its own alone, as tall ligatures do.
    rim = round(rows * (1 - strip.shape.reach / _SEEN) / 2)
    is_tall = (tops < rim) & (bottoms > rim) & ~is_foreign & (in_others == 0)
    tall, high = np.zeros_like(own[: rim + 1]), slice(y.searchsorted(rim + 1))
    tall[y[high], x[high]] = is_tall[owners[high]]
    cover[:rim] = cv2.dilate(tall, np.ones((3, 3), np.uint8))[:rim] == 0
    cover[rows - rim :] = True
    clean = np.asarray(cv2.copyTo(blank, cover.view(np.uint8) | foreign, grey.copy()), np.uint8)
    first = max(int(tops[is_tall].min(initial=rim + 2)) - 2, 0)
    return clean[first : rows - first]


def _seems_light(grey: Grey) -> bool:
    """Ink covers less than its ground does, so it draws the mean away from the median."""
    middle = cv2.blur(grey[len(grey) // 4 : -(len(grey) // 4) or None], (3, 3))
    return bool(middle.mean() > np.median(middle))


def level_strip(picture: Picture, shape: LineShape) -> Strip:
    """The line and its surroundings as a level grey strip."""
    if shape.outline is not None:
        strip = cut_strip(picture, shape, shade=contrasting_grey)
        return replace(strip, pixels=_within_outline(strip.pixels, strip))
    return cut_strip(picture, shape.lengthened(_OVERRUN * shape.height), _SEEN, contrasting_grey)


def cleaned(strip: Strip, is_light: bool, others: Sequence[LineShape]) -> Strip:
    """A `level_strip` with its own line alone. The `others` are its `neighbours_of`."""
    if strip.shape.outline is not None:
        return strip
    clean = _without_neighbours(255 - strip.pixels if is_light else strip.pixels, strip, others)
    return replace(strip, pixels=255 - clean if is_light else clean)


def trimmed(strip: Strip) -> Strip:
    """A `level_strip` within its line's reach, with whatever else lies there."""
    if strip.shape.outline is not None:
        return strip
    rows, columns = strip.pixels.shape
    rim, end = round(rows * (1 - strip.shape.reach / _SEEN) / 2), int(_OVERRUN * strip.shape.height * strip.scale)
    shape = strip.shape.lengthened(-end / strip.scale)
    return replace(strip, pixels=strip.pixels[rim : rows - rim, end : columns - end], shape=shape)


def cut_line(picture: Picture, shape: LineShape, page: Sequence[LineShape] = ()) -> Strip:
    """The line alone, as a level grey strip."""
    strip = level_strip(picture, shape)
    is_light = shape.polarity == "light" or (shape.polarity == "auto" and _seems_light(strip.pixels))
    return cleaned(strip, is_light, *neighbours_of([shape], page))


def _course(pieces: Sequence[FoundLine], axis: LineShape, height: float) -> LineShape:
    """A straight or gently bent line through the pieces, by ridge regression."""
    points = np.concatenate([points_along(piece.shape.centre, _SAMPLES * piece.shape.length) for piece in pieces])
    along, below = np.divide(offsets_from(axis.centre, points), height)
    weights = np.repeat([min(piece.extent, _FULL_SAY) for piece in pieces], len(_SAMPLES))
    weights = weights / np.linalg.norm(weights)
    ends, _ = offsets_from(axis.centre, np.concatenate([piece.shape.centre[[0, -1]] for piece in pieces]))
    middle = np.average(along, weights=weights)
    for degree in (1, 2):
        powers = np.vander(along - middle, degree + 1, increasing=True) * weights[:, None]
        ridge = np.diag([0, 0.1 * _STIFFNESS**2, _STIFFNESS**4][: degree + 1])
        curve = np.linalg.solve(powers.T @ powers + ridge, powers.T @ (below * weights))
        if np.linalg.norm(powers @ curve - below * weights) < _STRAIGHT_WITHIN:
            break
    places = np.linspace(ends.min(), ends.max(), 2 if len(curve) == 2 else 7)
    drops = np.polynomial.polynomial.polyval(places / height - middle, curve) * height
    across, down = np.diff(axis.centre, axis=0)[0] / axis.length
    return replace(axis, centre=points_along(axis.centre, places) + drops[:, None] * (-down, across), height=height)


def spliced(pieces: Sequence[FoundLine], degrees: float) -> FoundLine:
    """One line from pieces that follow one another, on a page whose lines turn clockwise by `degrees`."""
    if len(pieces) == 1:
        return pieces[0]
    lengths = [piece.shape.length for piece in pieces]
    main = pieces[int(np.argmax(lengths))]
    shape = main.shape
    for piece in pieces:
        shape = shape.covering(piece.shape)
    if main.shape.length < _MAIN_SHARE * shape.length:
        step = np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])
        axis = replace(shape, centre=np.array([shape.centre[0], shape.centre[0] + step]))
        shape = _course(pieces, axis, weighted_median([piece.shape.height for piece in pieces], lengths))
    score = float(np.average([piece.score for piece in pieces], weights=lengths))
    return replace(main, shape=shape, score=score)


def _gap(first: FoundLine, second: FoundLine) -> float:
    ends = first.shape.centre[[0, -1], None] - second.shape.centre[[0, -1]]
    return float(np.hypot(*ends.T).min()) / max(first.shape.height, second.shape.height)


def in_reach(pieces: Sequence[FoundLine], degrees: float) -> list[FoundLine]:
    """A line's pieces, spliced but where a blank or a leader parts them. They come in order, either way."""
    groups = [[pieces[0]]]
    for before, piece in pairwise(pieces):
        if _gap(before, piece) > _WIDEST_SPACE:
            groups.append([])
        groups[-1].append(piece)
    return [spliced(group, degrees) for group in groups]


def barest_places(strip: Strip, shape: LineShape, shares: Sequence[float], reach: float = _SEAM_REACH) -> list[float]:
    """The middle of the widest gap within `reach` heights of each share of a line's `level_strip`, along the line."""
    height = shape.height * strip.scale
    rim = round(len(strip.pixels) / 2 - _BODY * height * 1.2)
    detail = np.ptp(strip.pixels[rim:-rim], axis=0).astype(np.float32)
    blurs = [cv2.blur(detail[None], (round(width * height) | 1, 1))[0] for width in _SEAM_WIDTHS]
    inked = np.mean(blurs, axis=0) / max(detail.max(), 1)
    away = np.abs(np.arange(len(inked)) - np.array(shares)[:, None] * len(inked)) / (reach * height)
    places = (inked + 0.15 * away**2 + (away > 1)).argmin(axis=1) / strip.scale - _OVERRUN * shape.height
    return sorted(places.clip(0, shape.length).tolist())


def in_lengths(picture: Picture, line: FoundLine) -> list[FoundLine]:
    """The line, or if it is too long for a recogniser, its parts between gaps."""
    shape, count = line.shape, math.ceil(line.extent / _LONGEST)
    if count < 2 or shape.outline is not None:
        return [line]
    edges = [0.0]
    for start in np.arange(1, count) * shape.length / count - _BREAK_REACH * shape.height:
        window = shape.between(start, start + 2 * _BREAK_REACH * shape.height)
        edges.append(start + barest_places(level_strip(picture, window), window, [0.5], _BREAK_REACH)[0])
    return [replace(line, shape=shape.between(*ends)) for ends in pairwise([*edges, shape.length])]
