"""Layouts of print on paper. Each fills an area of a sheet, in reading order."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from seqocr.datasets.synth.pages.art import Art
from seqocr.datasets.synth.pages.faces import Face
from seqocr.datasets.synth.pages.sheet import Area, Pen, Sheet, any_colour, between, colour_against
from seqocr.datasets.synth.phrases import pick

Span = tuple[float, float]


@dataclass(frozen=True)
class Workshop:
    """What a layout draws with. `any_face` gives one of any script, and `like_face` one of the page's own."""

    sheet: Sheet
    art: Art
    any_face: Callable[[], Face]
    like_face: Callable[[], Face]


def usual_pitch(sheet: Sheet, pen: Pen) -> float:
    """The pixels from one line to the next. Nastaliq is often set so closely that its lines overlap."""
    low, high = (1.0, 2.1) if pen.face.script.joins else (1.25, 2.7)
    return pen.height * (low + (high - low) * math.pow(sheet.rng.random(), 1.5))


def columns_of(span: Span, count: int, gutter: float, pen: Pen) -> list[Span]:
    """Equal columns, in the order in which they are read."""
    step = (span[1] - span[0] + gutter) / count
    spans = [(span[0] + number * step, span[0] + (number + 1) * step - gutter) for number in range(count)]
    return spans[::-1] if pen.face.script.direction == "rtl" else spans


def paragraph(sheet: Sheet, pen: Pen, area: Area, pitch: float, count: int, align: float | None = None) -> float:
    """Write up to `count` lines from the top of the area, and return the row where the next would begin."""
    rng = sheet.rng
    (left, y, right, bottom) = area
    indent = pen.height * rng.uniform(0.8, 2.5) * (align is None and rng.random() < 0.5)
    for number in range(count):
        if y + pen.height > bottom:
            return bottom
        start = 0 if number else indent
        span = (left, right - start) if pen.face.script.direction == "rtl" else (left + start, right)
        share = 1.08 if align is None else rng.uniform(0.55, 1)
        is_last = 0 < number == count - 1 and rng.random() < 0.7
        line = pen.line(rng, (span[1] - span[0]) * (rng.uniform(0.05, 0.8) if is_last else share))
        is_marked = rng.random() < 0.02
        if is_marked:
            marked = sorted(rng.uniform(*span, 2))
            sheet.fill((marked[0], y, marked[1], y + 1.1 * pen.height), any_colour(rng), rng.uniform(0.3, 0.6))
        ends = sheet.write(pen, line, span, y + pen.height / 2, (align or 0) if is_last else align)
        if ends and rng.random() < 0.02:
            sheet.rule((ends[0], y + pen.height), (ends[1], y + pen.height), pen.colour, pen.height / 20)
        y += pitch
    return y


def heading(shop: Workshop, pen: Pen, span: Span, y: float, largest: float = 2.2) -> float:
    """A larger line, at times on a banner or over a rule. Returns the row below it."""
    sheet = shop.sheet
    rng = shop.sheet.rng
    big = replace(
        pen.scaled(between(rng, 1, largest)),
        face=shop.like_face(),
        weight=max(rng.uniform(-0.04, 0.05), 0),
        breadth=between(rng, 0.7, 1.25),
    )
    pad = big.height * rng.uniform(0.05, 0.45)
    bottom = y + big.height + 2 * pad
    if rng.random() < 0.18:
        banner = pen.colour if rng.random() < 0.6 else any_colour(rng)
        sheet.fill((span[0], y, span[1], bottom), banner)
        big = replace(big, colour=colour_against(rng, banner))
    elif rng.random() < 0.35:
        sheet.rule((span[0], bottom), (span[1], bottom), pen.colour, between(rng, 1, 3))
    sheet.begin_region()
    line = big.line(rng, (span[1] - span[0]) * min(rng.uniform(0.15, 1.5), 1))
    sheet.write(big, line, (span[0] + 2, span[1] - 2), (y + bottom) / 2, pick(rng, (0.5, 0.5, None)))
    sheet.begin_region()
    return bottom + pen.height * rng.uniform(0.1, 0.5)


