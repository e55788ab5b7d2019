"""Detect all the text of a picture, at as many scales as its sizes need, and tell a crop of one line from a page."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from seqocr.core.geometry.shapes import offsets_from, points_along
from seqocr.core.imaging.ink import Picture
from seqocr.pages.finder import Finder
from seqocr.pages.found import Detection, FoundLine, angle_between, page_degrees, weighted_median
from seqocr.pages.kashidas import with_kashidas_joined
from seqocr.pages.seams import cut_at_gutters
from seqocr.pages.spec import SIZE_STEP, Thresholds

_LONGEST_ASPECT = 3  # a longer picture is looked at as closely as one of this shape
_MOST_ENLARGEMENT, _MOST_SIDES = 3, 3.5  # of the closest look: against the picture, and against the first look
_FROM_AFAR = 3
_FEWEST_IN_A_BODY, _FILLED = 4, 0.3
_ROOM_TO_SPARE = 1.4  # a narrow gutter needs more pixels than its lines do
_SHORTEST_ACROSS, _SHORTEST_AGAINST = 2, 8  # heights, of a line that may run across its page, or upside down
_MOST_OVERLAP = 0.35
_SAMPLES = np.linspace(0.05, 0.95, 10)

Sighting = tuple[FoundLine, float]  # with the scale of its look
_TALLEST_CROP, _LEAST_ASPECT = 200, 4  # a taller picture must be this wide to pass for a line
_LEAST_SHARE = 0.3  # of the crop's height that its line fills
_STEEPEST = 4  # degrees; a line model levels no more
_CUT_THROUGH = 0.3  # a line whose centre is within so many heights of the edge is a sliver


def _score(seen: Sighting, thresholds: Thresholds) -> float:
    """Its strength, less for a size that the finder sees badly. Of a line and its fragment, the line wins."""
    line, scale = seen
    misfit = abs(math.log(line.shape.height * scale / (1.3 * thresholds.best_height)))
    return line.score - 0.12 * misfit**2 + 0.04 * math.log(line.shape.length)


def _covered(line: FoundLine, other: FoundLine) -> float:
    """The share of a line that lies within the other."""
    along, below = offsets_from(other.shape.centre, points_along(line.shape.centre, _SAMPLES * line.shape.length))
    is_level = np.abs(below) < 0.5 * max(line.shape.height, other.shape.height)
    return float((is_level & (along > 0) & (along < other.shape.length)).mean())


def _merged(seen: Sequence[Sighting], thresholds: Thresholds) -> list[FoundLine]:
    """Of lines that lie over one another, the best. It takes in those of its own look, which are its fragments."""
    ranked = sorted(seen, key=lambda item: -_score(item, thresholds))
    lines = [line for line, _ in ranked]
    lows = np.array([line.shape.centre.min(axis=0) - line.shape.height / 4 for line in lines])
    highs = np.array([line.shape.centre.max(axis=0) + line.shape.height / 4 for line in lines])
    is_kept = np.zeros(len(ranked), bool)
    for number, (line, scale) in enumerate(ranked):
        for other in np.flatnonzero(is_kept & ((lows < highs[number]) & (highs > lows[number])).all(axis=1)):
            rival = lines[other]
            if max(_covered(line, rival), _covered(rival, line)) > _MOST_OVERLAP:
                if ranked[other][1] == scale:
                    fragment, main = sorted((rival, line), key=lambda part: part.shape.length)
                    lines[other] = replace(main, shape=main.shape.covering(fragment.shape))
                break
        else:
            is_kept[number] = True
    return list(compress(lines, is_kept))


def _closer_scale(lines: Sequence[FoundLine], scale: float, thresholds: Thresholds) -> float | None:
    """The scale that suits the lines that were too small, if they matter; with no lines, there may be tiny ones."""
    if not lines:
        return 2 * scale if scale < 0.7 else None
    small = [line for line in lines if line.shape.height * scale < thresholds.least_height]
    if sum(line.extent for line in small) <= min(0.1 * sum(line.extent for line in lines), 40):
        return None
    height = weighted_median([line.shape.height for line in small], [line.extent for line in small])
    return thresholds.best_height / height


def _sufficient_scale(distant: Sequence[FoundLine], picture: Picture, thresholds: Thresholds) -> float:
    """The scale that suits the lines seen from afar, if they fill the picture and so leave no room for small ones."""
    sure = [line for line in distant if line.score > thresholds.sure and not line.is_short]
    area = sum(line.shape.length * line.shape.height for line in sure)
    if len(sure) < _FEWEST_IN_A_BODY or area < _FILLED * len(picture) * picture.shape[1]:
        return math.inf
    return _ROOM_TO_SPARE * thresholds.best_height / min(line.shape.height for line in sure)


def _in_step(lines: Sequence[FoundLine], sure: float) -> list[FoundLine]:
    """Lines take the page's way up unless they are surely otherwise, and short ones their nearest neighbour's slope."""
    degrees = page_degrees(lines)
    stepped = []
    for line in lines:
        is_against = abs(angle_between(line.shape.degrees, degrees)) > 135
        is_sure = line.upright >= sure and line.extent >= _SHORTEST_AGAINST
        stepped.append(line.turned_round() if is_against and not is_sure else line)
    guides = [line for line in stepped if not line.is_short and not line.is_across(degrees)]
    if not guides:
        return stepped
    middles = np.array([guide.shape.centre.mean(axis=0) for guide in guides])
    for number, line in enumerate(stepped):
        is_guided = line.extent < _SHORTEST_ACROSS if line.is_across(degrees) else line.is_short
        if is_guided:
            middle = line.shape.centre.mean(axis=0)
            guide = guides[int(np.hypot(*(middles - middle).T).argmin())]
            angle = math.radians(guide.shape.degrees)
            half = np.array([math.cos(angle), math.sin(angle)]) * line.shape.length / 2
            shape = replace(line.shape, centre=np.array([middle - half, middle + half]))
            stepped[number] = replace(line, shape=shape, upright=guide.upright)
    return stepped


def _look(finder: Finder, picture: Picture, scale: float, turns: int = 0) -> list[FoundLine]:
    return cut_at_gutters(finder.detect(picture, scale, turns).lines)


def detect(picture: Picture, finder: Finder) -> Detection:
    """The picture's lines, in no order."""
    thresholds = finder.thresholds
    short, long = sorted(picture.shape[:2])
    fitting = thresholds.first_side / math.sqrt(short * min(long, _LONGEST_ASPECT * short))
    scale = min(fitting, float(np.clip(0.7 * thresholds.first_side / math.sqrt(short * long), 1, 2)))
    afar = scale / _FROM_AFAR
    has_room = short * scale > thresholds.most_height
    distant = finder.detect(picture, afar).lines if has_room else []
    scale = min(scale, _sufficient_scale(distant, picture, thresholds))
    lines = _look(finder, picture, scale)
    turns = round(page_degrees(lines) / 90) % 4
    if turns:  # the finder knows upright text best
        lines = _look(finder, picture, scale, turns)
        distant = finder.detect(picture, afar, turns).lines if has_room else []
    seen = [(line, scale) for line in lines]
    closer = min(_closer_scale(lines, scale, thresholds) or 0, _MOST_ENLARGEMENT, _MOST_SIDES * fitting)
    if closer > 1.2 * scale:
        seen += [(line, closer) for line in _look(finder, picture, closer, turns)]
    seen += [(line, afar) for line in distant if line.shape.height * scale > thresholds.most_height]
    return Detection(
        with_kashidas_joined(picture, _in_step(_merged(seen, thresholds), thresholds.sure)) if seen else []
    )


