"""Batches for a finder: small views of pages, each with the maps that it should give."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import compress, cycle, islice
from typing import NamedTuple

import cv2
import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from seqocr.core.geometry.shapes import LineShape, Points, downwards, points_along
from seqocr.core.imaging.ink import Picture
from seqocr.core.text.scripts import joins
from seqocr.datasets.augment import Viewpoint, degrade, surround
from seqocr.datasets.batching import Batch
from seqocr.pages.found import BAND, CELL, END_INSET, MARK_COUNT, SIZE_STEP, UNIT_HEIGHT

# The channels of a target, which has the size of the network's maps. -1 stands for what is absent or unknown.
BAND_TARGETS, WEIGHT_TARGETS = slice(0, 4), slice(4, 8)
HEIGHT_TARGET, LIGHT_INK_TARGET, TURN_TARGET, SCRIPT_TARGET = range(8, 12)
MARK_TARGETS = slice(12, 12 + MARK_COUNT)  # pictures, level rules and upright rules

_TURNS = (0,) * 21 + (180, 180, 90, 90, 270, 270)
_STRIP_BATCHES = 6  # one batch in so many holds crops of about one line
_SMALLEST_LINE = 4  # pixels; smaller lines run together, and count as no text
_END_WEIGHT = 4  # a wrong pixel between two lines' ends joins two columns
_END_ZONES = np.array([-0.5, 0, 0, 0.5])  # in heights, from the start and from the end
_SHORT_LINE, _SHORT_WEIGHT = 2.5, 4  # a line under so many heights long has few pixels, but counts as much as any
_SHORTEST_BAND = 0.55  # heights; the digit one is a mere stroke
_WIDE_SPACE = {True: 0.8, False: 1.4}  # heights, by whether the script joins; the band breaks at a wider space
_RULE_WIDTH = 5  # pixels
_SUBPIXEL_BITS = 3
_LIGHT_INK = {"auto": -1, "dark": 0, "light": 1}


@dataclass(frozen=True)
class Marks:
    """What is known of a page besides its lines. None stands for what nobody has labelled."""

    pictures: list[Points] | None = None  # the corners of each
    rules: list[Points] | None = None  # the ends of each
    runs: list[LineShape] = field(default_factory=list)  # the parts of lines that change their script
    spaces: list[LineShape] = field(default_factory=list)  # the stretched spaces within lines

    def seen_in(self, view: Viewpoint) -> "Marks":
        def paths(given: list[Points] | None) -> list[Points] | None:
            return None if given is None else [view.path(path) for path in given]

        pictures = self.pictures and [np.concatenate([corners, corners[:1]]) for corners in self.pictures]
        return Marks(paths(pictures), paths(self.rules), _shown(self.runs, view), _shown(self.spaces, view))

    def scaled(self, zoom: float) -> "Marks":
        pictures, rules = (paths and [path * zoom for path in paths] for paths in (self.pictures, self.rules))
        return Marks(pictures, rules, _scaled(self.runs, zoom), _scaled(self.spaces, zoom))


class ShapedPage(NamedTuple):
    picture: Picture
    shapes: Sequence[LineShape]
    marks: Marks = Marks()


def _scaled(shapes: Sequence[LineShape], zoom: float) -> list[LineShape]:
    return [replace(line, centre=line.centre * zoom, height=line.height * zoom, outline=None) for line in shapes]


def rescaled(page: ShapedPage, zoom: float) -> ShapedPage:
    """The page in colour, and so many times the size."""
    picture = cv2.resize(page.picture, None, fx=zoom, fy=zoom, interpolation=cv2.INTER_AREA)
    picture = cv2.merge([picture] * 3) if picture.ndim == 2 else picture
    return ShapedPage(np.asarray(picture, np.uint8), _scaled(page.shapes, zoom), page.marks.scaled(zoom))


def _fill(canvas: NDArray[np.uint8 | np.uint16], spine: Points, reach: float, value: int) -> None:
    down = downwards(spine) * max(reach - 0.5, 0.1)  # OpenCV also fills the pixels on the outline
    outline = np.concatenate([spine - down, (spine + down)[::-1]]) - 0.5
    points = np.rint(outline * 2**_SUBPIXEL_BITS).astype(np.int32)
    cv2.fillPoly(canvas, [points], (value,), shift=_SUBPIXEL_BITS)


def _in_cells(canvas: NDArray[np.uint8]) -> NDArray[np.float32]:
    """(4, height / 4, width / 4): the 2 x 2 means within each cell."""
    half = np.asarray(cv2.resize(canvas, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA), np.float32)
    return np.stack([half[row::2, column::2] for row in (0, 1) for column in (0, 1)])


def _mark_targets(marks: Marks, size: tuple[int, int]) -> NDArray[np.float32]:
    """(3, height / 4, width / 4): how much of each cell is picture, level rule and upright rule."""
    targets = np.full((MARK_COUNT, size[1] // CELL, size[0] // CELL), -1, np.float32)

    def drawn(paths: Sequence[Points], is_filled: bool) -> NDArray[np.float32] | int:
        if not paths:
            return 0
        canvas = np.zeros(size[::-1], np.uint8)
        for path in paths:
            points = np.rint(path - 0.5).astype(np.int32)
            if is_filled:
                cv2.fillPoly(canvas, [points], (255,))
            else:
                cv2.polylines(canvas, [points], False, (255,), _RULE_WIDTH)
        return np.asarray(cv2.resize(canvas, targets.shape[:0:-1], interpolation=cv2.INTER_AREA) / 255, np.float32)

    if marks.pictures is not None:
        targets[0] = drawn(marks.pictures, is_filled=True)
    if marks.rules is not None:
        is_level = np.array([np.abs(rule[-1] - rule[0]).argmax() == 0 for rule in marks.rules], bool)
        targets[1] = drawn(list(compress(marks.rules, is_level)), is_filled=False)
        targets[2] = drawn(list(compress(marks.rules, ~is_level)), is_filled=False)
    return targets


def _spine(shape: LineShape, inset: float) -> Points:
    """The centre line, shorter by so many pixels at each end."""
    count = len(shape.centre)
    return points_along(shape.centre, inset + np.arange(count) * (shape.length - 2 * inset) / (count - 1))


def _by_cell(owners: NDArray[np.uint16]) -> NDArray[np.intp]:
    return cv2.dilate(owners, np.ones((CELL, CELL), np.uint8), anchor=(0, 0))[::CELL, ::CELL].astype(np.intp)


def target_maps(
    shapes: Sequence[LineShape], size: tuple[int, int], scripts: Sequence[str], marks: Marks | None = None
) -> NDArray[np.float16]:
    """(15, height / 4, width / 4): what a finder should give for a picture of this width and height."""

    def script_of(shape: LineShape) -> int:
        return scripts.index(shape.script) if shape.script in scripts else -1

    marks = marks or Marks()
    owners, weights = np.zeros(size[::-1], np.uint16), np.ones(size[::-1], np.uint8)
    properties = [(0.0, -1, -1, -1)]
    for number, shape in enumerate(shapes, start=1):
        length, height = shape.length, shape.height
        spine = _spine(shape, min(END_INSET * height, (length - _SHORTEST_BAND * height) / 2))
        _fill(owners, spine, max(BAND * height / 2, 1), number)
        if length < _SHORT_LINE * height:
            _fill(weights, spine, BAND * height, _SHORT_WEIGHT)
        ends = points_along(shape.centre, _END_ZONES * height + (0, 0, length, length)).astype(np.int32)
        cv2.polylines(weights, list(ends.reshape(2, 2, 2)), False, (_END_WEIGHT,), max(round(0.6 * height), 2))
        turn = round(shape.degrees / 90) % 4
        properties.append((math.log(height / UNIT_HEIGHT), _LIGHT_INK[shape.polarity], turn, script_of(shape)))
    for space in marks.spaces:
        spine = _spine(space, -END_INSET * space.height)
        if space.length > _WIDE_SPACE[joins(space.script)] * space.height:
            _fill(owners, spine, BAND * space.height, 0)
        else:  # a line may as well break here as not
            _fill(weights, spine, BAND * space.height, 0)
    by_cell = np.array(properties, np.float32).T[:, _by_cell(owners)]
    if marks.runs:
        runs = np.zeros_like(owners)
        for run in marks.runs:
            _fill(runs, _spine(run, -0.4 * run.height), 0.6 * BAND * run.height + 1, len(marks.runs) + 1)
        for number, run in enumerate(marks.runs, start=1):
            _fill(runs, run.centre, 0.6 * BAND * run.height + 1, number)
        cells = _by_cell(runs)
        of_run = np.array([-1, *map(script_of, marks.runs), -1])  # the last is for the spaces between them
        by_cell[-1] = np.where(cells, of_run[cells], by_cell[-1])
    bands = _in_cells((owners > 0) * np.uint8(255)) / 255
    return np.concatenate([bands, _in_cells(weights), by_cell, _mark_targets(marks, size)], dtype=np.float16)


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
        centre = rng.uniform(margin, size - margin)
        short = [shape for shape in page.shapes if shape.length < _SHORT_LINE * shape.height]
        if short and rng.random() < 0.2:  # page numbers lie at the edge, where few windows would reach
            centre = short[rng.integers(len(short))].centre[0] + rng.uniform(-0.35, 0.35, 2) * self._side / zoom
        return Viewpoint.at(centre, (self._side,) * 2, zoom, turn, rng, self._augment)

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

    def _batch(self, views: Sequence[tuple[ShapedPage, Viewpoint]], rng: Generator) -> WindowBatch:
        pictures, maps = [], []
        for page, view in views:
            shapes = _shown(page.shapes, view)
            picture = view.take(page.picture, surround(page.picture, rng))
            pictures.append(degrade(picture, shapes, rng) if rng.random() < self._augment else picture)
            maps.append(target_maps(shapes, view.size, self._scripts, page.marks.seen_in(view)))
        return WindowBatch(np.stack(pictures), np.stack(maps))

    def _sometimes_smaller(self, page: ShapedPage, rng: Generator) -> ShapedPage:
        smallest = 7 / float(np.quantile([shape.height for shape in page.shapes] or [20], 0.3))
        return rescaled(page, rng.uniform(max(smallest, 0.4), 1)) if smallest < 1 and rng.random() < 0.2 else page

    def __call__(self, drawn: list[ShapedPage], batches: int, size: int, rng: Generator) -> list[WindowBatch]:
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
