"""Turn a detector's maps into pieces of text, pictures and rules.

A band is a connected part of the text map. A page has hundreds, so they are measured all at once, in flat arrays.
"""

import math
import re
from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from seqocr.core.geometry.shapes import LineShape, Points
from seqocr.pages.found import (
    BAND,
    BAND_CHANNELS,
    CELL,
    END_INSET,
    END_MARGIN,
    HEIGHT_CHANNEL,
    LEVEL_RULE_CHANNEL,
    LIGHT_INK_CHANNEL,
    PICTURE_CHANNEL,
    TURN_CHANNELS,
    UNIT_HEIGHT,
    UPRIGHT_RULE_CHANNEL,
    Detection,
    FinderSpec,
    FoundLine,
)

Maps = NDArray[np.float32]  # (channels, rows, columns), as `pages/found.py` describes them
Indices = NDArray[np.intp]
Values = NDArray[np.float64]

_BAND_PIXEL = CELL // 2
_FEWEST_PIXELS = 3
_THICKEST_BAND = 1.45  # against what its height calls for; a thicker one is two lines that touch
_DIP = 0.93
_WEAK_BETWEEN_STRONG = re.compile(rb"(?<=\x00)\x01+(?=\x00)")

# In line heights.
_SHORTEST_BAND = 0.2
_LENGTHS_FOR_DEGREES = (2.5, 5, 11, 18)  # a band needs these for a slope, an arc, and more bends
_CLOSE_FIT = 0.13

_TERMS = np.arange(len(_LENGTHS_FOR_DEGREES) + 1)
_TRIAL_POWERS = np.linspace(-1, 1, 25) ** _TERMS[:, None]

# In cells.
_SHORTEST_RULE = 12  # longer than the upright strokes of the usual letters
_NARROWEST_PICTURE = 10
_PICTURE_SCORE = 0.7  # the least mean probability over a picture's box


