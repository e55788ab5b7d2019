"""Carry a person's work from one scan of a page to another.

Words and lines that read alike on both say where each point of the old scan lies on the new. Lines are then paired by
where they lie, so it does not matter how badly either was read, or where the finder broke them.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import groupby

import cv2
import numpy as np
from numpy.typing import NDArray
from rapidfuzz.distance import Levenshtein

from seqocr.core.geometry.boxes import Point
from seqocr.core.geometry.shapes import LineShape, offsets_from
from seqocr.projects.outlines import Move, lies_on, moved_box, moved_line
from seqocr.projects.records import StoredLine, successor
from seqocr.projects.structure import StoredRegion

Part = tuple[StoredRegion, list[StoredLine]]  # a region and its lines, which are not stored yet
Group = tuple[list[int], list[int]]  # the indices of old lines, and of the new ones in their place

_ALIKE = 0.75  # of two lines' characters
_SAME_PAGE = 0.5  # of the characters of all the lines that are paired
_SHORTEST_LANDMARK = 8  # characters of a line
_WHOLE = 0.75  # of the old line's length; a shorter one is only a piece of it
_NEIGHBOURS = 5


def _likeness(old: Sequence[StoredLine], new: Sequence[StoredLine]) -> float:
    read = " ".join(line.text for line in new)
    texts = " ".join(line.text for line in old), " ".join(line.reading.text for line in old)
    return max(Levenshtein.normalized_similarity(text, read) for text in texts)


def _lone_words(lines: Sequence[StoredLine]) -> dict[str, NDArray[np.float64]]:
    """The middle of each word that stands only once."""
    words = [word for line in lines for word in line.reading.words]
    counts = Counter(word.text for word in words)
    return {word.text: np.reshape(word.box, (2, 2)).mean(axis=0) for word in words if counts[word.text] == 1}


def _landmarks(old: Sequence[StoredLine], new: Sequence[StoredLine]) -> Iterator[NDArray[np.float64]]:
    """Pairs of a point on the old scan and the same on the new."""
    before, after = _lone_words(old), _lone_words(new)
    yield from (np.array([point, after[word]]) for word, point in before.items() if word in after)
    for line in old:
        twins = [other for other in new if _likeness([line], [other]) >= _ALIKE]
        if len(twins) == 1 and len(line.text) >= _SHORTEST_LANDMARK:
            yield from (np.array([line.shape.centre[end], twins[0].shape.centre[end]]) for end in (0, -1))


def _registration(old: Sequence[StoredLine], new: Sequence[StoredLine]) -> Move | None:
    """One shift, turn and scale for the page, mended by the nearest landmarks, since paper also bends."""
    pairs = np.array(list(_landmarks(old, new)))
    if len(pairs) < 2:
        return None
    height = float(np.median([line.shape.height for line in new]))
    matrix, _ = cv2.estimateAffinePartial2D(pairs[:, 0].copy(), pairs[:, 1].copy(), ransacReprojThreshold=height)
    if matrix is None:
        return None
    misses = pairs[:, 1] - (pairs[:, 0] @ matrix[:, :2].T + matrix[:, 2])
    is_believed = np.hypot(*misses.T) < 3 * height
    points, misses = pairs[is_believed, 0], misses[is_believed]

    (scaled_cosine, _, shift_x), (scaled_sine, _, shift_y) = matrix.tolist()

    @cache
    def bend(column: int, row: int) -> complex:
        nearest = np.hypot(*(points - np.array([column, row]) * height).T).argsort()[:_NEIGHBOURS]
        return complex(*np.median(misses[nearest], axis=0))

    def move(point: Point) -> Point:
        moved = complex(*point) * complex(scaled_cosine, scaled_sine) + complex(shift_x, shift_y)
        moved += bend(round(point[0] / height), round(point[1] / height))
        return round(moved.real), round(moved.imag)

    return move


def _groups(old: Sequence[LineShape], new: Sequence[LineShape]) -> list[Group]:
    """In the order of the old lines. Lines that lie on one another are in one group."""
    groups: list[Group] = []
    for index, shape in enumerate(old):
        own = {number for number, other in enumerate(new) if lies_on(shape, other)}
        met = [group for group in groups if own & set(group[1])]
        groups = [group for group in groups if group not in met]
        groups.append((sorted(sum((group[0] for group in met), [index])), sorted(own.union(*(g[1] for g in met)))))
    return sorted(groups)


def _taken_over(old: StoredLine, new: StoredLine) -> StoredLine:
    """Words that the old scan had cut off are added, and the line must then be checked again."""
    shape, words = old.shape, new.reading.words
    along, _ = offsets_from(shape.centre, np.reshape([word.box for word in words], (-1, 2, 2)).mean(axis=1))
    ahead = shape.length - along if new.direction == "rtl" else along
    head = [word.text for word, at in zip(words, ahead, strict=True) if at < 0]
    tail = [word.text for word, at in zip(words, ahead, strict=True) if at > shape.length]
    longer = " ".join([*head, old.text, *tail])
    if Levenshtein.distance(longer, new.text) < Levenshtein.distance(old.text, new.text):  # or the person typed them
        return successor(new.reading, longer, [replace(old, checked=False)], keeps_text=True)
    return successor(new.reading, old.text, [old], keeps_text=True)


def _heirs(old: Sequence[StoredLine], new: Sequence[StoredLine], size: tuple[int, int]) -> list[StoredLine]:
    """The lines that stand for a group. Where the two scans break a row differently, a person's lines are kept."""
    if all(line.is_untouched and not line.is_drawn for line in old):
        return [replace(line, role=successor(line.reading, "", old).role) for line in new]
    if len(old) == len(new) == 1 and new[0].shape.length > _WHOLE * old[0].shape.length:
        return [successor(new[0].reading, old[0].text, old) if old[0].is_untouched else _taken_over(old[0], new[0])]
    middles = [line.shape.centre.mean(axis=0) for line in old]
    shown = (line for line, middle in zip(old, middles, strict=True) if ((middle >= 0) & (middle < size)).all())
    return [replace(line, follows=(line.id,)) for line in shown]


