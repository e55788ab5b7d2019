"""From a page's grey image to clean crops of its lines."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from PIL import Image, ImageFilter

from seqocr.imaging.binarise import Mask, binarise
from seqocr.imaging.ink import Grey, Polarity, ink_map, is_grainy, is_light_ink, sliding
from seqocr.pages.banners import with_dark_headlines
from seqocr.pages.columns import Split, cut, without_cut_columns
from seqocr.pages.lines import FoundLine, find_lines
from seqocr.pages.marks import Marks, Numbers, text_marks, typical, without_rules
from seqocr.pages.skew import View, line_angle

_FIRST_LOOK_SIDE = 1400
_FIRST_LOOK_RADIUS = 12
# Text sizes in pixels, at least: for finding lines, and for reading them.
_ANALYSIS_SIZE = 15
_READING_SIZE = 28
_SMALLEST_TEXT = 4
_MOST_MARKS = 200_000
_GRAIN_BLUR, _SPECK_BLUR = 0.6, 1.0
_SPECK_AREA, _MOST_SPECKS = 3, 0.8  # pixels, and a share of the marks; dots alone make about half

Block = list[FoundLine]
Layout = Split[Block] | Block


def lines_of(layout: Layout) -> Iterator[FoundLine]:
    if isinstance(layout, Split):
        for part in layout.parts:
            yield from lines_of(part)
    else:
        yield from layout


def _with_lines(node: Split[Numbers] | Numbers, marks: Marks, size: float) -> Layout:
    if isinstance(node, Split):
        return Split(node.side_by_side, [_with_lines(part, marks, size) for part in node.parts])
    return find_lines(marks, node, size)


def _grown(mask: Mask) -> Grey:
    return sliding(np.maximum, mask * np.uint8(255), 1)


def _blurred(grey: Grey, radius: float) -> Grey:
    return np.asarray(Image.fromarray(grey).filter(ImageFilter.GaussianBlur(radius))) if radius else grey


def _page_ink(grey: Grey, radius: int) -> Grey | None:
    """What is far darker than the page is the table under it, whose noise must not be raised to ink."""
    return ink_map(grey, radius, "dark", darkest_paper=max(int(np.percentile(grey[::4, ::4], 95)) // 2, 24))


def _first_marks(grey: Grey, radius: int) -> Marks | None:
    ink = _page_ink(grey, radius)
    return Marks.of(ink > 100) if ink is not None and ink.max() > 100 else None


@dataclass(frozen=True)
class Sheet:
    """A page with dark ink, its text size in pixels, and the angle of its lines."""

    image: Image.Image
    size: float
    degrees: float

    @classmethod
    def of(cls, grey: Grey, polarity: Polarity) -> "Sheet | None":
        """None for a blank page."""
        factor = max(round(max(grey.shape) / _FIRST_LOOK_SIDE), 1)
        small = np.asarray(Image.fromarray(grey).reduce(factor))
        radius = max(_FIRST_LOOK_RADIUS, min(small.shape) // 60)
        if polarity == "light" or (polarity == "auto" and is_light_ink(small, radius)):
            grey, small = 255 - grey, 255 - small
        if (turned := with_dark_headlines(grey, small, factor)) is not grey:
            grey, small = turned, np.asarray(Image.fromarray(turned).reduce(factor))
        # Grain, dust and dithering outnumber the letters, and would set the text size.
        blur = _GRAIN_BLUR if is_grainy(small) else 0
        marks = _first_marks(_blurred(small, blur), radius)
        if marks and np.mean(marks.area <= _SPECK_AREA) > _MOST_SPECKS:
            marks = _first_marks(_blurred(small, blur := _SPECK_BLUR), radius)
        if not marks or len(marks.area) >= _MOST_MARKS:
            return None
        extent = typical(np.sqrt(marks.width * marks.height).astype(np.intp), marks.area)
        letters = np.flatnonzero(np.maximum(marks.width, marks.height) < 8 * extent)
        degrees = line_angle(marks.chosen(letters)[marks.labels], max(extent, 2)) if letters.size else 0
        size = factor * typical(marks.width if abs(degrees) > 45 else marks.height, marks.area)
        return cls(Image.fromarray(_blurred(grey, blur * factor)), size, degrees) if size >= _SMALLEST_TEXT else None

    @cached_property
    def view(self) -> View:
        """The straightened page, at the size at which it is analysed."""
        return View.around(*self.image.size, self.degrees, max(int(self.size / _ANALYSIS_SIZE), 1))

    @cached_property
    def _for_reading(self) -> tuple[Image.Image, int]:
        factor = max(int(self.size / _READING_SIZE), 1)
        return self.image.reduce(factor), factor

    def layout(self) -> Layout:
        size = self.size / self.view.scale
        ink = _page_ink(np.asarray(self.image.reduce(int(self.view.scale))), max(round(size), 3))
        if ink is None:
            return []
        marks = Marks.of(binarise(np.asarray(self.view.take(Image.fromarray(ink), 0)), 2 * round(size) + 1))
        marks = without_rules(marks, size)
        if not (members := text_marks(marks, size)).size:
            return []
        sides = np.stack([marks.left, marks.top, marks.right, marks.bottom], axis=1)
        left, _, right, _ = np.array(self.view.source_boxes(sides.tolist(), *self.image.size)).T
        members = without_cut_columns(marks, members, (left == 0) | (right == self.image.width))
        return _with_lines(cut(marks, members), marks, size)

    def crop(self, line: FoundLine) -> tuple[Grey, View]:
        """The line in grey, with its neighbours' strokes painted over in the shade of the paper."""
        image, factor = self._for_reading
        view = self.view.part(line.box, factor)
        grey = np.asarray(view.take(image, 255))
        foreign = _grown(line.foreign) & ~(line.own * np.uint8(255))
        if not foreign.any():
            return grey, view
        paper = np.percentile(grey[::3, ::3], 70)
        blank = sliding(np.maximum, grey, max(round(line.size * self.view.scale / factor / 3), 2))
        shade = (blank * np.float32(paper / max(float(np.percentile(blank[::3, ::3], 60)), 1))).clip(0, 255)
        cover = np.asarray(Image.fromarray(foreign).resize((view.width, view.height), Image.Resampling.NEAREST))
        return np.where(cover, np.maximum(shade.astype(np.uint8), grey), grey), view
