"""Answer Ctrl-C and a scheduler's signals: save what there is, say so, and exit with a status that is not 0."""

import logging
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

log = logging.getLogger(__name__)

# Schedulers send the user's signals as a warning of the end. SIGBREAK is Windows' own.
_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGUSR1", "SIGUSR2", "SIGXCPU", "SIGBREAK")
_NUMBERS = [getattr(signal, name) for name in _NAMES if hasattr(signal, name)]
_STATUS = 130


class Stopped(SystemExit):
    """A signal has ended the run. `what` says how far it came."""

    def __init__(self, what: str = "stopped", status: int = _STATUS) -> None:
        super().__init__(status)
        self.what = what


@dataclass
class StopRequest:
    """While `deferred`, a signal only sets `received`, and the run stops at a moment when it can save."""

    received: int | None = None
    deferred: bool = False

    def __call__(self, number: int, frame: object) -> None:
        insisting = number == self.received == signal.SIGINT
        self.received = number
        if insisting or not self.deferred:
            raise Stopped


@contextmanager
def stopping_on_signals(remedy: str = "the same command with --resume goes on") -> Iterator[StopRequest]:
    """The process's one request, also when nested. No signal that comes within this block goes unanswered."""
    outer = signal.getsignal(signal.SIGTERM)
    if isinstance(outer, StopRequest):
        yield outer
        return
    request = StopRequest()
    numbers = _NUMBERS if threading.current_thread() is threading.main_thread() else []
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) == signal.SIG_IGN:  # as nohup leaves it
        numbers = [number for number in numbers if number != signal.SIGHUP]
    earlier = {number: signal.signal(number, request) for number in numbers}
    try:
        yield request
        if request.received:
            raise Stopped
    except Stopped as stop:
        request.deferred = True
        log.warning("%s; %s", stop.what, remedy)
        raise
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)


def hold_signals() -> None:
    """Keep signals pending. A process started meanwhile inherits that, and so lives until it can answer them."""
    if hasattr(signal, "pthread_sigmask"):
        signal.pthread_sigmask(signal.SIG_BLOCK, _NUMBERS)


def release_signals() -> None:
    if hasattr(signal, "pthread_sigmask"):
        signal.pthread_sigmask(signal.SIG_UNBLOCK, _NUMBERS)


def ignore_signals() -> None:
    """For a loader's worker. A scheduler signals every process of a job, and the trainer must save before they go."""
    for number in _NUMBERS:
        signal.signal(number, signal.SIG_IGN)