def may_be_crop(picture: Picture) -> bool:
    return len(picture) <= _TALLEST_CROP or picture.shape[1] >= _LEAST_ASPECT * len(picture)


def detect_row(picture: Picture, finder: Finder) -> list[FoundLine]:
    """The lone row, if it shows with the whole picture made as low as one line, which costs little."""
    row = lone_row(picture, finder.detect(picture, SIZE_STEP / len(picture)).lines)
    if row and all(line.score <= finder.thresholds.sure for line in row):  # a blurred block can pass for a line
        return lone_row(picture, finder.detect(picture, 2 * SIZE_STEP / len(picture)).lines)
    return row


def lone_row(picture: Picture, lines: Sequence[FoundLine]) -> list[FoundLine]:
    """The parts of the one level row that the picture holds, slivers of its neighbours aside; none if it holds more."""

    def middle(line: FoundLine) -> float:
        return float(line.shape.centre[:, 1].mean())

    def depth(line: FoundLine) -> float:
        return min(middle(line), len(picture) - middle(line))

    if not lines:
        return []
    main = max(lines, key=lambda line: line.shape.length * depth(line))
    height = main.shape.height
    row = [line for line in lines if abs(middle(line) - middle(main)) < 0.5 * height]
    others = [line for line in lines if line not in row and depth(line) > _CUT_THROUGH * max(line.shape.height, height)]
    is_level = abs(angle_between(2 * main.shape.degrees, 0)) < 2 * _STEEPEST or main.is_short
    is_bent = np.ptp(main.shape.centre[:, 1]) > height and len(main.shape.centre) > 2
    return row if is_level and not is_bent and not others and height > _LEAST_SHARE * len(picture) else []
