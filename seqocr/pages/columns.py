"""Find the gutters between lines, and the columns and rows that they make."""

from collections.abc import Sequence
from statistics import median

import numpy as np

from seqocr.pages.straightened import SHORTEST_PROSE, StraightLine, StraightLines, total_width, usual_height

_SHEARS = (0, 0.015, -0.015, 0.035, -0.035, 0.06, -0.06, 0.1, -0.1)  # a photograph's gutters lean
_MOST_RISE = 0.45  # a cell no larger than its neighbours that stands between two rows belongs before the lower one
_OVERSHOOT = 0.2  # of a band past its ink, in line heights
_WIDEST_CUT_GUTTER = 2.5
_CUT_COLUMN_WIDTH = 0.4  # against the column beside it


def best_gutter(items: StraightLines) -> tuple[float, list[int]] | None:
    """Its x, and each item's side of it: -1, 1, or 0 for one that crosses. None if no lines stand side by side."""
    heights = np.array([item.height for item in items])
    starts = np.array([(item.start + min(_OVERSHOOT * item.height, item.width / 3), item.path[0, 1]) for item in items])
    ends = np.array([(item.end - min(_OVERSHOOT * item.height, item.width / 3), item.path[-1, 1]) for item in items])
    is_beside = np.abs(ends[:, None, 1] - starts[:, 1]) < 0.5 * (heights[:, None] + heights)
    before, after = np.nonzero(is_beside & (ends[:, None, 0] < starts[:, 0]))
    if not before.size:
        return None
    choices = []
    for shear in _SHEARS:
        lefts, rights = starts @ (1, -shear), ends @ (1, -shear)
        places = np.unique(np.concatenate([rights[before] + 1e-6, lefts[after] - 1e-6]))
        parted = np.sort(rights[before]).searchsorted(places) - np.sort(lefts[after]).searchsorted(places)
        crossing = np.sort(lefts).searchsorted(places) - np.sort(rights).searchsorted(places)
        best = int(np.where(parted > 0, crossing, len(items)).argmin())
        sides = (lefts > places[best]).astype(int) - (rights < places[best])
        if sides.min() < 0 < sides.max():
            choices.append((crossing[best] + 15 * abs(shear), float(places[best] + shear * ends[:, 1].mean()), sides))
        if choices and not crossing[best]:
            break
    if not choices:
        return None
    _, x, sides = min(choices, key=lambda choice: choice[0])
    return x, sides.tolist()


def columns_of(items: StraightLines) -> list[StraightLines]:
    """The items, parted at every gutter that none crosses."""
    gutter = best_gutter(items)
    if gutter is None or 0 in gutter[1]:
        return [items]
    halves = ([item for item, side in zip(items, gutter[1], strict=True) if side == wanted] for wanted in (-1, 1))
    return [column for half in halves for column in columns_of(half)]


def rows_of(columns: Sequence[StraightLines]) -> list[list[StraightLine]]:
    """Each line joins the row that ends level with its start."""
    rows: list[list[StraightLine]] = []
    for column in columns:
        free = list(rows)
        steps = np.diff(sorted(row[-1].path[-1, 1] for row in rows))
        # Widely spaced rows allow more, as a number may sit well below the middle of its title.
        most = float(np.clip(0.4 * np.median(steps) / usual_height(columns[0]), 0.55, 1)) if steps.size else 0.55
        for item in column:
            drops = [(item.path[0, 1] - row[-1].path[-1, 1]) / max(row[-1].height, item.height) for row in free]
            rises = [most if item.height > 1.3 * row[-1].height else _MOST_RISE for row in free]
            level = [(abs(drop), place) for place, drop in enumerate(drops) if -rises[place] < drop < most]
            if level:
                free.pop(min(level)[1]).append(item)
            else:
                rows.append([item])
    x = (min(row[0].start for row in rows) + max(row[-1].end for row in rows)) / 2
    return sorted(rows, key=lambda row: min(row, key=lambda item: abs(item.start + item.end - 2 * x)).y_at(x))


def _is_justified(column: StraightLines) -> bool:
    widths = sorted(item.width for item in column)
    usual = widths[len(widths) * 2 // 3]
    return len(column) > 2 and sum(abs(width - usual) < 0.08 * usual for width in widths) >= 0.55 * len(column)


def is_prose(column: StraightLines) -> bool:
    long = sorted(column, key=lambda item: item.width)[len(column) * 3 // 4]
    return long.width > long.pixels(SHORTEST_PROSE) * (0.8 if _is_justified(column) else 1)


def without_cut_columns(items: StraightLines) -> list[StraightLine]:
    """A clipping has strips of the columns beside it, whose scraps of words are no text."""
    whole = [item for item in items if item.width > item.pixels(SHORTEST_PROSE)]
    if len(whole) < 3:
        return list(items)
    height = usual_height(whole)
    widest = _CUT_COLUMN_WIDTH * median(item.width for item in whole)
    start = float(np.quantile([item.start for item in whole], 0.3))
    end = float(np.quantile([item.end for item in whole], 0.7))
    before = [item for item in items if item.end < start + height / 2]
    after = [item for item in items if item.start > end - height / 2]
    scraps: set[StraightLine] = set()
    for strip, gap in (
        (before, start - max((item.end for item in before), default=0)),
        (after, min((item.start for item in after), default=0) - end),
    ):
        is_cut = sum(item.is_cut for item in strip) > len(strip) / 2
        if is_cut and total_width(strip) < widest and gap < _WIDEST_CUT_GUTTER * height:
            scraps.update(strip)
    return [item for item in items if item not in scraps]
