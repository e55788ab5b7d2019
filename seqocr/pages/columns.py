"""Cut a page into bands, and bands into columns, at the gaps that no letter crosses."""

from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from seqocr.imaging.binarise import Mask
from seqocr.pages.marks import Marks, Numbers

Leaf = TypeVar("Leaf")

# All in text sizes.
_NARROWEST_COLUMN = 5
_SHORTEST_COLUMN = 4.5
_GUTTER = 0.45
_GUTTER_TIMES_HEIGHT = 11  # the shorter the columns, the wider a gap must be not to be spaces that line up
_HEADLINE = 1.45
_SMALLEST_LETTER = 0.3
_SIZES_TO_A_CUT, _FEWEST_CUTS = 4, 5


@dataclass(frozen=True)
class Split(Generic[Leaf]):
    """Columns from left to right, or bands from top to bottom."""

    side_by_side: bool
    parts: list["Split[Leaf] | Leaf"]


def _gaps(starts: Numbers, stops: Numbers) -> list[tuple[int, int]]:
    order = np.argsort(starts)
    reached, following = np.maximum.accumulate(stops[order])[:-1], starts[order][1:]
    return list(zip(reached[following > reached].tolist(), following[following > reached].tolist(), strict=True))


def _letters(marks: Marks, members: Numbers, size: float) -> Numbers:
    large = members[np.maximum(marks.height[members], marks.width[members]) >= _SMALLEST_LETTER * size]
    return large if large.size else members


def _gutters(marks: Marks, members: Numbers, size: float, tall: bool) -> list[float]:
    """The middles of the gutters. Without `tall`, also of gaps that might grow into one."""
    letters = _letters(marks, members, size)
    left, top, right, bottom = marks.box(letters)
    if tall and bottom - top < _SHORTEST_COLUMN * size:
        return []
    least = size * max(_GUTTER, _GUTTER_TIMES_HEIGHT * size / (bottom - top) if tall else 0)
    middles = []
    for start, stop in _gaps(marks.left[letters], marks.right[letters]):
        if stop - start >= least and min(start - left, right - stop) >= _NARROWEST_COLUMN * size:
            middles.append((start + stop) / 2)
            left = stop
    return middles


def _divide(members: Numbers, centres: Numbers, cuts: list[float]) -> list[Numbers]:
    part = np.searchsorted(cuts, centres[members] / 2)
    return [found for index in range(len(cuts) + 1) if (found := members[part == index]).size]


def _strips(marks: Marks, members: Numbers, size: float) -> list[Numbers]:
    """Between empty rows. A row of dots alone is no strip."""
    tall = members[marks.height[members] >= 0.6 * size]
    cuts = [(start + stop) / 2 for start, stop in _gaps(marks.top[tall], marks.bottom[tall])] if tall.size else []
    return _divide(members, marks.top + marks.bottom, cuts)


def _bands(marks: Marks, members: Numbers, size: float) -> list[Numbers]:
    """Strips stay together while they share a gutter, so that gaps that line up across columns do not cut them."""
    strips, bands, start = _strips(marks, members, size), [], 0
    sizes = [marks.size(_letters(marks, strip, size)) / size for strip in strips]
    plain: list[Numbers] = []
    while start < len(strips):
        stop = start + 1
        while (
            stop < len(strips)
            and max(sizes[start], sizes[stop]) < _HEADLINE * max(min(sizes[start], sizes[stop]), 1)
            and _gutters(marks, np.concatenate(strips[start : stop + 1]), size, tall=False)
        ):
            stop += 1
        band = np.concatenate(strips[start:stop])
        if not _gutters(marks, band, size, tall=True):
            band, stop = strips[start], start + 1
            if sizes[start] < _HEADLINE and not _gutters(marks, band, size, tall=True):
                plain.append(band)
                start = stop
                continue
        bands += [np.concatenate(plain), band] if plain else [band]
        plain, start = [], stop
    return [*bands, np.concatenate(plain)] if plain else bands


def without_cut_columns(marks: Marks, members: Numbers, at_edge: Mask) -> Numbers:
    """A clipping has a strip of the next column: narrow, behind a gutter, and with most of its lines cut."""
    size = marks.size(members)
    letters = _letters(marks, members, size)
    left, top, right, bottom = marks.box(letters)
    fewest_cut = max((bottom - top) / (_SIZES_TO_A_CUT * size), _FEWEST_CUTS)
    for start, stop in _gaps(marks.left[letters], marks.right[letters]):
        beyond = marks.right <= start if start - left < right - stop else marks.left >= stop
        is_strip = stop - start >= _GUTTER * size and min(start - left, right - stop) < _NARROWEST_COLUMN * size
        if is_strip and fewest_cut <= (beyond & at_edge)[letters].sum() and beyond[letters].mean() < 0.3:
            members = members[~beyond[members]]
    return members


def cut(marks: Marks, members: Numbers) -> Split[Numbers] | Numbers:
    """A tree whose leaves are blocks: one column's worth of lines in one size."""
    size = marks.size(members)
    bands = _bands(marks, members, size)
    if len(bands) > 1:
        return Split(False, [cut(marks, band) for band in bands])
    columns = _divide(members, marks.left + marks.right, _gutters(marks, members, size, tall=True))
    return Split(True, [cut(marks, column) for column in columns]) if len(columns) > 1 else members