def _running_head(shop: Workshop, pen: Pen, area: Area) -> float:
    sheet = shop.sheet
    rng = shop.sheet.rng
    (left, top, right, _) = area
    for number, span in enumerate(columns_of((left, right), 3, 2 * pen.height, pen)):
        if rng.random() < 0.6:
            sheet.begin_region()
            line = pen.face.number(rng) if rng.random() < 0.45 else pen.line(rng, (span[1] - span[0]) * rng.random())
            sheet.write(pen, line, span, top + pen.height / 2, number / 2)
    if rng.random() < 0.5:
        sheet.rule((left, top + 1.25 * pen.height), (right, top + 1.25 * pen.height), pen.colour)
    return top + pen.height * rng.uniform(1.5, 2.6)


def _column(shop: Workshop, pen: Pen, area: Area, pitch: float, headings: float, align: float | None) -> None:
    sheet = shop.sheet
    rng = shop.sheet.rng
    (left, y, right, bottom) = area
    sheet.begin_region()
    while y + pen.height < bottom:
        kind = rng.random()
        if kind < headings and y + 4 * pen.height < bottom:
            y = heading(shop, pen, (left, right), y)
        elif kind > 0.92:
            end = min(y + (right - left) * rng.uniform(0.2, 0.7), bottom)
            shop.art.add_photograph(sheet, (left, y, right, end))
            sheet.begin_region()
            y = end + 0.4 * pen.height
        other = replace(pen, face=shop.any_face()) if rng.random() < 0.06 else pen
        own_pitch = max(pitch, 1.3 * pen.height) if other is not pen else pitch
        y = paragraph(sheet, other, (left, y, right, bottom), own_pitch, int(rng.integers(1, 11)), align)
        y += pitch * rng.uniform(0, 1) * (rng.random() < 0.3)


def book(shop: Workshop, pen: Pen, area: Area) -> None:
    sheet = shop.sheet
    rng = shop.sheet.rng
    (left, top, right, bottom) = area
    has_note, has_foot = rng.random() < 0.2, rng.random() < 0.4
    if has_note:
        left += 3 * pen.height
    if rng.random() < 0.6:
        top = _running_head(shop, pen, (left, top, right, bottom))
    count = 2 if right - left > 24 * pen.height and rng.random() < 0.3 else 1
    pitch = usual_pitch(sheet, pen)
    align = pick(rng, (None, None, None, 0, 0, 0.5))
    end = bottom - 2 * pen.height * has_foot if rng.random() < 0.8 else rng.uniform(top, bottom)
    for span in columns_of((left, right), count, pen.height * rng.uniform(1.6, 4), pen):
        _column(shop, pen, (span[0], top, span[1], end), pitch, 0.12, align)
    if has_foot:
        sheet.begin_region()
        sheet.write(pen, pen.face.number(rng), (left, right), bottom - pen.height / 2, pick(rng, (0, 0.5, 0.5, 1)))
    if has_note:
        sheet.begin_region()
        x = left - pen.height * rng.uniform(1.5, 2.6)
        reach = (bottom - top) * rng.uniform(0.15, 0.4)
        turn = pick(rng, (-90, 90))
        sheet.write(pen, pen.line(rng, 2 * reach), (x - reach, x + reach), (top + bottom) / 2, 0.5, turn)


def newspaper(shop: Workshop, pen: Pen, area: Area) -> None:
    sheet = shop.sheet
    rng = shop.sheet.rng
    (left, top, right, bottom) = area
    for _ in range(rng.integers(3)):
        top = heading(shop, pen, (left, right), top, min(100 / pen.height, 4.5))
    is_ruled = rng.random() < 0.45
    pitch = min(usual_pitch(sheet, pen), usual_pitch(sheet, pen))
    narrowest = 0.3 if pen.face.script.joins else (0.9 if is_ruled else 1.3)
    gutter = pen.height * narrowest * between(rng, 1, 3 if pen.face.script.joins else 2.2)
    headings = rng.uniform(0, 0.4)
    count = max(round((right - left) / (pen.height * between(rng, 7, 17))), 1)
    for span in columns_of((left, right), count, gutter, pen):
        start = top + pitch * rng.random() * rng.integers(2)
        _column(shop, pen, (span[0], start, span[1], bottom), pitch, headings, None)
        for x in (span[0] - gutter / 2, span[1] + gutter / 2) if is_ruled else ():
            sheet.rule((x, top), (x, bottom), pen.colour, pen.height / 16)


