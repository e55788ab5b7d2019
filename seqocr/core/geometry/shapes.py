"""The shape of a line of text, from the finder, PAGE, ALTO or a proofreader, and the level strip cut along it."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise, product, starmap
from typing import Literal

import cv2
import numpy as np
from numpy.typing import NDArray

from seqocr.core.geometry.boxes import Boxes, Point
from seqocr.core.text.scripts import script_named
from seqocr.errors import ImageError

Points = NDArray[np.float64]  # (count, 2): x and y
Shading = Callable[[NDArray[np.uint8]], NDArray[np.uint8]]
Path = Sequence[Sequence[float]]

REACH = 0.7  # of a polygon to either side of its centre, in heights, where the script is not known
_HEIGHT_STEP = 1.5  # pixels
_BASELINE_DROP = 0.45
_SHORTEST_WITH_AN_ANGLE = 3  # in heights; the outline of one word says little of its tilt

_LINE_HEIGHTS = (24, 64)  # in a strip's pixels: smaller lines are enlarged, and larger ones reduced
_WIDEST = 30_000
_LEVEL_WITHIN = 0.25  # heights
_OUTSIDE = "a line's outline encloses nothing of the image; check its coordinates"


def _direction(path: Points) -> tuple[float, float]:
    """The unit direction of a path of two points. Most lines are such, and plain floats are quicker for them."""
    (left, top), (right, bottom) = path.tolist()
    length = math.hypot(right - left, bottom - top) or 1
    return (right - left) / length, (bottom - top) / length


def downwards(path: Points) -> Points:
    """The unit vector that points to the foot of the letters, at each point of a path that runs from left to right."""
    if len(path) == 2:
        across, down = _direction(path)
        return np.array([(-down, across)] * 2)
    along = np.concatenate([path[1:], path[-1:]]) - np.concatenate([path[:1], path[:-1]])
    return np.asarray(along[:, ::-1] * (-1, 1) / (np.hypot(along[:, :1], along[:, 1:]) + 1e-9))


def distances_along(path: Points) -> NDArray[np.float64]:
    """How far each point of a path lies from the first, measured along the path."""
    steps = path - np.concatenate([path[:1], path[:-1]])
    return np.asarray(np.hypot(steps[:, 0], steps[:, 1]).cumsum())


def points_along(path: Points, distances: NDArray[np.float64]) -> Points:
    """The points at these distances along a path, which goes straight on beyond its ends."""
    if len(path) == 2:
        return np.asarray(path[0] + distances[..., None] * _direction(path))
    reached = distances_along(path)
    segment = reached[1:-1].searchsorted(distances)
    share = (distances - reached[segment]) / (reached[segment + 1] - reached[segment] + 1e-9)
    return np.asarray(path[segment] + share[..., None] * (path[segment + 1] - path[segment]))


def offsets_from(path: Points, points: Points) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """For each point, how far along a path it lies, and how far below it."""
    if len(path) == 2:
        across, down = _direction(path)
        along, below = np.array([(across, down), (-down, across)]) @ (points - path[0]).T
        return along, below
    steps = path[1:] - path[:-1]
    lengths = np.maximum(np.hypot(*steps.T), 1e-9)
    relative = points[:, None] - path[:-1]
    along = (relative * steps).sum(axis=2) / lengths
    below = (relative[..., 1] * steps[:, 0] - relative[..., 0] * steps[:, 1]) / lengths
    nearest = np.hypot(along - along.clip(0, lengths), below).argmin(axis=1)
    rows = np.arange(len(points))
    return distances_along(path)[nearest] + along[rows, nearest], below[rows, nearest]


def whole_pixels(points: Points, size: tuple[int, int]) -> tuple[Point, ...]:
    """The points rounded, and kept within a picture of this width and height."""
    return tuple((min(max(round(x), 0), size[0]), min(max(round(y), 0), size[1])) for x, y in points.tolist())


def within(boxes: NDArray[np.float64], size: tuple[int, int]) -> Boxes:
    """The boxes in whole pixels, each with at least one of a picture of this width and height."""
    width, height = size
    rounded: Boxes = np.minimum(np.maximum(np.rint(boxes).astype(int), 0), (width - 1, height - 1, width, height))
    rounded[:, 2:] = np.maximum(rounded[:, 2:], rounded[:, :2] + 1)
    return rounded


def overlapping_boxes(boxes: NDArray[np.float64]) -> list[list[int]]:
    """For each of the (count, 4) boxes, the others that it overlaps, in their order. A grid keeps the cost linear."""
    overlaps: list[set[int]] = [set() for _ in boxes]
    if not overlaps:
        return []
    cell = np.maximum((boxes[:, 2:] - boxes[:, :2]).mean(axis=0), 1)
    rows = boxes.tolist()
    grid: dict[tuple[int, int], list[int]] = defaultdict(list)
    for number, cells in enumerate((boxes // np.tile(cell, 2)).astype(int).tolist()):
        left, top, right, bottom = rows[number]
        for place in product(range(cells[0], cells[2] + 1), range(cells[1], cells[3] + 1)):
            for other in grid[place]:
                box = rows[other]
                if box[0] < right and left < box[2] and box[1] < bottom and top < box[3]:
                    overlaps[number].add(other)
                    overlaps[other].add(number)
            grid[place].append(number)
    return [sorted(others) for others in overlaps]


@dataclass(frozen=True, eq=False)
class LineShape:
    """`centre` runs from left to right as the upright line is seen, in any script, so it also gives the way up.

    `height` is that of the bulk of the ink, without the tips of the tallest letters.
    """

    centre: Points
    height: float
    script: str = ""  # the name of a row of `text/scripts.py`, or empty if it is not known
    id: str = ""
    region: str = ""
    polarity: Literal["auto", "dark", "light"] = "auto"
    outline: Points | None = None  # a polygon that someone drew, outside which nothing is read
    kind: str = ""  # of its region, if someone named it
    cell: tuple[int, int] | None = None  # the row and column of its cell, if someone placed it in a table
    language: str = ""  # a BCP 47 tag, if it is known

    @classmethod
    def from_outline(
        cls, polygon: Path, baseline: Path = (), degrees: float = 0, script: str = "", id: str = "", region: str = ""
    ) -> "LineShape":
        """The line that fills a polygon, level with its baseline if it has one.

        `degrees` is about how far the page's lines turn clockwise, and serves where there is no baseline.
        """
        outline = np.array(polygon, float)
        if own := cls._of_own_polygon(outline, np.array(baseline, float), script):
            return replace(own, id=id, region=region, outline=outline)
        guide = _without_repeats(np.array(baseline, float).reshape(-1, 2))
        if len(guide) < 2:
            guide = _long_axis(outline, degrees)
        along, below = offsets_from(guide, outline)
        height = max(float(np.ptp(below)), 1) / (2 * _reach_of(script))
        # Hand-drawn baselines zigzag, and a strip that followed each turn would shear the letters.
        count = 2 if len(guide) == 2 else max(round(float(np.ptp(along)) / (3 * height)), 1) + 1
        smooth = points_along(guide, np.linspace(along.min(), max(along.max(), along.min() + 1), count))
        centre = smooth + downwards(smooth) * (below.min() + below.max()) / 2
        return cls(centre, height, script, id, region, outline=outline)

    @classmethod
    def _of_own_polygon(cls, outline: Points, baseline: Points, script: str) -> "LineShape | None":
        """The `snapped` shape that has this polygon and baseline, if there is one, so that it is cut as it was."""
        if len(baseline) < 2 or len(outline) != 2 * len(baseline):
            return None
        tops, bottoms = outline[: len(baseline)], outline[: len(baseline) - 1 : -1]
        height = float(np.hypot(*(bottoms - tops).T).mean()) / (2 * _reach_of(script))
        shape = cls((tops + bottoms) / 2, height, script).snapped()
        is_same = max(np.abs(shape.polygon - outline).max(), np.abs(shape.baseline - baseline).max()) <= 1
        return shape if is_same else None

    def snapped(self) -> "LineShape":
        """Nearly the same line, on a grid so coarse that a polygon in whole pixels gives it back."""
        centre = np.rint(self.centre)
        if self.outline is not None or any(point == after for point, after in pairwise(centre.tolist())):
            return self
        return replace(self, centre=centre, height=max(round(self.height / _HEIGHT_STEP), 1) * _HEIGHT_STEP)

    @cached_property
    def length(self) -> float:
        return sum(starmap(math.dist, pairwise(self.centre.tolist())))

    @cached_property
    def middle(self) -> tuple[float, float]:
        """The mean of its centre's points."""
        across, down = self.centre.T.tolist()
        return sum(across) / len(across), sum(down) / len(down)

    def between(self, start: float, end: float) -> "LineShape":
        """The stretch between two distances along the line, which may lie beyond its ends."""
        count = len(self.centre)
        distances = np.array([start + number * ((end - start) / (count - 1)) for number in range(count)])
        return replace(self, centre=points_along(self.centre, distances))

    def lengthened(self, by: float) -> "LineShape":
        """The same line, running so many pixels further at each end."""
        return self.between(-by, self.length + by)

    @cached_property
    def box(self) -> list[float]:
        """The left, top, right and bottom of its polygon."""
        across, down = self.polygon.T.tolist()
        return [min(across), min(down), max(across), max(down)]

    @cached_property
    def degrees(self) -> float:
        """How far the line turns clockwise, from -180 to 180."""
        across, down = (self.centre[-1] - self.centre[0]).tolist()
        return math.degrees(math.atan2(down, across))

    @property
    def reach(self) -> float:
        """How far its ink may lie above and below its centre, in heights."""
        return _reach_of(self.script)

    def covering(self, other: "LineShape") -> "LineShape":
        """The same line, run on as far as need be to take in the other."""
        along, _ = offsets_from(self.centre, other.centre)
        return self.between(min(along.min(), 0), max(along.max(), self.length))

    @property
    def baseline(self) -> Points:
        row = script_named(self.script)
        drop = row.baseline_drop if row else _BASELINE_DROP
        return self.centre + downwards(self.centre) * drop * self.height

    @cached_property
    def polygon(self) -> Points:
        """The outline, clockwise from the upright line's top left corner unless someone drew it otherwise."""
        if self.outline is not None:
            return self.outline
        reach = downwards(self.centre) * self.reach * self.height
        return np.concatenate([self.centre - reach, (self.centre + reach)[::-1]])


