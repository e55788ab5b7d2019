"""The geometry of a proofreader's edits: where words lie along a line, and lines joined, parted and placed."""

from collections.abc import Sequence
from dataclasses import replace

import cv2
import numpy as np

from seqocr.core.geometry.boxes import Box
from seqocr.core.geometry.shapes import LineShape, distances_along, offsets_from, points_along
from seqocr.errors import DataError


def span_along(shape: LineShape, box: Box) -> tuple[float, float]:
    """The shares of the line's length, from its left end, between which lies a word with this upright box."""
    left, top, right, bottom = box
    along, _ = offsets_from(shape.centre, np.array([[(left + right) / 2, (top + bottom) / 2]]))
    turn = np.radians(shape.degrees)
    cosine, sine = abs(np.cos(turn)), abs(np.sin(turn))
    # The box of a tilted word is wider than the word.
    extent = right - left if cosine > sine else bottom - top
    length = max(extent - shape.height * min(cosine, sine), 1) / max(cosine, sine)
    start, stop = ((along[0] + np.array([-length, length]) / 2) / shape.length).clip(0, 1)
    return float(start), float(stop)


def parted(shape: LineShape, share: float) -> tuple[LineShape, LineShape]:
    """The left and right parts of a line that is cut at this share of its length."""
    reached = distances_along(shape.centre)
    cut = share * shape.length
    if min(cut, shape.length - cut) < 2:
        raise DataError("one part would be empty; put the cursor further from the line's end")
    left = points_along(shape.centre, np.append(reached[reached < cut - 1], cut))
    right = points_along(shape.centre, np.insert(reached[reached > cut + 1], 0, cut))
    return replace(shape, centre=left, outline=None), replace(shape, centre=right, outline=None)


def joined(first: LineShape, second: LineShape) -> LineShape:
    """The line that covers two pieces of one row."""
    longer, shorter = sorted((first, second), key=lambda shape: -shape.length)
    along, below = offsets_from(longer.centre, shorter.centre)
    overlap = min(along.max(), longer.length) - max(along.min(), 0)
    if np.abs(below).min() > (0.6 if overlap > shorter.height else 1) * max(first.height, second.height):
        raise DataError("these lines are not in one row, so they cannot be read as one; join only the pieces of a row")
    hull = cv2.convexHull(np.concatenate([first.polygon, second.polygon]).astype(np.float32))[:, 0]
    centres = np.concatenate([first.centre, second.centre])
    order = offsets_from(longer.centre, centres)[0]
    guide = longer.centre if overlap > shorter.height else centres[[order.argmin(), order.argmax()]]
    return LineShape.from_outline(hull.tolist(), guide.tolist(), script=longer.script, region=first.region)


def place_among(shape: LineShape, others: Sequence[LineShape], right_to_left: bool) -> tuple[int, str]:
    """The index in reading order and the region of a new line, which goes before or after its nearest neighbour."""
    if not others:
        return 0, "r1"
    middle = shape.centre.mean(axis=0, keepdims=True)
    along, below = np.concatenate([offsets_from(other.centre, middle) for other in others], axis=1)
    beyond = along - along.clip(0, [other.length for other in others])
    nearest = int(np.hypot(beyond, below).argmin())
    in_its_row = abs(below[nearest]) < others[nearest].height / 2
    follows = (beyond[nearest] < 0) == right_to_left if in_its_row else below[nearest] > 0
    return nearest + int(follows), others[nearest].region
