"""Turn the pieces of a printed line into the stretches that a recogniser reads at one go."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby, pairwise

import cv2
import numpy as np

from seqocr.core.geometry.shapes import LineShape, offsets_from, points_along
from seqocr.core.imaging.ink import Picture
from seqocr.core.text.scripts import LATIN, joins
from seqocr.pages.cutting import cut_plainly
from seqocr.pages.found import FoundLine, ScriptRun, joined_runs, script_shares, weighted_median

_MAIN_SHARE = 0.75  # of a line, from which its longest piece gives its course
_SAMPLES = np.linspace(0.1, 0.9, 5)
_SURE_RUN = 0.45

# In line heights.
_WIDEST_SPACE = 4
_FULL_SAY = 6  # a shorter piece says less of its line's level
_STRAIGHT_WITHIN = 0.15
_STIFFNESS = 3  # over about this length, a line keeps its page's slope
_SHORTEST_RUN = 1
_SEAM_REACH = 0.9
_SEAM_WIDTH = 0.3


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
    scripts = script_shares(pieces)
    shape = replace(shape, script=max(scripts, key=scripts.__getitem__, default=shape.script))
    score = float(np.average([piece.score for piece in pieces], weights=lengths))
    return replace(main, shape=shape, score=score, scripts=scripts, runs=joined_runs(pieces, shape))


def _gap(first: FoundLine, second: FoundLine) -> float:
    ends = first.shape.centre[[0, -1], None] - second.shape.centre[[0, -1]]
    return float(np.hypot(*ends.T).min()) / max(first.shape.height, second.shape.height)


def stretches(pieces: Sequence[FoundLine], degrees: float) -> list[FoundLine]:
    """A line's pieces, spliced but where a blank or a leader parts them. They come in order, either way."""
    groups = [[pieces[0]]]
    for before, piece in pairwise(pieces):
        if _gap(before, piece) > _WIDEST_SPACE:
            groups.append([])
        groups[-1].append(piece)
    return [spliced(group, degrees) for group in groups]


def _seams(picture: Picture, shape: LineShape, shares: Sequence[float]) -> Iterator[float]:
    """The barest place near each share of a line's length, as a distance along it."""
    strip = cut_plainly(picture, shape)
    height = shape.height * strip.scale
    rim = len(strip.pixels) // 5
    detail = np.ptp(strip.pixels[rim:-rim], axis=0).astype(np.float32)
    inked = cv2.blur(detail[None], (round(_SEAM_WIDTH * height) | 1, 1))[0] / max(detail.max(), 1)
    for share in shares:
        away = np.abs(np.arange(len(inked)) - share * len(inked)) / (_SEAM_REACH * height)
        yield float((inked + 0.15 * away + (away > 1)).argmin()) / strip.scale


def by_direction(picture: Picture, line: FoundLine, is_rtl_page: bool) -> list[FoundLine]:
    """The line's parts from left to right, cut where Arabic letters meet others; or the line, if they do not.

    On a right-to-left page, Latin words stay in their line, since its model reads them and orders them.
    """

    def is_own_part(run: ScriptRun) -> bool:
        is_long = (run.end - run.start) * line.extent > _SHORTEST_RUN
        return is_long and run.scripts[run.script] > _SURE_RUN and not (is_rtl_page and run.script == LATIN.name)

    groups = [list(group) for _, group in groupby(filter(is_own_part, line.runs), lambda run: joins(run.script))]
    if len(groups) < 2:
        return [line]
    changes = [(before[-1].end + after[0].start) / 2 for before, after in pairwise(groups)]
    edges = [0, *sorted(_seams(picture, line.shape, changes)), line.shape.length]
    parts = []
    for group, (start, end) in zip(groups, pairwise(edges), strict=True):
        main = max(group, key=lambda run: run.end - run.start)
        shape = replace(line.shape.between(start, max(end, start + 1)), script=main.script)
        parts.append(replace(line, shape=shape, scripts=main.scripts, runs=()))
    return parts
