"""What kind of document a file is, and a page's picture with the way back to the pixels that results refer to."""

import math
import os
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
from PIL import Image

from seqocr.core.geometry.boxes import Box, Point
from seqocr.core.geometry.shapes import LineShape
from seqocr.core.imaging.codec import IMAGE_SUFFIXES, ImageSource, first_bytes, is_file
from seqocr.core.imaging.ink import Picture
from seqocr.errors import ImageError
from seqocr.transcript import Character, Line, Transcript

DOCUMENT_SUFFIXES = IMAGE_SUFFIXES | {".pdf", ".djvu", ".djv"}
VIDEO_SUFFIXES = frozenset(
    {".mp4", ".m4v", ".mov", ".3gp", ".mkv", ".webm", ".avi", ".mpg", ".mpeg", ".mts", ".wmv", ".ogv"}
)

FileKind = Literal["image", "tiff", "pdf", "djvu"]

_PDF_HEADER_WITHIN = 1024  # viewers allow this much in front of it
_STARTS: dict[FileKind, tuple[bytes, ...]] = {
    "tiff": (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"),
    "djvu": (b"AT&TFORM",),
    "image": (b"\xff\xd8\xff", b"\x89PNG"),  # whose metadata may well mention a PDF
}


def kind_of(source: ImageSource) -> FileKind:
    """The kind of file, by its first bytes. One of no known kind is an `image`, which has one page."""
    if not is_file(source):
        return "image"
    head = first_bytes(source, _PDF_HEADER_WITHIN)
    for kind, starts in _STARTS.items():
        if head.startswith(starts):
            return kind
    if b"%PDF-" in head:
        return "pdf"
    return "image"


def is_video(name: str) -> bool:
    return os.path.splitext(name)[1].lower() in VIDEO_SUFFIXES


@contextmanager
def on_disk(source: ImageSource) -> Iterator[str]:
    """An absolute path that holds the source, for programs that take nothing else."""
    if isinstance(source, str | os.PathLike):
        yield os.path.abspath(source)
        return
    if not isinstance(source, bytes):
        raise ImageError(f"a {type(source).__name__} is not a file; give a path or bytes")
    with tempfile.TemporaryDirectory(prefix="seqocr-") as folder:
        path = Path(folder, "document")
        path.write_bytes(source)
        yield str(path)


class Correction(NamedTuple):
    """A line of a person's text that a page carries, with its outline and baseline in the page's own pixels."""

    text: str
    polygon: tuple[Point, ...]
    baseline: tuple[Point, ...]


@dataclass(frozen=True, eq=False)
class PageImage:
    """`picture` is upright and has square pixels. `size` is the width and height of the page's own pixels.

    The two differ for a fax, whose pixels are not square, and for a PDF's scan that is not at 300 dpi.
    """

    picture: Picture
    size: tuple[int, int]
    corrections: Sequence[Correction] = ()

    @cached_property
    def scale(self) -> tuple[float, float]:
        """The picture's pixels to one of the page's own, across and down."""
        return self.picture.shape[1] / self.size[0], len(self.picture) / self.size[1]

    def in_own_pixels(self) -> Picture:
        """The picture at `size`."""
        if self.scale == (1, 1):
            return self.picture
        return np.asarray(Image.fromarray(self.picture).resize(self.size, Image.Resampling.BICUBIC))

    def part(self, box: Box) -> Image.Image:
        """What lies in a box of the page's own pixels, at that size. The rest is not resampled."""
        width, height = box[2] - box[0], box[3] - box[1]
        left, top, right, bottom = (side * scale for side, scale in zip(box, self.scale * 2, strict=True))
        around = math.floor(left), math.floor(top), math.ceil(right), math.ceil(bottom)
        within = left - around[0], top - around[1], right - around[0], bottom - around[1]
        return Image.fromarray(self.picture).crop(around).resize((width, height), Image.Resampling.BICUBIC, within)

    def shape_in_picture(self, shape: LineShape) -> LineShape:
        """A shape that is given in the page's own pixels, as it lies in the picture."""
        if self.scale == (1, 1):
            return shape
        across, down = self.scale
        angle = math.radians(shape.degrees)
        lengthening = math.hypot(across * math.cos(angle), down * math.sin(angle))
        return replace(
            shape,
            centre=shape.centre * self.scale,
            height=shape.height * across * down / lengthening,
            outline=None if shape.outline is None else shape.outline * self.scale,
        )

    def result_in_own_pixels(self, result: Transcript) -> Transcript:
        """What was read from the picture, as it lies on the page."""
        if self.scale == (1, 1):
            return result
        return replace(
            result,
            lines=tuple(map(self.line_in_own_pixels, result.lines)),
            pages=(replace(result.pages[0], width=self.size[0], height=self.size[1]),),
            regions=tuple(replace(region, box=self._own_box(region.box)) for region in result.regions),
            left_out=tuple(replace(item, box=self._own_box(item.box)) for item in result.left_out),
        )

    def line_in_own_pixels(self, line: Line) -> Line:
        if self.scale == (1, 1):
            return line
        return replace(
            line,
            box=self._own_box(line.box),
            words=tuple(replace(word, box=self._own_box(word.box)) for word in line.words),
            characters=tuple(
                Character(char.text, self._own_box(char.box), char.confidence) for char in line.characters
            ),
            baseline=tuple(map(self._own_point, line.baseline)),
            polygon=tuple(map(self._own_point, line.polygon)),
            cells=tuple(replace(cell, box=self._own_box(cell.box)) for cell in line.cells),
        )

    def _own_point(self, point: Point) -> Point:
        across, down = self.scale
        return round(point[0] / across), round(point[1] / down)

    def _own_box(self, box: Box) -> Box:
        left, top = self._own_point(box[:2])
        right, bottom = self._own_point(box[2:])
        left, top = min(left, self.size[0] - 1), min(top, self.size[1] - 1)
        return left, top, max(right, left + 1), max(bottom, top + 1)
