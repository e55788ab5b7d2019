"""Detect all the text of a picture, at as many scales as its sizes need, and tell a crop of one line from a page.

A coarse pass finds the largest text and may show that the main pass can be small. A fine pass follows if the main
one finds small text, over only its rows if there is little. Non-maximum suppression then keeps one of each piece.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from seqocr.core.geometry.shapes import LineShape, offsets_from, overlapping_boxes, points_along
from seqocr.core.imaging.ink import Picture
from seqocr.pages.finder import Finder
from seqocr.pages.found import SIZE_STEP, Detection, FoundLine, Thresholds, angle_between, page_degrees, weighted_median
from seqocr.pages.leaders import without_leaders
from seqocr.pages.pieces import cut_at_gutters, with_kashidas_joined
from seqocr.pages.strays import lone_ink

_LONGEST_ASPECT = 3  # a longer picture has the scale of one of this shape
_LEAST_SCALE = 0.2  # of the main pass, at which the body type of a broadsheet still shows
_COARSE_RATIO, _MOST_FINE_RATIO = 3, 3.5  # of the other passes' scales to the main one's
_MOST_SCALE = 3
_FINE_HEIGHT = 0.87  # of the best, which finds no more for a third more work
_FEW_SMALL, _ROWS_AROUND = 40, 1  # heights
_FEWEST_IN_A_BODY, _FILLED = 4, 0.3
_CONFIRMED = 0.3  # the share of its text that a page must still show once it is turned
_ROOM_TO_SPARE = 1.4  # a narrow gutter needs more pixels than its lines do

_MOST_OVERLAP = 0.35
_SAMPLES = np.linspace(0.05, 0.95, 10)
_SHORTEST_ACROSS, _SHORTEST_AGAINST = 2, 8  # heights, of a line that may run across its page, or upside down
_MOST_GUIDES = 200

_TALLEST_CROP, _LEAST_ASPECT = 200, 4  # a taller picture must be this wide to pass for a line
_MOST_ASPECT = 50  # a wider one may hold more than a recogniser takes at one go
_LEAST_SHARE = 0.3  # of the crop's height that its line fills
_STEEPEST = 4  # degrees; a line model levels no more
_CUT_THROUGH = 0.3  # a line whose centre is within so many heights of the edge is a sliver


class _Candidate(NamedTuple):
    """A piece of text, and the scale of the pass that found it."""

    line: FoundLine
    scale: float

    def rank(self, thresholds: Thresholds) -> float:
        """Its score, less for a size that the network sees badly. A line ranks above its fragment."""
        shape = self.line.shape
        misfit = math.log(shape.height * self.scale / (1.3 * thresholds.best_height))
        return self.line.score - 0.12 * misfit**2 + 0.04 * math.log(shape.length)


def _candidates(lines: Sequence[FoundLine], scale: float) -> list[_Candidate]:
    return [_Candidate(line, scale) for line in cut_at_gutters(lines)]


def _is_covered(shape: LineShape, other: LineShape) -> bool:
    """Whether much of a line lies within the other."""
    along, below = offsets_from(other.centre, points_along(shape.centre, _SAMPLES * shape.length))
    is_within = (np.abs(below) < 0.5 * max(shape.height, other.height)) & (along > 0) & (along < other.length)
    return bool(np.count_nonzero(is_within) > _MOST_OVERLAP * len(_SAMPLES))


def _core_box(shape: LineShape) -> tuple[float, float, float, float]:
    across, down = shape.centre.T.tolist()
    reach = shape.height / 4
    return min(across) - reach, min(down) - reach, max(across) + reach, max(down) + reach


def _suppress_overlaps(candidates: Sequence[_Candidate], thresholds: Thresholds) -> list[_Candidate]:
    """Non-maximum suppression. A line grows to take in those that it suppresses of its own pass: its fragments."""
    ranked = sorted(candidates, key=lambda candidate: -candidate.rank(thresholds))
    is_kept = [False] * len(ranked)
    for number, others in enumerate(overlapping_boxes(np.array([_core_box(line.shape) for line, _ in ranked]))):
        line, scale = ranked[number]
        for other in others:
            rival = ranked[other].line
            if is_kept[other] and (_is_covered(line.shape, rival.shape) or _is_covered(rival.shape, line.shape)):
                if ranked[other].scale == scale:
                    fragment, main = sorted((rival, line), key=lambda part: part.shape.length)
                    ranked[other] = _Candidate(replace(main, shape=main.shape.covering(fragment.shape)), scale)
                break
        else:
            is_kept[number] = True
    return list(compress(ranked, is_kept))


def _too_small(lines: Iterable[FoundLine], scale: float, thresholds: Thresholds) -> list[FoundLine]:
    return [line for line in lines if line.shape.height * scale < thresholds.least_height]


def _fine_scale(lines: Sequence[FoundLine], scale: float, thresholds: Thresholds) -> float:
    """The scale that suits the lines that were too small, or 0 if none was. With no lines, there may be tiny ones."""
    if not (small := _too_small(lines, scale, thresholds)):
        return 2 * scale if scale < 0.7 and not lines else 0
    height = weighted_median([line.shape.height for line in small], [line.extent for line in small])
    return _FINE_HEIGHT * thresholds.best_height / height


def _in_rows_of(small: Sequence[FoundLine], picture: Picture, scale: float, finder: Finder) -> Iterator[FoundLine]:
    """What a pass sees of only those rows of the picture in which these lines lie."""
    is_seen = np.zeros(len(picture), bool)
    for line in small:
        (_, top, _, bottom), rim = line.shape.box, _ROWS_AROUND * line.shape.height
        is_seen[max(round(top - rim), 0) : max(round(bottom + rim), 0)] = True
    for top, bottom in np.flatnonzero(np.diff(is_seen, prepend=False, append=False)).reshape(-1, 2).tolist():
        for line in finder.detect(picture[top:bottom], scale).lines:
            shape = replace(line.shape, centre=line.shape.centre + np.array([0, top]))
            if is_seen[max(round(shape.box[1]), 0) : round(shape.box[3])].all():  # a tilted line may run on beyond them
                yield replace(line, shape=shape)


def _sufficient_scale(coarse: Sequence[FoundLine], picture: Picture, thresholds: Thresholds) -> float:
    """The scale that suits the coarse pass's lines, if they fill the picture and so leave no room for small ones."""
    sure = [line for line in coarse if line.score > thresholds.sure and not line.is_short]
    area = sum(line.shape.length * line.shape.height for line in sure)
    if len(sure) < _FEWEST_IN_A_BODY or area < _FILLED * len(picture) * picture.shape[1]:
        return math.inf
    return _ROOM_TO_SPARE * thresholds.best_height / min(line.shape.height for line in sure)


