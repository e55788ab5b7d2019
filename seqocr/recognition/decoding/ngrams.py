"""A character n-gram model with interpolated Kneser-Ney smoothing, kept in three flat arrays."""

import io
import math
import unicodedata
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

Keys = NDArray[np.int64]

DEFAULT_ORDER = 6
# The image can always overrule a price this small, which is what lets unseen names through.
LEAST_PROBABILITY = math.exp(-9)
NO_CONTEXT = 0
_CACHED_STEPS = 100_000
_PRUNE_FROM_ORDER = 5
_MOST_LATIN_TO_POOL = 0.2


def _pooled(char: str, pool_latin: bool) -> str:
    """One symbol stands for a kind's digits, so that no number is likelier, and one for each case of stray Latin."""
    if char.isdecimal():
        return chr(ord(char) - unicodedata.decimal(char))
    if pool_latin and char.isascii() and char.isalpha():
        return "A" if char.isupper() else "a"
    return char


def _discounts(counts: Keys) -> NDArray[np.float64]:
    """Chen and Goodman's discounts for counts of 1, 2 and more, or plain ones where a corpus is too small."""
    seen = np.bincount(np.minimum(counts, 5), minlength=6)[1:5]
    if not seen.all():
        return np.array([0.0, 0.5, 1.0, 1.5])
    ranks = np.arange(1, 4)
    estimates = ranks - (ranks + 1) * seen[0] / (seen[0] + 2 * seen[1]) * seen[1:] / seen[:3]
    return np.concatenate([[0.0], estimates.clip(0.1, ranks - 0.05)])


@dataclass(frozen=True)
class LanguageModel:
    """An n-gram's key is its symbols, numbered from 1, as the digits of a number."""

    symbols: str
    order: int
    pool_latin: bool
    keys: Keys  # sorted
    log_probabilities: NDArray[np.float32]
    log_backoffs: NDArray[np.float32]

    @classmethod
    def build(cls, lines: Sequence[str], order: int = DEFAULT_ORDER) -> "LanguageModel":
        """Lines are joined by spaces: a printed line may begin or end at any word."""
        points = np.frombuffer((" " * order + " ".join(lines) + " ").encode("utf-32-le"), np.uint32)
        distinct, text, counts = np.unique(points, return_inverse=True, return_counts=True)
        chars = list(map(chr, distinct))
        latin = sum(int(count) for char, count in zip(chars, counts, strict=True) if char.isascii() and char.isalpha())
        pool_latin = latin < _MOST_LATIN_TO_POOL * len(points)
        symbols = "".join(sorted({_pooled(char, pool_latin) for char in chars}))
        tokens = np.array([symbols.index(_pooled(char, pool_latin)) + 1 for char in chars], np.int64)[text]
        base = len(symbols) + 1
        order = min(order, int(62 / np.log2(base)))
        grams = np.zeros(len(tokens) - order + 1, np.int64)
        for offset in range(order):
            grams = grams * base + tokens[offset : offset + len(grams)]
        return cls(symbols, order, pool_latin, *_estimate(grams, base, order))

    def __reduce__(self) -> tuple[Any, ...]:
        return LanguageModel.from_bytes, (self.to_bytes(),)  # without the cache

    def symbol(self, char: str) -> int:
        """0 for a character that the corpus never had."""
        pooled = _pooled(char, self.pool_latin)
        if self.pool_latin and pooled == "A" and pooled not in self.symbols:  # older models pooled both cases
            pooled = "a"
        return self.symbols.find(pooled) + 1

    def log_probability(self, symbols: Sequence[int]) -> float:
        """Of the last symbol after those before it."""
        probability = 1.0
        context = NO_CONTEXT
        for symbol in symbols:
            probability, context = self.advance(context, symbol)
        return math.log(probability)

    @cached_property
    def advance(self) -> Callable[[int, int], tuple[float, int]]:
        """A symbol's probability after a context, and the context that follows.

        A context is the key of the longest stored n-gram that ends the text, so texts that the model cannot tell
        apart share their look-ups.
        """
        keys = self.keys.data
        base = len(self.symbols) + 1
        log_probabilities, log_backoffs = self.log_probabilities.data, self.log_backoffs.data
        powers = [base**length for length in range(self.order)]
        last = len(keys) - 1

        @lru_cache(_CACHED_STEPS)
        def entry(context: int) -> tuple[float, int, int, int]:
            """Its backoff weight, its next shorter context, and the stretch of the keys that continue it."""
            shorter = context % powers[bisect_right(powers, context) - 1]
            backoff = math.exp(log_backoffs[min(bisect_left(keys, context), last)])
            first = min(bisect_left(keys, context * base), last)
            return backoff, shorter, first, min(first + base, last)

        @lru_cache(_CACHED_STEPS)
        def advance(context: int, symbol: int) -> tuple[float, int]:
            backoff, shorter, first, end = entry(context)
            gram = context * base + symbol
            at = bisect_left(keys, gram, first, end)
            if keys[at] == gram:
                return math.exp(log_probabilities[at]), gram % powers[-1]
            if context == NO_CONTEXT or not symbol:
                return LEAST_PROBABILITY, NO_CONTEXT
            probability, following = advance(shorter, symbol)
            return backoff * probability, following

        return advance

    def to_bytes(self) -> bytes:
        stream = io.BytesIO()
        np.savez(
            stream,
            symbols=np.array([ord(symbol) for symbol in self.symbols]),
            settings=np.array([self.order, self.pool_latin]),
            # Differences, byte plane by byte plane, compress to a fifth.
            key_steps=np.diff(self.keys, prepend=0).astype("<i8").view(np.uint8).reshape(-1, 8).T.copy(),
            scores=np.rint(np.stack([self.log_probabilities, self.log_backoffs]) * -16).clip(0, 255).astype(np.uint8),
        )
        return stream.getvalue()

    @classmethod
    def from_bytes(cls, content: bytes) -> "LanguageModel":
        with np.load(io.BytesIO(content), allow_pickle=False) as arrays:
            order, pool_latin = arrays["settings"].tolist()
            keys = arrays["key_steps"].T.copy().view("<i8").cumsum()
            log_probabilities, log_backoffs = arrays["scores"] / np.float32(-16)
            symbols = "".join(map(chr, arrays["symbols"]))
        return cls(symbols, order, bool(pool_latin), keys, log_probabilities, log_backoffs)


