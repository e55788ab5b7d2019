"""A character n-gram model with Kneser-Ney smoothing, kept as a trie that is searched as it is stored."""

import io
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seqocr.recognition.decoding.kernel import Trie

Integers = NDArray[np.int64]
Reals = NDArray[np.float64]

DEFAULT_ORDER = 6
MOST_NGRAMS = 4_000_000
_STEPS_A_NAT = 16  # a probability is stored in a byte, as its cost in these steps
_PROBABILITIES = np.exp(-np.arange(256) / _STEPS_A_NAT)
_PRUNE_FROM_ORDER = 5
_MOST_LATIN_TO_POOL = 0.2
_TRIE = ("last_symbols", "branches", "costs", "backoff_costs")


def _pooled(char: str, pool_latin: bool) -> str:
    """One symbol stands for a kind's digits, so that no number is likelier, and one for each case of stray Latin."""
    if char.isdecimal():
        return chr(ord(char) - unicodedata.decimal(char))
    if pool_latin and char.isascii() and char.isalpha():
        return "A" if char.isupper() else "a"
    return char


@dataclass(frozen=True)
class _Order:
    """The n-grams of one length. A prefix lacks the last symbol, a suffix the first; both index the order below."""

    prefixes: Integers  # sorted
    suffixes: Integers
    symbols: Integers
    occurrences: Integers


