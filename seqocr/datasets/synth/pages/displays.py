"""Layouts of lettering over pictures: covers, signs, screens, and scenes with no text at all."""

from dataclasses import replace

import cv2
import numpy as np

from seqocr.datasets.synth.pages.art import clouds
from seqocr.datasets.synth.pages.faces import Face
from seqocr.datasets.synth.pages.printed import Workshop, columns_of, paragraph, usual_pitch
from seqocr.datasets.synth.pages.sheet import Area, Pen, Sheet, any_colour, between, colour_against
from seqocr.datasets.synth.phrases import pick
from seqocr.datasets.windows import Marks

_TALLEST = 115


def scene(shop: Workshop, clutter: float = 1.6) -> None:
    sheet = shop.sheet
    rng = shop.sheet.rng
    sheet.marks = Marks()  # nothing says what is a picture or a rule within a picture
    if rng.random() < 0.75:
        sheet.pixels[:] = shop.art.photograph(rng, sheet.width, sheet.height)
    else:
        ground = any_colour(rng) if rng.random() < 0.6 else np.full(3, 255.0)
        sheet.pixels[:] = clouds(rng, sheet.width, sheet.height, ground, between(rng, 1, 40), between(rng, 40, 500))
    shop.art.add_clutter(sheet, clutter * rng.random())


def _display_pen(sheet: Sheet, face: Face, height: float, area: Area) -> Pen:
    """A pen that shows on this area, whose ground is calmed first if the pen has no outline to part it from it."""
    rng = sheet.rng
    ground = sheet.ground(area)
    outline = rng.uniform(0.02, 0.1) if height > 13 and rng.random() < 0.2 else 0
    spread = float(cv2.meanStdDev(part)[1].max()) if (part := sheet.part(area)).size else 0
    bearable = rng.uniform(12, 38) * (2 if outline else 1)
    if spread > bearable:
        sheet.fill(area, ground, 1 - bearable / spread)
    weight = max(rng.uniform(-0.05, 0.085), 0)
    return Pen(face, height, colour_against(rng, ground), between(rng, 0.6, 1.4), weight, outline, rng.random() < 0.15)


def _lettering(shop: Workshop, area: Area, height: float, count: int, mixed: float) -> float:
    """Write lines of their own sizes, colours and, at the rate `mixed`, scripts. Returns the row below them."""
    sheet = shop.sheet
    rng = shop.sheet.rng
    (left, y, right, bottom) = area
    align = pick(rng, (0.5, 0.5, 0.5, None, 0))
    sheet.begin_region()
    for _ in range(count):
        face = shop.any_face() if rng.random() < mixed else shop.like_face()
        face = shop.mixed(face, 0.5) if rng.random() < 0.04 else face
        own = float(np.clip(height * between(rng, 0.55, 1.4) * (1 if face.script.joins else 0.7), 6, _TALLEST))
        pad = own * rng.uniform(0.03 if face.script.joins else 0.13, 0.45)
        if y + own + pad > bottom:
            return bottom
        pen = _display_pen(sheet, face, own, (left, y, right, y + own + 2 * pad))
        line = pen.line(rng, (right - left) * min(rng.uniform(0.3, 1.4), 1.05))
        line = face.label(rng, is_short=False) if rng.random() < 0.05 else line
        arch = rng.uniform(-1, 2.5) if count == 1 and rng.random() < 0.3 else 0
        degrees = rng.normal(0, 14) if count == 1 and rng.random() < 0.25 else 0
        room = abs(arch) * own + abs(np.sin(np.radians(degrees))) * (right - left)
        sheet.write(pen, line, (left, right), y + pad + (own + room + arch * own) / 2, align, degrees, arch)
        y += own + 2 * pad + room
    return y


