"""Tell a picture that is cropped to one line from a page. Such a crop is read whole, as its model was trained."""

from collections.abc import Sequence

import numpy as np

from seqocr.core.imaging.ink import Picture
from seqocr.pages.finder import Finder
from seqocr.pages.found import FoundLine, angle_between
from seqocr.pages.spec import SIZE_STEP

_TALLEST_CROP, _LEAST_ASPECT = 200, 4  # a taller picture must be this wide to pass for a line
_LEAST_SHARE = 0.3  # of the crop's height that its line fills
_STEEPEST = 4  # degrees; a line model levels no more
_CUT_THROUGH = 0.3  # a line whose centre is within so many heights of the edge is a sliver


def may_be_crop(picture: Picture) -> bool:
    return len(picture) <= _TALLEST_CROP or picture.shape[1] >= _LEAST_ASPECT * len(picture)


def glance(picture: Picture, finder: Finder) -> list[FoundLine]:
    """The lone row, if it shows with the whole picture made as low as one line, which costs little."""
    row = lone_row(picture, finder.look(picture, SIZE_STEP / len(picture)))
    if row and all(line.strength <= finder.thresholds.sure for line in row):  # a blurred block can pass for a line
        return lone_row(picture, finder.look(picture, 2 * SIZE_STEP / len(picture)))
    return row


def lone_row(picture: Picture, lines: Sequence[FoundLine]) -> list[FoundLine]:
    """The parts of the one level row that the picture holds, slivers of its neighbours aside; none if it holds more."""

    def middle(line: FoundLine) -> float:
        return float(line.shape.centre[:, 1].mean())

    def depth(line: FoundLine) -> float:
        return min(middle(line), len(picture) - middle(line))

    if not lines:
        return []
    main = max(lines, key=lambda line: line.shape.length * depth(line))
    height = main.shape.height
    row = [line for line in lines if abs(middle(line) - middle(main)) < 0.5 * height]
    others = [line for line in lines if line not in row and depth(line) > _CUT_THROUGH * max(line.shape.height, height)]
    is_level = abs(angle_between(2 * main.shape.degrees, 0)) < 2 * _STEEPEST or main.is_short
    is_bent = np.ptp(main.shape.centre[:, 1]) > height and len(main.shape.centre) > 2
    return row if is_level and not is_bent and not others and height > _LEAST_SHARE * len(picture) else []
