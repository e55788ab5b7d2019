"""Where the start page and its books listen."""

import os
import socket
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from seqocr.errors import ConfigError
from seqocr.proofreading.access import Access
from seqocr.proofreading.listening import listen

HOST = "127.0.0.1"
_PORTS = range(20_000, 24_000)  # below those that systems hand out


@contextmanager
def listening(folder: Path) -> Iterator[tuple[socket.socket, Access]]:
    """A folder gets the same port each time, if it is free: a browser keeps unsent edits and choices by address."""
    try:
        listener = listen(HOST, _PORTS[zlib.crc32(os.fsencode(folder)) % len(_PORTS)])
    except ConfigError:
        listener = listen(HOST, 0)
    with listener:
        yield listener, Access.of(None, HOST, listener.getsockname()[1], [])
