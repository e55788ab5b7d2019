"""Batches for a finder: small views of pages, each with the maps that it should give."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress, cycle, islice
from typing import NamedTuple

import cv2
import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from seqocr.core.geometry.shapes import LineShape, Points, downwards, points_along
from seqocr.core.imaging.ink import Picture
from seqocr.datasets.batching import Batch
from seqocr.datasets.camera import Viewpoint, degrade, surround
from seqocr.pages.spec import BAND, CELL, END_INSET, SIZE_STEP, UNIT_HEIGHT

# The channels of a target, which has the size of the network's maps. -1 stands for what is absent or unknown.
BAND_TARGETS, WEIGHT_TARGETS = slice(0, 4), slice(4, 8)
HEIGHT_TARGET, LIGHT_INK_TARGET, TURN_TARGET, SCRIPT_TARGET = range(8, 12)

_TURNS = (0,) * 21 + (180, 180, 90, 270)
_STRIP_BATCHES = 6  # one batch in so many holds crops of about one line
_SMALLEST_LINE = 4  # pixels; smaller lines run together, and count as no text
_END_WEIGHT = 3  # a wrong pixel between two lines' ends joins two columns
_END_ZONES = np.array([-0.5, 0, 0, 0.5])  # in heights, from the start and from the end
_SUBPIXEL_BITS = 3
_LIGHT_INK = {"auto": -1, "dark": 0, "light": 1}


class ShapedPage(NamedTuple):
    picture: Picture
    shapes: Sequence[LineShape]


def rescaled(page: ShapedPage, zoom: float) -> ShapedPage:
    """The page in colour, and so many times the size."""
    picture = cv2.resize(page.picture, None, fx=zoom, fy=zoom, interpolation=cv2.INTER_AREA)
    picture = cv2.merge([picture] * 3) if picture.ndim == 2 else picture
    shapes = [replace(line, centre=line.centre * zoom, height=line.height * zoom, outline=None) for line in page.shapes]
    return ShapedPage(np.asarray(picture, np.uint8), shapes)


def _fill(canvas: NDArray[np.uint16], spine: Points, reach: float, value: int) -> None:
    down = downwards(spine) * max(reach - 0.5, 0.1)  # OpenCV also fills the pixels on the outline
    outline = np.concatenate([spine - down, (spine + down)[::-1]]) - 0.5
    points = np.rint(outline * 2**_SUBPIXEL_BITS).astype(np.int32)
    cv2.fillPoly(canvas, [points], (value,), shift=_SUBPIXEL_BITS)


def _in_cells(canvas: NDArray[np.uint8]) -> NDArray[np.float32]:
    """(4, height / 4, width / 4): the 2 x 2 means within each cell."""
    half = np.asarray(cv2.resize(canvas, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA), np.float32)
    return np.stack([half[row::2, column::2] for row in (0, 1) for column in (0, 1)])


def target_maps(shapes: Sequence[LineShape], size: tuple[int, int], scripts: Sequence[str]) -> NDArray[np.float16]:
    """(12, height / 4, width / 4): what a finder should give for a picture of this width and height."""
    owners, weights = np.zeros(size[::-1], np.uint16), np.ones(size[::-1], np.uint8)
    properties = [(0.0, -1, -1, -1)]
    for number, shape in enumerate(shapes, start=1):
        length = shape.length
        height = shape.height
        count = len(shape.centre)
        inset = min(END_INSET * height, (length - 0.3 * height) / 2)
        spine = points_along(shape.centre, inset + np.arange(count) * (length - 2 * inset) / (count - 1))
        _fill(owners, spine, max(BAND * height / 2, 1), number)
        ends = points_along(shape.centre, _END_ZONES * height + (0, 0, length, length)).astype(np.int32)
        cv2.polylines(weights, list(ends.reshape(2, 2, 2)), False, (_END_WEIGHT,), max(round(0.6 * height), 2))
        script = scripts.index(shape.script) if shape.script in scripts else -1
        turn = round(shape.degrees / 90) % 4
        properties.append((math.log(height / UNIT_HEIGHT), _LIGHT_INK[shape.polarity], turn, script))
    cells = cv2.dilate(owners, np.ones((CELL, CELL), np.uint8), anchor=(0, 0))[::CELL, ::CELL]
    bands = _in_cells((owners > 0) * np.uint8(255)) / 255
    by_cell = np.array(properties, np.float32).T[:, cells.astype(np.intp)]
    return np.concatenate([bands, _in_cells(weights), by_cell], dtype=np.float16)


def _shown(shapes: Sequence[LineShape], view: Viewpoint) -> list[LineShape]:
    """The lines that may reach into the view, as it shows them."""
    if not shapes:
        return []
    marks = np.array([[shape.centre[at] for at in (0, len(shape.centre) // 2, -1)] for shape in shapes])
    seen = view.points(marks.reshape(-1, 2)).reshape(marks.shape)
    reach = np.array([shape.height for shape in shapes])[:, None] + 2 * view.curl[0]
    is_near = ((seen.max(axis=1) > -reach) & (seen.min(axis=1) < view.size + reach)).all(axis=1)
    return [shape for shape in map(view.shape, compress(shapes, is_near)) if shape.height > _SMALLEST_LINE]


@dataclass(frozen=True)
class WindowBatch(Batch):
    """Its inputs are (windows, height, width, 3)."""

    maps: NDArray[np.float16]


class WindowBatcher:
    """Composing or loading a page costs more than viewing it, so each gives several windows."""

    samples_per_item = 5

    def __init__(self, scripts: Sequence[str], side: int, augment: float) -> None:
        self._scripts = scripts
        self._side = side
        self._augment = augment

    def _window(self, page: ShapedPage, rng: Generator) -> Viewpoint:
        size = np.array(page.picture.shape[1::-1])
        zoom = math.exp(rng.uniform(-0.25, 0.3))
        margin = np.minimum(0.38 * self._side / zoom, size / 2)
        turn = int(rng.choice(_TURNS))
        return Viewpoint.at(rng.uniform(margin, size - margin), (self._side,) * 2, zoom, turn, rng, self._augment)

    def _strip(self, page: ShapedPage, size: tuple[int, int], rng: Generator) -> Viewpoint:
        """A crop of one line with a little of its neighbours, or of a whole block, which must not pass for a line."""
        lines = [shape for shape in page.shapes if 9 < shape.height < 50]
        if not lines:
            return Viewpoint.at(rng.random(2) * page.picture.shape[1::-1], size, 1, 0, rng)
        # Page numbers and single words are the hardest, so they come more often than they occur.
        line = min(
            (lines[at] for at in rng.integers(len(lines), size=rng.integers(1, 5))), key=lambda line: line.length
        )
        rows = line.height * (rng.uniform(1.15, 2) if rng.random() < 0.55 else 2 * 7 ** rng.random())
        centre = points_along(line.centre, rng.uniform(0, line.length, 1))[0]
        centre[1] += rng.uniform(-0.4, 0.4) * (rows - line.height)
        turn = 180 * (rng.random() < 0.1)
        return Viewpoint.at(centre, size, size[1] / rows, turn - line.degrees, rng, 0.15)

    def _batch(self, views: Sequence[tuple[ShapedPage, Viewpoint]], rng: Generator) -> Batch:
        pictures, maps = [], []
        for page, view in views:
            shapes = _shown(page.shapes, view)
            picture = view.take(page.picture, surround(page.picture, rng))
            pictures.append(degrade(picture, shapes, rng) if rng.random() < self._augment else picture)
            maps.append(target_maps(shapes, view.size, self._scripts))
        return WindowBatch(np.stack(pictures), np.stack(maps))

    def _sometimes_smaller(self, page: ShapedPage, rng: Generator) -> ShapedPage:
        smallest = 7 / float(np.quantile([shape.height for shape in page.shapes] or [20], 0.3))
        return rescaled(page, rng.uniform(max(smallest, 0.4), 1)) if smallest < 1 and rng.random() < 0.2 else page

    def __call__(self, drawn: list[ShapedPage], batches: int, size: int, rng: Generator) -> list[Batch]:
        if not drawn:
            return []
        pages = [self._sometimes_smaller(page, rng) for page in drawn]
        turns = cycle([pages[number] for _ in range(self.samples_per_item) for number in rng.permutation(len(pages))])
        made = []
        for number in range(1, batches + 1):
            if number % _STRIP_BATCHES:
                views = [(page, self._window(page, rng)) for page in islice(turns, size)]
            else:
                strip = SIZE_STEP * int(rng.choice((2, 4, 6, 8))), SIZE_STEP
                views = [(page, self._strip(page, strip, rng)) for page in islice(turns, 2 * size)]
            made.append(self._batch(views, rng))
        return made