def _reach_of(script: str) -> float:
    row = script_named(script)
    return row.reach if row else REACH


def _without_repeats(path: Points) -> Points:
    return path[np.diff(path, axis=0, prepend=np.inf).any(axis=1)]


def _long_axis(outline: Points, degrees: float) -> Points:
    """Two points along the direction, within 45 degrees of `degrees`, in which the outline is thinnest."""
    angles = np.radians(degrees + np.array(sorted(np.arange(-45, 45, 0.25), key=abs)))
    directions = np.stack([np.cos(angles), np.sin(angles)], axis=1)
    thickness = np.ptp(outline @ np.stack([-directions[:, 1], directions[:, 0]]), axis=0)
    best = int(thickness.argmin())
    is_long = np.ptp(outline @ directions[best]) > _SHORTEST_WITH_AN_ANGLE * thickness[best]
    return np.stack([outline[0], outline[0] + directions[best if is_long else 0]])


@dataclass(frozen=True)
class Strip:
    """A levelled line, in grey or colour as its picture is. `scale` is its pixels to one of the picture's."""

    pixels: NDArray[np.uint8]
    shape: LineShape
    scale: float
    picture_size: tuple[int, int]

    def to_picture(self, points: Points) -> Points:
        """Where points of the strip lie in the picture."""
        spine, down = _spine(self.shape, points[:, 0] / self.scale)
        return spine + down * ((points[:, 1:] - len(self.pixels) / 2) / self.scale)

    def from_picture(self, points: Points) -> Points:
        """Where points of the picture lie in the strip, or would lie if it were larger."""
        along, below = offsets_from(self.shape.centre, points)
        return np.array([along * self.scale, below * self.scale + len(self.pixels) / 2]).T

    def picture_boxes(self, boxes: Boxes) -> Boxes:
        """The upright boxes in the picture around these boxes of the strip."""
        points = self.to_picture(np.asarray(boxes, float)[:, [0, 1, 2, 1, 2, 3, 0, 3]].reshape(-1, 2)).reshape(-1, 4, 2)
        return within(np.hstack([points.min(axis=1), points.max(axis=1)]), self.picture_size)


