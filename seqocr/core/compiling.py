"""Run one piece of source as plain Python at first, and compiled by Numba once there is enough work to repay that."""

import threading
from bisect import bisect_left
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, Generic, ParamSpec, TypeVar

import numpy as np

Arguments = ParamSpec("Arguments")
Outcome = TypeVar("Outcome")

_COMPILING = threading.Lock()
_helpers: dict[Callable[..., Any], bool] = {}  # whether each counts references


def kernel_helper(function: Callable[Arguments, Outcome]) -> Callable[Arguments, Outcome]:
    """Mark a function that a kernel calls."""
    _helpers[function] = True
    return function


def listless_helper(function: Callable[Arguments, Outcome]) -> Callable[Arguments, Outcome]:
    """Mark one that uses no list. It need not count references to its arrays, which would take most of its time."""
    _helpers[function] = False
    return function


def _bisect_left(values: Sequence[int], value: int, low: int, high: int) -> int:
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if values[middle] < value else (low, middle)
    return low


def _compiled(function: Callable[Arguments, Outcome]) -> Callable[Arguments, Outcome]:
    import numba
    from numba.extending import overload, register_jitable

    overload(bisect_left, strict=False)(lambda values, value, low, high: _bisect_left)  # which Numba lacks
    while _helpers:
        helper, counts_references = _helpers.popitem()
        register_jitable(_nrt=counts_references)(helper)
    compiled = numba.njit(function, nogil=True)
    with suppress(RuntimeError):  # if no folder can be written to, each process compiles for itself
        compiled.enable_caching()
    return compiled  # type: ignore[no-any-return]


def plain(value: Any) -> Any:
    """An array, or a named tuple of them, as Python indexes it most quickly. The memory is shared."""
    if isinstance(value, tuple):
        return type(value)(*map(plain, value))
    return value.data if isinstance(value, np.ndarray) else value


class Kernel(Generic[Arguments, Outcome]):
    """Both forms give the same results. Loading the compiler costs about as much as `worth` units of plain work."""

    def __init__(self, function: Callable[Arguments, Outcome], worth: float) -> None:
        self.plain = function
        self._compiled: Callable[Arguments, Outcome] | None = None
        self._worth = worth
        self._work = 0.0

    def expect(self, work: float) -> None:
        """So much work is coming."""
        if work > self._worth:
            self._work = np.inf

    def compiled(self, work: float = np.inf) -> Callable[Arguments, Outcome] | None:
        """The compiled form, if it is due with this much more work. Unannounced work may end soon, so it needs more."""
        self._work += work
        if self._compiled is None and self._work > 4 * self._worth:
            with _COMPILING:
                self._compiled = self._compiled or _compiled(self.plain)
        return self._compiled
