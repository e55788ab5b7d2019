"""Logical order to frame order and back, by the Unicode bidirectional algorithm (UAX #9).

Frame order is what a scan along the line meets, starting where the line's reader starts. It is
visual order for left-to-right lines, and reversed visual order for right-to-left ones.

The libraries give no index map, which character positions need, so the implicit rules are here.
Explicit embeddings and isolates are not: normalisation removes them.
"""

import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import Literal

Direction = Literal["ltr", "rtl"]

_BRACKETS = {"(": ")", "[": "]", "{": "}"}
_MIRROR_PAIRS = {**_BRACKETS, "<": ">", "«": "»", "‹": "›", "≤": "≥"}
_MIRROR = _MIRROR_PAIRS | {closing: opening for opening, closing in _MIRROR_PAIRS.items()}
_AGAINST = {"rtl": {"L", "EN", "AN"}, "ltr": {"R", "AL", "AN"}}
_STRONG = {"L": "L", "R": "R", "EN": "R", "AN": "R"}


def dominant_direction(texts: Iterable[str]) -> Direction:
    """The direction of most letters."""
    balance = 0
    for text in texts:
        classes = [unicodedata.bidirectional(char) for char in text]
        balance += classes.count("AL") + classes.count("R") - classes.count("L")
    return "rtl" if balance > 0 else "ltr"


def mirrored(chars: Iterable[str]) -> str:
    return "".join(_MIRROR.get(char, char) for char in chars)


def _runs(types: Sequence[str], kind: str) -> list[tuple[int, int]]:
    runs = []
    start = 0
    for key, group in groupby(types):
        stop = start + len(list(group))
        if key == kind:
            runs.append((start, stop))
        start = stop
    return runs


def _resolve_weak(types: list[str], base: str) -> list[str]:
    """Rules W2 to W7. What is still neutral comes back as ON."""
    strong = base
    for i, kind in enumerate(types):
        if kind in ("L", "R", "AL"):
            strong = kind
            types[i] = "L" if kind == "L" else "R"
        elif kind == "EN" and strong == "AL":
            types[i] = "AN"
    for i in range(1, len(types) - 1):
        before, kind, after = types[i - 1 : i + 2]
        if before == after and (kind, before) in (("ES", "EN"), ("CS", "EN"), ("CS", "AN")):
            types[i] = before
    for start, stop in _runs(types, "ET"):
        if "EN" in types[max(start - 1, 0) : stop + 1]:
            types[start:stop] = ["EN"] * (stop - start)
    strong = base
    for i, kind in enumerate(types):
        if kind in ("L", "R"):
            strong = kind
        elif kind == "EN" and strong == "L":
            types[i] = "L"
    return [kind if kind in _STRONG else "ON" for kind in types]


def _bracket_pairs(chars: Sequence[str]) -> list[tuple[int, int]]:
    pairs: list[tuple[int, int]] = []
    waiting: list[int] = []
    for i, char in enumerate(chars):
        if char in _BRACKETS:
            waiting.append(i)
        elif char in _BRACKETS.values():
            for depth in reversed(range(len(waiting))):
                if _BRACKETS[chars[waiting[depth]]] == char:
                    pairs.append((waiting[depth], i))
                    del waiting[depth:]
                    break
    return sorted(pairs)


def _levels(chars: Sequence[str], direction: Direction) -> list[int]:
    """The embedding level of each base character."""
    base = "R" if direction == "rtl" else "L"
    types = _resolve_weak([unicodedata.bidirectional(char) for char in chars], base)
    for opening, closing in _bracket_pairs(chars):  # N0
        inside = {_STRONG[kind] for kind in types[opening:closing] if kind != "ON"}
        if inside:
            before = next((_STRONG[kind] for kind in reversed(types[:opening]) if kind != "ON"), base)
            types[opening] = types[closing] = base if base in inside else before
    for start, stop in _runs(types, "ON"):  # N1, N2
        before = _STRONG[types[start - 1]] if start else base
        after = _STRONG[types[stop]] if stop < len(types) else base
        types[start:stop] = [before if before == after else base] * (stop - start)
    letters = {"R": 1, "L": 2 if direction == "rtl" else 0}
    return [letters.get(kind, 2) for kind in types]


