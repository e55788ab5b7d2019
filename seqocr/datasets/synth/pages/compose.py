"""Composed pages on their paper, by number: the same settings, seed and number give the same page."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import cv2
import numpy as np

from seqocr.core.geometry.shapes import LineShape
from seqocr.core.imaging.ink import Grey, Picture
from seqocr.core.text.bidi import Direction
from seqocr.core.text.scripts import main_script
from seqocr.datasets.augment import Viewpoint, degrade, surround
from seqocr.datasets.synth.pages import displays, printed
from seqocr.datasets.synth.pages.art import Art, clouds
from seqocr.datasets.synth.pages.faces import Face, SetLine, load_faces
from seqocr.datasets.synth.pages.printed import Workshop, paragraph
from seqocr.datasets.synth.pages.sheet import Area, Pen, Sheet, any_colour, between, colour_against
from seqocr.datasets.synth.phrases import pick
from seqocr.datasets.synth.settings import PageKind, PageSettings
from seqocr.datasets.windows import Marks

Composer = Callable[[Workshop, Pen, Area], None]


def _add_show_through(shop: Workshop, pen: Pen) -> None:
    sheet = shop.sheet
    rng = shop.sheet.rng
    back = Sheet(np.zeros((sheet.height // 3, sheet.width, 3), np.uint8), rng)
    paragraph(back, replace(pen, colour=np.full(3, 255.0)), (20, 0, back.width - 20, back.height), 1.5 * pen.height, 30)
    ghost = cv2.GaussianBlur(
        np.ascontiguousarray(back.pixels[:, ::-1, 0]), (0, 0), pen.height * rng.uniform(0.02, 0.07)
    )
    opacity = np.tile(ghost, (3, 1)) * np.float32(rng.uniform(0.05, 0.24) / 255)
    sheet.paint(opacity, pen.colour, 0, 0)


def _add_border(shop: Workshop, pen: Pen, area: Area) -> Area:
    """Returns the area within it."""
    sheet = shop.sheet
    rng = shop.sheet.rng
    (left, top, right, bottom) = area
    if rng.random() < 0.4:
        depth = between(rng, 7, 36)
        sides = [(left, top, right, top + depth), (left, bottom - depth, right, bottom)]
        sides += [(left, top, left + depth, bottom), (right - depth, top, right, bottom)]
        for side in sides:
            shop.art.add_ornament(sheet, side, pen.colour)
    else:
        depth = between(rng, 1, 5)
        sheet.frame(area, pen.colour, depth, dashed=rng.random() < 0.3)
        if rng.random() < 0.4:
            depth += between(rng, 3, 14)
            sheet.frame((left + depth, top + depth, right - depth, bottom - depth), pen.colour)
    inset = depth + pen.height * between(rng, 0.08, 1.5)
    return left + inset, top + inset, right - inset, bottom - inset


def _add_overprint(shop: Workshop, pen: Pen) -> None:
    """A watermark across the page, or a ringed stamp. Neither counts as the page's text."""
    sheet = shop.sheet
    rng = shop.sheet.rng
    over = Sheet(np.zeros_like(sheet.pixels), rng)
    white = np.full(3, 255.0)
    is_stamp = rng.random() < 0.4
    height = pen.height * (rng.uniform(0.7, 1.5) if is_stamp else rng.uniform(2, 5))
    big = Pen(shop.any_face(), min(height, 130), white, weight=0.04)
    x, y = rng.uniform(0.3, 0.7, 2) * (sheet.width, sheet.height)
    reach = big.height * rng.uniform(2, 4)
    over.write(big, big.line(rng, 2 * reach), (x - reach, x + reach), y, 0.5, pick(rng, (-1, 1)) * rng.uniform(18, 55))
    for radius in (1.1 * reach, 1.25 * reach) if is_stamp else ():
        cv2.circle(over.pixels, (round(x), round(y)), round(radius), white.tolist(), 2, cv2.LINE_AA)
    colour = any_colour(rng) if is_stamp or rng.random() < 0.3 else pen.colour
    sheet.paint(over.pixels[..., 0] * np.float32(rng.uniform(0.15, 0.55) / 255), colour, 0, 0)


