"""The geometry of a proofreader's edits: where words lie along a line, and lines joined, parted, placed and turned."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import cv2
import numpy as np
from rapidfuzz.distance import Levenshtein

from seqocr.core.geometry.boxes import Box, Point, corners, enclosing
from seqocr.core.geometry.shapes import LineShape, distances_along, offsets_from, points_along
from seqocr.errors import DataError
from seqocr.transcript import Cell, Line, Transcript

Move = Callable[[Point], Point]
Number = TypeVar("Number", int, float)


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


def touches(shape: LineShape, other: LineShape) -> bool:
    """Whether their upright boxes meet."""
    (left, top, right, bottom), box = shape.box, other.box
    return left <= box[2] and box[0] <= right and top <= box[3] and box[1] <= bottom


def lies_on(shape: LineShape, other: LineShape) -> bool:
    """Whether the middle of either line is within the other."""
    if not touches(shape, other):
        return False
    for inner, outer in ((shape, other), (other, shape)):
        along, below = offsets_from(outer.centre, points_along(inner.centre, np.array([inner.length / 2])))
        if 0 <= along[0] <= outer.length and abs(below[0]) < outer.height / 2:
            return True
    return False


def is_same_line(shape: LineShape, other: LineShape) -> bool:
    """Whether both begin and end at one place."""
    return bool(np.abs(shape.centre[[0, -1]] - other.centre[[0, -1]]).max() < shape.height / 2)


def moved_box(box: Box, move: Move) -> Box:
    return enclosing((x, y, x, y) for x, y in map(move, corners(box)))


def moved_line(line: Line, move: Move) -> Line:
    return replace(
        line,
        box=moved_box(line.box, move),
        words=tuple(replace(word, box=moved_box(word.box, move)) for word in line.words),
        characters=tuple(replace(char, box=moved_box(char.box, move)) for char in line.characters),
        cells=tuple(replace(cell, box=moved_box(cell.box, move)) for cell in line.cells),
        baseline=tuple(map(move, line.baseline)),
        polygon=tuple(map(move, line.polygon)),
    )


@dataclass(frozen=True)
class Turn:
    """Takes a point of a page of this size to where it lies once the page is turned clockwise by so many quarters."""

    quarters: int
    width: int
    height: int

    def __call__(self, point: tuple[Number, Number]) -> tuple[Number, Number]:
        x, y = point
        return [(x, y), (self.height - y, x), (self.width - x, self.height - y), (y, self.width - x)][self.quarters]

    @property
    def size(self) -> tuple[int, int]:
        """That of the turned page."""
        return (self.height, self.width) if self.quarters % 2 else (self.width, self.height)

    @property
    def back(self) -> "Turn":
        return Turn(-self.quarters % 4, *self.size)

    def degrees(self, before: float) -> float:
        return (before + 90 * self.quarters + 180) % 360 - 180

    def result(self, result: Transcript) -> Transcript:
        """The reading of one page."""
        (width, height), sheet = self.size, result.pages[0]
        return replace(
            result,
            lines=tuple(moved_line(line, self) for line in result.lines),
            pages=(replace(sheet, width=width, height=height, degrees=self.degrees(sheet.degrees)),),
            regions=tuple(replace(region, box=moved_box(region.box, self)) for region in result.regions),
            left_out=tuple(replace(item, box=moved_box(item.box, self)) for item in result.left_out),
        )