def _clusters(text: str) -> list[range]:
    """Letters with their marks and joiners, which stay together and in order either way (W1, L3)."""
    starts = [i for i, char in enumerate(text) if i == 0 or unicodedata.bidirectional(char) not in ("NSM", "BN")]
    return [range(start, stop) for start, stop in zip(starts, [*starts[1:], len(text)], strict=False)]


def _order(levels: Sequence[int], direction: Direction) -> list[int]:
    """Rule L2, less the reversal of the whole line that a right-to-left scan undoes."""
    order = list(range(len(levels)))
    for level in (2,) if direction == "rtl" else (2, 1):
        for start, stop in _runs(["in" if found >= level else "out" for found in levels], "in"):
            order[start:stop] = order[start:stop][::-1]
    return order


def _arrange(chars: Sequence[str], levels: Sequence[int], direction: Direction) -> tuple[list[str], list[int]]:
    """Reorder by level, and mirror the brackets that run against the line (L4)."""
    order = _order(levels, direction)
    along = 1 if direction == "rtl" else 0
    return [chars[i] if levels[i] % 2 == along else _MIRROR.get(chars[i], chars[i]) for i in order], order


def _expand(text: str, clusters: Sequence[range], chars: Sequence[str], order: Sequence[int]) -> tuple[str, list[int]]:
    pieces = (char + text[clusters[i].start + 1 : clusters[i].stop] for char, i in zip(chars, order, strict=True))
    return "".join(pieces), [index for i in order for index in clusters[i]]


def _runs_one_way(text: str, direction: Direction) -> bool:
    return _AGAINST[direction].isdisjoint(map(unicodedata.bidirectional, text))


def to_frame_order(text: str, direction: Direction) -> tuple[str, list[int]]:
    """A logical line as the frames meet it, and each character's index in `text`."""
    if _runs_one_way(text, direction):
        return text, list(range(len(text)))
    clusters = _clusters(text)
    chars = [text[cluster.start] for cluster in clusters]
    return _expand(text, clusters, *_arrange(chars, _levels(chars, direction), direction))


def _level_guesses(chars: Sequence[str], direction: Direction) -> Iterator[list[int]]:
    """Levels that the characters, in frame order, may have had; the likeliest first."""
    backwards = _levels(mirrored(reversed(chars)), direction)[::-1]
    forwards = _levels(chars, direction)
    # `Windows 10` and `10 Windows` look the same in an Urdu line. The first is the usual one.
    joined = list(map(max, forwards, backwards)) if direction == "rtl" else forwards
    for levels in (joined, forwards, backwards):
        for _ in range(3):
            yield levels
            logical, order = _arrange(chars, levels, direction)
            levels = [level for _, level in sorted(zip(order, _levels(logical, direction), strict=True))]


def to_logical_order(text: str, direction: Direction) -> tuple[str, list[int]]:
    """A logical line that displays as `text` does, and each character's index in `text`."""
    if _runs_one_way(text, direction):
        return text, list(range(len(text)))
    clusters = _clusters(text)
    chars = [text[cluster.start] for cluster in clusters]
    best = (chars, list(range(len(chars))))
    fewest_misplaced = len(chars) + 1
    for levels in _level_guesses(chars, direction):
        logical, order = _arrange(chars, levels, direction)
        shown, _ = _arrange(logical, _levels(logical, direction), direction)
        misplaced = sum(a != b for a, b in zip(shown, chars, strict=True))
        if misplaced < fewest_misplaced:
            best = (logical, order)
            fewest_misplaced = misplaced
        if not misplaced:
            break
    return _expand(text, clusters, *best)


def visual_runs(text: str, direction: Direction) -> list[tuple[str, Direction]]:
    """The line's one-way runs from left to right, each in logical order, as a shaper takes them."""
    if _runs_one_way(text, direction):
        return [(text, direction)]
    clusters = _clusters(text)
    levels = _levels([text[cluster.start] for cluster in clusters], direction)
    order = _order(levels, direction)
    runs: list[tuple[str, Direction]] = []
    for level, group in groupby(order[::-1] if direction == "rtl" else order, key=levels.__getitem__):
        members = sorted(group)
        runs.append((text[clusters[members[0]].start : clusters[members[-1]].stop], "rtl" if level % 2 else "ltr"))
    return runs
