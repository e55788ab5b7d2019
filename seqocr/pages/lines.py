"""Find the lines of a block, even where they overlap and touch, and give every mark to one of them.

Blurred along the writing, a line's ink becomes a ridge. Ridges need no empty row between them, and
they follow a line that bends.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from seqocr.imaging.binarise import Mask
from seqocr.imaging.ink import sliding
from seqocr.pages.marks import Marks, Numbers
from seqocr.results import Box

# All in text sizes.
_SMALLEST_BODY = 0.45
_BLUR_ACROSS, _BLUR_ALONG = 0.36, 2.5
_NEAREST_LINES = 0.8
_FARTHEST_DOT = 0.75
_WIDEST_SPACE = 7
_SHORTEST_WITH_A_SLOPE = 20
_SIZE_BY_PITCH = 0.45


@dataclass(frozen=True)
class FoundLine:
    """`own` and `foreign` cover `box`: the line's ink, and all other ink."""

    box: Box
    own: Mask
    foreign: Mask
    centre: float
    size: float


def _pitch(bodies: Mask, size: float) -> int:
    """The first strong period of the row profile, or 0 if it has none."""
    profile = bodies.sum(axis=1, dtype=np.float32)
    profile = ndimage.gaussian_filter1d(profile, size / 4) - ndimage.gaussian_filter1d(profile, 3 * size)
    likeness = np.correlate(profile, profile, "full")[len(profile) - 1 :][: len(profile) // 3]
    peaks = np.flatnonzero((likeness[1:-1] > likeness[:-2]) & (likeness[1:-1] >= likeness[2:])) + 1
    strong = peaks[likeness[peaks] > max(0.2 * likeness[:1].sum(), 0.5 * likeness[peaks].max(initial=0))]
    return int(strong[0]) if strong.size else 0


def _mended_size(ink: Mask, size: float) -> float:
    """Worn type breaks into pieces, which understate the size. The pitch and the rejoined pieces must both say so."""
    by_pitch = _SIZE_BY_PITCH * _pitch(ink, size)
    if by_pitch <= 1.1 * size:
        return size
    gap = max(round(0.1 * size), 1)
    joined = Marks.of(sliding(np.maximum, ink * np.uint8(255), gap) > 0)
    return max(size, min(by_pitch, joined.size(np.arange(len(joined.area))) - 2 * gap))


def _centre_lines(bodies: Mask, size: float) -> NDArray[np.float64]:
    """(lines, width): each line's row at every column."""
    width, step, rim = bodies.shape[1], max(round(size / 2), 1), round(size)
    cells = np.pad(np.add.reduceat(bodies, np.arange(0, width, step), axis=1, dtype=np.float32), ((rim, rim), (0, 0)))
    density = ndimage.gaussian_filter(cells, (_BLUR_ACROSS * size, _BLUR_ALONG * size / step), mode="constant")
    ridge = density == ndimage.maximum_filter1d(density, 2 * round(_NEAREST_LINES * size) + 1, axis=0)
    ridge &= (density > 0) & ndimage.maximum_filter(cells > 0, (2 * rim // 3 + 1, 3))
    pieces, count = ndimage.label(ndimage.maximum_filter1d(ridge, max(rim // 4, 2), axis=0), np.ones((3, 3)))
    rows, columns = np.nonzero(ridge)
    piece_of = pieces[rows, columns]
    strength = np.bincount(piece_of, density[rows, columns], count + 1)
    tracks: list[NDArray[np.float64]] = []  # NaN where a line has not been seen
    slopes: list[float] = []
    grid, curves = np.arange(cells.shape[1]), np.empty((0, cells.shape[1]))
    for piece in np.argsort(-strength)[:count]:
        y, x = rows[piece_of == piece] - rim, columns[piece_of == piece]
        distances = np.abs(curves[:, x] - y).mean(axis=1)
        if not tracks or distances.min() > _NEAREST_LINES * size:
            # Beyond its ends a line keeps its slope. A short one has its neighbour's, or it would run into it.
            borrowed = slopes[int(distances.argmin())] if tracks else 0
            slopes.append(np.polyfit(x, y, 1)[0] if np.ptp(x) * step > _SHORTEST_WITH_A_SLOPE * size else borrowed)
            tracks.append(np.full(len(grid), np.nan))
            curves, distances = np.vstack([curves, grid]), np.append(distances, 0)
        nearest = int(distances.argmin())
        track = tracks[nearest]
        if distances[nearest] < _NEAREST_LINES * size / 2:  # farther off it is an ascender, and must not bend the line
            track[x] = np.where(np.isnan(track[x]), y, track[x])
            seen, tilt = ~np.isnan(track), slopes[nearest] * grid
            curves[nearest] = tilt + np.interp(grid, grid[seen], (track - tilt)[seen])
    smooth = ndimage.uniform_filter1d(curves, 12, axis=1)
    return np.asarray(np.repeat(smooth[np.argsort(smooth.mean(axis=1))], step, axis=1)[:, :width])


def _owners(labels: NDArray[np.int32], bodies: Mask, centres: NDArray[np.float64], size: float) -> NDArray[np.int16]:
    """Each ink pixel's line, counted from 1."""
    rows, columns = np.nonzero(bodies)
    nearest, distance = np.zeros(len(rows), np.intp), np.full(len(rows), np.inf)
    for line, centre in enumerate(centres):
        near = slice(*np.searchsorted(rows, [centre.min() - 4 * size, centre.max() + 4 * size]))
        away = np.abs(rows[near] - centre[columns[near]])
        nearest[near], distance[near] = (
            np.where(away < distance[near], line, nearest[near]),
            np.minimum(away, distance[near]),
        )
    # A ligature goes whole to the line that has most of it, unless it reaches the heart of another too.
    _, mark = np.unique(labels[rows, columns], return_inverse=True)
    votes, shape = mark * len(centres) + nearest, (mark.max() + 1, len(centres))
    majority = np.bincount(votes, minlength=np.prod(shape)).reshape(shape).argmax(axis=1)
    hearts = np.bincount(votes[distance < 0.15 * size + 0.5], minlength=np.prod(shape)).reshape(shape)
    touching = (hearts > 0).sum(axis=1) > 1
    owners = np.zeros(labels.shape, np.int16)
    owners[rows, columns] = np.where(touching[mark], nearest, majority[mark]) + 1
    # A dot goes to the line of the nearest letter, or to the nearest line where that is much nearer.
    rows, columns = np.nonzero((labels > 0) & ~bodies)
    if rows.size:
        gap, (body_rows, body_columns) = ndimage.distance_transform_cdt(~bodies, "taxicab", return_indices=True)
        _, first, mark = np.unique(labels[rows, columns], return_index=True, return_inverse=True)
        closest = np.lexsort((gap[rows, columns], mark))[np.searchsorted(np.sort(mark), np.arange(len(first)))]
        y, x = rows[closest], columns[closest]
        by_letter, away = owners[body_rows[y, x], body_columns[y, x]] - 1, np.abs(centres[:, x] - y)
        spans = [found[1] if found else slice(0, 0) for found in ndimage.find_objects(owners, len(centres))]
        beyond = np.array([(x < span.start - size) | (x > span.stop + size) for span in spans])
        away = np.where(beyond & (np.arange(len(centres))[:, None] != by_letter), np.inf, away)  # a short line's row
        own_distance = away[by_letter, np.arange(len(y))]
        line = np.where(own_distance > 1.6 * away.min(axis=0), away.argmin(axis=0), by_letter)
        is_speck = (gap[y, x] > _FARTHEST_DOT * size) & ((away.min(axis=0) > 0.8 * size) | (gap[y, x] > 4 * size))
        owners[rows, columns] = np.where(is_speck, 0, line + 1)[mark]
    return owners


def _stretches(inked: Mask, size: float) -> list[tuple[int, int]]:
    """A running head and its page number share a row, but are two lines."""
    columns = np.flatnonzero(inked)
    parts = np.split(columns, np.flatnonzero(np.diff(columns) > _WIDEST_SPACE * size) + 1)
    return [(int(part[0]), int(part[-1]) + 1) for part in parts]


def find_lines(marks: Marks, members: Numbers, page_size: float) -> list[FoundLine]:
    size = max(marks.size(members), 0.6 * page_size)
    large = members[marks.height[members] >= _SMALLEST_BODY * size]
    if not large.size:
        return []
    left, top, right, bottom = marks.box(members)
    region = marks.labels[top:bottom, left:right]
    bodies = marks.chosen(large)[region]
    reach = _mended_size(marks.chosen(members)[region], size)
    centres = _centre_lines(bodies, reach)
    if not len(centres):
        return []
    owners = _owners(region * marks.chosen(members)[region], bodies, centres, reach)
    rim, (height, width) = round(0.3 * reach), marks.labels.shape
    padded, lines = np.pad(owners, rim), []
    for number, found in enumerate(ndimage.find_objects(owners), start=1):
        for start, stop in _stretches((owners[found[0]] == number).any(axis=0), reach) if found else ():
            rows = np.flatnonzero((owners[found[0], start:stop] == number).any(axis=1)) + found[0].start
            if rows[-1] - rows[0] + 1 < _SMALLEST_BODY * size:
                continue
            x0, y0 = max(left + start - rim, 0), max(top + int(rows[0]) - rim, 0)
            x1, y1 = min(left + stop + rim, width), min(top + int(rows[-1]) + 1 + rim, height)
            own = padded[y0 - top + rim : y1 - top + rim, x0 - left + rim : x1 - left + rim] == number
            centre = top + float(centres[number - 1, start:stop].mean())
            lines.append(FoundLine((x0, y0, x1, y1), own, (marks.labels[y0:y1, x0:x1] > 0) & ~own, centre, reach))
    return lines
