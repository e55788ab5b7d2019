"""Count the cores that we may use, and spread work over processes in order and in little memory."""

import math
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from pathlib import Path, PurePosixPath
from typing import Any, TypeVar

from seqocr.errors import SeqocrError

_MEMBERSHIP = Path("/proc/self/cgroup")
_CGROUPS = Path("/sys/fs/cgroup")
Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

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


def _end_with_parent() -> None:
    from multiprocessing import parent_process

    if parent := parent_process():
        parent.join()
        os._exit(1)


def _start_worker(work: Callable[[Any], Any]) -> None:
    global _work
    _work = work
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to answer
    threading.Thread(target=_end_with_parent, daemon=True).start()  # which may be killed


def _do(items: list[Any]) -> list[Any]:
    return [_work(item) for item in items]


def ordered_map(work: Callable[[Item], Outcome], items: Iterable[Item], jobs: int, chunk: int = 8) -> Iterator[Outcome]:
    """The results of `map`, from several processes, since much of the work holds the interpreter's lock."""
    remaining = iter(items)
    head = list(islice(remaining, chunk + 1))
    remaining = chain(head, remaining)
    if jobs == 1 or len(head) <= chunk:
        yield from map(work, remaining)
        return
    from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
    from multiprocessing import get_context

    if sys.platform == "win32":
        jobs = min(jobs, _MOST_WORKERS_ON_WINDOWS)
    context = get_context("fork" if sys.platform == "linux" else "spawn")
    pool = ProcessPoolExecutor(jobs, context, _start_worker, (work,))
    waiting: deque[Future[list[Outcome]]] = deque()
    try:
        while batch := list(islice(remaining, chunk)):
            waiting.append(pool.submit(_do, batch))
            if len(waiting) > 3 * jobs:
                yield from waiting.popleft().result()
        while waiting:
            yield from waiting.popleft().result()
    except BrokenExecutor:
        raise SeqocrError("a worker process died, most likely for lack of memory; try again with -j 1") from None
    finally:
        pool.shutdown(cancel_futures=True)
