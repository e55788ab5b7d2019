"""Binarise a page, and tell the marks of text from specks, rules and pictures."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from seqocr.imaging.ink import Grey

Mask = NDArray[np.bool_]
Numbers = NDArray[np.intp]

_SAUVOLA_K = 0.3
_FAINTEST = 50


def sauvola(grey: Grey, window: int) -> Mask:
    """True where a pixel is darker than mean x (1 + k x (deviation / 128 - 1)) of its window."""
    values = grey.astype(np.float32)
    mean = ndimage.uniform_filter(values, window)
    deviation = np.sqrt(np.maximum(ndimage.uniform_filter(values * values, window) - mean * mean, 0))
    return np.asarray(values < mean * (1 + _SAUVOLA_K * (deviation / 128 - 1)))


def binarise(ink: Grey, window: int) -> Mask:
    return sauvola(255 - ink, window) & (ink > _FAINTEST)


def typical(values: Numbers, weights: Numbers) -> float:
    """A weighted median in which no single mark, such as a picture, can outvote the rest."""
    order = np.argsort(values)
    total = np.minimum(weights, np.percentile(weights, 95))[order].cumsum()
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

    def chosen(self, members: Numbers) -> Mask:
        """A table from a label's value to whether it is one of `members`."""
        table = np.zeros(len(self.area) + 1, bool)
        table[members + 1] = True
        return table


def text_marks(marks: Marks, size: float) -> Numbers:
    """Dots stay, and so do the specks among them: only a line's own letters can tell which is which."""
    width, height, area = marks.width, marks.height, marks.area
    rule = (width > 6 * size) & (area < 0.3 * size * width) & (height < 0.4 * size + 0.02 * width)
    rule |= (height > 3.5 * size) & (width < 0.12 * height)
    huge = (height > 8 * size) | ((height > 4 * size) & (width > 30 * size))
    frame = (np.minimum(width, height) > 3 * size) & (area < 0.06 * width * height)
    rows, columns = marks.labels.shape
    at_edge = (marks.left == 0) | (marks.right == columns)
    border = at_edge & (height > 3 * size) & (height > 0.3 * rows)
    text = ~(rule | huge | frame | border) & (area >= (size / 16) ** 2)
    for picture in np.flatnonzero(huge & (area > 0.15 * width * height)):
        inside = (marks.left >= marks.left[picture]) & (marks.right <= marks.right[picture])
        text &= ~(inside & (marks.top >= marks.top[picture]) & (marks.bottom <= marks.bottom[picture]))
    return np.flatnonzero(text)
