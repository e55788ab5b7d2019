"""Batches for a router: views of lines, and of what only looks like one, with what each frame shows."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import cycle, islice
from typing import NamedTuple

import cv2
import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from seqocr.core.geometry.shapes import LineShape, Points, Strip, offsets_from
from seqocr.core.imaging.ink import Grey, Picture
from seqocr.core.text.languages import languages_of
from seqocr.core.text.scripts import main_script
from seqocr.datasets.augment import degrade
from seqocr.datasets.batching import Batch
from seqocr.datasets.synth.lines import SyntheticLines
from seqocr.datasets.synth.pages.art import Art, clouds
from seqocr.datasets.synth.pages.compose import ComposedPage, ComposedPages
from seqocr.datasets.synth.pages.sheet import Sheet, any_colour, between, colour_against
from seqocr.errors import ImageError
from seqocr.pages.cutting import level_strip
from seqocr.pages.finder import Finder
from seqocr.pages.found import angle_between
from seqocr.pages.router import FRAME, INKS, LINE_HEIGHT, ROWS, WAYS, strip_of_crop, view_of

UNKNOWN, NOT_TEXT = -100, 0  # torch's losses pass over the first
VIEWS_AN_ITEM = 24

_LONGEST = 36  # frames
_WAY_SHARES = (0.82, 0.14, 0.04)
_INVERTED = 0.15
_LINES_AN_ITEM = 6
_LOOKED_AT = 0.3  # the share of pages on which the finder's own pieces are taken
_SMALLEST = 6  # pixels

Targets = NDArray[np.int64]


class View(NamedTuple):
    """`targets` is (frames, 3): what is written, the ink and the way up."""

    pixels: Grey
    targets: Targets


@dataclass(frozen=True)
class RouteBatch(Batch):
    """Its inputs are (views, rows, columns)."""

    targets: Targets


def _class_of(script: str, language: str, languages: Sequence[str]) -> int:
    """A language that the router is not to know counts as the last of its script that it does."""
    if language in languages:
        return 1 + languages.index(language)
    known = [row.tag for row in languages_of(script) if row.tag in languages]
    return 1 + languages.index(known[-1 if language else 0]) if known else UNKNOWN


def _frame_points(strip: Strip, count: int) -> Points:
    rows, columns = strip.pixels.shape
    return strip.to_picture(np.column_stack([(np.arange(count) + 0.5) * columns / count, np.full(count, rows / 2)]))


def _targets(probe: LineShape, points: Points, page: ComposedPage, languages: Sequence[str]) -> Targets:
    """What lies under each point of a probe. One that meets text at a wrong size or angle says nothing there."""
    targets = np.full((len(points), 3), UNKNOWN)
    targets[:, 0] = NOT_TEXT
    left, top, right, bottom = probe.box
    on_lines = []
    for shape in [*page.shapes, *(page.marks.runs if page.marks else ())]:
        box, reach = shape.box, shape.height
        if box[0] > right + reach or box[2] < left - reach or box[1] > bottom or box[3] < top:
            continue
        along, below = offsets_from(shape.centre, points)
        beyond, below = np.maximum(-along, along - shape.length) / shape.height, np.abs(below) / shape.height
        targets[(beyond < 0.9) & (below < 0.9), 0] = UNKNOWN
        angle = abs(angle_between(probe.degrees, shape.degrees))
        if 0.55 < probe.height / shape.height < 1.8 and min(angle, 180 - angle) < 25:
            on_lines.append((shape, (beyond < 0.2) & (below < 0.4), angle > 90))
    for shape, is_on, is_turned in on_lines:  # the runs of a mixed line come last
        targets[is_on, 0] = _class_of(shape.script, shape.language, languages)
        if shape.id:
            targets[is_on, 1:] = INKS.index(shape.polarity) if shape.polarity in INKS else UNKNOWN, is_turned
    return targets


def _as_found(shape: LineShape, rng: Generator) -> LineShape:
    """The line as a finder might give it. Some run on, as over a leader."""
    overruns = shape.height * (rng.normal(0.2, 0.15, 2) + rng.uniform(0, 9, 2) * (rng.random(2) < 0.15))
    longer = shape.between(-max(overruns[0], 0), shape.length + max(overruns[1], 0))
    centre = longer.centre + rng.normal(0, 0.06 * shape.height, 2)
    return replace(longer, centre=centre, height=shape.height * math.exp(rng.normal(0, 0.11)))


def _views(page: ComposedPage, probes: Sequence[LineShape], languages: Sequence[str]) -> Iterator[View]:
    for probe in probes:
        with suppress(ImageError):
            strip = level_strip(page.picture, probe)
            pixels = view_of(strip)
            yield View(pixels, _targets(probe, _frame_points(strip, pixels.shape[1] // FRAME), page, languages))


@dataclass(frozen=True)
class PageViews:
    """The lines of composed pages. A finder adds its own pieces, among them those that it is wrong about."""

    pages: ComposedPages
    languages: Sequence[str]
    finder: Finder
    seed: int

    def __len__(self) -> int:
        return len(self.pages)

    def __getitem__(self, index: int) -> list[View]:
        rng = np.random.default_rng([self.seed, index])
        page = self.pages.photographed(index) if rng.random() < 0.7 else self.pages[index]
        if rng.random() < _LOOKED_AT:
            probes = [line.shape for line in self.finder.detect(page.picture, between(rng, 0.5, 1.3)).lines]
        else:
            probes = [_as_found(shape, rng) for shape in page.shapes if shape.height > _SMALLEST]
        chosen = [probes[number] for number in rng.permutation(len(probes))[:VIEWS_AN_ITEM]]
        return list(_views(page, chosen, self.languages))


def _ornamented(art: Art, rng: Generator) -> tuple[Picture, list[LineShape]]:
    """A sheet with rows of ornaments, leaders, rules, stains and things, and the shape of each row."""
    sheet = Sheet(np.zeros((320, 420, 3), np.uint8), rng)
    paper = np.full(3, rng.uniform(190, 255)) if rng.random() < 0.7 else any_colour(rng)
    sheet.pixels[:] = clouds(rng, sheet.width, sheet.height, paper, between(rng, 0.5, 12), between(rng, 3, 200))
    ink = colour_against(rng, paper)
    rows = []
    y = 0.0
    while (y := y + (height := between(rng, 9, 30))) < sheet.height - height:
        left, right = np.add(np.sort(rng.uniform(0, sheet.width, 2)), (0, height))
        area = left, y - height / 2, right, y + height / 2
        kind = rng.random()
        if kind < 0.3:
            art.add_ornament(sheet, area, ink)
        elif kind < 0.6:
            drop = rng.uniform(-0.1, 0.45) * height
            sheet.dashes((left, y + drop), (right, y + drop), ink, height * rng.uniform(0.8, 2))
        elif kind < 0.7:
            sheet.stroke((left, y + 0.4 * height), (right, y + 0.4 * height), ink, between(rng, 1, 4))
        elif kind < 0.8:
            art.add_row_of_things(sheet, left, y, height)
        elif kind < 0.9:
            art.add_figure(sheet, (left, y - height, right, y + height), ink)
        else:
            right = left + height * between(rng, 0.5, 4)
            for x, down in rng.uniform((left, -0.4), (right, 0.4), (rng.integers(1, 12), 2)):
                end = np.array([x, y + down * height]) + rng.normal(0, 0.06 * height, 2)
                sheet.stroke((x, y + down * height), (end[0], end[1]), ink, height * between(rng, 0.04, 0.25))
        rows.append(LineShape(np.array([(left, y), (right, y)]), height))
        y += height
    return sheet.pixels, rows


@dataclass(frozen=True)
class OtherViews:
    """What is not text: ornaments, leaders and stains, and whatever a finder takes for a line in a picture."""

    art: Art
    count: int
    finder: Finder
    seed: int

    def __len__(self) -> int:
        return self.count

    def __getitem__(self, index: int) -> list[View]:
        rng = np.random.default_rng([self.seed, 1, index])
        if is_ornament := rng.random() < 0.5:
            picture, probes = _ornamented(self.art, rng)
        else:
            sheet = Sheet(self.art.photograph(rng, 416, 320), rng)
            self.art.add_clutter(sheet, rng.uniform(0, 1.5))
            picture, probes = sheet.pixels, []
            for x, y in rng.random((4, 2)) * (sheet.width, sheet.height):
                height = between(rng, 10, 60)
                probes.append(LineShape(np.array([(x, y), (x + height * between(rng, 0.6, 10), y)]), height))
        picture = degrade(picture, (), rng)
        found = [] if is_ornament and rng.random() < 0.5 else self.finder.detect(picture, 1).lines
        return list(_views(ComposedPage(picture, [], []), [*probes, *2 * [line.shape for line in found]], ()))


@dataclass(frozen=True)
class LineViews:
    """Rendered lines, as crops. They bring the wear of real print, which composed pages lack."""

    lines: SyntheticLines
    languages: Sequence[str]

    def __len__(self) -> int:
        return max(len(self.lines) // _LINES_AN_ITEM, 1)

    def _view(self, index: int) -> View:
        grey, text = self.lines[index]
        pixels = view_of(strip_of_crop(grey))
        own = self.lines.language
        scripts = {main_script([char]).name for char in set(text) if char.isalpha()}
        scripts = scripts or {"latin" if text.isascii() else own.script.name}
        script = scripts.pop()
        # Nothing says where the words of another script lie.
        writing = UNKNOWN if scripts else _class_of(script, own.tag * (script == own.script.name), self.languages)
        return View(pixels, np.tile((writing, 0, 0), (pixels.shape[1] // FRAME, 1)))

    def __getitem__(self, index: int) -> list[View]:
        return [self._view(_LINES_AN_ITEM * index + number) for number in range(_LINES_AN_ITEM)]


def _varied(view: View, rng: Generator) -> View:
    """A part of the view, at times turned, mirrored, inverted, or a little larger or smaller."""
    count = len(view.targets)
    length = min(count, _LONGEST if rng.random() < 0.8 else int(rng.integers(4, _LONGEST)))
    start = int(rng.integers(count - length + 1))
    pixels, targets = view.pixels[:, FRAME * start :][:, : FRAME * length], view.targets[start:][:length].copy()
    if rng.random() < 0.5:
        zoom = math.exp(rng.normal(0, 0.12))
        shift = ROWS / 2 * (1 - zoom) + rng.normal(0, 0.05 * LINE_HEIGHT)
        matrix = np.array([[1, rng.normal(0, 0.04), 0], [0, zoom, shift]])
        pixels = np.asarray(cv2.warpAffine(pixels, matrix, pixels.shape[::-1], borderMode=cv2.BORDER_REPLICATE))
    way = rng.choice(len(WAYS), p=_WAY_SHARES)
    if way and not (targets[:, 2] > 0).any():
        pixels, targets = pixels[:: -1 if way == 1 else 1, ::-1], targets[::-1]
        targets[targets[:, 2] == 0, 2] = way
    if rng.random() < _INVERTED:
        pixels = 255 - pixels
        targets[:, 1] = np.where(targets[:, 1] == UNKNOWN, UNKNOWN, 1 - targets[:, 1])
    return View(np.ascontiguousarray(pixels), targets)


def _stacked(views: Sequence[View]) -> RouteBatch:
    """The views are of like length, and are stretched to one, since padding would be a thing to learn."""
    usual = len(views[len(views) // 2].targets)
    frames = usual if usual < 8 else 4 * round(usual / 4)
    inputs = np.stack([cv2.resize(view.pixels, (FRAME * frames, ROWS)) for view in views])
    places = (np.arange(frames) + 0.5) / frames
    return RouteBatch(inputs, np.stack([view.targets[(places * len(view.targets)).astype(int)] for view in views]))


class RouteBatcher:
    samples_per_item = VIEWS_AN_ITEM

    def __call__(self, drawn: list[list[View]], batches: int, size: int, rng: Generator) -> list[RouteBatch]:
        views = [view for item in drawn for view in item]
        chosen = islice(cycle([views[number] for number in rng.permutation(len(views))]), batches * size)
        varied = sorted((_varied(view, rng) for view in chosen), key=lambda view: len(view.targets))
        return [_stacked(varied[start : start + size]) for start in rng.permutation(range(0, len(varied), size))]
