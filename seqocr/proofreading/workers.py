"""Processes for the long work, so that it never holds up the page. None outlives the server, even a killed one."""

import multiprocessing
import os
import signal
import threading
import warnings
from collections.abc import Callable
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from functools import partial
from multiprocessing.connection import Connection
from typing import Any, TypeVar

from seqocr.errors import SeqocrError

Outcome = TypeVar("Outcome")

CONTEXT = multiprocessing.get_context("spawn")  # a process with threads cannot safely fork


class WorkerDied(SeqocrError):
    """A process ended in the middle of its work."""


def end_with(lifeline: Connection) -> None:
    """End this process as soon as the other end of a pipe is closed, as it is when its owner dies."""

    def watch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _start_worker(lifeline: Connection) -> None:
    end_with(lifeline)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the server's to answer
    warnings.filterwarnings("ignore", module="PIL")  # we have limits and messages of our own


class Workers:
    """Up to `count` processes, started as they are needed, which take their tasks in the order of arrival."""

    def __init__(self, count: int) -> None:
        self.count = count
        self._lock = threading.Lock()
        self._second_try = threading.Lock()
        self._their_end, self._lifeline = CONTEXT.Pipe(duplex=False)
        self._pool = self._new_pool()

    def _new_pool(self) -> ProcessPoolExecutor:
        return ProcessPoolExecutor(self.count, CONTEXT, _start_worker, (self._their_end,))

    def _submit(self, task: Callable[[], Outcome]) -> Future[Outcome]:
        with self._lock:
            if self._lifeline.closed:
                raise WorkerDied("the server is stopping; start it again")
            try:
                return self._pool.submit(task)
            except BrokenProcessPool:
                self._pool = self._new_pool()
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
            self._lifeline.close()
        self._pool.shutdown()
