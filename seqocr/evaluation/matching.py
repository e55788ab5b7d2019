"""Pair the lines that were found on a page with its true lines, one to one."""

from collections.abc import Sequence

import cv2
import numpy as np
from numpy.typing import NDArray
from rapidfuzz.distance import LCSseq, Levenshtein
from rapidfuzz.process import cdist

from seqocr.core.geometry.shapes import Points

Matches = dict[int, int]  # from a found line's position to its true line's

LEAST_LIKENESS = 0.5
_GRID = 512
_SUBPIXEL_BITS = 4
_NEARNESS_WEIGHT = 1e-4  # only parts lines whose texts are the same


def overlap(first: Points, second: Points) -> float:
    """The area that two polygons share, over the area that they cover: their intersection over union."""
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
        overlaps[row, column] = overlap(found[row], true[column])
    return best_matches(overlaps)


def match_by_text(found: Sequence[str], true: Sequence[str]) -> Matches:
    """The best pairing of true and found lines, by their edit distance over the longer text's length."""
    return best_matches(cdist(found, true, scorer=Levenshtein.normalized_similarity, dtype=np.float64))


def count_in_order(matches: Matches) -> int:
    """How many of the matched lines could stay where they are, if the rest were moved into the true order."""
    as_read = [matches[position] for position in sorted(matches)]
    return LCSseq.similarity(as_read, sorted(as_read))
