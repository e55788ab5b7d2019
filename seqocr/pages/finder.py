"""Run a finder, which is the text detector, on a picture at one scale."""

import os
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Any, Protocol

import cv2
import numpy as np

from seqocr.core.geometry.shapes import Points
from seqocr.core.imaging.ink import Picture
from seqocr.core.modelfile import GRAPH, ModelFile, locate, reading_model
from seqocr.core.runtime import Graph, threaded_map
from seqocr.pages.found import CELL, KIND, SIZE_STEP, Detection, FinderSpec, FoundLine, Thresholds
from seqocr.pages.maps import Maps, decode_maps

_TILE, _OVERLAP = 32 * SIZE_STEP, 3 * SIZE_STEP  # tiles keep the network's memory the same for any picture
_HEAVY_PICTURE = 40_000_000  # bytes
_BLANK_WITHIN = 6  # shades

_Span = tuple[slice, slice]  # along one axis: the pixels that a tile sees, and those whose maps it gives


class Finder(Protocol):
    name: str
    path: Path

    @property
    def thresholds(self) -> Thresholds: ...

    def detect(self, picture: Picture, scale: float, turns: int = 0) -> Detection:
        """What shows at this scale, in the picture's own pixels.

        `turns` is how many quarters the text is expected to be turned clockwise.
        """
        ...


def _spans(length: int) -> Iterator[_Span]:
    """Only what a tile sees may run past the picture's end, to the next multiple of the network's step."""
    padded = length + -length % SIZE_STEP
    count = 1 if padded <= _TILE + 2 * _OVERLAP else -(-padded // _TILE)
    step = -(-padded // (count * SIZE_STEP)) * SIZE_STEP
    for start in range(0, length, step):
        end = min(start + step, length)
        yield slice(max(start - _OVERLAP, 0), min(start + step + _OVERLAP, padded)), slice(start, end)


def _cells(pixels: slice, origin: int = 0) -> slice:
    return slice((pixels.start - origin) // CELL, -((origin - pixels.stop) // CELL))


def resized(picture: Picture, scale: float) -> Picture:
    size = max(round(picture.shape[1] * scale), 1), max(round(len(picture) * scale), 1)
    seen: cv2.typing.MatLike = picture
    # Halving is many times quicker than averaging at an odd ratio.
    while seen.shape[1] >= 2 * size[0] and len(seen) >= 2 * size[1]:
        seen = cv2.resize(seen, (seen.shape[1] // 2, len(seen) // 2), interpolation=cv2.INTER_LINEAR)
    return np.asarray(cv2.resize(seen, size, interpolation=cv2.INTER_AREA if scale < 1 else cv2.INTER_CUBIC), np.uint8)


def _within_margins(picture: Picture) -> tuple[slice, slice]:
    """The rows and columns of all but the blank margins, with a rim of them, in whole steps of the network."""
    planes = cv2.split(picture)
    spans = []
    for axis in (1, 0):
        inked = np.flatnonzero(np.max([np.ptp(plane, axis=axis) for plane in planes], axis=0) > _BLANK_WITHIN)
        first, last = (int(inked[0]), int(inked[-1])) if inked.size else (0, 0)
        spans.append(slice(max(first // SIZE_STEP - 1, 0) * SIZE_STEP, (last // SIZE_STEP + 2) * SIZE_STEP))
    return spans[0], spans[1]


class NetworkFinder:
    def __init__(self, name: str | os.PathLike[str], device: str = "cpu") -> None:
        model = ModelFile.open(locate(name), KIND, (GRAPH,))
        self.name = os.fspath(name)
        self.path = model.path.absolute()
        self._device = device
        with reading_model(model.path):
            self.spec = FinderSpec.from_dict(model.manifest["spec"])
            self._stored_graph = model.members[GRAPH]

    @cached_property
    def _graph(self) -> Graph:
        with reading_model(self.path):
            return Graph(self._stored_graph, self._device)

    def __reduce__(self) -> tuple[Any, ...]:
        return NetworkFinder, (self.path, self._device), {"name": self.name}

    @property
    def thresholds(self) -> Thresholds:
        return self.spec.thresholds

    def maps(self, picture: Picture) -> Maps:
        """The maps of a picture as it is."""
        height, width = picture.shape[:2]
        planes = np.atleast_3d(picture).transpose(2, 0, 1)
        samples = np.sort(planes[:, :: height // 16 + 1, :: width // 16 + 1].reshape(len(planes), -1))
        paper = samples[:, samples.shape[1] // 2, None, None]
        maps = np.empty((self.spec.map_count, -(-height // CELL), -(-width // CELL)), np.float32)

        graph = self._graph

        def run(tile: tuple[_Span, _Span]) -> None:
            (seen_rows, rows), (seen_columns, columns) = tile
            part = planes[:, seen_rows, seen_columns]
            inputs = np.empty((3, seen_rows.stop - seen_rows.start, seen_columns.stop - seen_columns.start), np.float32)
            inputs[:, : part.shape[1], : part.shape[2]] = part
            inputs[:, part.shape[1] :] = inputs[:, :, part.shape[2] :] = paper
            given = graph(inputs[None])[0]
            own = given[:, _cells(rows, seen_rows.start), _cells(columns, seen_columns.start)]
            maps[:, _cells(rows), _cells(columns)] = own

        threaded_map(run, list(product(_spans(height), _spans(width))))
        return maps

    def detect(self, picture: Picture, scale: float, turns: int = 0) -> Detection:
        small = resized(picture, scale)
        rows, columns = _within_margins(small)
        upright = np.rot90(small[rows, columns], turns)
        enlargement = np.divide(picture.shape[1::-1], small.shape[1::-1])
        sides, maps = upright.shape[:2], self.maps(upright)
        if picture.nbytes > _HEAVY_PICTURE and max(sides) > _TILE:
            vars(self).pop("_graph", None)  # its working memory goes with it, and reopening it is quick
        del small, upright

        def in_picture(points: Points) -> Points:
            for turn in range(turns):
                points = np.column_stack([sides[turn % 2] - points[:, 1], points[:, 0]])
            return np.asarray(np.add(points, (columns.start, rows.start)) * enlargement)

        def placed(line: FoundLine) -> FoundLine:
            shape = replace(line.shape, centre=in_picture(line.shape.centre), height=line.shape.height / scale)
            return replace(line, shape=shape)

        def placed_box(box: tuple[float, ...]) -> tuple[float, float, float, float]:
            corners = np.sort(in_picture(np.reshape(box, (2, 2))), axis=0).clip(0, picture.shape[1::-1])
            left, top, right, bottom = corners.ravel().tolist()
            return left, top, right, bottom

        found = decode_maps(maps, self.spec)
        return Detection(
            lines=list(map(placed, found.lines)),
            pictures=list(map(placed_box, found.pictures)),
            rules=list(map(in_picture, found.rules)),
        )
