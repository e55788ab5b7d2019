"""Mark a page's bold, italic, underlined and raised words, by a small network over a few measures of their ink.

Weight and slant mean something only beside the page's other words in that script, so the network sees how each word
differs from those. It also sees the word's letters, which explain much of that difference, and its neighbours.
`recipes/emphasis.py` fits it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from seqocr.core.imaging.ink import Picture
from seqocr.core.modelfile import PRETRAINED
from seqocr.core.text.scripts import ARABIC_DIGITS, ASCII_DIGITS, SCRIPTS, URDU_DIGITS, script_counts
from seqocr.pages.word_ink import Values, word_ink
from seqocr.transcript import EMPHASES, Line

WEIGHTS = PRETRAINED / "emphasis.npz"

_DIGITS = ASCII_DIGITS + URDU_DIGITS + ARABIC_DIGITS
_LETTERS = [*(char for script in SCRIPTS for char in script.letters if len(char) == 1), *"يكهةىأإئéⵯ.,:-/()[]۔،"]
_COLUMNS = {**dict.fromkeys(_DIGITS, 1), **{char: 2 + number for number, char in enumerate(_LETTERS)}}  # 0 is the rest
_LINES_AT_ONCE = 150  # a broadsheet's would take a gigabyte
_LONGEST_MARK = 5  # characters of a raised word
_NEARLY, _USUALLY_NEARLY = (-3, 1), 0.06  # logits, and the share of a typeset page's words that lie between them
_CAUTION, _MOST_CAUTION = 12, 4


class InkEvidence(NamedTuple):
    """A row for each word. `neighbours` are the rows before and after it in its line, or its own at an end."""

    measures: Values
    letters: Values  # each one's share of the word
    neighbours: NDArray[np.intp]
    lines: NDArray[np.intp]
    groups: NDArray[np.intp]  # the same for all of a page's words in one script


@cache
def _script_number(char: str) -> int:
    """0 for what is no letter of a known script."""
    counts = script_counts(char * char.isalpha())
    return next((number for number, script in enumerate(SCRIPTS, 1) if counts[script.name]), 0)


def _shares(owners: NDArray[np.intp], columns: Sequence[int], width: int) -> Values:
    counts = np.zeros((owners[-1] + 1, width), np.float32)
    np.add.at(counts.ravel(), owners * width + columns, np.float32(1))
    counts /= counts.sum(axis=1, keepdims=True)
    return counts


def _beside_the_rest(ink: Values, groups: NDArray[np.intp], is_typical: NDArray[np.bool_]) -> Values:
    """Each word's measures less the median of its group's and less their lowest fifth, and how few those words are.

    In a dictionary, the median word may itself be bold.
    """
    compared = np.empty((len(ink), 2 * ink.shape[1] + 1), np.float32)
    for group in np.unique(groups).tolist():
        own = groups == group
        typical = np.sort(ink[own & is_typical if (own & is_typical).any() else own], axis=0)
        low, middle = typical[len(typical) // 5], (typical[(len(typical) - 1) // 2] + typical[len(typical) // 2]) / 2
        compared[own, :-1] = np.hstack([ink[own] - middle, ink[own] - low])
        compared[own, -1] = len(typical) ** -0.5
    return compared


def evidence(picture: Picture, lines: Sequence[Line]) -> InkEvidence:
    """Each line must have words, a baseline and a polygon."""
    texts = [word.text for line in lines for word in line.words]
    lengths, spelling = np.array(list(map(len, texts))), "".join(texts)
    owners = np.arange(len(texts)).repeat(lengths)
    letters = _shares(owners, [_COLUMNS.get(char, 0) for char in spelling], len(_LETTERS) + 2)
    scripts = _shares(owners, list(map(_script_number, spelling)), len(SCRIPTS) + 1)
    in_line = np.arange(len(lines)).repeat([len(line.words) for line in lines])
    line_scripts = np.add.reduceat(scripts[:, 1:], np.flatnonzero(np.diff(in_line, prepend=-1))).argmax(axis=1)
    has_letters = scripts[:, 0] < 1
    groups = np.where(has_letters, scripts[:, 1:].argmax(axis=1), line_scripts[in_line])
    batches = (lines[start : start + _LINES_AT_ONCE] for start in range(0, len(lines), _LINES_AT_ONCE))
    ink = np.concatenate([word_ink(picture, batch) for batch in batches])
    ink = np.column_stack([ink[:, :-1], ink[:, -1] - np.log(lengths)]).astype(np.float32)
    is_typical = has_letters & (lengths > 1)
    beside_all = ink - np.sort(ink, axis=0)[len(ink) // 2]
    of_script = np.eye(len(SCRIPTS), dtype=np.float32)[groups]
    measures = np.column_stack(
        [ink, _beside_the_rest(ink, groups, is_typical), beside_all, scripts, of_script, 1 / lengths.astype(np.float32)]
    )
    rows = np.arange(len(texts))
    around = np.stack([rows - 1, rows + 1], axis=1).clip(0, len(rows) - 1)
    around = np.where(in_line[around] == in_line[:, None], around, rows[:, None])
    return InkEvidence(measures, letters, around, in_line, groups)


@cache
def _shipped() -> dict[str, Values]:
    with np.load(WEIGHTS) as stored:
        return {name: stored[name].astype(np.float32) for name in stored.files}


def _means(values: Values, owners: NDArray[np.intp]) -> Values:
    """For each row, the mean of all that have its owner."""
    order = owners.argsort(kind="stable")
    _, starts, places, counts = np.unique(owners[order], return_index=True, return_inverse=True, return_counts=True)
    means = np.empty_like(values)
    means[order] = (np.add.reduceat(values[order], starts) / counts[:, None]).astype(values.dtype)[places]
    return means


def logits(found: InkEvidence, weights: Mapping[str, Any]) -> Values:
    """(words, `EMPHASES`), above 0 where a word is so set."""

    def layer(name: str, *inputs: Values) -> Values:
        parts = np.hsplit(weights[f"{name}.weight"], np.cumsum([values.shape[1] for values in inputs[:-1]], dtype=int))
        return np.asarray(sum(map(np.inner, inputs, parts)) + weights[f"{name}.bias"])

    measures = found.measures - weights["mean"]
    measures /= weights["deviation"]
    measures.clip(-6, 6, out=measures)
    alone = layer("word", layer("ink", measures, found.letters).clip(0)).clip(0)
    in_page = layer("page", alone, _means(alone, found.lines), _means(alone, found.groups)).clip(0)
    near = layer("near", in_page, *in_page[found.neighbours.T]).clip(0)
    further = layer("further", near, *near[found.neighbours.T]).clip(0)
    return np.asarray(layer("marks", near, further) - weights["thresholds"])


def _decided(scores: Values) -> NDArray[np.bool_]:
    """Where many words are nearly marked, the ink or the hand is uneven, and a word must stand out further."""
    nearly = ((scores > _NEARLY[0]) & (scores < _NEARLY[1])).mean(axis=0)
    return np.asarray(scores > (_CAUTION * (nearly - _USUALLY_NEARLY)).clip(0, _MOST_CAUTION))


def _can_be_measured(line: Line) -> bool:
    return (
        bool(line.words) and len(line.polygon) > 2 and len(line.baseline) > 1 and line.baseline[0] != line.baseline[-1]
    )


def with_emphasis(picture: Picture, lines: Sequence[Line]) -> list[Line]:
    """The lines, which are in the picture's pixels, with their words marked."""
    marked = list(lines)
    if not (numbers := [number for number, line in enumerate(lines) if _can_be_measured(line)]):
        return marked
    found = evidence(picture, [lines[number] for number in numbers])
    is_so_set = _decided(logits(found, _shipped()))
    for row in np.flatnonzero(is_so_set.any(axis=1)).tolist():
        number, at = numbers[found.lines[row]], row - int(found.lines.searchsorted(found.lines[row]))
        words = list(marked[number].words)
        marks: dict[str, Any] = dict(zip(EMPHASES, is_so_set[row].tolist(), strict=True))
        marks["raised"] &= len(words[at].text) <= _LONGEST_MARK and len(words) > 1
        words[at] = replace(words[at], **marks)
        marked[number] = replace(marked[number], words=tuple(words))
    return marked
