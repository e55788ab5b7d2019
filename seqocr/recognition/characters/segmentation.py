"""Rachidi's route to a page's text: lines and letters cut by projections, and each letter classified.

It suits scripts whose letters stand apart, from left to right. All lengths are in letter heights.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Literal

import numpy as np
from scipy import ndimage

from seqocr.core.geometry.shapes import LineShape
from seqocr.core.imaging.character import in_square
from seqocr.core.imaging.ink import Grey, Mask, Polarity, binarise, is_light_ink, sauvola
from seqocr.core.imaging.line import normalise_line
from seqocr.core.text.bidi import Direction
from seqocr.core.text.languages import main_language
from seqocr.core.text.scripts import SCRIPTS, scripts_of_alphabet
from seqocr.recognition.characters.model import Classifier, Glyphs
from seqocr.recognition.lines.assemble import line_of
from seqocr.recognition.lines.recogniser import Detail, LineImage
from seqocr.transcript import Alternative, Line

_ANGLES = np.radians(sorted(np.arange(-15, 15.01, 0.2), key=abs))
_MOST_POINTS = 30_000
_EMPTY_ROW = 0.03  # of the fullest row
_LOWEST_LINE = 0.4  # of the usual line's height; anything lower is a rule or a row of dots
_HEIGHT, _MARGIN = 72, 0.25
_DOT = 0.36
_SMALL = 0.7
_WIDEST = 1.35
_SMALL_FORMS = {pair[0]: pair[1] for script in SCRIPTS for pair in script.small_forms}


def lines_by_projection(grey: Grey, polarity: Polarity = "auto") -> list[LineShape]:
    """The lines of one upright column, from top to bottom."""
    window = 2 * max(min(grey.shape) // 40, 15) + 1
    is_light = polarity == "light" or (polarity == "auto" and is_light_ink(grey, window // 2))
    rows, columns = np.nonzero(sauvola(255 - grey if is_light else grey, window))
    if not rows.size:
        return []
    points = np.column_stack([columns, rows]) + 0.5
    sample = points[:: len(points) // _MOST_POINTS + 1]
    # Hough's accumulator is most uneven at the angle along which the ink lines up.
    distances = (sample @ (-np.sin(angle), np.cos(angle)) for angle in _ANGLES)
    votes = [np.square(np.bincount((across - across.min()).astype(int))).sum() for across in distances]
    angle = _ANGLES[int(np.argmax(votes))]
    axes = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    along, across = axes @ points.T
    levels = (across - across.min()).astype(int)
    profile = np.bincount(levels)
    bands = np.flatnonzero(np.diff(profile > _EMPTY_ROW * profile.max(), prepend=False, append=False)).reshape(-1, 2)
    heights = bands[:, 1] - bands[:, 0]
    ink: Literal["dark", "light"] = "light" if is_light else "dark"
    shapes = []
    for top, bottom in bands[heights > _LOWEST_LINE * np.quantile(heights, 0.75)].tolist():
        inside = along[(levels >= top) & (levels < bottom)]
        height = bottom - top
        middle = across.min() + (top + bottom) / 2
        ends = np.array([(inside.min() - height / 3, middle), (inside.max() + height / 3, middle)])
        shapes.append(LineShape(ends @ axes, height, polarity=ink))
    return shapes


@dataclass(frozen=True)
class _Piece:
    left: int
    right: int
    top: int
    bottom: int
    dots: int  # how many, if it is nothing but dots

    @property
    def height(self) -> int:
        return self.bottom - self.top

    @property
    def width(self) -> int:
        return self.right - self.left


def _piece(mask: Mask, left: int, right: int, size: float) -> _Piece:
    part = mask[:, left:right]
    rows = np.flatnonzero(part.any(axis=1))
    marks = ndimage.find_objects(ndimage.label(part, np.ones((3, 3)))[0])
    only_dots = all(axis.stop - axis.start < _DOT * size for mark in marks for axis in mark)
    return _Piece(left, right, int(rows[0]), int(rows[-1]) + 1, len(marks) * only_dots)


def _runs(mask: Mask) -> list[tuple[int, int]]:
    edges = np.flatnonzero(np.diff(mask.any(axis=0), prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def _parted(mask: Mask, left: int, right: int, size: float) -> Iterator[tuple[int, int]]:
    """Letters that touch are cut where the projection is thinnest."""
    if right - left <= _WIDEST * size:
        yield left, right
        return
    rim = max(round(0.25 * size), 1)
    cut = left + rim + int(mask[:, left + rim : right - rim].sum(axis=0).argmin())
    yield from _parted(mask, left, cut, size)
    yield from _parted(mask, cut, right, size)


def _belongs(piece: _Piece, before: _Piece, size: float, usual_gap: float, middle: float) -> bool:
    """Whether a piece is a further part of the letter before it."""
    gap, together = piece.left - before.right, piece.right - before.left
    if piece.dots and before.dots:  # as in ⴾ; but level dots are an ellipsis, or two of ⵗ
        is_level = abs(piece.top - before.top) + abs(piece.bottom - before.bottom) < 0.25 * size
        return gap < 0.45 * size and together < size and not is_level and before.dots < 3
    if piece.bottom < middle + 0.05 * size and not piece.dots and before.height > _SMALL * size:  # the raised ⵯ
        return gap < 0.5 * size
    strokes = max(piece.width, before.width) < 0.3 * size  # ⵍ, where a font draws it as two
    return strokes and 0 < gap < 0.7 * usual_gap and min(piece.height, before.height) > _SMALL * size


def cut_letters(mask: Mask) -> tuple[list[_Piece], float]:
    """The letters from left to right, and the height of a full one."""
    spans = [_piece(mask, *run, 0) for run in _runs(mask)]
    size = float(np.percentile([piece.height for piece in spans], 75))
    pieces = [_piece(mask, *part, size) for span in spans for part in _parted(mask, span.left, span.right, size)]
    middle = float(np.median([(piece.top + piece.bottom) / 2 for piece in spans if piece.height >= _SMALL * size]))
    usual_gap = float(np.median([after.left - piece.right for piece, after in pairwise(pieces)] or [0]))
    letters = pieces[:1]
    for piece in pieces[1:]:
        if _belongs(piece, letters[-1], size, usual_gap, middle):
            letters[-1] = _piece(mask, letters[-1].left, piece.right, size)
        else:
            letters.append(piece)
    return letters, size


def _word_gap(gaps: list[int], size: float) -> float:
    """Well above the gap between letters, which is the commoner kind."""
    return max(float(np.percentile(gaps, 40)) + 0.28 * size, 0.36 * size) if len(gaps) > 2 else 0.5 * size


class LetterReader:
    """A character model with the methods of a `LineRecogniser`."""

    direction: Direction = "ltr"

    def __init__(self, classifier: Classifier, name: str, path: Path) -> None:
        self.classifier = classifier
        self.name = name
        self.scripts = scripts_of_alphabet("".join(classifier.classes))
        self.path = path
        self.language = main_language(classifier.classes).tag
        self._has_signs = not all(name[0].isalnum() for name in classifier.classes)

    def _sized(self, ranking: tuple[Alternative, ...], is_small: bool) -> Alternative:
        """Cut out and scaled, ⴰ looks like ⵔ. In a line, its size tells."""
        for large, small in _SMALL_FORMS.items():
            if ranking[0].text in (large, small) and {large, small} <= set(self.classifier.classes):
                either = sum(item.confidence for item in ranking if item.text in (large, small))
                return Alternative(small if is_small else large, min(either, 1))
        return ranking[0]

    def _read(self, image: LineImage) -> Line | None:
        normalised = normalise_line(image.grey, _HEIGHT, 1.0, image.polarity, _MARGIN)
        if normalised is None or not (mask := binarise(normalised.pixels, _HEIGHT // 2 + 1)).any():
            return None
        pieces, size = cut_letters(mask)
        gaps = [after.left - piece.right for piece, after in pairwise(pieces)]
        inks = [normalised.pixels[piece.top : piece.bottom, piece.left : piece.right] for piece in pieces]
        rankings = self.classifier.ranked(Glyphs(list(map(in_square, inks))), 3)
        space = _word_gap(gaps, size)
        found: list[tuple[str, int, int, float]] = []
        for piece, gap, ranking in zip(pieces, [0, *gaps], rankings, strict=True):
            if gap > space:
                found.append((" ", piece.left - gap, piece.left, 1.0))
            if self._has_signs or piece.height > 0.3 * size:  # or punctuation would be read as letters
                best = self._sized(ranking, piece.height < _SMALL * size and len(pieces) > 1)
                found += [(char, piece.left, piece.right, best.confidence) for char in best.text]
        if not found:
            return None
        chars, lefts, rights, confidences = zip(*found, strict=True)
        boxes = normalised.source_boxes(np.array(lefts) / mask.shape[1], np.array(rights) / mask.shape[1])
        return line_of("".join(chars), boxes, confidences, self.direction, place=image.place)

    def read_all(self, images: Iterable[LineImage], detail: Detail) -> Iterator[Line | None]:
        return map(self._read, images)
