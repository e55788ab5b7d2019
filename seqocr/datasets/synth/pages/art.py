"""What is not text: photographs, clip art, ornament, and the windows, railings and strokes that look most like it."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import cv2
import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from PIL import Image

from seqocr.core.imaging.codec import IMAGE_SUFFIXES
from seqocr.datasets.synth.fonts import listed_files
from seqocr.datasets.synth.pages.sheet import Area, Colour, Sheet, any_colour, between, halftone
from seqocr.datasets.synth.phrases import pick
from seqocr.errors import DataError

_PHOTOGRAPH_SUFFIXES = (".jpg", ".jpeg", ".webp")
_PHOTOGRAPH_SIDE, _CLIP_SIDE = 1100, 300
_LARGEST_CLIP = 4_000_000  # pixels; some clip art is drawn at sizes that take seconds to decode


def clouds(rng: Generator, width: int, height: int, mean: Colour, spread: float, cell: float) -> NDArray[np.uint8]:
    """A colour that varies smoothly, with features about `cell` pixels across."""
    coarse = rng.normal(0, spread, (int(height / cell) + 2, int(width / cell) + 2, 1))
    coarse = coarse + rng.normal(0, 0.3 * spread, (*coarse.shape[:2], 3)) + mean
    return np.asarray(cv2.resize(coarse.clip(0, 255).astype(np.uint8), (width, height)), np.uint8)


@contextmanager
def _opened(path: Path) -> Iterator[Image.Image]:
    try:
        with Image.open(path) as image:
            yield image
    except (OSError, ValueError) as error:
        raise DataError(f"{path}: cannot be used as a picture ({error}); leave it out") from None


def _is_small(path: Path) -> bool:
    try:
        with _opened(path) as image:
            return image.width * image.height <= _LARGEST_CLIP
    except Image.DecompressionBombError:
        return False


class Art:
    """JPEG and WebP files serve as photographs, and the others as clip art. Without any, patterns stand in."""

    def __init__(self, paths: Sequence[Path]) -> None:
        files = [file for path in paths for file in listed_files(path, IMAGE_SUFFIXES)]
        self._photographs = [file for file in files if file.suffix.lower() in _PHOTOGRAPH_SUFFIXES]
        self._clips = [file for file in files if file.suffix.lower() not in _PHOTOGRAPH_SUFFIXES and _is_small(file)]
        self._stored: dict[Path, NDArray[np.uint8]] = {}

    def _load(self, path: Path, side: int, mode: str) -> NDArray[np.uint8]:
        if path not in self._stored:
            with _opened(path) as image:
                image.draft("RGB", (side // 2, side // 2))
                small = image.convert(mode)
            small.thumbnail((side, side))
            self._stored[path] = np.asarray(small)
        return self._stored[path]

    def photograph(self, rng: Generator, width: int, height: int) -> NDArray[np.uint8]:
        """Part of a photograph, at times turned or in other colours."""
        if not self._photographs:
            return clouds(rng, width, height, any_colour(rng), 50, between(rng, 10, 200))
        source = self._load(pick(rng, self._photographs), _PHOTOGRAPH_SIDE, "RGB")
        zoom = min(source.shape[1] / width, len(source) / height) * rng.uniform(0.3, 1)
        across, down = max(int(width * zoom), 1), max(int(height * zoom), 1)
        left, top = rng.integers(source.shape[1] - across + 1), rng.integers(len(source) - down + 1)
        part = cv2.resize(source[top : top + down, left : left + across], (width, height))
        if rng.random() < 0.6:
            part = cv2.flip(part, int(rng.integers(-1, 2)))
        if rng.random() < 0.4:
            part = cv2.transform(part, np.eye(3)[rng.permutation(3)] * rng.uniform(0.6, 1.4))
        return np.asarray(part, np.uint8)

    def add_photograph(self, sheet: Sheet, area: Area) -> None:
        part = sheet.part(area)
        if min(part.shape[:2]) > 3:
            inset = Sheet(self.photograph(sheet.rng, part.shape[1], len(part)), sheet.rng)
            self.add_clutter(inset, 0.4)
            part[:] = inset.pixels
            sheet.mark_picture(area)

    def add_figure(self, sheet: Sheet, area: Area, ink: Colour) -> None:
        """A printed illustration: a photograph or a drawing, in colour, in grey, as a halftone or in outline."""
        rng = sheet.rng
        part = sheet.part(area)
        if min(part.shape[:2]) < 12:
            return
        left, top = max(area[0], 0), max(area[1], 0)
        if rng.random() < 0.6:
            colours = self.photograph(rng, part.shape[1], len(part))
            opacity = np.ones(part.shape[:2], np.float32)
        else:
            clip = self._clip(rng, _CLIP_SIDE)
            x, y, width, height = cv2.boundingRect(np.ascontiguousarray(clip[..., 3]))
            clip = np.asarray(cv2.resize(clip[y : y + height + 1, x : x + width + 1], part.shape[1::-1]), np.uint8)
            colours, opacity = np.ascontiguousarray(clip[..., :3]), clip[..., 3] * np.float32(1 / 255)
        darkness = np.asarray(opacity * (1 - colours[..., 1] * np.float32(1 / 255)), np.float32)
        style = rng.random()
        if style < 0.35:
            sheet.paint(opacity, colours, left, top)
        elif style < 0.65:
            sheet.paint(np.maximum(darkness, 0.15 * opacity), ink, left, top)
        elif style < 0.8:
            sheet.paint(halftone(darkness, between(rng, 2.5, 6), rng) * opacity, ink, left, top)
        else:
            edges = cv2.Canny((darkness * 180 + opacity * 75).astype(np.uint8), 25, 70) * np.float32(1 / 255)
            sheet.paint(np.asarray(np.maximum(edges, darkness > 0.75), np.float32), ink, left, top)
        sheet.mark_picture(area)

    def _clip(self, rng: Generator, side: float) -> NDArray[np.uint8]:
        """Red, green, blue and opacity."""
        if self._clips:
            source = self._load(pick(rng, self._clips), _CLIP_SIDE, "RGBA")
        else:
            source = np.zeros((64, 64, 4), np.uint8)
            cv2.fillPoly(source, [rng.integers(64, size=(7, 2), dtype=np.int32)], (*any_colour(rng).tolist(), 255))
        scale = side / max(source.shape[:2])
        size = max(round(source.shape[1] * scale), 2), max(round(len(source) * scale), 2)
        return np.asarray(cv2.resize(source, size, interpolation=cv2.INTER_AREA), np.uint8)

    def add_clip(self, sheet: Sheet, left: float, top: float, side: float) -> None:
        clip = self._clip(sheet.rng, side)
        sheet.paint(clip[..., 3] * np.float32(1 / 255), np.ascontiguousarray(clip[..., :3]), left, top)

    def add_ornament(self, sheet: Sheet, area: Area, colour: Colour) -> None:
        """A narrow area filled with one repeated motif."""
        left, top, right, bottom = area
        rng = sheet.rng
        is_level = right - left > bottom - top
        motif = self._clip(rng, max(min(right - left, bottom - top), 4))
        gap = round(rng.uniform(0, 0.4) * len(motif))
        motif = np.pad(motif, ((0, gap * (not is_level)), (0, gap * is_level), (0, 0)))
        repeats = int((right - left) / motif.shape[1]) if is_level else int((bottom - top) / len(motif))
        band = np.tile(motif, (1, max(repeats, 1), 1) if is_level else (max(repeats, 1), 1, 1))
        opacity = band[..., 3] * np.float32(1 / 255)
        if rng.random() < 0.6:  # as an engraving, in the page's ink
            sheet.paint(opacity * (1 - band[..., 1] * np.float32(0.8 / 255)), colour, left, top)
        else:
            sheet.paint(opacity, np.ascontiguousarray(band[..., :3]), left, top)

    def add_row_of_things(self, sheet: Sheet, x: float, y: float, side: float) -> None:
        """Coins, heads, fruit or icons, which stand in a line as letters do."""
        rng = sheet.rng
        colour = any_colour(rng)
        is_round = rng.random() < 0.5
        for _ in range(rng.integers(3, 9)):
            own = round(side * rng.uniform(0.75, 1.1))
            if is_round:
                disc = np.zeros((own, own), np.float32)
                cv2.circle(disc, (own // 2, own // 2), own // 2 - 1, (1,), -1)
                sheet.paint(disc, clouds(rng, own, own, colour, 25, own / 6), x, y - own / 2)
            else:
                self.add_clip(sheet, x, y - own / 2, own)
            x += side * rng.uniform(1, 1.5)

    def add_clutter(self, sheet: Sheet, amount: float = 1) -> None:
        """Things of a street or a poster, anywhere."""
        rng = sheet.rng
        side = max(sheet.width, sheet.height)
        for _ in range(rng.poisson(9 * amount)):
            x, y = rng.uniform(-0.1, 1, 2) * (sheet.width, sheet.height)
            across, down = side * between(rng, 0.08, 0.7), side * between(rng, 0.05, 0.5)
            kind = rng.random()
            if kind < 0.1:
                self.add_row_of_things(sheet, x - across / 2, y, between(rng, 12, 80))
            elif kind < 0.4:
                self.add_clip(sheet, x, y, min(down, 350) + 8)
            elif kind < 0.62:
                _add_grid(sheet, (x, y, x + across, y + down))
            elif kind < 0.7:
                self.add_ornament(sheet, (x, y, x + across + 40, y + between(rng, 7, 36)), any_colour(rng))
            elif kind < 0.78:
                sheet.fill((x, y, x + across, y + down), any_colour(rng), rng.uniform(0.5, 1))
            else:
                _add_strokes(sheet, x, y, down)


def _add_grid(sheet: Sheet, area: Area) -> None:
    """Windows, bricks, railings, arches or books on a shelf."""
    rng = sheet.rng
    (left, top, right, bottom) = area
    wall = any_colour(rng)
    pane = any_colour(rng) * rng.uniform(0.2, 1)
    if rng.random() < 0.6:
        sheet.fill(area, wall, rng.uniform(0.6, 1))
    across, down = between(rng, 4, 40), between(rng, 8, 60)
    breadth, depth, slope = rng.uniform(0.1, 0.9), rng.uniform(0.4, 1), rng.normal(0, 0.08)
    unevenness = rng.random() ** 2
    is_round = rng.random() < 0.15
    thickness = pick(rng, (-1, -1, -1, 1, 2))
    for y in np.arange(top, bottom, down)[: pick(rng, (1, 2, 12))]:
        shift = across / 2 * rng.integers(2) * (breadth > 0.7)
        for x in np.arange(left + shift, right, across)[:40]:
            shade = (pane + rng.normal(0, 45 * unevenness)).clip(0, 255).tolist()
            near = round(x), round(y + slope * (x - left))
            far = round(x + across * breadth * (1 - unevenness * rng.random())), round(near[1] + down * depth)
            if is_round:
                cv2.circle(sheet.pixels, near, round(across * breadth / 2), shade, thickness, cv2.LINE_AA)
            else:
                cv2.rectangle(sheet.pixels, near, far, shade, thickness)
        if breadth < 0.4 and rng.random() < 0.6:
            sheet.stroke((left, y), (right, y + slope * (right - left)), pane, rng.uniform(1, 3))


def _add_strokes(sheet: Sheet, x: float, y: float, reach: float) -> None:
    """Wires, branches, cracks or the lines of a diagram."""
    rng = sheet.rng
    colour = any_colour(rng) * rng.random()
    thickness = round(between(rng, 1, 5))
    for _ in range(rng.integers(1, 5)):
        steps = rng.normal(0, reach / 2, (rng.integers(2, 6), 2))
        if rng.random() < 0.5:
            steps = rng.normal(0, reach / 40, (20, 2)).cumsum(axis=0)
        points = (steps.cumsum(axis=0) + np.array([x, y])).astype(np.int32)
        cv2.polylines(sheet.pixels, [points], False, colour.tolist(), thickness, cv2.LINE_AA)