def _add_tint(sheet: Sheet, pen: Pen) -> None:
    """A halftone under most of the page, with dots as coarse as the text can bear."""
    rng = sheet.rng
    left, top, right, bottom = rng.uniform(-0.1, 0.2, 4) * min(sheet.width, sheet.height)
    period = max(pen.height * between(rng, 0.1, 0.36) * (0.7 if pen.face.script.joins else 1), 2.2)
    sheet.screen((left, top, sheet.width - right, sheet.height - bottom), pen.colour, period, rng.uniform(0.1, 0.36))


def _add_dirt(sheet: Sheet, pen: Pen) -> None:
    rng = sheet.rng
    for x, y in rng.random((int(between(rng, 5, 500)), 2)) * (sheet.width, sheet.height):
        length = rng.exponential(0.6, 2)
        sheet.stroke((x, y), (x + length[0], y + length[1]), pen.colour, 1 + rng.exponential(0.4))
    if rng.random() < 0.5:  # the scanner's lid, or the shadow of the binding
        depth = between(rng, 2, 14)
        left = pick(rng, (0, sheet.width - depth))
        sheet.fill((left, 0, left + depth, sheet.height), np.zeros(3), rng.uniform(0.4, 1))


def print_page(shop: Workshop, layout: Composer) -> None:
    """Lay paper, print the layout on it, and age it."""
    sheet = shop.sheet
    rng = shop.sheet.rng
    kind = rng.random()
    paper = np.full(3, 255.0) if kind < 0.35 else rng.uniform(170, 255) * (1 - rng.random() * np.array([0, 0.08, 0.25]))
    paper = any_colour(rng) if kind > 0.85 else paper
    spread = between(rng, 0.5, 12) * (kind > 0.25)
    sheet.pixels[:] = clouds(rng, sheet.width, sheet.height, paper, spread, between(rng, 3, 200))
    ink = colour_against(rng, paper) if kind > 0.8 else paper * rng.uniform(0, 0.6) * rng.random()
    height = between(rng, 13, 30) if rng.random() < 0.7 else between(rng, 6.5, 48)
    weight = max(rng.uniform(-0.06, 0.05), 0)
    pen = Pen(shop.like_face(), height, ink, between(rng, 0.8, 1.2), weight)
    if rng.random() < 0.07:
        pen = pen.scaled(rng.uniform(1, 1.7))
        pen = replace(pen, dot_pitch=1 / rng.uniform(7, 13) / (1.5 if pen.face.script.joins else 1))
    elif rng.random() < 0.09:
        pen = pen.scaled(rng.uniform(1, 1.5))
        _add_tint(sheet, pen)
    if rng.random() < 0.18:
        _add_show_through(shop, pen)
        if rng.random() < 0.15:
            return
    left, top, right, bottom = rng.uniform(0, 0.13, 4) * rng.random() * min(sheet.width, sheet.height)
    area = left, top, sheet.width - right, sheet.height - bottom
    layout(shop, pen, _add_border(shop, pen, area) if rng.random() < 0.25 else area)
    if rng.random() < 0.1:
        _add_overprint(shop, pen)
    if rng.random() < 0.25:
        _add_dirt(sheet, pen)


_LAYOUTS: dict[PageKind, Callable[[printed.Workshop], None]] = {
    "book": partial(print_page, layout=printed.book),
    "newspaper": partial(print_page, layout=printed.newspaper),
    "verse": partial(print_page, layout=printed.verse),
    "table": partial(print_page, layout=printed.table),
    "contents": partial(print_page, layout=printed.contents),
    "form": partial(print_page, layout=printed.form),
    "glossary": partial(print_page, layout=printed.glossary),
    "numbers": partial(print_page, layout=printed.numbers),
    "cover": displays.cover,
    "sign": displays.sign,
    "screen": displays.screen,
    "scene": displays.scene,
}
_WIDTHS, _HEIGHTS = (380, 720), (440, 720)


