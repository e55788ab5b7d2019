"""Put the lines that a file draws onto the pixels of a picture."""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import ExifTags, Image

from seqocr.datasets.drawn import DrawnLine, DrawnPage, Polyline
from seqocr.errors import ImageError
from seqocr.geometry.shapes import LineShape, Points, offsets_from

Size = tuple[float, float]

_ASPECT_TOLERANCE = 0.02
_MOST_POINTS = 400
_CLEARLY_ABOVE = 0.1  # of a polygon's height
# For each EXIF orientation that swaps the sides: whether x and y run backwards after the swap.
_REVERSED_AXES = {5: (False, False), 6: (True, False), 7: (True, True), 8: (False, True)}


class _Header(NamedTuple):
    size: Size
    exif_orientation: int
    dpi: Size


def _header(image: Path | None, number: int) -> _Header | None:
    """What an image file says of its stored pixels; None for a PDF, or a file that will not open."""
    if image is None:
        return None
    try:
        with Image.open(image) as opened:
            opened.seek(number - 1)
            across, down = opened.info.get("dpi", (0, 0))
            return _Header(opened.size, opened.getexif().get(ExifTags.Base.Orientation, 1), (across, down))
    except (OSError, ValueError, SyntaxError, EOFError, Image.DecompressionBombError):
        return None


def _same_shape(first: Size, second: Size) -> bool:
    """Whether one is the other scaled, but for rounding."""
    rounding = 1 / min(first) + 1 / min(second)
    return abs(math.log(first[0] * second[1] / (first[1] * second[0]))) <= _ASPECT_TOLERANCE + rounding


def _size_in_units(page: DrawnPage, size: Size, header: _Header | None) -> Size:
    """The page's size, where the file does not state it."""
    if page.units_per_inch is None:
        return size
    if header is None or not all(dots > 1 for dots in header.dpi):
        raise ImageError("its measures are not pixels, and it states no page size; export it in pixels")
    return size[0] / header.dpi[0] * page.units_per_inch, size[1] / header.dpi[1] * page.units_per_inch


def _to_pixels(page: DrawnPage, size: Size, image: Path | None, number: int) -> tuple[Points, Points]:
    """The matrix and the shift that take the file's points to the picture's."""
    if page.size and _same_shape(page.size, size):
        return np.diag(np.divide(size, page.size)), np.zeros(2)
    header = _header(image, number)
    drawn = page.size or _size_in_units(page, size, header)
    if page.size and header and header.exif_orientation in _REVERSED_AXES and _same_shape(drawn[::-1], size):
        backwards = np.array(_REVERSED_AXES[header.exif_orientation])
        return np.diag(np.where(backwards, -1, 1) * np.divide(size, drawn[::-1]))[::-1], backwards * np.array(size)
    if not page.size or (header and _same_shape(drawn, header.size)):  # the file's pixels are not square
        return np.diag(np.divide(size, drawn)), np.zeros(2)
    raise ImageError(
        f"describes a page of {drawn[0]:g} x {drawn[1]:g}, but the image is {size[0]} x {size[1]}; "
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
        baseline = _upright(placed(line.baseline), polygon, degrees)
        shapes.append(
            LineShape.from_outline(polygon.tolist(), baseline.tolist(), degrees, line.script, line.id, line.region)
        )
    return shapes
