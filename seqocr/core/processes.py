"""Count the cores that we may use, and start and end worker processes. No worker outlives its parent.

`multiprocessing` is imported late, since reading one line does not need it.
"""

import math
import os
import signal
import sys
import threading
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain, islice
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING, Any, TypeVar

from seqocr.errors import SeqocrError

if TYPE_CHECKING:
    from concurrent.futures import Future
    from multiprocessing.connection import Connection
    from multiprocessing.process import BaseProcess

_MEMBERSHIP = Path("/proc/self/cgroup")
_CGROUPS = Path("/sys/fs/cgroup")
Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

# Stated, since Python's default changes with its version. Forked workers start at once, and share memory.
START_METHOD = "fork" if sys.platform == "linux" else "spawn"
_MOST_WORKERS_ON_WINDOWS = 61

_work: Callable[[Any], Any]


def _words(path: Path) -> list[str]:
    try:
        return path.read_text(errors="replace").split()
    except OSError:
        return []


def _groups() -> Iterator[Path]:
    """The folders of this process's control groups and of those above them, any of which may set a quota."""
    for row in _words(_MEMBERSHIP) or ["0::/"]:
        controllers, _, group = row.partition(":")[2].partition(":")
        if group.startswith("/") and (not controllers or "cpu" in controllers.split(",")):
            inner = PurePosixPath(group.lstrip("/"))
            # A container sees its own group at the top. Version 2 names no controller, and has no folder for one.
            yield from (_CGROUPS / ("cpu" if controllers else "") / part for part in (inner, *inner.parents))


def _quotas() -> Iterator[int]:
    for group in _groups():
        match _words(group / "cpu.max") or _words(group / "cpu.cfs_quota_us") + _words(group / "cpu.cfs_period_us"):
            case [quota, period] if quota.isdecimal():  # no limit is "max", or -1 in version 1
                yield math.ceil(int(quota) / int(period))


def usable_cores() -> int:
    """How many cores this process may use, within its container's quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min([cores, *_quotas()])


def end_with_parent(stop: "Connection | None" = None) -> None:
    """From a thread, end this worker when its parent ends, even by a kill, or when anything is sent on `stop`."""
    from multiprocessing import connection, parent_process

    def watch(signs: list[Any]) -> None:
        connection.wait(signs)
        os._exit(1)

    if parent := parent_process():
        threading.Thread(target=watch, args=([parent.sentinel, *([stop] if stop else [])],), daemon=True).start()


def _start_worker(stop: "Connection", setup: Callable[[], object] | None) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to answer
    warnings.filterwarnings("ignore", module="PIL")  # we have limits and messages of our own
    end_with_parent(stop)
    if setup:
        setup()


class WorkerPool:
    """Up to `count` processes, each of which first calls `setup`. A parent that has threads must `spawn` them."""

    def __init__(self, count: int, setup: Callable[[], object] | None = None, spawn: bool = False) -> None:
        from concurrent.futures import ProcessPoolExecutor
        from multiprocessing import get_context

        self.count = min(count, _MOST_WORKERS_ON_WINDOWS) if sys.platform == "win32" else count
        context = get_context("spawn" if spawn else START_METHOD)
        self._their_end, self._stop = context.Pipe(duplex=False)
        self._executor = ProcessPoolExecutor(self.count, context, _start_worker, (self._their_end, setup))

    def submit(self, work: Callable[..., Outcome], *arguments: Any) -> "Future[Outcome]":
        """If a worker dies, this and every unfinished future raise `BrokenExecutor`, and the pool is of no more use."""
        return self._executor.submit(work, *arguments)

    def close(self) -> None:
        """Drop the waiting tasks, and wait for those that have begun."""
        self._executor.shutdown(cancel_futures=True)

    def kill(self) -> None:
        """End the workers at once. Unfinished futures raise `BrokenExecutor`."""
        self._stop.send_bytes(b"stop")
        self._executor.shutdown()


def _run_alone(work: Callable[..., object], *arguments: Any) -> None:
    from multiprocessing import set_start_method

    end_with_parent()
    set_start_method(None, force=True)  # it is not bound to spawn its own workers
    work(*arguments)


def start_process(work: Callable[..., object], *arguments: Any) -> "BaseProcess":
    """A spawned process for one long job, which may have workers of its own. End it early with its `kill`."""
    from multiprocessing import get_context

    process = get_context("spawn").Process(target=_run_alone, args=(work, *arguments))
    process.start()
    return process


def _keep_work(work: Callable[[Any], Any]) -> None:
    """A worker gets the function once, since it may hold a model."""
    global _work
    _work = work


def _do(items: list[Any]) -> list[Any]:
    return [_work(item) for item in items]


def _one_by_one(
    work: Callable[[Item], Outcome], items: Iterable[Item], on_death: Callable[[Item], Outcome]
) -> Iterator[Outcome]:
    """Each in a worker of its own, to learn which one a worker dies of."""
    from concurrent.futures import BrokenExecutor

    for item in items:
        pool = WorkerPool(1, partial(_keep_work, work))
        try:
            [outcome] = pool.submit(_do, [item]).result()
        except BrokenExecutor:
            outcome = on_death(item)
        finally:
            pool.close()
        yield outcome


def ordered_map(
    work: Callable[[Item], Outcome],
    items: Iterable[Item],
    jobs: int,
    chunk: int = 8,
    on_death: Callable[[Item], Outcome] | None = None,
) -> Iterator[Outcome]:
    """The results of `map`, from several processes, since much of the work holds the interpreter's lock.

    `on_death` gives the outcome of an item that a worker dies of, so that the rest go on.
    """
    remaining = iter(items)
    head = list(islice(remaining, chunk + 1))
    remaining = chain(head, remaining)
    if jobs == 1 or len(head) <= chunk:
        yield from map(work, remaining)
        return
    from concurrent.futures import BrokenExecutor

    while True:
        pool = WorkerPool(jobs, partial(_keep_work, work))
        batches: deque[list[Item]] = deque()
        waiting: deque[Future[list[Outcome]]] = deque()
        try:
            while (batch := list(islice(remaining, chunk))) or waiting:
                if batch:
                    batches.append(batch)
                    waiting.append(pool.submit(_do, batch))
                if not batch or len(waiting) > 3 * pool.count:
                    outcomes = waiting.popleft().result()
                    batches.popleft()
                    yield from outcomes
            return
        except BrokenExecutor:
            if not on_death:
                raise SeqocrError(
                    "a worker process died, most likely for lack of memory; try again with -j 1"
                ) from None
        finally:
            pool.close()
        yield from _one_by_one(work, chain(*batches), on_death)
