"""Cut a level strip from a picture along a line's shape, and map what is found in it back."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import cv2
import numpy as np
from numpy.typing import NDArray

from seqocr.core.geometry.boxes import Box
from seqocr.core.geometry.shapes import LineShape, Points, distances_along, downwards, offsets_from, points_along
from seqocr.errors import ImageError

_LINE_HEIGHTS = (32, 48)  # in a strip's pixels: smaller lines are enlarged, and larger ones reduced
_WIDEST = 30_000
_LEVEL_WITHIN = 0.12  # heights
_OUTSIDE = "a line's outline encloses nothing of the image; check its coordinates"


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
        return np.stack([along * self.scale, below * self.scale + len(self.pixels) / 2], axis=1)

    def picture_boxes(self, boxes: Sequence[Box]) -> list[Box]:
        """The upright boxes in the picture around these boxes of the strip."""
        corners = np.array(boxes, float)[:, [0, 1, 2, 1, 2, 3, 0, 3]].reshape(-1, 2)
        points = np.rint(self.to_picture(corners)).reshape(-1, 4, 2)
        near = points.min(axis=1).clip(0, np.subtract(self.picture_size, 1))
        far = points.max(axis=1).clip(near + 1, self.picture_size)
        return [(x0, y0, x1, y1) for x0, y0, x1, y1 in np.hstack([near, far]).astype(int).tolist()]


def _spine(shape: LineShape, distances: NDArray[np.float64]) -> tuple[Points, Points]:
    """The centre line's points at these distances, and the way down at each, which turns smoothly."""
    reached = distances_along(shape.centre)
    down = np.stack([np.interp(distances, reached, part) for part in downwards(shape.centre).T], axis=1)
    return points_along(shape.centre, distances), down


def _sliced(picture: NDArray[np.uint8], shape: LineShape, reach: float) -> Strip:
    """The strip of a level line that needs no scaling, which is quicker and sharper without resampling."""
    left, right = np.rint(shape.centre[[0, -1], 0]).astype(int).tolist()
    middle = round(float(shape.centre[:, 1].mean()))
    half = round(reach * shape.height)
    if right <= 0 or left >= picture.shape[1] or not -half < middle < len(picture) + half:
        raise ImageError(_OUTSIDE)
    rows = picture.take(np.arange(middle - half, middle + half), axis=0, mode="clip")
    pixels = rows.take(np.arange(left, right), axis=1, mode="clip")
    level = replace(shape, centre=np.array([(left, middle), (right, middle)], float))
    return Strip(pixels, level, 1.0, (picture.shape[1], len(picture)))


def cut_strip(picture: NDArray[np.uint8], shape: LineShape, reach: float | None = None) -> Strip:
    """The line, level and upright, with `reach` of its heights above and below its centre, or else its own."""
    reach = reach or shape.reach
    least, most = _LINE_HEIGHTS
    most *= 1 if shape.outline is None else 2  # a drawn polygon may be far taller than its letters
    scale = float(np.clip(shape.height, least, most)) / shape.height
    scale = min(scale, _WIDEST / max(shape.length, 1))
    is_level = np.ptp(shape.centre[:, 1]) < _LEVEL_WITHIN * shape.height and abs(shape.degrees) < 1
    if is_level and scale == 1 and shape.outline is None and shape.length > 1:
        return _sliced(picture, shape, reach)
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
