"""Layouts of print on paper. Each fills an area of a sheet, in reading order."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from seqocr.datasets.synth.pages.art import Art
from seqocr.datasets.synth.pages.faces import BULLETS, LEADERS, Face, MixedFace, with_marker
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

    def mixed(self, host: Face, share: float) -> Face:
        """The face with words of up to two other scripts in its lines, or as it is if there is no other."""
        guests = {face.script.name: face for face in (self.any_face() for _ in range(8)) if face.has_words}
        guests.pop(host.script.name, None)
        if not (guests and host.has_words):
            return host
        return MixedFace(host, list(guests.values())[: pick(self.sheet.rng, (1, 2, 2))], share, self.sheet.rng)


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
            marked = sorted(rng.uniform(min(span), max(span), 2))
            sheet.fill((marked[0], y, marked[1], y + 1.1 * pen.height), any_colour(rng), rng.uniform(0.3, 0.6))
        ends = sheet.write(pen, line, span, y + pen.height / 2, (align or 0) if is_last else align)
        if ends and rng.random() < 0.02:
            sheet.stroke((ends[0], y + pen.height), (ends[1], y + pen.height), pen.colour, pen.height / 20)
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
    elif rng.random() < 0.06:
        sheet.screen((span[0], y, span[1], bottom), pen.colour, max(big.height / 7, 2.2), rng.uniform(0.1, 0.3))
    elif rng.random() < 0.08:
        sheet.frame((span[0], y, span[1], bottom), pen.colour, between(rng, 1, 3))
    elif rng.random() < 0.35:
        sheet.rule((span[0], bottom), (span[1], bottom), pen.colour, between(rng, 1, 3))
    sheet.begin_region()
    line = big.line(rng, (span[1] - span[0]) * min(rng.uniform(0.15, 1.5), 1))
    sheet.write(big, line, (span[0] + 2, span[1] - 2), (y + bottom) / 2, pick(rng, (0.5, 0.5, None)))
    sheet.begin_region()
    return bottom + pen.height * rng.uniform(0.1, 0.5)


def _label_pen(shop: Workshop, pen: Pen) -> Pen:
    """Page and note numbers are often smaller than the text, or in another face."""
    rng = shop.sheet.rng
    face = pen.face if pen.face.has_words and rng.random() < 0.7 else shop.like_face()
    least = 8 / (0.5 if face.script.joins else 1)
    return replace(pen, face=face, height=max(pen.height * between(rng, 0.7, 1.3), least), spacing=0)


def _running_head(shop: Workshop, pen: Pen, area: Area) -> float:
    sheet = shop.sheet
    rng = shop.sheet.rng
    (left, top, right, _) = area
    numbers = _label_pen(shop, pen)
    for number, span in enumerate(columns_of((left, right), 3, 2 * pen.height, pen)):
        if rng.random() < 0.7:
            sheet.begin_region()
            if rng.random() < 0.55:
                sheet.write(numbers, numbers.face.label(rng), span, top + pen.height / 2, number / 2)
            else:
                sheet.write(
                    pen, pen.line(rng, (span[1] - span[0]) * rng.random()), span, top + pen.height / 2, number / 2
                )
    y = top + pen.height * rng.uniform(0.95, 1.3)
    for _ in range(pick(rng, (0, 0, 1, 1, 2, 3))):
        sheet.rule((left, y), (right, y), pen.colour, between(rng, 1, 3))
        y += between(rng, 3, 8)
    return y + pen.height * rng.uniform(0.2, 1.4)


def _after(span: Span, width: float, pen: Pen) -> Span:
    """What is left of a span after so many pixels at the side where reading starts."""
    return (span[0], span[1] - width) if pen.face.script.direction == "rtl" else (span[0] + width, span[1])


def _items(shop: Workshop, pen: Pen, area: Area, pitch: float, count: int) -> float:
    """A list or notes. Numbers stand close to their text or hang well before it. Returns the row below."""
    sheet = shop.sheet
    rng = shop.sheet.rng
    (left, y, right, bottom) = area
    bullet = pen.face.sign(rng, BULLETS) if rng.random() < 0.25 else None
    is_hanging = not bullet and rng.random() < 0.65
    gap = rng.uniform(0.2, 0.6) if pen.face.script.joins and not bullet else rng.uniform(0.4, 1)
    numbers = _label_pen(shop, pen)
    for _ in range(count):
        if y + pen.height > bottom or right - left < 8 * pen.height:
            break
        marker = bullet or (numbers if is_hanging else pen).face.label(rng)
        indent = marker.ink.shape[1] * numbers.height * pen.breadth / numbers.face.size
        indent += pen.height * (rng.uniform(0.8, 2.2) if pen.face.script.joins else rng.uniform(1.3, 3))
        rest = _after((left, right), indent, pen)
        line = pen.line(rng, (rest[1] - rest[0]) * rng.uniform(0.3, 1))
        if is_hanging:
            sheet.write(numbers, marker, (left, right), y + pen.height / 2, 0)
            sheet.write(pen, line, rest, y + pen.height / 2, 0)
        else:
            sheet.write(pen, with_marker(pen.face, marker, line, gap), (left, right), y + pen.height / 2, 0)
        y = paragraph(sheet, pen, (rest[0], y + pitch, rest[1], bottom), pitch, pick(rng, (0, 0, 1, 2)), 0)
    return y


def _beside(shop: Workshop, pen: Pen, area: Area, pitch: float) -> float:
    """A few lines that run round a figure or a boxed heading. Returns the row below them."""
    sheet = shop.sheet
    rng = shop.sheet.rng
    (left, top, right, bottom) = area
    is_figure = rng.random() < 0.4
    count = int(rng.integers(3, 9) if is_figure else rng.integers(1, 4))
    end = min(top + (count - 1) * pitch + 1.15 * pen.height, bottom)
    width = (right - left) * rng.uniform(0.2, 0.5)
    gap = pen.height * between(rng, 0.12, 0.8)
    is_left = rng.random() < 0.5 if is_figure else pen.face.script.direction == "ltr"
    box = (left, left + width) if is_left else (right - width, right)
    rest = (box[1] + gap, right) if is_left else (left, box[0] - gap)
    sheet.begin_region()
    if is_figure:
        shop.art.add_figure(sheet, (box[0], top, box[1], end), pen.colour)
    else:
        frame = box[0], top - 0.15 * pen.height, box[1], end
        title = replace(pen.scaled(between(rng, 0.9, 1 + 0.3 * count)), weight=rng.uniform(0, 0.04))
        if rng.random() < 0.25:
            sheet.fill(frame, pen.colour)
            title = replace(title, colour=colour_against(rng, pen.colour))
        else:
            sheet.frame(frame, pen.colour, between(rng, 1, 2.5))
        sheet.write(title, title.line(rng, width), (box[0] + gap, box[1] - gap), (frame[1] + end) / 2, 0.5)
    sheet.begin_region()
    for row in range(count):
        if (y := top + row * pitch + pen.height / 2) < bottom:
            sheet.write(pen, pen.line(rng, 1.08 * (rest[1] - rest[0])), rest, y, None)
    return top + count * pitch + 0.15 * pen.height


def _column(shop: Workshop, pen: Pen, area: Area, pitch: float, headings: float, align: float | None) -> None:
    sheet = shop.sheet
    rng = shop.sheet.rng
    (left, y, right, bottom) = area
    sheet.begin_region()
    while y + pen.height < bottom:
        kind = rng.random()
        if kind < headings and y + 4 * pen.height < bottom:
            y = heading(shop, pen, (left, right), y)
        elif kind > 0.9:
            end = min(y + (right - left) * rng.uniform(0.25, 0.9), bottom)
            inset = (right - left) * max(rng.uniform(-0.3, 0.3), 0)
            shop.art.add_figure(sheet, (left + inset, y, right - inset, end), pen.colour)
            sheet.begin_region()
            y = end + 0.4 * pen.height
        elif kind > 0.78 and right - left > 9 * pen.height:
            y = _beside(shop, pen, (left, y, right, bottom), pitch)
        elif kind > 0.68:
            y = _items(shop, pen, (left, y, right, bottom), pitch, int(rng.integers(2, 7)))
        other = pen
        if (style := rng.random()) < 0.05:
            other = replace(pen, face=shop.any_face())
        elif style < 0.17:
            other = replace(pen, face=shop.mixed(pen.face, rng.uniform(0.15, 0.4)))
        own_pitch = max(pitch, 1.3 * pen.height) if other is not pen else pitch
        y = paragraph(sheet, other, (left, y, right, bottom), own_pitch, int(rng.integers(1, 11)), align)
        y += pitch * rng.uniform(0, 1) * (rng.random() < 0.3)


def _stretched(pen: Pen, sheet: Sheet) -> Pen:
    """The pen with the wide spaces of badly justified prose, or of verse."""
    return replace(pen, spacing=between(sheet.rng, 0.3, 1.6) * (1 if pen.face.script.joins else 1.8))


def book(shop: Workshop, pen: Pen, area: Area) -> None:
    sheet = shop.sheet
    rng = shop.sheet.rng
    (left, top, right, bottom) = area
    has_note, has_foot = rng.random() < 0.2, rng.random() < 0.6
    if has_note:
        left += 3 * pen.height
    if rng.random() < 0.6:
        top = _running_head(shop, pen, (left, top, right, bottom))
    count = 2 if right - left > 24 * pen.height and rng.random() < 0.3 else 1
    pitch = usual_pitch(sheet, pen)
    align = pick(rng, (None, None, None, 0, 0, 0.5))
    end = bottom - 2 * pen.height * has_foot if rng.random() < 0.8 else rng.uniform(top, bottom)
    body = _stretched(pen, sheet) if count == 1 and align is None and rng.random() < 0.3 else pen
    for span in columns_of((left, right), count, pen.height * between(rng, 1, 4), pen):
        _column(shop, body, (span[0], top, span[1], end), pitch, 0.12, align)
    if has_foot:
        sheet.begin_region()
        numbers = _label_pen(shop, pen)
        sheet.write(
            numbers, numbers.face.label(rng), (left, right), bottom - pen.height / 2, pick(rng, (0, 0.5, 0.5, 1))
        )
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
    rules = pick(rng, (0, 0, 0, 1, 1, 1, 2))
    narrowest = (0.22 if rules else 0.3) if pen.face.script.joins else (0.45 if rules else 0.95)
    gutter = pen.height * narrowest * between(rng, 1, 3.2 if pen.face.script.joins or rules else 2.2) + 2 * rules
    headings = rng.uniform(0, 0.4)
    spans = columns_of((left, right), max(round((right - left) / (pen.height * between(rng, 6, 15))), 1), gutter, pen)
    pitch = min(usual_pitch(sheet, pen), usual_pitch(sheet, pen))
    is_uniform = rng.random() < 0.6
    for span in spans:
        scale = 1 if is_uniform else between(rng, 0.85, 1.2)
        start = top + pitch * rng.random() * (not is_uniform or rng.random() < 0.3)
        _column(shop, pen.scaled(scale), (span[0], start, span[1], bottom), pitch * scale, headings, None)
    for x in [left - gutter / 2, *(span[1] + gutter / 2 for span in spans)] if rules else ():
        _column_rule(sheet, pen, x, (top, bottom), gutter, rules)


def _column_rule(sheet: Sheet, pen: Pen, x: float, rows: Span, gutter: float, count: int) -> None:
    """One or two upright rules, anywhere within a gutter around `x`."""
    rng = sheet.rng
    offsets = [rng.uniform(-0.3, 0.3)] if count == 1 else np.array([-1, 1]) * rng.uniform(0.15, 0.42)
    colour = pen.colour + (sheet.ground((x, rows[0], x + 1, rows[1])) - pen.colour) * max(rng.uniform(-1, 0.6), 0)
    thickness, is_dashed = min(pen.height * between(rng, 0.03, 0.14), gutter / 3), rng.random() < 0.12
    for offset in offsets:
        sheet.rule((x + offset * gutter, rows[0]), (x + offset * gutter, rows[1]), colour, thickness, is_dashed)


def verse(shop: Workshop, pen: Pen, area: Area) -> None:
    sheet = shop.sheet
    rng = shop.sheet.rng
    (left, y, right, bottom) = area
    if rng.random() < 0.5:
        y = _running_head(shop, pen, area)
    rules = pick(rng, (0, 0, 0, 1, 2))
    gutter = pen.height * (between(rng, 0.4, 2) if rules else between(rng, 1, 5))
    quarter = (right - left) * rng.uniform(0.1, 0.25)
    pitch = usual_pitch(sheet, pen)
    body = _stretched(pen, sheet) if not rules and rng.random() < 0.5 else pen
    while y + pen.height < bottom:
        if rng.random() < 0.3:
            y = heading(shop, pen, (left, right), y, 1.5)
        has_halves = rng.random() < 0.7
        spans = columns_of((left, right), 2, gutter, pen) if has_halves else [(left + quarter, right - quarter)]
        rows = np.arange(y + pen.height / 2, bottom - pen.height / 2, pitch)[: rng.integers(1, 9)]
        for row in rows:
            for span in spans:
                sheet.write(body, body.line(rng, 1.05 * (span[1] - span[0])), span, row, None)
        end = y + len(rows) * pitch
        if rules and has_halves and len(rows):
            _column_rule(sheet, pen, (left + right) / 2, (y - 0.2 * pen.height, end), gutter, rules)
        y = end + pitch * rng.uniform(0.1, 1)


def table(shop: Workshop, pen: Pen, area: Area) -> None:
    sheet = shop.sheet
    rng = shop.sheet.rng
    (left, top, right, bottom) = area
    top = heading(shop, pen, (left, right), top)
    count = int(np.clip((right - left) / pen.height / between(rng, 3, 9), 2, 9))
    has_numbers = rng.random(count) < pick(rng, (0.2, 0.4, 0.7, 1))
    widths = rng.uniform(0.7, 1.3, count) * np.where(has_numbers, rng.uniform(0.4, 1), 1)
    edges = left + (right - left) * np.concatenate([[0], widths.cumsum()]) / widths.sum()
    step = -1 if pen.face.script.direction == "rtl" else 1
    columns = list(zip(pairwise(edges), has_numbers, strict=True))[::step]
    has_rows, has_columns = rng.random(2) < 0.7
    pad = pen.height * (between(rng, 0.1, 0.5) if has_columns else between(rng, 0.55, 1)) + 1
    align = pick(rng, (0, 0.5))
    pitch = pen.height * rng.uniform(1.15, 1.6)
    padding = pen.height * between(rng, 0.15, 1.4)
    numbers = _label_pen(shop, pen)
    rows = [top]
    while (below := rows[-1] + (depth := pick(rng, (1, 1, 1, 1, 2, 3))) * pitch + padding) < bottom:
        if rng.random() < 0.12:
            sheet.fill((left, rows[-1], right, below), any_colour(rng), 0.25)
        for (start, end), is_number in columns:
            lines = 0 if rng.random() < 0.08 else 1 if is_number else int(rng.integers(1, depth + 1))
            own = numbers if is_number else pen
            for row in range(lines):
                width = (end - start - 2 * pad) * min(rng.uniform(0.3, 1.5), 1.1)
                line = own.face.label(rng, rng.random() < 0.3) if is_number else pen.line(rng, width)
                y = (rows[-1] + below) / 2 + (row - (lines - 1) / 2) * pitch
                sheet.write(own, line, (start + pad, end - pad), y, align)
        rows.append(below)
    thickness = between(rng, 0.7, 2.2)
    for y in rows if has_rows else ():
        sheet.rule((left, y), (right, y), pen.colour, thickness)
    for x in edges if has_columns and rows[1:] else ():
        sheet.rule((x, top), (x, rows[-1]), pen.colour, thickness)


def glossary(shop: Workshop, pen: Pen, area: Area) -> None:
    """Entries that give a word in two or three scripts."""
    sheet = shop.sheet
    rng = shop.sheet.rng
    (left, top, right, bottom) = area
    count = 2 if right - left > 30 * pen.height and rng.random() < 0.4 else 1
    for span in columns_of((left, right), count, 2 * pen.height, pen):
        y = top
        while y + pen.height < bottom:
            host = pen.face if rng.random() < 0.5 else shop.any_face()
            own = replace(pen, face=shop.mixed(host, 0.5))
            sheet.begin_region()
            pitch = max(usual_pitch(sheet, own), (1.2 if host.script.joins else 1.8) * pen.height)
            y = paragraph(sheet, own, (span[0], y, span[1], bottom), pitch, int(rng.integers(2, 7)), 0)


def numbers(shop: Workshop, pen: Pen, area: Area) -> None:
    """Numbers, letters and words that stand far from any other text, and rows of ornaments, which are not text."""
    sheet = shop.sheet
    rng = shop.sheet.rng
    (left, y, right, bottom) = area
    while y + 3 * pen.height < bottom:
        own = _label_pen(shop, replace(pen.scaled(between(rng, 0.8, 1.8)), face=shop.any_face()))
        if rng.random() < 0.1:
            start = rng.uniform(left, right - 4 * pen.height) if right - left > 4 * pen.height else left
            shop.art.add_ornament(sheet, (start, y, start + 4 * pen.height, y + pen.height), pen.colour)
        else:
            count = max(int((right - left) / own.height / between(rng, 5, 14)), 1)
            for span in columns_of((left, right), count, 2 * own.height, own):
                sheet.begin_region()
                line = own.face.label(rng, rng.random() < 0.7) if rng.random() < 0.85 else own.line(rng, 0)
                sheet.write(own, line, span, y + own.height / 2, rng.random())
        y += max(own.height, pen.height) * between(rng, 1.6, 6)


def _labelled_rows(shop: Workshop, pen: Pen, area: Area, is_form: bool) -> None:
    """A title at the start of each row, and a page number or an answer at its end, at times with a leader."""
    sheet = shop.sheet
    rng = shop.sheet.rng
    (left, top, right, bottom) = area
    top = heading(shop, pen, (left, right), top)
    answers = replace(pen, face=shop.any_face()) if is_form else _label_pen(shop, pen)
    has_leaders = rng.random() < 0.75
    gap = pen.height * between(rng, 0.08, 0.7)
    drop = pen.height * rng.uniform(-0.05, 0.45)
    typed = pen.face.sign(rng, LEADERS) if rng.random() < 0.6 else None
    spacing = between(rng, 0.02, 0.4)
    for y in np.arange(top + pen.height, bottom - pen.height, max(usual_pitch(sheet, pen), 1.4 * pen.height)):
        width = (right - left) * rng.uniform(0.1, 0.4 if is_form else 0.7)
        title = sheet.write(pen, pen.line(rng, width), (left, right), y, 0)
        if not title:
            continue
        is_rtl = pen.face.script.direction == "rtl"
        rest = (left, title[0] - 2 * pen.height) if is_rtl else (title[1] + 2 * pen.height, right)
        entry = answers.line(rng, (rest[1] - rest[0]) * rng.random()) if is_form else answers.face.label(rng)
        ends = sheet.write(answers, entry, rest, y, 0.5 if is_form else 1)
        if not (ends and has_leaders):
            continue
        if is_form and rng.random() < 0.4:  # a blank between the two
            start, end = (ends[1], title[0]) if is_rtl else (title[1], ends[0])
            sheet.stroke((start + gap, y + 0.5 * pen.height), (end - gap, y + 0.5 * pen.height), pen.colour)
        elif is_form:
            sheet.dashes((rest[0], y + 0.6 * pen.height), (rest[1], y + 0.6 * pen.height), pen.colour, pen.height / 2)
        else:
            start, end = (ends[1], title[0]) if is_rtl else (title[1], ends[0])
            if typed:
                sheet.repeat(pen, typed, (start + gap, end - gap), y + drop, spacing)
            else:
                sheet.dashes((start + gap, y + drop), (end - gap, y + drop), pen.colour, pen.height)


def contents(shop: Workshop, pen: Pen, area: Area) -> None:
    _labelled_rows(shop, pen, area, is_form=False)


def form(shop: Workshop, pen: Pen, area: Area) -> None:
    _labelled_rows(shop, pen, area, is_form=True)