def cover(shop: Workshop) -> None:
    sheet = shop.sheet
    rng = shop.sheet.rng
    scene(shop, 0.9)
    y = rng.uniform(0, 50)
    while y < sheet.height - 20:
        width = sheet.width * rng.uniform(0.45, 1)
        left = (sheet.width - width) * rng.random()
        area = left, y, left + width, sheet.height
        if rng.random() < 0.2:
            height = between(rng, 8, 24)
            count = int(rng.integers(2, 7))
            pen = _display_pen(sheet, shop.like_face(), height, (left, y, left + width, y + 1.8 * count * height))
            sheet.begin_region()
            y = paragraph(sheet, pen, area, usual_pitch(sheet, pen), count, pick(rng, (None, 0, 0.5)))
        else:
            y = _lettering(shop, area, between(rng, 14, _TALLEST), int(rng.integers(1, 4)), 0.2)
        y += between(rng, 4, 110)


def sign(shop: Workshop) -> None:
    """Boards and letterheads, often in several scripts and beside an emblem."""
    sheet = shop.sheet
    rng = shop.sheet.rng
    scene(shop)
    y = rng.uniform(0, 60)
    while y < sheet.height - 30:
        height = between(rng, 10, 70)
        count = int(rng.integers(1, 6))
        width = min(height * between(rng, 5, 30), sheet.width)
        left, bottom = (sheet.width - width) * rng.random(), y + height * (1.25 * count + 0.5)
        board = left, y, left + width, bottom
        colour = np.full(3, rng.uniform(200, 255)) if rng.random() < 0.5 else any_colour(rng)
        sheet.fill(board, colour, rng.uniform(0.85, 1))
        if rng.random() < 0.4:
            sheet.frame(board, colour_against(rng, colour), between(rng, 1, 5))
        inset = height * between(rng, 0.1, 0.8)
        start, end = left + inset, left + width - inset
        if rng.random() < 0.4 and width > 2.5 * (emblem := 0.85 * (bottom - y)):
            is_left = rng.random() < 0.5
            shop.art.add_clip(sheet, start if is_left else end - emblem, y + 0.08 * emblem, emblem)
            start, end = (start + emblem + inset, end) if is_left else (start, end - emblem - inset)
        _lettering(shop, (start, y + 0.1 * height, end, bottom), height, count, 0.75)
        y = bottom + between(rng, 5, 90)


def screen(shop: Workshop) -> None:
    """Cards of a web page or a telephone, each a picture over its caption; or a television picture with a ticker."""
    sheet = shop.sheet
    rng = shop.sheet.rng
    ground = np.full(3, pick(rng, (255.0, 255.0, 240.0, 25.0, 0.0)))
    sheet.fill((0, 0, sheet.width, sheet.height), ground)
    pen = Pen(shop.like_face(), between(rng, 8, 30), colour_against(rng, ground))
    count = int(np.clip(sheet.width / pen.height / between(rng, 8, 30), 1, 5))
    for left, right in columns_of((10, sheet.width - 10), count, pen.height * rng.uniform(1.2, 2.5), pen):
        y = rng.uniform(0, 20)
        while y < sheet.height - pen.height:
            if rng.random() < 0.6:
                bottom = y + (right - left) * rng.uniform(0.3, 0.6)
                shop.art.add_photograph(sheet, (left, y, right, bottom))
                if rng.random() < 0.4 and bottom - y > 4 * pen.height:
                    ticker = left, bottom - 2.2 * pen.height, right, bottom
                    sheet.fill(ticker, any_colour(rng), rng.random())
                    _lettering(shop, ticker, pen.height, 2, 0.1)
                y = bottom + 0.5 * pen.height
            elif rng.random() < 0.4:
                for x in np.arange(left, right - pen.height, pen.height * rng.uniform(1.5, 5)):
                    shop.art.add_clip(sheet, x, y, pen.height)
                y += 1.6 * pen.height
            sheet.begin_region()
            dimmed = replace(pen, colour=ground + (pen.colour - ground) * min(rng.uniform(0.25, 2), 1))
            pitch = max(usual_pitch(sheet, pen), 1.3 * pen.height)
            y = paragraph(sheet, dimmed, (left, y, right, sheet.height), pitch, int(rng.integers(1, 6)), 0)
            y += pen.height * rng.uniform(0.2, 2)