def _estimate(grams: Keys, base: int, order: int) -> tuple[Keys, NDArray[np.float32], NDArray[np.float32]]:
    """Keys, log probabilities and log backoff weights of every order, from the text's longest n-grams."""
    tables = [np.unique(grams % base**length, return_counts=True) for length in range(1, order + 1)]
    all_keys: list[Keys] = []
    probabilities: list[NDArray[np.float64]] = []
    backoffs: list[NDArray[np.float64]] = []
    for length, (keys, occurrences) in enumerate(tables, start=1):
        # Below the top order, an n-gram counts once for each symbol that precedes it.
        counts = occurrences if length == order else np.unique(tables[length][0] % base**length, return_counts=True)[1]
        kept = occurrences > (1 if length >= _PRUNE_FROM_ORDER else 0)
        contexts, context_of = np.unique(keys // base, return_inverse=True)
        own = kept * (counts - _discounts(counts)[np.minimum(counts, 3)]) / np.bincount(context_of, counts)[context_of]
        left_over = 1 - np.bincount(context_of, own)
        if length == 1:
            shorter = np.full(len(keys), 1 / len(keys))
        else:
            shorter = probabilities[-1][np.searchsorted(all_keys[-1], keys[kept] % base ** (length - 1))]
            _, stored, found = np.intersect1d(all_keys[-1], contexts, assume_unique=True, return_indices=True)
            backoffs[-1][stored] = left_over[found]
        all_keys.append(keys[kept])
        probabilities.append(own[kept] + left_over[context_of[kept]] * shorter)
        backoffs.append(np.ones(int(kept.sum())))
    logs = [np.log(np.concatenate(parts)).astype(np.float32) for parts in (probabilities, backoffs)]
    return np.concatenate(all_keys), logs[0], logs[1]
