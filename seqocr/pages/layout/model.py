"""Run a layout model, and turn its scores into one path through a page's pieces."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from seqocr.core.modelfile import GRAPH, ModelFile, locate, reading_model
from seqocr.core.runtime import Graph
from seqocr.pages.layout.features import KIND, KINDS, SCRAP, Column, Link, Piece, PiecedPage, features

Scores = NDArray[np.float32]
Flags = NDArray[np.bool_]

_MOST_PIECES = 320  # the network compares every two, so a larger page is cut into parts
_PROSE = 6  # heights; shorter pieces may be the cells of a table, whose rows must stay whole
_NEXT_ROW = 1.5  # of the widest step between rows
_FIRST_CHOICES = 3
_PATHS_KEPT = 24
_UPWARD_COST = 15.0  # nats
_IMPOSSIBLE = -1e4
_FIGURE = KINDS.index("figure")
# Whether a link can lie within a region of each kind.
_WITHIN = np.zeros((len(Link), len(KINDS)), bool)
_WITHIN[[Link.LINE, Link.ROW]] = True
_WITHIN[[Link.WRAP, Link.CELL], KINDS.index("table")] = True
_WITHIN[Link.CELL, KINDS.index("verse")] = True
_WITHIN[:, _FIGURE] = False


class Step(NamedTuple):
    """A piece by its number, how it follows the step before, and the kind of its region."""

    piece: int
    link: Link
    kind: str


class Arranger(Protocol):
    name: str
    path: Path

    def arrange(self, page: PiecedPage) -> list[Step]:
        """A step for each piece, in reading order."""
        ...


def _greedy_path(scores: Scores) -> list[int]:
    """The surest links are made first (the greedy edge heuristic), and none that would close a smaller loop."""
    count = len(scores)
    following: dict[int, int] = {}
    heads = {row: row for row in range(count)}  # of each chain, by its tail
    tails = dict(heads)  # and the other way round

    def link(sources: NDArray[np.intp], targets: NDArray[np.intp]) -> None:
        order = np.argsort(-scores[sources, targets], kind="stable")
        for source, target in zip(sources[order].tolist(), targets[order].tolist(), strict=True):
            if source in heads and target in tails and heads[source] != target:
                following[source] = target
                head, tail = heads.pop(source), tails.pop(target)
                heads[tail], tails[head] = head, tail

    likeliest = np.argsort(-scores, axis=1)[:, :_FIRST_CHOICES]
    link(np.arange(count).repeat(likeliest.shape[1]), likeliest.ravel())
    link(np.repeat(list(heads), len(tails)), np.tile(list(tails), len(heads)))
    following |= heads
    path = [following[0]]
    while path[-1]:
        path.append(following[path[-1]])
    return path[:-1]


def _searched_path(scores: Scores, is_above: Flags) -> list[int]:
    """A beam search from row 0, in which a row costs more for each row above it that is still to come."""
    paths = np.zeros((1, 1), np.intp)
    totals = np.zeros(1)
    tolls = _UPWARD_COST * is_above.sum(axis=0, keepdims=True)  # (paths, rows)
    tolls[:, 0] = np.inf
    for _ in range(len(scores) - 1):
        longer = totals[:, None] + scores[paths[:, -1]] - tolls
        best = np.argsort(-longer, axis=None)[:_PATHS_KEPT]
        earlier, rows = np.divmod(best[np.isfinite(longer.flat[best])], len(scores))
        paths, totals = np.column_stack([paths[earlier], rows]), longer[earlier, rows]
        tolls = tolls[earlier] - _UPWARD_COST * is_above[rows]
        tolls[np.arange(len(rows)), rows] = np.inf
    path: list[int] = paths[(totals + scores[paths[:, -1], 0]).argmax(), 1:].tolist()
    return path


def best_path(scores: Scores, is_above: Flags) -> list[int]:
    """The rows from 1 on, in the order of a round trip from row 0. `scores[i, j]` favours going from i to j.

    Links that are each likely can add up to an order that no reader would take. So there is a cost where j comes
    before i although `is_above[i, j]`.
    """

    def upward_steps(path: list[int]) -> int:
        return int(np.tril(is_above[np.ix_(path, path)]).sum())

    def total(path: list[int]) -> float:
        return float(scores[[0, *path], [*path, 0]].sum()) - _UPWARD_COST * upward_steps(path)

    greedy = _greedy_path(scores)
    return max(greedy, _searched_path(scores, is_above), key=total) if upward_steps(greedy) else greedy


def _stacking(rows: Scores, is_text: Flags) -> Flags:
    """Whether each row of the features is text that stands right above each other."""
    is_above = np.zeros((len(rows), len(rows)), bool)
    above, below = rows[:, [Column.ABOVE, Column.BELOW]].astype(np.intp).T
    is_above[above[above > 0], above > 0] = True
    is_above[below > 0, below[below > 0]] = True
    return is_above & is_text & is_text[:, None]


def best_labels(links: Scores, kinds: Scores) -> list[tuple[Link, str]]:
    """The likeliest link and kind of each piece of a path, such that a region has one kind (Viterbi).

    `links` is (pieces, links) and `kinds` is (pieces, kinds), both log-probabilities.
    """
    within = np.where(_WITHIN, links[:, :, None], _IMPOSSIBLE)
    inner_links, inner_scores = within.argmax(axis=1), within.max(axis=1)
    best = kinds[0]
    choices = []
    for place in range(1, len(kinds)):
        going_on, starting = best + inner_scores[place], best.max() + links[place, Link.REGION]
        choices.append((going_on > starting, int(best.argmax())))
        best = np.maximum(going_on, starting) + kinds[place]
    kind = int(best.argmax())
    labels = []
    for place in range(len(kinds) - 1, 0, -1):
        goes_on, kind_before = choices[place - 1]
        labels.append((Link(inner_links[place, kind]) if goes_on[kind] else Link.REGION, KINDS[kind]))
        kind = kind if goes_on[kind] else kind_before
    return [(Link.REGION, KINDS[kind]), *reversed(labels)]


def _cleanest_cut(lows: NDArray[np.float64], highs: NDArray[np.float64]) -> tuple[int, Flags]:
    """The cut near the middle that fewest of these spans cross: how many do, and which spans begin before it."""
    order = np.argsort(lows, kind="stable")
    ranks = np.arange(len(lows) // 4, 3 * len(lows) // 4)
    places = lows[order[ranks]]
    crossing = ranks - np.sort(highs).searchsorted(places, "right")
    room = places - np.maximum.accumulate(highs[order])[ranks - 1]
    best = np.lexsort((-room, crossing))[0]
    is_first = np.zeros(len(lows), bool)
    is_first[order[: ranks[best]]] = True
    return int(crossing[best]), is_first


def _parts(pieces: Sequence[Piece], numbers: NDArray[np.intp]) -> Iterator[NDArray[np.intp]]:
    """The numbered pieces in parts that the network can take, in reading order (an XY-cut)."""
    if len(numbers) <= _MOST_PIECES:
        yield numbers
        return
    start, end, y_start, y_end, height = np.array([pieces[number][:5] for number in numbers.tolist()]).T
    crossing, is_first = _cleanest_cut(start, end)
    is_prose = np.median((end - start) / height) > _PROSE
    rows = (np.ptp(y_start) + 1) / np.median(height)
    if not is_prose or crossing > rows / 20:
        _, is_first = _cleanest_cut(np.minimum(y_start, y_end) - height / 2, np.maximum(y_start, y_end) + height / 2)
    yield from _parts(pieces, numbers[is_first])
    yield from _parts(pieces, numbers[~is_first])


def _with_table_going_on(before: list[Step], after: list[Step], pieces: Sequence[Piece]) -> list[Step]:
    """The steps of two parts. A table that ends one and begins the next, a row lower, was cut only for the network."""
    if before and before[-1].kind == after[0].kind == "table":
        rows = [pieces[step.piece].y_start for step in after if step.link >= Link.ROW and step.kind == "table"]
        drop = rows[0] - pieces[before[-1].piece].y_start
        if len(rows) > 1 and 0 < drop < _NEXT_ROW * np.diff(rows).max():
            return [*before, after[0]._replace(link=Link.ROW), *after[1:]]
    return before + after


class LayoutModel:
    """Its network is opened for the first page, since a crop of one line needs none."""

    def __init__(self, name: str | os.PathLike[str]) -> None:
        self.name = os.fspath(name)
        self.path = locate(name).absolute()

    def __reduce__(self) -> tuple[Any, ...]:
        return LayoutModel, (self.path,), {"name": self.name}

    @cached_property
    def _graph(self) -> Graph:
        model = ModelFile.open(self.path, KIND, (GRAPH,))
        with reading_model(self.path):
            return Graph(model.members[GRAPH], keeps_memory=False)

    def _arrange_part(self, page: PiecedPage) -> list[Step]:
        count = 1 + len(page.pieces)
        rows = features(page)
        scores = self._graph(rows[None])[0]
        kinds = scores[:, -len(KINDS) :].copy()
        pairs = scores[:, : -len(KINDS)].reshape(count, count, 1 + len(Link))
        is_picture = np.array([False, *(piece.is_picture for piece in page.pieces)])
        kinds[is_picture] = _IMPOSSIBLE
        kinds[:, _FIGURE] = np.where(is_picture, 0, _IMPOSSIBLE)
        is_text = ~is_picture & (kinds.argmax(axis=1) != KINDS.index(SCRAP))
        path = best_path(pairs[:, :, 0], _stacking(rows, is_text))
        labels = best_labels(pairs[[0, *path[:-1]], path, 1:], kinds[path])
        return [Step(row - 1, *label) for row, label in zip(path, labels, strict=True)]

    def arrange(self, page: PiecedPage) -> list[Step]:
        steps: list[Step] = []
        for numbers in _parts(page.pieces, np.arange(len(page.pieces))) if page.pieces else ():
            part = replace(page, pieces=[page.pieces[number] for number in numbers.tolist()])
            own = [step._replace(piece=int(numbers[step.piece])) for step in self._arrange_part(part)]
            steps = _with_table_going_on(steps, own, page.pieces)
        return steps