def carried_over(
    lines: Sequence[StoredLine],
    deleted: Sequence[StoredLine],
    regions: Sequence[StoredRegion] | None,
    parts: Sequence[Part],
    size: tuple[int, int],
) -> list[Part] | None:
    """The new scan's `parts`, with the corrections of the old one's lines, and with its `regions` if they are given.

    What lies where a line was `deleted` is left out. None if the two do not show the same page.
    """
    new = [line for _, own in parts for line in own]
    if not lines or not new or (move := _registration(lines, new)) is None:
        return None
    old = [replace(line, reading=moved_line(line.reading, move)) for line in lines]
    groups = _groups([line.shape for line in old], [line.shape for line in new])
    members = [([old[n] for n in before], [new[n] for n in after]) for before, after in groups]
    lengths = [sum(len(line.text) for line in after) for _, after in members]
    if not sum(lengths) or np.average([_likeness(*pair) for pair in members], weights=lengths) < _SAME_PAGE:
        return None

    # Each line of the result, beside the index of the old line and of the new line whose place it has.
    rows: list[tuple[StoredLine, int | None, int | None]] = []
    indices = {line.id: index for index, line in enumerate(old)}
    for (before, after), pair in zip(groups, members, strict=True):
        for number, heir in enumerate(_heirs(*pair, size)):
            own_old = indices[heir.follows[0]] if heir.follows else before[min(number, len(before) - 1)]
            rows.append((heir, own_old, after[min(number, len(after) - 1)] if after else None))
    paired = {index for _, after in groups for index in after}
    unwanted = [replace(line, reading=moved_line(line.reading, move)).shape for line in deleted if regions is not None]
    for index, line in enumerate(new):
        if index not in paired and not any(lies_on(line.shape, shape) for shape in unwanted):
            rows.append((line, None, index))
    if regions is None:
        return _laid_out([(line, at, other) for line, other, at in rows], [(r, len(own)) for r, own in parts])
    frames = [
        (replace(region, box=region.box and moved_box(region.box, move)), len(region.lines)) for region in regions
    ]
    return _laid_out(rows, frames)


def _laid_out(
    rows: Sequence[tuple[StoredLine, int | None, int | None]], frames: Sequence[tuple[StoredRegion, int]]
) -> list[Part]:
    """Fill one scan's regions, each of which had so many lines. A row has a line's index on that scan and on the other.

    A line that only the other scan has goes after the one that it follows there.
    """
    known = sorted((other, at) for _, at, other in rows if at is not None and other is not None)

    def place(row: tuple[StoredLine, int | None, int | None]) -> tuple[int, int]:
        _, at, other = row
        if at is not None or other is None:
            return at or 0, 0
        earlier = [own for there, own in known if there < other]
        return (earlier[-1], 1 + other) if earlier else (known[0][1], other - len(rows))

    by_index = {at: [row[0] for row in run] for at, run in groupby(sorted(rows, key=place), lambda row: place(row)[0])}
    parts, start = [], 0
    for region, count in frames:
        members = [(line, number) for number in range(count) for line in by_index.get(start + number, [])]
        cells = tuple(region.cells[number] for _, number in members) if region.cells else ()
        if members or region.box:
            parts.append((replace(region, cells=cells), [line for line, _ in members]))
        start += count
    return parts
