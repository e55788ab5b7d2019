"""Find a book's sequences of page numbers. One number may be misread, but its neighbours count on."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from rapidfuzz.distance import Levenshtein

from seqocr.core.text.marks import is_number

_LONGEST_NUMBER = 5
# What a page says for a sequence with the right number; that backwards, or with a digit more or less; or its like.
_EXACT, _MENDED, _NEAR = 2.0, 1.0, 0.4
_NEW_SEQUENCE = 3.0  # its cost, which two right numbers pay
_LONGEST_SLIP = 12  # pages; a digit that is always misread makes a false sequence of ten


def numbers_in(text: str) -> list[str]:
    """Those that could be a page's number, alone or near one end of a head, in ASCII digits."""
    words = text.split()
    found = re.findall(r"\d+", " ".join(words if len(words) <= 4 else [*words[:2], *words[-2:]]))
    found += ["".join(found)] * (is_number(text) and len(found) > 1)
    return ["".join(str(unicodedata.decimal(digit)) for digit in one) for one in found if len(one) <= _LONGEST_NUMBER]


def _mended(number: str) -> set[str]:
    """An ornament beside a number may be read as one more digit."""
    return {number[1:], number[:-1], number[::-1]} if len(number) > 1 else set()


def weight_for(expected: int, numbers: Iterable[str]) -> float:
    """How well the best of these readings fits."""
    wanted = str(expected)

    def weight(number: str) -> float:
        is_near = len(wanted) > 1 and Levenshtein.distance(number, wanted) == 1
        is_mended = wanted in _mended(number) or (len(number) > 1 and number == wanted[1:])
        return _EXACT if int(number) == expected else _MENDED if is_mended else _NEAR * is_near

    return max(map(weight, numbers), default=0)


class _Run(NamedTuple):
    """Pages whose numbers exceed their positions by `offset`, from the first to the last that shows it, by index."""

    offset: int
    first: int
    last: int
    weight: float
    total: float  # with the runs `before`, less their costs
    before: "_Run | None"


class PageNumbers:
    """A Viterbi search over the offsets, which keeps only those that could still win. So it takes linear time."""

    def __init__(self) -> None:
        self._positions: list[int] = []  # they count through the book, over any pages that were not read
        self._last_number = 0
        self._runs: dict[int, _Run] = {}
        self._zeros: Counter[int] = Counter()

    def add(self, number: int, texts: Sequence[str]) -> None:
        """The next page: its number within its file, and the texts that may hold its printed one."""
        index = len(self._positions)
        position = self._positions[-1] + max(number - self._last_number, 1) if index else 1
        self._positions.append(position)
        self._last_number = number
        read = [number for text in texts for number in numbers_in(text)]
        best = max(self._runs.values(), key=lambda run: run.total, default=None)
        opening = best.total - _NEW_SEQUENCE if best and best.total > _NEW_SEQUENCE else 0
        self._runs = {
            offset: run for offset, run in self._runs.items() if run.total > opening and self._is_near(run, best)
        }
        for offset in sorted({int(one) - position for number in read for one in (number, *_mended(number))}):
            self._runs.setdefault(offset, _Run(offset, index, index, 0, opening, best if opening else None))
        for offset, run in self._runs.items():
            if weight := weight_for(position + offset, read):
                last = index if weight >= _MENDED else run.last
                self._runs[offset] = run._replace(last=last, weight=run.weight + weight, total=run.total + weight)
        leader = max(self._runs.values(), key=lambda run: run.total, default=None)
        fitting = (text for text in texts if leader and weight_for(position + leader.offset, numbers_in(text)) > _NEAR)
        self._zeros.update(ord(char) - unicodedata.decimal(char) for char in "".join(fitting) if char.isdecimal())

    def _is_near(self, run: _Run, best: _Run | None) -> bool:
        return run is best or len(self._positions) - run.last <= _LONGEST_SLIP

    def _sequences(self) -> list[_Run]:
        """From the last to the first."""
        runs: list[_Run] = []
        run = max(self._runs.values(), key=lambda run: run.total, default=None)
        while run:
            if len(runs) > 1 and runs[-2].offset == run.offset and runs[-1].last - runs[-1].first < _LONGEST_SLIP:
                runs[-2:] = [runs[-2]._replace(first=run.first)]
            elif run.last > run.first and run.weight >= _EXACT + _MENDED:
                runs.append(run)
            run = run.before
        return runs

    def numbers(self) -> Iterator[int | None]:
        """Each page's, if a sequence gives it one. One between two belongs to the later, as a chapter's first does."""
        runs = self._sequences()
        before = None
        for index, position in enumerate(self._positions):
            if runs and index > runs[-1].last:
                before = runs.pop()
            own = (position + run.offset for run in (*runs[-1:], before) if run)
            yield next((number for number in own if number > 0), None)

    @property
    def has_sequence(self) -> bool:
        return bool(self._sequences())

    def printed(self, number: int) -> str:
        """In the book's own digits."""
        zero = max(self._zeros, key=self._zeros.__getitem__, default=ord("0"))
        return "".join(chr(zero + int(digit)) for digit in str(number))