class _Pixels(NamedTuple):
    """Pixels of the band map, with the probability of each."""

    rows: NDArray[np.int32]
    columns: NDArray[np.int32]
    weights: NDArray[np.float32]

    @classmethod
    def over(cls, level: float, maps: Maps) -> "_Pixels":
        """The band map has half the picture's size, so each cell holds four of its pixels."""
        parts = []
        for number, quarter in enumerate(maps[BAND_CHANNELS]):
            cells = np.flatnonzero(quarter > math.log(level))
            rows, columns = np.divmod(cells.astype(np.int32), quarter.shape[1])
            parts.append((2 * rows + number // 2, 2 * columns + number % 2, np.exp(quarter.take(cells))))
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def where(self, is_kept: NDArray[np.bool_]) -> "_Pixels":
        return _Pixels(self.rows[is_kept], self.columns[is_kept], self.weights[is_kept])

    def components(self) -> tuple[Indices, Indices]:
        """The band of each pixel; and the left, top, width, height and area of each band."""
        left, top = int(self.columns.min()), int(self.rows.min())
        places = self.rows - top, self.columns - left
        mask = np.zeros((places[0].max() + 1, places[1].max() + 1), np.uint8)
        mask[places] = 1
        _, labels, boxes, _ = cv2.connectedComponentsWithStats(mask, connectivity=4)
        return labels[places].astype(np.intp) - 1, boxes[1:].astype(np.intp) + np.array([left, top, 0, 0, 0])


class _Bands:
    """Bands, each cut into slices one pixel wide. The slices of all the bands follow one another in flat arrays."""

    def __init__(self, maps: Maps, pixels: _Pixels, spec: FinderSpec) -> None:
        self._spec = spec
        self.owners, boxes = pixels.components()
        self._areas = boxes[:, 4]
        cells = (pixels.rows // 2 * maps.shape[2] + pixels.columns // 2).astype(np.intp)
        flat = maps.reshape(len(maps), -1)

        masses = np.bincount(self.owners, pixels.weights)

        def mean_probabilities(channels: slice) -> Values:
            weighted = (np.exp(channel.take(cells)) * pixels.weights for channel in flat[channels])
            return np.asarray([np.bincount(self.owners, values) for values in weighted] / masses)

        log_heights = np.bincount(self.owners, flat[HEIGHT_CHANNEL].take(cells)) / self._areas
        self._heights = UNIT_HEIGHT / _BAND_PIXEL * np.exp(log_heights.clip(-2, 3))
        [self._lightness] = mean_probabilities(slice(LIGHT_INK_CHANNEL, LIGHT_INK_CHANNEL + 1))
        self._turns, self._upright = _ways_up(mean_probabilities(TURN_CHANNELS).T, boxes[:, 2:4])
        self._scripts = mean_probabilities(spec.script_channels).argmax(axis=0)

        is_sideways = self._turns % 2 == 1
        self._firsts = np.where(is_sideways, boxes[:, 1], boxes[:, 0])
        self._lengths = np.where(is_sideways, boxes[:, 3], boxes[:, 2])
        self._starts = self._lengths.cumsum() - self._lengths
        along = np.where(is_sideways[self.owners], pixels.rows, pixels.columns)
        across = pixels.rows + pixels.columns - along
        slices = along + (self._starts - self._firsts)[self.owners]
        self._mass = np.bincount(slices, pixels.weights)
        self._middles = np.bincount(slices, pixels.weights * across) / self._mass + 0.5
        self._thicknesses = np.bincount(slices)
        self._ridge = np.zeros(len(self._mass), np.float32)
        np.maximum.at(self._ridge, slices, pixels.weights)

    def _by_slice(self, values: NDArray[Any]) -> NDArray[Any]:
        return np.repeat(values, self._lengths, axis=0)

    def _sums(self, values: NDArray[Any]) -> Values:
        return np.asarray(np.add.reduceat(values, self._starts, dtype=float))

    def are_too_thick(self) -> NDArray[np.bool_]:
        """Whether the upper quartile of each band's thickness is too much for one line."""
        limits = self._by_slice(_THICKEST_BAND * BAND * self._heights + 1)
        return np.asarray(self._sums(self._thicknesses > limits) >= self._lengths - self._lengths * 3 // 4)

    def _curves(self) -> tuple[Values, Indices]:
        """The simplest polynomial that follows each band, over -1 to 1, and its degree."""
        places = np.arange(len(self._mass)) - self._by_slice(self._starts) + 0.5
        powers = np.vander(places * 2 / self._by_slice(self._lengths) - 1, 2 * len(_TERMS) - 1, increasing=True)
        weighted = powers * self._mass[:, None] ** 2
        most = np.searchsorted(_LENGTHS_FOR_DEGREES, self._lengths / self._heights, "right").clip(max=self._lengths - 1)
        is_used = most[:, None] >= _TERMS
        normal = self._sums(weighted)[:, _TERMS[:, None] + _TERMS]
        normal = np.where(is_used[:, None] & is_used[:, :, None], normal, np.eye(len(_TERMS)))
        moments = self._sums(weighted[:, : len(_TERMS)] * self._middles[:, None]) * is_used
        # In an orthogonal basis, the best curve of each degree is the one before and one more term.
        basis = np.linalg.inv(np.linalg.cholesky(normal))
        curves = (basis * (basis @ moments[:, :, None])).cumsum(axis=1)  # (band, degree, power)
        misfits = np.abs((curves - curves[:, -1:]) @ _TRIAL_POWERS).max(axis=2)
        degrees = 1 + (misfits[:, 1:] < _CLOSE_FIT * self._heights[:, None]).argmax(axis=1)
        return curves[np.arange(len(curves)), degrees], degrees

    def _centre(self, band: int, curve: Values, degree: int) -> Points:
        first, length, turn = int(self._firsts[band]), int(self._lengths[band]), int(self._turns[band])
        if degree < 2:
            centre = np.array([(first, curve[0] - curve[1]), (first + length, curve[0] + curve[1])])
        else:
            places = np.linspace(-1, 1, int(min(max(length / self._heights[band] / 1.5, 5), 16)))
            centre = np.column_stack([first + (places + 1) * length / 2, places[:, None] ** _TERMS @ curve])
        return np.asarray(_BAND_PIXEL * centre[:: -1 if turn > 1 else 1, :: -1 if turn % 2 else 1])

    def lines(self, is_wanted: NDArray[np.bool_]) -> Iterator[FoundLine]:
        """A line's score is the mean probability along its band's ridge."""
        spec = self._spec
        curves, degrees = self._curves()
        scores = self._sums(self._ridge) / self._lengths
        is_weak = (self._ridge < _DIP).tobytes()
        is_wanted = is_wanted & (self._areas >= _FEWEST_PIXELS) & (self._lengths >= _SHORTEST_BAND * self._heights)
        for band in np.flatnonzero(is_wanted & (scores >= spec.thresholds.line)).tolist():
            height, length = float(self._heights[band]), int(self._lengths[band])
            reach = (END_INSET + END_MARGIN) * height
            shape = LineShape(
                self._centre(band, curves[band], degrees[band]),
                _BAND_PIXEL * height,
                spec.scripts[self._scripts[band]],
                polarity=_polarity(self._lightness[band], spec.thresholds.sure),
            ).lengthened(_BAND_PIXEL * reach)
            own = slice(self._starts[band], self._starts[band] + length)
            step = -1 if self._turns[band] > 1 else 1
            seams = [(dip + reach) / (length + 2 * reach) for dip in _dips(is_weak[own][::step], height)]
            yield FoundLine(shape, float(scores[band]), float(self._upright[band]), seams)


def _dips(is_weak: bytes, height: float) -> list[float]:
    """The middles of the stretches, away from its ends, where a strong band is weaker. A weak slice has the byte 1."""
    rim, length = max(round(0.4 * height), 1), len(is_weak)
    if length < 4 * rim or 1 not in is_weak[rim:-rim] or is_weak.count(1) > length / 4:
        return []
    return [sum(match.span()) / 2 for match in _WEAK_BETWEEN_STRONG.finditer(is_weak)]


def _ways_up(turns: Values, sizes: Indices) -> tuple[Indices, Values]:
    """By how many quarters each band is turned, and the probability of that against the opposite way."""
    widths, heights = sizes.T
    # The direction of a long band is better evidence than the network's word.
    is_possible = np.array([heights <= 2 * widths, widths <= 2 * heights] * 2).T
    chosen = np.where(is_possible, turns, -1).argmax(axis=1)
    bands = np.arange(len(turns))
    own, opposite = turns[bands, chosen], turns[bands, chosen - 2]
    return chosen, own / np.maximum(own + opposite, 1e-9)


def _polarity(light: float, sure: float) -> Literal["auto", "dark", "light"]:
    return "light" if light > sure else "dark" if light < 1 - sure else "auto"


def _lines(maps: Maps, spec: FinderSpec, barriers: NDArray[np.bool_] | None) -> Iterator[FoundLine]:
    """`barriers` are the cells that no line may cross."""
    level = spec.thresholds.band
    pixels = _Pixels.over(level, maps)
    if barriers is not None:
        pixels = pixels.where(~barriers[pixels.rows // 2, pixels.columns // 2])
    while pixels.rows.size:
        bands = _Bands(maps, pixels, spec)
        # Two lines that touch come apart at a higher level.
        are_two = bands.are_too_thick() & (level < spec.thresholds.sure)
        yield from bands.lines(~are_two)
        level = (1 + 2 * level) / 3
        pixels = pixels.where(are_two[bands.owners] & (pixels.weights > level))


def _likely_parts(log_probabilities: NDArray[np.float32]) -> tuple[NDArray[np.integer], list[list[int]]]:
    """The connected part of each cell, or 0; and the left, top, width and height of each part from 1 on."""
    is_likely = log_probabilities > math.log(0.5)
    if not is_likely.any():
        return np.zeros(is_likely.shape, np.int32), []
    _, labels, boxes, _ = cv2.connectedComponentsWithStats(is_likely.view(np.uint8))
    return np.asarray(labels, np.int32), boxes[1:, :4].tolist()


def _level_rules(log_probabilities: NDArray[np.float32]) -> tuple[list[Points], NDArray[np.bool_]]:
    """The two ends of each rule that runs along the map's rows, and the cells that they cover."""
    labels, boxes = _likely_parts(log_probabilities)
    rules = []
    covered = np.zeros(labels.shape, bool)
    for label, (left, top, width, height) in enumerate(boxes, start=1):
        if width < max(_SHORTEST_RULE, height):
            continue
        box = np.s_[top : top + height, left : left + width]
        is_own = labels[box] == label
        covered[box] |= is_own
        weights = np.exp(log_probabilities[box]) * is_own
        middles = (np.arange(height) + 0.5) @ weights / weights.sum(axis=0)
        offsets = np.arange(width) - (width - 1) / 2
        drop = offsets @ middles / (offsets @ offsets) * width / 2
        middle = top + middles.mean()
        rules.append(CELL * np.array([(left, middle - drop), (left + width, middle + drop)]))
    return rules, covered


def _pictures(log_probabilities: NDArray[np.float32]) -> list[tuple[float, float, float, float]]:
    return [
        (CELL * left, CELL * top, CELL * (left + width), CELL * (top + height))
        for left, top, width, height in _likely_parts(log_probabilities)[1]
        if min(width, height) >= _NARROWEST_PICTURE
        and np.exp(log_probabilities[top : top + height, left : left + width]).mean() > _PICTURE_SCORE
    ]


def decode_maps(maps: Maps, spec: FinderSpec) -> Detection:
    """All that the maps show, in the pixels that the network saw. No line crosses an upright rule."""
    maps = np.ascontiguousarray(maps)
    pictures, rules, barriers = [], [], None
    if spec.has_marks:
        pictures = _pictures(maps[PICTURE_CHANNEL])
        level, _ = _level_rules(maps[LEVEL_RULE_CHANNEL])
        upright, covered = _level_rules(np.ascontiguousarray(maps[UPRIGHT_RULE_CHANNEL].T))
        rules = [*level, *(ends[:, ::-1] for ends in upright)]
        barriers = covered.T if upright else None
    return Detection(list(_lines(maps, spec, barriers)), pictures, rules)
