"""A finder at work: one look at a picture, at one scale, on ONNX Runtime."""

import os
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, Protocol

import cv2
import numpy as np

from seqocr.core.imaging.ink import Picture
from seqocr.core.modelfile import GRAPH, ModelFile, locate, reading_model
from seqocr.core.runtime import Graph
from seqocr.pages.bands import Maps, lines_in
from seqocr.pages.found import FoundLine
from seqocr.pages.spec import CELL, KIND, SCRIPT_CHANNELS, SIZE_STEP, FinderSpec, Thresholds

_TILE, _OVERLAP = 32 * SIZE_STEP, 3 * SIZE_STEP  # tiles keep the network's memory the same for any picture


class Finder(Protocol):
    name: str

    @property
    def thresholds(self) -> Thresholds: ...

    def look(self, picture: Picture, scale: float, turns: int = 0) -> list[FoundLine]:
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

    def look(self, picture: Picture, scale: float, turns: int = 0) -> list[FoundLine]:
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
        return lines
