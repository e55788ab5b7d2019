"""The geometry of a proofreader's edits: where words lie along a line, and lines joined, parted, placed and turned."""

from collections.abc import Sequence
from dataclasses import replace

import cv2
import numpy as np
from rapidfuzz.distance import Levenshtein

from seqocr.core.geometry.boxes import Box
from seqocr.core.geometry.shapes import LineShape, distances_along, offsets_from, points_along
from seqocr.errors import DataError
from seqocr.transcript import Cell, Line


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


def place_among(shape: LineShape, others: Sequence[LineShape], right_to_left: bool) -> tuple[int, int]:
    """The index in reading order of a new line, and that of its nearest neighbour, before or after which it goes."""
    if not others:
        return 0, 0
    middle = shape.centre.mean(axis=0, keepdims=True)
    along, below = np.concatenate([offsets_from(other.centre, middle) for other in others], axis=1)
    beyond = along - along.clip(0, [other.length for other in others])
    nearest = int(np.hypot(beyond, below).argmin())
    in_its_row = abs(below[nearest]) < others[nearest].height / 2
    follows = (beyond[nearest] < 0) == right_to_left if in_its_row else below[nearest] > 0
    return nearest + int(follows), nearest


def moved_cells(reading: Line, text: str) -> tuple[Cell, ...]:
    """The reading's cells, such as the halves of a verse, in a corrected text. They part at its nearest spaces."""
    spaces = [place for place, char in enumerate(text) if char == " "]
    edits = Levenshtein.editops(reading.text, text)
    cuts = []
    for cell in reading.cells[:-1]:
        shift = sum((edit.tag == "insert") - (edit.tag == "delete") for edit in edits if edit.src_pos <= cell.end)
        cuts += sorted(spaces, key=lambda place: abs(place - cell.end - shift))[:1]
    if len(set(cuts)) < len(reading.cells) - 1:
        return (replace(reading.cells[0], start=0, end=len(text), box=reading.box),)
    spans = zip(reading.cells, [0, *(cut + 1 for cut in cuts)], [*cuts, len(text)], strict=False)
    return tuple(replace(cell, start=start, end=end) for cell, start, end in spans)


def turned_box(box: Box, height: int) -> Box:
    """Where it lies once its page, of this height, is turned a quarter clockwise."""
    left, top, right, bottom = box
    return height - bottom, left, height - top, right


def turned_line(line: Line, height: int) -> Line:
    return replace(
        line,
        box=turned_box(line.box, height),
        words=tuple(replace(word, box=turned_box(word.box, height)) for word in line.words),
        characters=tuple(replace(char, box=turned_box(char.box, height)) for char in line.characters),
        cells=tuple(replace(cell, box=turned_box(cell.box, height)) for cell in line.cells),
        baseline=tuple((height - y, x) for x, y in line.baseline),
        polygon=tuple((height - y, x) for x, y in line.polygon),
    )
