"""Tell the marks of text from specks, rules and pictures."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from seqocr.imaging.binarise import Mask

Numbers = NDArray[np.intp]

# The shortest rules, in text sizes.
_UPRIGHT_RULE, _LYING_RULE = 3.5, 8


def typical(values: Numbers, weights: Numbers) -> float:
    """A weighted median in which no single mark, such as a picture, can outvote the rest."""
    order = np.argsort(values)
    cap = np.interp(0.95 * (len(weights) - 1), np.arange(len(weights)), np.sort(weights))  # np.percentile is slow
    total = np.minimum(weights, cap)[order].cumsum()
    return float(values[order[np.searchsorted(total, total[-1] / 2)]])


@dataclass(frozen=True)
class Marks:
    """Connected components. Mark n has the value n + 1 in `labels`."""

    labels: NDArray[np.int32]
    left: Numbers
    top: Numbers
    right: Numbers
    bottom: Numbers
    area: Numbers

    @classmethod
    def of(cls, mask: Mask) -> "Marks":
        labels, count = ndimage.label(mask, np.ones((3, 3)))
        boxes = [(columns.start, rows.start, columns.stop, rows.stop) for rows, columns in ndimage.find_objects(labels)]
        left, top, right, bottom = np.array(boxes, np.intp).reshape(-1, 4).T
        return cls(labels, left, top, right, bottom, np.bincount(labels[mask], minlength=count + 1)[1:])

    @property
    def width(self) -> Numbers:
        return self.right - self.left

    @property
    def height(self) -> Numbers:
        return self.bottom - self.top

    def size(self, members: Numbers) -> float:
        """The text size, by which everything else is measured: the height of a typical letter or ligature."""
        return typical(self.height[members], self.area[members])

    def box(self, members: Numbers) -> tuple[int, int, int, int]:
        corner = int(self.left[members].min()), int(self.top[members].min())
        return *corner, int(self.right[members].max()), int(self.bottom[members].max())

    def place(self, number: int) -> tuple[slice, slice]:
        return slice(self.top[number], self.bottom[number]), slice(self.left[number], self.right[number])

    def chosen(self, members: Numbers) -> Mask:
        """A table from a label's value to whether it is one of `members`."""
        table = np.zeros(len(self.area) + 1, bool)
        table[members + 1] = True
        return table


def _pictures(marks: Marks, size: float) -> Numbers:
    """Lines that touch also make a large mark, but one of thin strokes."""
    large = (marks.width > 3 * size) & (marks.height > 8 * size) & (marks.area > 0.15 * marks.width * marks.height)
    solid = []
    for number in np.flatnonzero(large).tolist():
        own = marks.labels[marks.place(number)] == number + 1
        broad = ndimage.minimum_filter(own, max(round(0.4 * size), 3), mode="constant").sum() > 0.1 * marks.area[number]
        solid.append(broad or marks.area[number] > 0.35 * own.size or marks.height[number] > 12 * size)
    return np.compress(solid, np.flatnonzero(large))


def _straight(own: Mask, length: int, axis: int) -> Mask:
    """The pixels in runs of this length along the axis, which may waver by a pixel."""
    loose = ndimage.maximum_filter1d(own, 3, axis=1 - axis)
    cores = ndimage.minimum_filter1d(loose, length | 1, axis=axis, mode="constant")
    return np.asarray(ndimage.maximum_filter1d(cores, length | 1, axis=axis) & own)


def without_rules(marks: Marks, size: float) -> Marks:
    """Rules become one last mark of no area, which frees the letters that touch them."""
    rules, pictures = np.zeros(marks.labels.shape, bool), _pictures(marks, size)
    for axis, extent, length in ((0, marks.height, _UPRIGHT_RULE * size), (1, marks.width, _LYING_RULE * size)):
        for number in np.setdiff1d(np.flatnonzero(extent > length), pictures):
            runs = _straight(marks.labels[marks.place(number)] == number + 1, round(length), axis)
            # A headline's letters have long strokes too, but those are far from all of their ink.
            if extent[number] > 2.5 * length or runs.sum() > 0.5 * marks.area[number]:
                rules[marks.place(number)] |= runs
    if not rules.any():
        return marks
    freed = Marks.of((marks.labels > 0) & ~rules)
    freed.labels[rules] = len(freed.area) + 1
    sides = (freed.left, freed.top, freed.right, freed.bottom, freed.area)
    return Marks(freed.labels, *(np.append(values, 0) for values in sides))


def text_marks(marks: Marks, size: float) -> Numbers:
    """Dots stay, and so do the specks among them: only a line's own letters can tell which is which."""
    width, height, area = marks.width, marks.height, marks.area
    rule = (width > 6 * size) & (area < 0.3 * size * width) & (height < 0.4 * size + 0.02 * width)
    rule |= (height > 3.5 * size) & (width < 0.12 * height)
    huge = (height > 12 * size) | ((height > 4 * size) & (width > 30 * size))
    frame = (np.minimum(width, height) > 5 * size) & (area < 0.06 * width * height)
    rows, columns = marks.labels.shape
    at_edge = (marks.left == 0) | (marks.right == columns)
    border = at_edge & (height > 3 * size) & (height > 0.3 * rows)
    text = ~(rule | huge | frame | border) & (area >= (size / 16) ** 2)
    for picture in _pictures(marks, size):
        inside = (marks.left >= marks.left[picture]) & (marks.right <= marks.right[picture])
        text &= ~(inside & (marks.top >= marks.top[picture]) & (marks.bottom <= marks.bottom[picture]))
    return np.flatnonzero(text)
