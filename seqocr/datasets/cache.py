"""Keep normalised lines in memory that all the loader's workers share."""

import mmap
import multiprocessing
from typing import Any

import numpy as np

from seqocr.datasets.lines import Example, LineSource, Unusable
from seqocr.errors import ConfigError

_MOST_BYTES_A_LINE = 2**18  # on average; a small set needs no large block, whatever the budget
_ENTRY = np.dtype([(name, np.int64) for name in ("start", "end", "height", "width")])


class CachedLines:
    """Keeps lines until `budget` bytes are spent. Every line is used equally often, so eviction gains nothing.

    Forked workers fill and read one block, which is anonymous: containers have too little of /dev/shm. A spawned worker
    gets a block of its own.
    """

    def __init__(self, source: LineSource, budget: int) -> None:
        self._source = source
        self._budget = min(budget, len(source) * _MOST_BYTES_A_LINE)
        try:
            self._block = mmap.mmap(-1, max(self._budget, 1))
        except OSError:
            raise ConfigError("cache_mb: the machine has not that much memory; lower it") from None
        self._entries = np.frombuffer(mmap.mmap(-1, len(source) * _ENTRY.itemsize), _ENTRY)
        self._used = np.frombuffer(mmap.mmap(-1, 8), np.int64)
        can_fork = "fork" in multiprocessing.get_all_start_methods()
        self._lock = multiprocessing.get_context("fork" if can_fork else "spawn").Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return CachedLines, (self._source, self._budget)

    def __len__(self) -> int:
        return len(self._source)

    def __getitem__(self, index: int) -> Example | Unusable:
        with self._lock:
            start, end, height, width = self._entries[index].item()
        if end:
            stored = self._block[start:end]
            pixels = np.frombuffer(stored, np.uint8, height * width).reshape(height, width)
            return Example(pixels.copy(), stored[pixels.size :].decode())
        line = self._source[index]
        if isinstance(line, Example):
            self._keep(index, line)
        return line

    def _keep(self, index: int, line: Example) -> None:
        stored = line.pixels.tobytes() + line.text.encode()
        with self._lock:
            start = int(self._used[0])
            end = start + len(stored)
            if end <= self._budget and not self._entries[index]["end"]:
                self._block[start:end] = stored
                self._entries[index] = (start, end, *line.pixels.shape)
                self._used[0] = end
