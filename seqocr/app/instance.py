"""One start page for each folder of books. A second start asks the first for a link."""

import json
import os
import socket
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from http.client import HTTPConnection, HTTPException
from pathlib import Path

from filelock import FileLock, Timeout

from seqocr.app.ports import HOST, listening
from seqocr.app.shelf import id_of
from seqocr.app.state import state_folder
from seqocr.errors import SeqocrError
from seqocr.proofreading.access import Access

_PATIENCE_SECONDS = 60
_PAUSE_SECONDS = 0.2


def _announce(record: Path, access: Access) -> None:
    record.unlink(missing_ok=True)
    record.touch(0o600)  # it holds the token
    record.write_text(json.dumps({"port": access.port, "token": access.token}))


def _withdraw(record: Path) -> None:
    with suppress(OSError):  # Windows refuses while a second start reads it
        record.unlink()


def _ask_for_link(record: Path) -> str | None:
    """None from a start page that is on its way out."""
    with suppress(OSError, HTTPException, ValueError, KeyError):
        first = json.loads(record.read_bytes())
        # Not urllib, which would hand the token to a proxy.
        with closing(HTTPConnection(HOST, first["port"], _PATIENCE_SECONDS)) as connection:
            connection.request("POST", "/api/links", headers={"Authorization": f"Bearer {first['token']}"})
            return str(json.load(connection.getresponse())["link"])
    return None


@contextmanager
def first_or_link(folder: Path) -> Iterator[tuple[socket.socket, Access] | str]:
    """Where to serve, for the first start. Any other gets a link to that one.

    A lock says whether a start page runs, since the system frees it at a crash. The record only says where.
    """
    state, name = state_folder(), id_of(os.path.normcase(folder))
    record = state / f"{name}.json"
    # The lock is taken and the record written behind this gate, so a stale record is never read.
    gate = FileLock(state / f"{name}.gate.lock")
    deadline = time.monotonic() + _PATIENCE_SECONDS
    with ExitStack() as held:
        found: tuple[socket.socket, Access] | str | None = None
        while not found:
            if time.monotonic() > deadline:
                raise SeqocrError("seqocr is already running, and does not answer; end it, or restart the computer")
            with gate:
                try:
                    held.enter_context(FileLock(state / f"{name}.lock", timeout=0))
                except Timeout:
                    found = _ask_for_link(record)
                else:
                    found = held.enter_context(listening(folder))
                    _announce(record, found[1])
                    held.callback(_withdraw, record)
            if not found:
                time.sleep(_PAUSE_SECONDS)
        yield found
