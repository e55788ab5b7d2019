"""An open book: what `seqocr serve` runs, in a process of its own, so that a crash or its models touch no other."""

import os
import signal
import threading
from contextlib import redirect_stdout, suppress
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from pathlib import Path

from seqocr.app.errors import Code, Refusal
from seqocr.app.ports import listening
from seqocr.app.state import supply_streams
from seqocr.core.processes import start_process, usable_cores
from seqocr.errors import DataError, ModelError, SeqocrError
from seqocr.proofreading.access import Access
from seqocr.proofreading.app import serve_forever
from seqocr.proofreading.workspace import open_workspace

_CLOSING_SECONDS = 20


def _code(error: Exception) -> Code:
    if isinstance(error, DataError):
        return "unreadable"
    if isinstance(error, ModelError):
        return "no_model"
    return "in_use" if type(error) is SeqocrError else "disk"


def _give_links(parent: Connection, access: Access) -> None:
    """One for each message, until the parent hangs up, which stops the server."""
    with suppress(EOFError, OSError):
        while True:
            parent.recv()
            parent.send(access.launch_link())
    signal.raise_signal(signal.SIGTERM)


def _serve(folder: Path, parent: Connection) -> None:
    """The first message to the parent is a `Refusal`, or None once the project is open."""
    supply_streams()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to answer
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with (
            suppress(KeyboardInterrupt),
            open(os.devnull, "w") as nowhere,
            redirect_stdout(nowhere),  # the server prints its token
            listening(folder) as (listener, access),
            open_workspace(folder, None, usable_cores()) as workspace,
        ):
            parent.send(None)
            threading.Thread(target=_give_links, args=(parent, access), daemon=True).start()
            serve_forever(workspace, access, listener, open_browser=False)
            signal.signal(signal.SIGTERM, signal.SIG_IGN)  # nothing may cut the closing short
    except (SeqocrError, OSError) as error:
        parent.send(Refusal(_code(error), str(error)))


class OpenBook:
    """Makes the project if the folder is new. For one thread at a time."""

    def __init__(self, folder: Path) -> None:
        self._child, their_end = Pipe()
        with their_end:
            self._process = start_process(_serve, folder, their_end)
        self._answer()

    @property
    def is_running(self) -> bool:
        return self._process.is_alive()

    def _answer(self) -> object:
        try:
            answer = self._child.recv()
        except (EOFError, OSError):
            answer = Refusal("crashed")
        if isinstance(answer, Refusal):
            self.close()
            raise answer
        return answer

    def link(self) -> str:
        """It lets one browser in, once."""
        with suppress(OSError):  # the answer is then missing too
            self._child.send(None)
        return str(self._answer())

    def close(self) -> None:
        self._child.close()
        self._process.join(_CLOSING_SECONDS)
        self._process.kill()  # a project survives that
        self._process.join()
