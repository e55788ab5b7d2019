"""Put the lines that a file draws onto the pixels of a picture."""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from seqocr.datasets.drawn import DrawnLine, DrawnPage, Polyline
from seqocr.errors import ImageError
from seqocr.geometry.shapes import LineShape, Points, offsets_from
from seqocr.imaging.decode import opened_image, orientation_of

Size = tuple[float, float]

_ASPECT_TOLERANCE = 0.02
_MOST_POINTS = 400
_MOST_DPI = 100_000
_CLEARLY_ABOVE = 0.1  # of a polygon's height
# For each EXIF orientation that swaps the sides: whether x and y run backwards after the swap.
_REVERSED_AXES = {5: (False, False), 6: (True, False), 7: (True, True), 8: (False, True)}


class _Header(NamedTuple):
    exif_orientation: int = 1
    dpi: Size = (0, 0)


def _header(image: Path | None, number: int) -> _Header:
    """What an image file says of its stored pixels. A PDF, or a file that is not there, says nothing."""
    if image is None:
        return _Header()
    try:
        with opened_image(image, number) as opened:
            return _Header(orientation_of(opened), opened.info.get("dpi", (0, 0)))
    except ImageError:
        return _Header()


def _same_shape(first: Size, second: Size) -> bool:
    """Whether one is the other scaled, but for rounding."""
    rounding = 1 / min(first) + 1 / min(second)
    return abs(math.log(first[0] * second[1] / (first[1] * second[0]))) <= _ASPECT_TOLERANCE + rounding


def _to_pixels(page: DrawnPage, size: Size, image: Path | None, number: int) -> tuple[Points, Points]:
    """The matrix and the shift that take the file's points to the picture's."""
    no_shift = np.zeros(2)
    if page.size is None:
        if page.units_per_inch is None:
            return np.eye(2), no_shift
        dpi = _header(image, number).dpi
        if not all(1 < dots < _MOST_DPI for dots in dpi):
            raise ImageError("its measures are not pixels, and it states no page size; export it in pixels")
        return np.diag(np.array(dpi, float) / page.units_per_inch), no_shift
    if _same_shape(page.size, size):
        return np.diag(np.divide(size, page.size)), no_shift
    backwards = _REVERSED_AXES.get(_header(image, number).exif_orientation)
    if backwards and _same_shape(page.size[::-1], size):  # drawn on a photograph's stored pixels
        scale = np.where(backwards, -1, 1) * np.divide(size, page.size[::-1])
        return np.diag(scale)[::-1], np.multiply(backwards, size)
    raise ImageError(
        f"describes a page of {page.size[0]:g} x {page.size[1]:g}, but the image is {size[0]} x {size[1]}; "
        "use the image that the lines were drawn on"
    )


def _upright(baseline: Points, polygon: Points, degrees: float) -> Points:
    """The baseline from left to right as the upright line is seen.

    One that runs against its page belongs to a turned line, or was drawn from right to left as Urdu is written. The
    polygon tells which, as most of it lies above the baseline.
    """
    if len(baseline) < 2:
        return baseline
    across, down = baseline[-1] - baseline[0]
    turn = abs((math.degrees(math.atan2(down, across)) - degrees + 180) % 360 - 180)
    if turn < 60:
        return baseline
    _, below = offsets_from(baseline[[0, -1]], np.concatenate([polygon, baseline]))
    of_polygon, of_baseline = below[: len(polygon)], below[len(polygon) :]
    rise = (of_baseline.min() + of_baseline.max() - of_polygon.min() - of_polygon.max()) / max(np.ptp(of_polygon), 1)
    return baseline if rise > (_CLEARLY_ABOVE if turn > 120 else -_CLEARLY_ABOVE) else baseline[::-1]


def _is_wide(line: DrawnLine) -> bool:
    width, height = np.ptp(line.polygon, axis=0)
    return bool(width >= height)


def place_lines(page: DrawnPage, size: tuple[int, int], image: Path | None, number: int) -> list[LineShape]:
    """A shape for each line, in a picture of this width and height, which shows page `number` of `image`."""
    matrix, shift = _to_pixels(page, size, image, number)
    # Lines that stand on end in a photograph's stored pixels are level once it is shown.
    is_levelled = not matrix[0, 0] and 2 * sum(map(_is_wide, page.lines)) < len(page.lines)

    def placed(points: Polyline) -> Points:
        kept = np.linspace(0, len(points) - 1, min(len(points), _MOST_POINTS)).round().astype(int)
        moved = np.array(points, float).reshape(-1, 2)[kept] @ matrix + shift
        return np.asarray(moved.clip(-max(size), 2 * max(size)))

    shapes = []
    for line in page.lines:
        angle = math.radians(line.degrees)
        across, down = np.array([math.cos(angle), math.sin(angle)]) @ matrix
        degrees = 0 if is_levelled and not line.degrees else math.degrees(math.atan2(down, across))
        polygon = placed(line.polygon)
        baseline = placed(line.baseline) if page.is_ours else _upright(placed(line.baseline), polygon, degrees)
        shapes.append(
            LineShape.from_outline(polygon.tolist(), baseline.tolist(), degrees, line.script, line.id, line.region)
        )
    return shapes
