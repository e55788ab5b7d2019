"""New lines out of real ones: cut them at the gaps between words, and join the parts of different lines."""

from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from seqocr.core.text.alphabet import frames_needed
from seqocr.datasets.lines import Example, LineSource, Unusable
from seqocr.recognition.decoding.paths import force_align
from seqocr.recognition.lines.recogniser import LineRecogniser
from seqocr.recognition.lines.spec import frame_count

_PAPER = 70  # a column with nothing darker is empty
_FEWEST_EMPTY_COLUMNS = 2
_PARTS = (2, 3)
_NEARBY = 30  # lines; those that near in a dataset are mostly of one book or writer
_FEWEST_JOINED_LINES = 1_000_000  # so that a run seldom meets one twice

Gap = tuple[int, int]  # the place of a space in the text, and the column of its gap, both in reading direction


def word_gaps(line: Example, aligner: LineRecogniser) -> list[Gap]:
    """The spaces at which the line can be cut straight down. Many Nastaliq words overlap, and have no such gap."""
    if aligner.alphabet.missing(line.text):
        return []
    log_probs = aligner.log_probs(line.pixels)
    path = force_align(log_probs, aligner.alphabet.encode(line.text))
    if path is None:
        return []
    is_empty = line.pixels.max(axis=0)[:: -1 if aligner.direction == "rtl" else 1] < _PAPER
    starts, ends = np.flatnonzero(np.diff(is_empty, prepend=False, append=False)).reshape(-1, 2).T
    middles = (starts + ends) // 2
    columns = (np.array(path.frames) + 0.5) * len(is_empty) / len(log_probs)
    gaps = []
    for place in (place for place, char in enumerate(line.text[:-1]) if char == " " and place):
        is_between = (columns[place - 1] < middles) & (middles < columns[place + 1])
        found = middles[is_between & (ends - starts >= _FEWEST_EMPTY_COLUMNS)]
        if len(found) == 1:  # of two, one is within a word
            gaps.append((place, int(found[0])))
    return gaps


class JoinedLines:
    """Real shapes among words that they never stood beside, so that a network cannot learn its lines by heart.

    The `aligner` is a model that takes the lines as they are normalised. It says where each word lies.
    """

    def __init__(self, source: LineSource, aligner: Path, seed: Sequence[int]) -> None:
        self._source = source
        self._aligner = LineRecogniser(aligner, "greedy")
        self._seed = seed
        self._gaps: dict[int, list[Gap]] = {}

    def __len__(self) -> int:
        return max(len(self._source), _FEWEST_JOINED_LINES)

    def __getitem__(self, index: int) -> Example | Unusable:
        rng = np.random.default_rng([*self._seed, index])
        numbers = (index + rng.integers(-_NEARBY, _NEARBY + 1, rng.choice(_PARTS))) % len(self._source)
        lines = {int(number): self._source[int(number)] for number in numbers}
        usable = {number: line for number, line in lines.items() if isinstance(line, Example)}
        parts = [self._part(number, line, len(numbers), rng) for number, line in usable.items()]
        if not parts:
            return next(iter(lines.values()))
        parts = [part for part in parts if part.supervision == parts[0].supervision]
        pixels = np.hstack([part.pixels for part in parts][:: -1 if self._aligner.direction == "rtl" else 1])
        text = " ".join(part.text for part in parts)
        fits = frames_needed(text) <= frame_count(pixels.shape[1], self._aligner.spec)
        return Example(pixels, text, parts[0].supervision) if fits else next(iter(usable.values()))

    def _part(self, number: int, line: Example, parts: int, rng: np.random.Generator) -> Example:
        """A run of the line's words, which is about one of so many `parts` of it."""
        if number not in self._gaps:
            self._gaps[number] = word_gaps(line, self._aligner)
        width = line.pixels.shape[1]
        pieces = list(pairwise([(-1, 0), *self._gaps[number], (len(line.text), width)]))
        count = max(round(len(pieces) / parts * rng.uniform(0.5, 1.2)), 1)
        first = int(rng.integers(len(pieces) - count + 1))
        (before, start), (after, end) = pieces[first][0], pieces[first + count - 1][1]
        columns = slice(width - end, width - start) if self._aligner.direction == "rtl" else slice(start, end)
        return line._replace(pixels=line.pixels[:, columns], text=line.text[before + 1 : after])