def verse(shop: Workshop, pen: Pen, area: Area) -> None:
    sheet = shop.sheet
    rng = shop.sheet.rng
    (left, y, right, bottom) = area
    halves = columns_of((left, right), 2, pen.height * between(rng, 1.1, 5), pen)
    pitch = usual_pitch(sheet, pen)
    is_ruled = rng.random() < 0.25
    while y + pen.height < bottom:
        if rng.random() < 0.1:
            y = heading(shop, pen, halves[0] if rng.random() < 0.3 else (left, right), y, 1.5)
        quarter = (right - left) / 4
        for span in halves if rng.random() < 0.88 else [(left + quarter, right - quarter)]:
            sheet.write(pen, pen.line(rng, 1.08 * (span[1] - span[0])), span, y + pen.height / 2, None)
        y += pitch
    if is_ruled:
        sheet.rule(((left + right) / 2, area[1]), ((left + right) / 2, bottom), pen.colour)


def table(shop: Workshop, pen: Pen, area: Area) -> None:
    sheet = shop.sheet
    rng = shop.sheet.rng
    (left, top, right, bottom) = area
    top = heading(shop, pen, (left, right), top)
    count = int(np.clip((right - left) / pen.height / between(rng, 4, 10), 2, 7))
    spans = columns_of((left, right), count, 0, pen)
    has_numbers = rng.random(count) < 0.35
    has_rows, has_columns = rng.random(2) < 0.65
    pad = pen.height * (0.35 if has_columns else 0.9)
    align = pick(rng, (0, 0.5))
    rows = np.arange(top, bottom, pen.height * rng.uniform(1.5, 2.8))
    for above, below in pairwise(rows):
        if rng.random() < 0.12:
            sheet.fill((left, above, right, below), any_colour(rng), 0.25)
        for span, is_number in zip(spans, has_numbers, strict=True):
            width = (span[1] - span[0] - 2 * pad) * rng.uniform(0.3, 1)
            line = pen.face.number(rng) if is_number else pen.line(rng, width)
            sheet.write(pen, line, (span[0] + pad, span[1] - pad), (above + below) / 2, align)
    for y in rows if has_rows else ():
        sheet.rule((left, y), (right, y), pen.colour)
    for x in np.unique(spans) if has_columns and len(rows) else ():
        sheet.rule((x, top), (x, rows[-1]), pen.colour)


def _labelled_rows(shop: Workshop, pen: Pen, area: Area, is_form: bool) -> None:
    """A title at the start of each row, and a page number or an answer at its end, at times with a leader."""
    sheet = shop.sheet
    rng = shop.sheet.rng
    (left, top, right, bottom) = area
    top = heading(shop, pen, (left, right), top)
    answers = replace(pen, face=shop.any_face()) if is_form else pen
    has_leaders = rng.random() < 0.75
    gap = pen.height * rng.uniform(0.15, 0.7)
    for y in np.arange(top + pen.height, bottom - pen.height, max(usual_pitch(sheet, pen), 1.4 * pen.height)):
        width = (right - left) * rng.uniform(0.1, 0.4 if is_form else 0.7)
        title = sheet.write(pen, pen.line(rng, width), (left, right), y, 0)
        if not title:
            continue
        is_rtl = pen.face.script.direction == "rtl"
        rest = (left, title[0] - 2 * pen.height) if is_rtl else (title[1] + 2 * pen.height, right)
        entry = answers.line(rng, (rest[1] - rest[0]) * rng.random()) if is_form else pen.face.number(rng)
        ends = sheet.write(answers, entry, rest, y, 0.5 if is_form else 1)
        if not (ends and has_leaders):
            continue
        if is_form:
            sheet.dashes((rest[0], y + 0.6 * pen.height), (rest[1], y + 0.6 * pen.height), pen.colour, pen.height / 2)
        else:
            start, end = (ends[1], title[0]) if is_rtl else (title[1], ends[0])
            row = y + pen.height * rng.uniform(0.1, 0.45)
            sheet.dashes((start + gap, row), (end - gap, row), pen.colour, pen.height)


def contents(shop: Workshop, pen: Pen, area: Area) -> None:
    _labelled_rows(shop, pen, area, is_form=False)


def form(shop: Workshop, pen: Pen, area: Area) -> None:
    _labelled_rows(shop, pen, area, is_form=True)