def _lines_among(lines: Integers, occurrences: Integers) -> Integers:
    """How many different `lines` there are in each run of these lengths."""
    base = int(lines.max(initial=0)) + 1
    pairs = np.unique(np.repeat(np.arange(len(occurrences)), occurrences) * base + lines)
    return np.bincount(pairs // base, minlength=len(occurrences))


def _count(tokens: Integers, base: int, order: int, line_at: Integers, fewest_lines: int) -> list[_Order]:
    """The n-grams of each length from 0, without the long ones that occur only once.

    All but single symbols must also begin in the `fewest_lines`. `line_at` has the number of each token's line.
    """
    nothing = np.zeros(1, np.int64)
    orders = [_Order(nothing, nothing, nothing, np.array([len(tokens)]))]
    starts = np.arange(len(tokens))
    gram_at = np.zeros(len(tokens) + 1, np.int64)
    for length in range(1, order + 1):
        starts = starts[starts + length <= len(tokens)]
        keys = gram_at[starts] * base + tokens[starts + length - 1]
        by_key = keys.argsort(kind="stable")  # quick, since the last round left them sorted by prefix
        starts, keys = starts[by_key], keys[by_key]
        firsts = np.flatnonzero(np.diff(keys, prepend=-1))
        occurrences = np.diff(firsts, append=len(keys))
        is_kept = occurrences > (length >= _PRUNE_FROM_ORDER)
        if length > 1 and fewest_lines > 1:
            is_kept &= _lines_among(line_at[starts], occurrences) >= fewest_lines
            is_kept &= gram_at[starts[firsts] + 1] >= 0  # an n-gram needs its suffix
        kept = firsts[is_kept]
        if not len(kept):
            break
        orders.append(_Order(keys[kept] // base, gram_at[starts[kept] + 1], keys[kept] % base, occurrences[is_kept]))
        gram_at[starts] = -1
        starts = starts[np.repeat(is_kept, occurrences)]
        gram_at[starts] = np.repeat(np.arange(len(kept)), occurrences[is_kept])
    return orders


def _pruned(orders: list[_Order], most: int) -> list[_Order]:
    """About the `most` n-grams that say most beyond their suffixes, after Seymore and Rosenfeld."""
    if sum(len(order.symbols) for order in orders) <= most:
        return orders
    gains = [np.array([np.inf])]
    shorter = np.array([-np.inf])
    for below, order in pairwise(orders):
        log_shares = np.log(order.occurrences / below.occurrences[order.prefixes])
        gains.append((order.occurrences - 0.9) * (log_shares - shorter[order.suffixes]))
        shorter = log_shares
    for length in range(len(orders) - 1, 0, -1):  # an n-gram needs its prefix and its suffix
        np.maximum.at(gains[length - 1], orders[length].prefixes, gains[length])
        np.maximum.at(gains[length - 1], orders[length].suffixes, gains[length])
    least = np.partition(np.concatenate(gains), -most)[-most]
    pruned = orders[:1]
    renumbered = np.zeros(1, np.int64)
    for order, gain in zip(orders[1:], gains[1:], strict=True):
        kept = gain >= least
        prefixes, suffixes = renumbered[order.prefixes[kept]], renumbered[order.suffixes[kept]]
        pruned.append(_Order(prefixes, suffixes, order.symbols[kept], order.occurrences[kept]))
        renumbered = kept.cumsum() - 1
    return pruned


def _discounts(counts: Integers) -> Reals:
    """Chen and Goodman's discounts for counts of 1, 2 and more, or plain ones where the counts cannot give them."""
    seen = np.bincount(np.minimum(counts, 5), minlength=6)[1:5]
    if not seen.all() or seen[0] < seen[1]:
        return np.array([0.0, 0.5, 1.0, 1.5])
    ranks = np.arange(1, 4)
    estimates = ranks - (ranks + 1) * seen[0] / (seen[0] + 2 * seen[1]) * seen[1:] / seen[:3]
    return np.concatenate([[0.0], estimates.clip(0.1, ranks - 0.05)])


def _smoothed(orders: list[_Order]) -> tuple[Reals, Reals]:
    """Each n-gram's probability and backoff weight, by the revised Kneser pruning of Siivola and others.

    An n-gram counts once for each longer one that ends in it, and in full where the longer one was pruned.
    """
    probabilities = [np.array([1 / len(orders[1].symbols)])]
    backoffs: list[Reals] = []
    for length, order in enumerate(orders[1:], start=1):
        contexts = orders[length - 1].occurrences
        repeats = np.zeros(len(order.symbols), np.int64)
        for longer in orders[length + 1 : length + 2]:
            np.add.at(repeats, longer.suffixes, longer.occurrences - 1)
        counts = order.occurrences - repeats
        totals = contexts - np.bincount(order.prefixes, repeats, len(contexts))
        own = (counts - _discounts(counts)[np.minimum(counts, 3)]) / totals[order.prefixes]
        backoffs.append(np.ones(len(contexts)) - np.bincount(order.prefixes, own, len(contexts)))
        probabilities.append(own + backoffs[-1][order.prefixes] * probabilities[-1][order.suffixes])
    backoffs.append(np.ones(len(orders[-1].symbols)))
    return np.concatenate(probabilities), np.concatenate(backoffs)


def _costs(probabilities: Reals) -> NDArray[np.uint8]:
    return np.asarray(np.rint(np.log(probabilities) * -_STEPS_A_NAT).clip(0, 255), np.uint8)


@dataclass(frozen=True)
class LanguageModel:
    """The arrays have an entry for each n-gram, by length and then by symbols, after one for the empty n-gram.

    So those that continue one n-gram stand together, and `branches` says how many they are. Symbols count from 1.
    """

    symbols: str
    pool_latin: bool
    last_symbols: NDArray[np.unsignedinteger]
    branches: NDArray[np.unsignedinteger]
    costs: NDArray[np.uint8]
    backoff_costs: NDArray[np.uint8]

    @classmethod
    def build(
        cls, lines: Sequence[str], order: int = DEFAULT_ORDER, most: int = MOST_NGRAMS, fewest_lines: int = 1
    ) -> "LanguageModel":
        """Lines are joined by spaces: a printed line may begin or end at any word. Copies of a line count as one."""
        points = np.frombuffer((" " + " ".join(lines) + " ").encode("utf-32-le"), np.uint32)
        counts = np.bincount(points)
        chars = list(map(chr, np.flatnonzero(counts)))
        latin = sum(int(counts[ord(char)]) for char in chars if char.isascii() and char.isalpha())
        pool_latin = latin < _MOST_LATIN_TO_POOL * len(points)
        symbols = "".join(sorted({_pooled(char, pool_latin) for char in chars}))
        symbol_of = np.zeros(len(counts), np.int64)
        symbol_of[counts > 0] = [symbols.index(_pooled(char, pool_latin)) + 1 for char in chars]
        numbers: dict[str, int] = {}
        own = [numbers.setdefault(line, len(numbers)) for line in lines]
        line_at = np.repeat(np.array([*own, 0]), [*(len(line) + 1 for line in lines), 1])
        orders = _count(symbol_of[points], len(symbols) + 1, order, line_at, fewest_lines)
        return cls._of_orders(symbols, pool_latin, _pruned(orders, most))

    @classmethod
    def _of_orders(cls, symbols: str, pool_latin: bool, orders: list[_Order]) -> "LanguageModel":
        probabilities, backoffs = _smoothed(orders)
        firsts = np.cumsum([0, *(len(order.symbols) for order in orders)])
        prefixes = np.concatenate([first + order.prefixes for first, order in zip(firsts, orders[1:], strict=False)])
        last_symbols = np.concatenate([order.symbols for order in orders])
        return cls._of_ngrams(symbols, pool_latin, prefixes, last_symbols, _costs(probabilities), _costs(backoffs))

    @classmethod
    def _of_ngrams(
        cls,
        symbols: str,
        pool_latin: bool,
        prefixes: Integers,
        last_symbols: Integers,
        costs: NDArray[np.uint8],
        backoff_costs: NDArray[np.uint8],
    ) -> "LanguageModel":
        small = np.min_scalar_type(len(symbols))
        branches = np.bincount(prefixes, minlength=len(costs)).astype(small)
        return cls(symbols, pool_latin, last_symbols.astype(small), branches, costs, backoff_costs)

    def __reduce__(self) -> tuple[Any, ...]:
        return LanguageModel.from_bytes, (self.to_bytes(),)  # without the cache

    def symbol(self, char: str) -> int:
        """0 for a character that the corpus never had."""
        pooled = _pooled(char, self.pool_latin)
        if self.pool_latin and pooled == "A" and pooled not in self.symbols:
            pooled = "a"
        return self.symbols.find(pooled) + 1

    @cached_property
    def trie(self) -> Trie:
        """The arrays as the search takes them."""
        ends = np.ones(len(self.costs) + 1, np.int32)
        np.cumsum(self.branches, dtype=np.int32, out=ends[1:])
        ends[1:] += 1
        shorter = np.zeros(len(self.costs), np.int32)
        return Trie(self.last_symbols, ends, self.costs, self.backoff_costs, shorter, _PROBABILITIES)

    def to_bytes(self) -> bytes:
        stream = io.BytesIO()
        np.savez(
            stream,
            symbols=np.array([ord(symbol) for symbol in self.symbols]),
            pool_latin=self.pool_latin,
            last_symbols=self.last_symbols,
            branches=self.branches,
            costs=self.costs,
            backoff_costs=self.backoff_costs,
        )
        return stream.getvalue()

    @classmethod
    def from_bytes(cls, content: bytes) -> "LanguageModel":
        with np.load(io.BytesIO(content), allow_pickle=False) as arrays:
            symbols = "".join(map(chr, arrays["symbols"]))
            if "key_steps" in arrays:
                model = cls._of_format_1(symbols, arrays)
            else:
                model = cls(symbols, bool(arrays["pool_latin"]), *(arrays[name] for name in _TRIE))
        if {len(getattr(model, name)) for name in _TRIE} != {int(model.branches.sum(dtype=np.uint32)) + 1}:
            raise ValueError("the n-grams do not make a trie")
        return model

    @classmethod
    def _of_format_1(cls, symbols: str, arrays: Mapping[str, NDArray[Any]]) -> "LanguageModel":
        """There an n-gram's key has its symbols for digits. The sorted keys' differences are stored byte by byte."""
        keys = np.append(0, arrays["key_steps"].T.copy().view("<i8").cumsum())
        prefix_keys, last_symbols = np.divmod(keys, len(symbols) + 1)
        prefixes = keys.searchsorted(prefix_keys[1:])
        costs, backoff_costs = np.pad(arrays["scores"], ((0, 0), (1, 0)))
        return cls._of_ngrams(symbols, bool(arrays["settings"][1]), prefixes, last_symbols, costs, backoff_costs)