def _spine(shape: LineShape, distances: NDArray[np.float64]) -> tuple[Points, Points]:
    """The centre line's points at these distances, and the way down at each, which turns smoothly."""
    if len(shape.centre) == 2:
        return points_along(shape.centre, distances), downwards(shape.centre)[:1]
    reached = distances_along(shape.centre)
    down = np.stack([np.interp(distances, reached, part) for part in downwards(shape.centre).T], axis=1)
    return points_along(shape.centre, distances), down


def _sliced(picture: NDArray[np.uint8], shape: LineShape, reach: float, shade: Shading) -> Strip:
    """The strip of a level line that needs no scaling, which is sharper without resampling, and may be a view."""
    across = shape.centre[:, 0].tolist()
    left, right, middle = round(across[0]), round(across[-1]), round(shape.middle[1])
    half = round(reach * shape.height)
    if right <= 0 or left >= picture.shape[1] or not -half < middle < len(picture) + half:
        raise ImageError(_OUTSIDE)
    top, bottom = middle - half, middle + half
    inside = shade(picture[max(top, 0) : bottom, max(left, 0) : right])
    rims = max(-top, 0), max(bottom - len(picture), 0), max(-left, 0), max(right - picture.shape[1], 0)
    pixels = np.asarray(cv2.copyMakeBorder(inside, *rims, cv2.BORDER_REPLICATE), np.uint8) if any(rims) else inside
    level = replace(shape, centre=np.array([(left, middle), (right, middle)], float))
    return Strip(pixels, level, 1.0, (picture.shape[1], len(picture)))


