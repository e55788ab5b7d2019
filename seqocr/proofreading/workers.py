"""Processes for the long work, so that it never holds up the page. None outlives the server, even a killed one."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

from seqocr.core.processes import WorkerPool
from seqocr.errors import SeqocrError

Outcome = TypeVar("Outcome")


class WorkerDied(SeqocrError):
    """A process ended in the middle of its work."""


class Workers:
    """Up to `count` processes, started as they are needed, which take their tasks in the order of arrival."""

    def __init__(self, count: int) -> None:
        self._lock = threading.Lock()
        self._second_try = threading.Lock()
        self._pool = WorkerPool(count, spawn=True)
        self._is_closed = False
        self.count = self._pool.count

    def _submit(self, task: Callable[[], Outcome]) -> Future[Outcome]:
        with self._lock:
            if self._is_closed:
                raise WorkerDied("the server is stopping; start it again")
            try:
                return self._pool.submit(task)
            except BrokenProcessPool:
                self._pool = WorkerPool(self.count, spawn=True)
                return self._pool.submit(task)

    def run(self, work: Callable[..., Outcome], *arguments: Any) -> Outcome:
        """What `work` returns in a worker. A death there ends every task, so each gets a second try."""
        task = partial(work, *arguments)
        with suppress(BrokenProcessPool):
            return self._submit(task).result()
        try:
            with self._second_try:  # one at a time, or the task that is to blame would take the others down again
                return self._submit(task).result()
        except BrokenProcessPool:
            raise WorkerDied("the work crashed twice, perhaps for lack of memory; try a smaller image") from None

    def close(self) -> None:
        """Work that is under way is dropped."""
        with self._lock:
            self._is_closed = True
        self._pool.kill()
