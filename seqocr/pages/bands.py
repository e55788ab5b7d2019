"""Turn a finder's maps into lines: each connected band is one, and a curve is fitted along it."""

import math
from bisect import bisect
from collections.abc import Iterator
from typing import Literal

import cv2
import numpy as np
from numpy.typing import NDArray

from seqocr.core.geometry.shapes import LineShape, Points
from seqocr.pages import spec as channels
from seqocr.pages.found import FoundLine
from seqocr.pages.spec import BAND, CELL, END_INSET, END_MARGIN, UNIT_HEIGHT, FinderSpec

Maps = NDArray[np.float32]  # (channels, rows, columns), as `pages/spec.py` describes them
Indices = NDArray[np.intp]

_BAND_PIXEL = CELL // 2
_THICKEST_BAND = 1.45  # against what its height calls for; a thicker one is two lines that touch
_LENGTHS_FOR_DEGREES = (2.5, 5, 11, 18)  # in heights: a band needs these for a slope, an arc, and more bends
_DIP = 0.93
_CLOSE_FIT = 0.13  # heights


def band_map(maps: Maps) -> NDArray[np.float32]:
    """The probability of a band, at half the picture's size."""
    _, rows, columns = maps.shape
    quarters = maps[channels.BAND_CHANNELS].reshape(2, 2, rows, columns)
    return np.asarray(np.exp(quarters).transpose(2, 0, 3, 1).reshape(2 * rows, 2 * columns))


def _components(mask: NDArray[np.bool_]) -> Iterator[tuple[Indices, Indices]]:
    """The rows and columns of each connected part."""
    _, labels, boxes, _ = cv2.connectedComponentsWithStats(mask.astype(np.uint8), connectivity=4)
    for label, (left, top, width, height, area) in enumerate(boxes.tolist()):
        if label and area > 2:
            rows, columns = np.nonzero(labels[top : top + height, left : left + width] == label)
            yield rows + top, columns + left


def _fitted(along: Indices, across: Indices, weights: NDArray[np.float32], height: float) -> Points:
    """The simplest curve that follows a band, as (along, across). All are in the band's pixels."""
    first = along.min()
    length = int(np.ptp(along)) + 1
    mass = np.bincount(along - first, weights)
    middles = np.bincount(along - first, weights * across) / mass + 0.5
    most = min(bisect(_LENGTHS_FOR_DEGREES, length / height), length - 1)
    powers = np.vander((np.arange(length) + 0.5) * (2 / length) - 1, most + 1, increasing=True)
    weighted = powers.T * mass**2
    # In an orthogonal basis, the best curve of each degree is the one before and one more term.
    basis = np.linalg.inv(np.linalg.cholesky(weighted @ powers))
    curves = (basis @ powers.T * (basis @ weighted @ middles)[:, None]).cumsum(axis=0)
    misfits = np.abs(curves - curves[most]).max(axis=1).tolist()
    degree = next((simpler for simpler in range(1, most) if misfits[simpler] < _CLOSE_FIT * height), most)
    curve = curves[degree]
    count = 2 if degree < 2 else int(min(max(length / height / 1.5, 5), 16))
    places = np.linspace(0, length, count)
    return np.column_stack([first + places, np.interp(places, np.arange(length) + 0.5, curve)])


def _dips(ridge: NDArray[np.float32], height: float) -> NDArray[np.float64]:
    """The middles of the stretches, away from its ends, where a strong band is weaker, in shares of its length."""
    rim = max(round(0.4 * height), 1)
    is_weak = ridge < _DIP
    if len(ridge) < 4 * rim or not is_weak[rim:-rim].any() or is_weak.mean() > 0.25:
        return np.empty(0)
    edges = np.flatnonzero(np.diff(is_weak, prepend=True, append=True))
    return np.asarray(edges[1:-1].reshape(-1, 2).mean(axis=1) / len(ridge))


def _polarity(light: float, sure: float) -> Literal["auto", "dark", "light"]:
    return "light" if light > sure else "dark" if light < 1 - sure else "auto"


def _lines_of_band(
    maps: Maps, band: NDArray[np.float32], rows: Indices, columns: Indices, spec: FinderSpec, level: float
) -> Iterator[FoundLine]:
    weights = band[rows, columns]
    every = slice(None, None, len(rows) // 200 + 1)
    cells = maps[:, rows[every] // 2, columns[every] // 2]
    height = UNIT_HEIGHT * math.exp(min(max(cells[channels.HEIGHT_CHANNEL].mean(), -2), 3))
    probabilities = np.exp(cells) @ weights[every] / weights[every].sum()
    turns = probabilities[channels.TURN_CHANNELS]
    turn = int(turns.argmax())
    spans = np.array([np.ptp(columns), np.ptp(rows)]) + 1
    if spans[1 - turn % 2] > 2 * spans[turn % 2]:  # a band's own direction is better evidence
        turn = max((1 - turn % 2, 3 - turn % 2), key=turns.__getitem__)
    along, across = (rows, columns) if turn % 2 else (columns, rows)
    thicknesses = np.sort(np.bincount(along - along.min()))
    thickness = thicknesses[len(thicknesses) * 3 // 4] * _BAND_PIXEL
    if thickness > _THICKEST_BAND * BAND * height + _BAND_PIXEL and level < spec.thresholds.sure:
        level = (1 + 2 * level) / 3
        core = np.zeros(spans[::-1], bool)
        core[rows - rows.min(), columns - columns.min()] = weights > level
        for part_rows, part_columns in _components(core):
            yield from _lines_of_band(maps, band, part_rows + rows.min(), part_columns + columns.min(), spec, level)
        return
    if spans[turn % 2] * _BAND_PIXEL < 0.2 * height:
        return
    centre = _fitted(along, across, weights, height / _BAND_PIXEL) * _BAND_PIXEL
    centre = centre[:: -1 if turn > 1 else 1, :: -1 if turn % 2 else 1]
    scripts = dict(zip(spec.scripts, probabilities[channels.SCRIPT_CHANNELS].tolist(), strict=True))
    polarity = _polarity(float(probabilities[channels.LIGHT_INK_CHANNEL]), spec.thresholds.sure)
    shape = LineShape(centre, height, max(scripts, key=scripts.__getitem__), polarity=polarity)
    reach = (END_INSET + END_MARGIN) * height
    shape = shape.lengthened(reach)
    ridge = np.zeros(len(thicknesses), np.float32)
    np.maximum.at(ridge, along - along.min(), weights)
    upright = float(turns[turn] / max(turns[turn] + turns[turn - 2], 1e-9))
    dips = _dips(ridge[:: -1 if turn > 1 else 1], height / _BAND_PIXEL) - 0.5
    seams = 0.5 + dips * len(ridge) * _BAND_PIXEL / (len(ridge) * _BAND_PIXEL + 2 * reach)
    yield FoundLine(shape, float(ridge.mean()), upright, scripts, seams.tolist())


def lines_in(maps: Maps, spec: FinderSpec) -> list[FoundLine]:
    """The lines, in the pixels that the network saw. A line's strength is the mean probability along its ridge."""
    band = band_map(maps)
    level = spec.thresholds.band
    found = (line for part in _components(band > level) for line in _lines_of_band(maps, band, *part, spec, level))
    return [line for line in found if line.strength >= spec.thresholds.line]