def _aligned_with_page(lines: Sequence[FoundLine], sure: float) -> list[FoundLine]:
    """Lines take the page's way up unless they are surely otherwise, and short ones the slope of a long one nearby."""
    degrees = page_degrees(lines)
    aligned = []
    for line in lines:
        is_against = abs(angle_between(line.shape.degrees, degrees)) > 135
        is_sure = line.upright >= sure and line.extent >= _SHORTEST_AGAINST
        aligned.append(line.turned_round() if is_against and not is_sure else line)
    guides = [line for line in aligned if not line.is_short and not line.is_across(degrees)]
    if not guides:
        return aligned
    guides = guides[:: len(guides) // _MOST_GUIDES + 1]
    middles = np.array([guide.shape.centre[0] + guide.shape.centre[-1] for guide in guides]) / 2
    for number, line in enumerate(aligned):
        is_guided = line.extent < _SHORTEST_ACROSS if line.is_across(degrees) else line.is_short
        if is_guided:
            middle = np.array(line.shape.middle)
            guide = guides[int(np.hypot(*(middles - middle).T).argmin())]
            angle = math.radians(guide.shape.degrees)
            half = np.array([math.cos(angle), math.sin(angle)]) * line.shape.length / 2
            shape = replace(line.shape, centre=np.array([middle - half, middle + half]))
            aligned[number] = replace(line, shape=shape, upright=guide.upright)
    return aligned


def _with_lone_marks(
    picture: Picture, lines: list[FoundLine], finder: Finder
) -> tuple[list[FoundLine], list[FoundLine]]:
    """The lines, and the strays. A closer look also takes the place of a short piece that was in doubt."""
    weak = [line for line in lines if line.is_short and line.score < finder.thresholds.sure]
    lone, strays = lone_ink(
        picture, [line for line in lines if not line.is_short or line.score >= finder.thresholds.sure], finder
    )
    pieces = [*weak, *lone, *strays]
    gone = set()
    for number, others in enumerate(overlapping_boxes(np.array([line.shape.box for line in pieces]))[: len(weak)]):
        for other in others:
            if other >= len(weak) + len(lone):
                gone.add(pieces[other])
            elif other >= len(weak) and _is_covered(weak[number].shape, pieces[other].shape):
                gone.add(weak[number])
    return [line for line in (*lines, *lone) if line not in gone], [line for line in strays if line not in gone]


def _extent(lines: Sequence[FoundLine]) -> float:
    return sum(line.extent for line in lines)


def detect(picture: Picture, finder: Finder) -> Detection:
    """The picture's pieces of text, its pictures and its rules, in no order."""
    thresholds = finder.thresholds
    short, long = sorted(picture.shape[:2])
    fitting = max(thresholds.first_side / math.sqrt(short * min(long, _LONGEST_ASPECT * short)), _LEAST_SCALE)
    scale = min(fitting, max(min(0.7 * thresholds.first_side / math.sqrt(short * long), 2), 1))
    coarse_scale = scale / _COARSE_RATIO
    may_have_large_text = short * scale > thresholds.most_height
    coarse = finder.detect(picture, coarse_scale).lines if may_have_large_text else []
    scale = min(scale, _sufficient_scale(coarse, picture, thresholds))
    main = finder.detect(picture, scale)
    turns = round(page_degrees(main.lines) / 90) % 4
    turned = finder.detect(picture, scale, turns) if turns else main  # the network knows upright text best
    if _extent(turned.lines) < _CONFIRMED * _extent(main.lines):  # as when columns of small figures pass for lines
        turns, candidates = 0, [item for item in _candidates(main.lines, scale) if not item.line.is_across(0)]
    else:
        main, candidates = turned, _candidates(turned.lines, scale)
        coarse = finder.detect(picture, coarse_scale, turns).lines if turns and may_have_large_text else coarse
    rules = main.rules
    fine_scale = min(_fine_scale(main.lines, scale, thresholds), _MOST_SCALE, _MOST_FINE_RATIO * fitting)
    if fine_scale > 1.2 * scale:
        small = _too_small(main.lines, scale, thresholds)
        if not small or _extent(small) > min(0.1 * _extent(main.lines), _FEW_SMALL):
            fine = finder.detect(picture, fine_scale, turns)
            # Small figures one above another pass for a sideways word. If it is one, this pass shows it too.
            candidates = [item for item in candidates if not (item.line.is_short and item.line.is_across(90 * turns))]
            candidates += _candidates(fine.lines, fine_scale)
            rules = fine.rules
        elif not turns:  # a caption, a note or a page's number
            seen = _in_rows_of(small, picture, fine_scale, finder)
            candidates += _candidates(_too_small(seen, scale, thresholds), fine_scale)
    large = [line for line in coarse if line.shape.height * scale > thresholds.most_height]
    kept = _suppress_overlaps(candidates + [_Candidate(line, coarse_scale) for line in large], thresholds)
    lines = [line for line, _ in kept]
    lines, strays = (lines, []) if turns else _with_lone_marks(picture, lines, finder)
    lines = _aligned_with_page(lines, thresholds.sure)
    lines = without_leaders(picture, lines)
    lines = with_kashidas_joined(picture, lines, rules) if lines else []
    return Detection(lines, main.pictures, rules, strays)


def may_be_crop(picture: Picture) -> bool:
    height, width = len(picture), int(picture.shape[1])
    return (height <= _TALLEST_CROP or width >= _LEAST_ASPECT * height) and width < _MOST_ASPECT * height


def detect_row(picture: Picture, finder: Finder) -> list[FoundLine]:
    """The lone row, if it shows with the whole picture made as low as one line, which costs little."""
    row = lone_row(picture, finder.detect(picture, SIZE_STEP / len(picture)).lines)
    if row and all(line.score <= finder.thresholds.sure for line in row):  # a blurred block can pass for a line
        return lone_row(picture, finder.detect(picture, 2 * SIZE_STEP / len(picture)).lines)
    return row


def lone_row(picture: Picture, lines: Sequence[FoundLine]) -> list[FoundLine]:
    """The parts of the one level row that the picture holds, slivers of its neighbours aside; none if it holds more."""

    def middle(line: FoundLine) -> float:
        return line.shape.middle[1]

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