def cut_strip(
    picture: NDArray[np.uint8], shape: LineShape, reach: float | None = None, shade: Shading = np.asarray
) -> Strip:
    """The line, level and upright, with `reach` of its heights above and below its centre, or else its own.

    `shade` may make its part of the picture grey, which then costs less to resample.
    """
    reach = reach or shape.reach
    least, most = map(float, _LINE_HEIGHTS)
    most *= 1 if shape.outline is None else 1.5  # a drawn polygon may be far taller than its letters
    scale = min(max(shape.height, least), most) / shape.height
    scale = min(scale, _WIDEST / max(shape.length, 1))
    levels = shape.centre[:, 1].tolist()
    is_level = max(levels) - min(levels) < _LEVEL_WITHIN * shape.height and abs(shape.degrees) < 1
    if is_level and scale == 1 and shape.outline is None and shape.length > 1:
        return _sliced(picture, shape, reach, shade)
    width = max(round(shape.length * scale), 1)
    height = max(round(2 * reach * shape.height * scale), 1)
    spine, down = _spine(shape, (np.arange(width) + 0.5) / scale)
    edges = np.concatenate([spine + side * reach * shape.height * down for side in (-1, 1)])
    size = picture.shape[1], len(picture)
    near = np.floor(edges.min(axis=0) - 2).clip(0, size).astype(int)
    far = np.ceil(edges.max(axis=0) + 2).clip(0, size).astype(int)
    region = picture[near[1] : far[1], near[0] : far[0]]
    if not region.size:
        raise ImageError(_OUTSIDE)
    region = shade(region)
    reduction = np.ones(2)
    if scale < 0.8:  # sampling alone would skip thin strokes
        reduced = np.maximum(np.rint((far - near) * scale), 1).astype(int)
        region = np.asarray(cv2.resize(region, tuple(reduced), interpolation=cv2.INTER_AREA), np.uint8)
        reduction = reduced / (far - near)
    origin = ((spine - near) * reduction - 0.5).astype(np.float32)
    step = (down * reduction / scale).astype(np.float32)
    rows = np.arange(height, dtype=np.float32)[:, None] + np.float32(0.5 - height / 2)
    source_x, source_y = (origin[:, axis] + rows * step[:, axis] for axis in (0, 1))
    pixels = cv2.remap(region, source_x, source_y, cv2.INTER_CUBIC, borderMode=cv2.BORDER_REPLICATE)
    return Strip(np.asarray(pixels, np.uint8), shape, scale, size)