class ComposedPage(NamedTuple):
    """The lines are in reading order."""

    picture: Picture
    shapes: list[LineShape]
    texts: list[str]
    marks: Marks | None = None


class ComposedPages:
    def __init__(self, settings: PageSettings, seed: Sequence[int], encoding: str | None = None) -> None:
        self._settings = settings
        self._seed = seed
        self._art = Art(settings.pictures)
        self._faces = [load_faces(writing, [*seed, 0, n], encoding) for n, writing in enumerate(settings.writing)]
        shares = np.array([writing.share for writing in settings.writing])
        self._shares = shares / shares.sum()

    def __len__(self) -> int:
        return self._settings.count

    def __getitem__(self, index: int) -> ComposedPage:
        """The page as it was drawn, flat and sharp."""
        rng = np.random.default_rng([*self._seed, 1, index])
        sheet = Sheet(np.zeros((rng.integers(*_HEIGHTS), rng.integers(*_WIDTHS), 3), np.uint8), rng)

        def any_writing() -> list[Face]:
            return self._faces[rng.choice(len(self._faces), p=self._shares)]

        own = any_writing()
        shop = printed.Workshop(sheet, self._art, lambda: pick(rng, any_writing()), lambda: pick(rng, own))
        _LAYOUTS[pick(rng, self._settings.kinds)](shop)
        return ComposedPage(
            sheet.pixels, [shape for shape, _ in sheet.lines], [text for _, text in sheet.lines], sheet.marks
        )

    def photographed(self, index: int) -> ComposedPage:
        """The whole page as a scanner or a camera gives it: tilted, curled, unevenly lit and blurred."""
        page = self[index]
        rng = np.random.default_rng([*self._seed, 2, index])
        viewpoint = Viewpoint.around(page.picture, rng)
        shapes = list(map(viewpoint.shape, page.shapes))
        seen = viewpoint.take(page.picture, surround(page.picture, rng))
        marks = page.marks and page.marks.seen_in(viewpoint)
        return ComposedPage(degrade(seen, shapes, rng), shapes, page.texts, marks)


def page_of_lines(
    columns: Sequence[Sequence[tuple[Grey, str]]],
    pitch: float,
    gutter: int,
    margin: int,
    direction: Direction = "rtl",
    degrees: float = 0,
) -> ComposedPage:
    """A page in black on white, turned clockwise. A line is its ink, with paper 0, and its text.

    Lengths are in pixels.
    """
    width = max(ink.shape[1] for column in columns for ink, _ in column)
    depth = max(round(row * pitch) + len(ink) for column in columns for row, (ink, _) in enumerate(column))
    page = np.zeros((depth + 2 * margin, len(columns) * (width + gutter) - gutter + 2 * margin), np.uint8)
    shapes: list[LineShape] = []
    texts: list[str] = []
    for number, column in enumerate(columns):
        for row, (ink, text) in enumerate(column):
            start, top = margin + number * (width + gutter), margin + round(row * pitch)
            left = page.shape[1] - start - ink.shape[1] if direction == "rtl" else start
            region = page[top : top + len(ink), left : left + ink.shape[1]]
            np.maximum(region, ink, out=region)
            line = SetLine.measured(ink, text)
            centre = np.array([(left, top + line.centre), (left + ink.shape[1], top + line.centre)])
            shapes.append(
                LineShape(centre, line.height, main_script([text]).name, f"l{len(texts) + 1}", f"r{number + 1}")
            )
            texts.append(text)
    if not degrees:
        return ComposedPage(255 - page, shapes, texts)
    viewpoint = Viewpoint.turned(page, degrees)
    return ComposedPage(viewpoint.take(255 - page, 255), list(map(viewpoint.shape, shapes)), texts)
