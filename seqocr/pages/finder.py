"""Run a finder's network at one scale, and turn its maps into pieces of text, pictures and rules."""

import math
import os
from bisect import bisect
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, Literal, Protocol

import cv2
import numpy as np
from numpy.typing import NDArray

from seqocr.core.geometry.shapes import LineShape, Points
from seqocr.core.imaging.ink import Picture
from seqocr.core.modelfile import GRAPH, ModelFile, locate, reading_model
from seqocr.core.runtime import Graph
from seqocr.pages import spec as channels
from seqocr.pages.found import Detection, FoundLine
from seqocr.pages.spec import (
    BAND,
    CELL,
    END_INSET,
    END_MARGIN,
    KIND,
    SCRIPT_CHANNELS,
    SIZE_STEP,
    UNIT_HEIGHT,
    FinderSpec,
    Thresholds,
)

Maps = NDArray[np.float32]  # (channels, rows, columns), as `pages/spec.py` describes them
Indices = NDArray[np.intp]

_BAND_PIXEL = CELL // 2
_THICKEST_BAND = 1.45  # against what its height calls for; a thicker one is two lines that touch
_LENGTHS_FOR_DEGREES = (2.5, 5, 11, 18)  # in heights: a band needs these for a slope, an arc, and more bends
_DIP = 0.93
_CLOSE_FIT = 0.13  # heights
_TILE, _OVERLAP = 32 * SIZE_STEP, 3 * SIZE_STEP  # tiles keep the network's memory the same for any picture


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
    yield FoundLine(shape, float(ridge.mean()), upright, scripts, seams=seams.tolist())


def lines_in(maps: Maps, spec: FinderSpec) -> list[FoundLine]:
    """The lines, in the pixels that the network saw. A line's score is the mean probability along its ridge."""
    band = band_map(maps)
    level = spec.thresholds.band
    found = (line for part in _components(band > level) for line in _lines_of_band(maps, band, *part, spec, level))
    return [line for line in found if line.score >= spec.thresholds.line]


class Finder(Protocol):
    name: str

    @property
    def thresholds(self) -> Thresholds: ...

    def detect(self, picture: Picture, scale: float, turns: int = 0) -> Detection:
        """The lines that show at this scale, in the picture's own pixels.

        `turns` is how many quarters the text is expected to be turned clockwise.
        """
        ...


def _tiles(length: int) -> Iterator[tuple[slice, slice]]:
    """Along one axis: the pixels that each tile sees, and those whose maps it gives."""
    count = 1 if length <= _TILE + 2 * _OVERLAP else -(-length // _TILE)
    step = -(-length // (count * SIZE_STEP)) * SIZE_STEP
    for start in range(0, length, step):
        end = min(start + step, length)
        yield slice(max(start - _OVERLAP, 0), min(end + _OVERLAP, length)), slice(start, end)


def _cells(pixels: slice, origin: int = 0) -> slice:
    return slice((pixels.start - origin) // CELL, (pixels.stop - origin) // CELL)


def _resized(picture: Picture, scale: float) -> Picture:
    size = max(round(picture.shape[1] * scale), 1), max(round(len(picture) * scale), 1)
    seen: cv2.typing.MatLike = picture
    # Halving is many times quicker than averaging at an odd ratio.
    while seen.shape[1] >= 2 * size[0] and len(seen) >= 2 * size[1]:
        seen = cv2.resize(seen, (seen.shape[1] // 2, len(seen) // 2), interpolation=cv2.INTER_LINEAR)
    return np.asarray(cv2.resize(seen, size, interpolation=cv2.INTER_AREA if scale < 1 else cv2.INTER_CUBIC), np.uint8)


class NetworkFinder:
    def __init__(self, name: str | os.PathLike[str], device: str = "cpu") -> None:
        model = ModelFile.open(locate(name), KIND, (GRAPH,))
        self.name = os.fspath(name)
        self._arguments = model.path.absolute(), device
        with reading_model(model.path):
            self.spec = FinderSpec.from_dict(model.manifest["spec"])
            self._graph = Graph(model.members[GRAPH], device)

    def __reduce__(self) -> tuple[Any, ...]:
        return NetworkFinder, self._arguments, {"name": self.name}

    @property
    def thresholds(self) -> Thresholds:
        return self.spec.thresholds

    def maps(self, picture: Picture) -> Maps:
        """The maps of a picture as it is."""
        height, width = picture.shape[:2]
        colour = cv2.merge([picture] * 3) if picture.ndim == 2 else picture
        samples = np.sort(colour[:: height // 16 + 1, :: width // 16 + 1].reshape(-1, 3), axis=0)
        paper = samples[len(samples) // 2].tolist()
        padded = cv2.copyMakeBorder(
            colour, 0, -height % SIZE_STEP, 0, -width % SIZE_STEP, cv2.BORDER_CONSTANT, value=paper
        )
        count = SCRIPT_CHANNELS.start + len(self.spec.scripts)
        maps = np.empty((count, len(padded) // CELL, padded.shape[1] // CELL), np.float32)
        for seen_rows, rows in _tiles(len(padded)):
            for seen_columns, columns in _tiles(padded.shape[1]):
                tile = self._graph(padded[None, seen_rows, seen_columns].transpose(0, 3, 1, 2).astype(np.float32, "C"))
                given = tile[0, :, _cells(rows, seen_rows.start), _cells(columns, seen_columns.start)]
                maps[:, _cells(rows), _cells(columns)] = given
        return maps[:, : -(-height // CELL), : -(-width // CELL)]

    def detect(self, picture: Picture, scale: float, turns: int = 0) -> Detection:
        small = _resized(picture, scale)
        upright = np.ascontiguousarray(np.rot90(small, turns))
        enlargement = np.divide(picture.shape[1::-1], small.shape[1::-1])
        lines = []
        for line in lines_in(self.maps(upright), self.spec):
            centre = line.shape.centre
            for turn in range(turns):
                centre = np.column_stack([upright.shape[turn % 2] - centre[:, 1], centre[:, 0]])
            shape = replace(line.shape, centre=centre * enlargement, height=line.shape.height / scale)
            lines.append(replace(line, shape=shape))
        return Detection(lines)
