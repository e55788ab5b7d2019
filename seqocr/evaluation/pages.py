"""Read whole pages as `read` would, pair their lines with the true ones, and score their order, regions and text."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import cv2
import numpy as np
from numpy.typing import NDArray
from rapidfuzz.distance import LCSseq, Levenshtein
from rapidfuzz.process import cdist

from seqocr.core.geometry.boxes import corners
from seqocr.core.geometry.shapes import LineShape, Points
from seqocr.core.problems import UNREADABLE, Problems
from seqocr.core.processes import ordered_map
from seqocr.datasets.readers import PageTruth
from seqocr.errors import ImageError
from seqocr.evaluation.metrics import Reading
from seqocr.jobs.pages import Document
from seqocr.transcript import Line, Transcript, mean_confidence

Matches = dict[int, int]  # from a found line's position to its true line's

LEAST_LIKENESS = 0.5
_GRID = 512
_SUBPIXEL_BITS = 4
_NEARNESS_WEIGHT = 1e-4  # only parts lines whose texts are the same

ReadPage = Callable[[Document], Transcript]
Spelling = Callable[[str], str]


def intersection_over_union(first: Points, second: Points) -> float:
    """The area that two polygons share, over the area that they cover."""
    both = np.concatenate([first, second])
    # Stretching keeps the ratio of areas, so one grid serves lines of any size.
    scale = _GRID * 2**_SUBPIXEL_BITS / np.maximum(np.ptp(both, axis=0), 1e-9)
    masks = np.zeros((2, _GRID + 1, _GRID + 1), np.uint8)
    for mask, polygon in zip(masks, (first, second), strict=True):
        cv2.fillPoly(mask, [np.rint((polygon - both.min(axis=0)) * scale).astype(np.int32)], (1,), shift=_SUBPIXEL_BITS)
    return float(np.count_nonzero(masks[0] & masks[1]) / np.count_nonzero(masks[0] | masks[1]))


def best_matches(likeness: NDArray[np.float64]) -> Matches:
    """The pairing with the most likeness in all, of those pairs that are alike enough. Rows are found lines."""
    from scipy.optimize import linear_sum_assignment  # which scoring lines need not wait for

    is_alike = likeness >= LEAST_LIKENESS
    found_ranks, true_ranks = np.indices(likeness.shape)
    apart = np.abs(found_ranks - true_ranks) / max(*likeness.shape, 1)
    rows, columns = linear_sum_assignment(is_alike * (likeness - _NEARNESS_WEIGHT * apart**2), maximize=True)
    return {row: column for row, column in zip(rows.tolist(), columns.tolist(), strict=True) if is_alike[row, column]}


def _boxes(polygons: Sequence[Points]) -> NDArray[np.float64]:
    """Shaped (count, 2, 2): the near and the far corner of each."""
    return np.array([(polygon.min(axis=0), polygon.max(axis=0)) for polygon in polygons]).reshape(-1, 2, 2)


def match_by_outline(found: Sequence[Points], true: Sequence[Points]) -> Matches:
    """The best pairing of true and found lines, by the overlap of their polygons."""
    found_boxes = _boxes(found)[:, None]
    true_boxes = _boxes(true)[None]
    boxes_meet = (found_boxes[..., 0, :] < true_boxes[..., 1, :]) & (true_boxes[..., 0, :] < found_boxes[..., 1, :])
    overlaps = np.zeros((len(found), len(true)))
    for row, column in np.argwhere(boxes_meet.all(axis=2)):
        overlaps[row, column] = intersection_over_union(found[row], true[column])
    return best_matches(overlaps)


def match_by_text(found: Sequence[str], true: Sequence[str]) -> Matches:
    """The best pairing of true and found lines, by their edit distance over the longer text's length."""
    return best_matches(cdist(found, true, scorer=Levenshtein.normalized_similarity, dtype=np.float64))


def count_in_order(matches: Matches) -> int:
    """How many of the matched lines could stay where they are, if the rest were moved into the true order."""
    as_read = [matches[position] for position in sorted(matches)]
    return LCSseq.similarity(as_read, sorted(as_read))


@dataclass(frozen=True)
class PageScore:
    """`reading` has the page's text as one line. The outlines are in shares of the page's sides."""

    truth: PageTruth
    reading: Reading
    true_lines: int
    found_lines: int
    typed_lines: int
    exact_lines: int
    matches: Matches
    true_outlines: Sequence[Points]
    found_outlines: Sequence[Points]
    regions: Sequence[tuple[str, bool]] = ()  # the kind of each true region, and whether it was found


def _outline(line: Line, result: Transcript) -> Points:
    page = result.pages[0]
    return np.divide(line.polygon or corners(line.box), (page.width, page.height), dtype=np.float64)


def regions_found(shapes: Sequence[LineShape], result: Transcript, matches: Matches) -> list[tuple[str, bool]]:
    """A true region is found if one that was read has the same lines, and the same kind if the truth names one."""
    kinds = {region.id: region.kind for region in result.regions}
    found = defaultdict(set)
    for number, line in enumerate(result.lines):
        found[line.region].add(matches.get(number))
    kind_of = {frozenset(lines): kinds.get(name, "paragraph") for name, lines in found.items()}
    true = defaultdict(set)
    for number, shape in enumerate(shapes):
        true[shape.region, shape.kind].add(number)
    outcomes = ((kind, kind_of.get(frozenset(lines))) for (_, kind), lines in true.items())
    return [(kind or "untyped", bool(read) and kind in ("", read)) for kind, read in outcomes]


def _score_page(read: ReadPage, spelling: Spelling, truth: PageTruth) -> PageScore | ImageError:
    try:
        picture, shapes = truth.layout.load() if truth.layout else (None, [])
        result = read(Document.of(truth.image if picture is None else picture, str(truth.image)))
    except ImageError as error:
        return error
    labels = list(filter(None, map(spelling, truth.text.split("\n"))))
    found_outlines = [_outline(line, result) for line in result.lines] if len(result.pages) == 1 else []
    if picture is None:
        true_outlines = []
        matches = match_by_text([spelling(line.text) for line in result.lines], labels)
    else:
        true_outlines = [shape.polygon / picture.shape[1::-1] for shape in shapes]
        matches = match_by_outline(found_outlines, true_outlines)
    is_typed = bool(labels) or not truth.untyped
    kept = [line for index, line in enumerate(result.lines) if is_typed and matches.get(index) not in truth.untyped]
    texts = [spelling(line.text) for line in kept]
    text = " ".join(filter(None, texts))
    return PageScore(
        truth=truth,
        reading=Reading(truth.image, " ".join(labels), text, mean_confidence(kept), page=truth.number),
        true_lines=len(shapes) if truth.layout else len(labels),
        found_lines=len(result.lines),
        typed_lines=len(labels),
        exact_lines=(Counter(labels) & Counter(texts)).total(),
        matches=matches,
        true_outlines=true_outlines,
        found_outlines=found_outlines,
        regions=regions_found(shapes, result, matches),
    )


def score_each_page(
    read: ReadPage, spelling: Spelling, pages: Sequence[PageTruth], problems: Problems, jobs: int
) -> Iterator[PageScore]:
    """A score for every page that can be decoded."""
    for outcome in ordered_map(partial(_score_page, read, spelling), pages, jobs, chunk=1):
        if isinstance(outcome, ImageError):
            problems.add(UNREADABLE, str(outcome))
        else:
            yield outcome
