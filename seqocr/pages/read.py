"""Read a page: choose its way up and its model, then read its lines in order."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from seqocr.imaging.ink import Grey
from seqocr.lines.recogniser import Recogniser
from seqocr.pages.doubt import is_sure, is_text
from seqocr.pages.lines import FoundLine
from seqocr.pages.order import Placed, in_reading_order
from seqocr.pages.rules import RuleReader, RuleReading
from seqocr.pages.segment import Sheet, lines_of
from seqocr.pages.skew import View
from seqocr.pages.surround import with_plain_surround
from seqocr.results import Character, Line, Word

_TRIAL_LINES = 4
_CLEARLY_UPRIGHT = 0.93
_UPRIGHT_BIAS = 0.02
# What the models give for pictures and stains. Short scraps are held to more, being easier to imagine.
_LEAST_CONFIDENCE = 0.55
_LEAST_CONFIDENCE_OF_A_SCRAP = 0.7
_LEAST_CONFIDENCE_OF_A_NEIGHBOUR = 0.88
_SCRAP_LENGTH = 4
_STRIP_ASPECT, _SMALLEST_PHOTOGRAPH = 3, 450
_BREAK_EVEN, _MOSTLY = 0.75, 0.85  # a confidence, and a share of the lines
_LARGEST_GRAIN, _LONGEST_GRAIN = 7, 8  # in pixels of text size, and in text sizes


def _in_source(line: Line, view: View, size: tuple[int, int]) -> Line:
    boxes = iter(
        view.source_boxes(
            [line.box, *(word.box for word in line.words), *(char.box for char in line.characters)], *size
        )
    )
    return replace(
        line,
        box=next(boxes),
        words=tuple(Word(word.text, next(boxes), word.confidence) for word in line.words),
        characters=tuple(Character(char.text, next(boxes), char.confidence) for char in line.characters),
    )


def _is_one_line(sheet: Sheet, found: Sequence[FoundLine]) -> bool:
    """A loosely cropped line has parts of its neighbours, but the edge of the image cuts through those."""
    if abs(sheet.degrees) > 45:  # a word or a number can look like lines on their side
        return max(line.box[2] - line.box[0] for line in found) < 8 * found[0].size
    if len(found) > 8:
        return False
    boxes = sheet.view.source_boxes([line.box for line in found], *sheet.image.size)
    ink = [int(line.own.sum()) for line in found]
    main = found[int(np.argmax(ink))]
    for line, (_, top, _, bottom), amount in zip(found, boxes, ink, strict=True):
        is_cut = (top == 0 and line.own[: len(line.own) // 8 + 1].any()) or (
            bottom == sheet.image.height and line.own[-len(line.own) // 8 :].any()
        )
        if (
            abs(line.centre - main.centre) > main.size
            and not (is_cut and amount < 0.75 * max(ink))
            and amount > 0.06 * max(ink)
        ):
            return False
    return True


def _best_fit(sheet: Sheet, found: Sequence[FoundLine], models: Sequence[Recogniser]) -> tuple[Recogniser, bool]:
    """The model that reads the longest lines best, and whether it reads them better upside down."""
    longest = sorted(found, key=lambda line: (line.box[0] - line.box[2]) / line.size)[:_TRIAL_LINES]
    crops = [sheet.crop(line)[0] for line in longest]

    def fit(model: Recogniser, turned: bool) -> float:
        fits = [model.fit(model.read(crop[::-1, ::-1] if turned else crop, "dark")) for crop in crops]
        return float(np.mean(fits)) - _UPRIGHT_BIAS * turned

    upright = {(model, False): fit(model, False) for model in models}
    # Many Tifinagh letters turn into others, so even a good fit proves nothing there.
    if max(upright.values()) < _CLEARLY_UPRIGHT or max(upright, key=upright.__getitem__)[0].direction == "ltr":
        upright |= {(model, True): fit(model, True) for model in models}
    return max(upright, key=upright.__getitem__)


def _is_grain(line: FoundLine, view: View) -> bool:
    """Coarse paper yields hundreds of scraps that are too small to read."""
    return line.size * view.scale <= _LARGEST_GRAIN and line.box[2] - line.box[0] < _LONGEST_GRAIN * line.size


def _merit(reading: RuleReading) -> float:
    """Text adds to it, and scraps take from it."""
    return sum(len(line.text) * (line.confidence - _BREAK_EVEN) - 1 for line in reading.lines)


def read_page(grey: Grey, options: RuleReader, insist: bool = False) -> RuleReading | None:
    """None if the layout is `auto` and the image seems one line. With `insist`, its lines are read all the same."""
    whole = _read_sheet(grey, options, insist)
    if whole is None or sum(is_sure([line]) for line in whole.lines) > _MOSTLY * len(whole.lines):
        return whole
    plain = with_plain_surround(grey) if min(grey.shape) >= _SMALLEST_PHOTOGRAPH else None
    trimmed = None if plain is None else _read_sheet(plain, replace(options, layout="page"))
    return trimmed if trimmed and trimmed.lines and _merit(trimmed) > _merit(whole) else whole


def _read_sheet(grey: Grey, options: RuleReader, insist: bool = False) -> RuleReading | None:
    sheet, may_be_line = Sheet.of(grey, options.polarity), options.layout == "auto"
    if sheet and may_be_line and sheet.size <= _LARGEST_GRAIN and grey.shape[1] > _STRIP_ASPECT * len(grey):
        return None  # a line on coarse paper, whose grain would take seconds to lay out
    layout = sheet.layout() if sheet else []
    found = list(lines_of(layout))
    if sheet is None or not found:
        return None if may_be_line and sheet is None else RuleReading(options.models[0])
    if (seems_one_line := may_be_line and _is_one_line(sheet, found)) and not (insist and len(found) > 1):
        return None
    is_settled = seems_one_line and len(options.models) == 1
    model, turned = (options.models[0], False) if is_settled else _best_fit(sheet, found, options.models)
    upright = replace(sheet, degrees=sheet.degrees + 180) if turned else sheet

    def read(found: FoundLine) -> Placed | None:
        if _is_grain(found, upright.view):
            return None
        crop, view = upright.crop(found)
        line = model.read(crop, "dark", options.alternatives)
        if line is None or not any(map(str.isalnum, line.text)):
            return None
        if line.confidence < (_LEAST_CONFIDENCE if len(line.text) > _SCRAP_LENGTH else _LEAST_CONFIDENCE_OF_A_SCRAP):
            return None
        return Placed(found, _in_source(line, view, upright.image.size), ((crop, line.text),))

    placed = in_reading_order(upright.layout() if turned else layout, read, model.direction)
    if seems_one_line and placed:  # a neighbour that the edge cuts through reads badly
        least = min(_LEAST_CONFIDENCE_OF_A_NEIGHBOUR, max(item.line.confidence for item in placed) - 0.03)
        placed = [item for item in placed if item.line.confidence >= least]
    lines, crops = [item.line for item in placed], [crop for item in placed for crop in item.crops]
    return RuleReading(model, lines, crops, upright.degrees) if is_text(lines, grey) else RuleReading(model)
