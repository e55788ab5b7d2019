"""Take the leaders out of a page's pieces. Their exact ends matter, since one dot more is an Urdu zero."""

import cmath
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import cv2
import numpy as np

from seqocr.core.geometry.shapes import LineShape, cut_strip, offsets_from
from seqocr.core.imaging.ink import Grey, Picture, contrasting_grey, median_shade
from seqocr.pages.found import FoundLine, page_degrees

# In the heights of the piece that a leader follows.
_THICKEST, _LEVEL_WITHIN = 0.3, 0.1  # of a leader's marks
_WIDEST_GAP, _SHORTEST, _LONGEST = 1.0, 3.0, 60
_SHORTEST_PIECE = 0.25
_PROBED = 0.56  # above and below its centre

_PROBES = 5
_LEAST_CONTRAST = 25


def leader_spans(grey: Grey, height: float) -> list[tuple[int, int]]:
    """The columns of each long run of low marks that lie at one level, with no other ink between them."""
    depth = cv2.absdiff(grey, np.full_like(grey, median_shade(grey[::2, ::4])))
    ink = depth > max(cv2.threshold(depth, 0, 1, cv2.THRESH_OTSU)[0], _LEAST_CONTRAST)
    found = cv2.connectedComponentsWithStats(ink.view(np.uint8))
    labels, boxes, middles = np.asarray(found[1], int), np.asarray(found[2], int), np.asarray(found[3], float)
    is_inside = (boxes[:, 1] > 0) & (boxes[:, 1] + boxes[:, 3] < len(grey))
    is_low = is_inside & (boxes[:, 3] < _THICKEST * height)
    if boxes[is_low, 2].sum() < _SHORTEST * height / 8:
        return []
    thicknesses = boxes[:, 4] / boxes[:, 2]
    level, usual = (np.median(values[is_low].repeat(boxes[is_low, 2])) for values in (middles[:, 1], thicknesses))
    is_mark = is_low & (np.abs(middles[:, 1] - level) < _LEVEL_WITHIN * height) & (thicknesses < 1.3 * usual + 0.5)
    band = labels[max(round(level - _THICKEST * height), 0) : round(level + _THICKEST * height / 2)]
    others = ((band > 0) & ~is_mark[band]).any(axis=0).cumsum()
    runs: list[list[int]] = []
    for left, width in sorted(boxes[is_mark][:, [0, 2]].tolist()):
        last = left + width - 1
        if runs and left - runs[-1][1] < _WIDEST_GAP * height and others[last] == others[runs[-1][1]]:
            runs[-1][1] = last
        elif others[last] == others[left]:
            runs.append([left, last])
    return [(first, last + 1) for first, last in runs if last - first > _SHORTEST * height]


def _goes_on(picture: Picture, start: complex, way: complex, height: float) -> bool:
    """A quick look at whether low ink runs from a point in this unit direction. Points are x + yj."""
    ends, rim = (start, start + way * (_SHORTEST + 0.2) * height), way * 1j * _PROBED * height
    corners = [end + side for end in ends for side in (rim, -rim)]
    across, down = [corner.real for corner in corners], [corner.imag for corner in corners]
    left, top, right, bottom = (max(round(edge), 0) for edge in (min(across), min(down), max(across), max(down)))
    part = picture[top:bottom, left:right] if picture.ndim == 2 else picture[top:bottom, left:right, 1]
    part = part.T if bottom - top > right - left else part
    if part.shape[1] < max(_SHORTEST * 0.8 * height, _PROBES) or not len(part):
        return False
    is_inked = part.max(axis=0) - part.min(axis=0) > 2 * _LEAST_CONTRAST
    if not np.logical_or.reduceat(is_inked, np.arange(_PROBES) * len(is_inked) // _PROBES).all():
        return False
    return bool(np.mean(part.max(axis=1) - part.min(axis=1) > 2 * _LEAST_CONTRAST) < 0.6)


def _leaders_from(picture: Picture, shape: LineShape, degrees: float) -> Iterator[LineShape]:
    """Those that begin at or within either end of a piece. They have its height."""
    height, length = shape.height, shape.length
    step, middle = cmath.rect(1, math.radians(degrees)), complex(*shape.middle)
    for side in (-1, 1):
        end = side * length / 2
        if _goes_on(picture, middle + end * step, side * step, height):
            ends = [middle + along * step for along in sorted([-end, end + side * _LONGEST * height])]
            span = LineShape(np.array([(point.real, point.imag) for point in ends]), height)
            strip = cut_strip(picture, span, 0.8, contrasting_grey)
            for first, last in leader_spans(strip.pixels, height * strip.scale):
                yield strip.shape.between((first - 1) / strip.scale, (last + 1) / strip.scale)


def _outside(pieces: Sequence[FoundLine], leader: LineShape) -> Iterator[FoundLine]:
    """The pieces, less what the leader covers of them."""
    for piece in pieces:
        (start, end), below = offsets_from(leader.centre, piece.shape.centre[[0, -1]])
        if np.abs(below).max() > 0.7 * leader.height or start > leader.length or end < 0:
            yield piece
            continue
        for first, last in ((start, 0), (leader.length, end)):
            if last - first > _SHORTEST_PIECE * leader.height:
                yield replace(piece, shape=piece.shape.between(first - start, last - start))


def without_leaders(picture: Picture, pieces: Sequence[FoundLine]) -> list[FoundLine]:
    """The tallest go first, since a scrap of a leader may itself have been taken for a piece."""
    kept, degrees = list(pieces), page_degrees(pieces)
    remaining = set(kept)
    for piece in sorted(pieces, key=lambda piece: -piece.shape.height):
        if piece in remaining and piece.extent > 1.5 and not piece.is_across(degrees):
            for leader in _leaders_from(picture, piece.shape, degrees):
                kept = list(_outside(kept, leader))
                remaining = set(kept)
    return kept
