"""Which inputs a result was made from, so that `--resume` does not pass it off as that of others.

The record leaves nothing in the result's folder. On Linux it is an extended attribute, which every machine of a
cluster sees. Python has none elsewhere, so there it is a row in the user's cache.
"""

import hashlib
import os
import sqlite3
import sys
from contextlib import closing, suppress
from functools import lru_cache
from pathlib import Path
from time import time_ns

from seqocr.jobs.plan import Stamp, Target

_ATTRIBUTE = "user.seqocr.origin"
_SCHEMA = """
PRAGMA synchronous = OFF;
CREATE TABLE IF NOT EXISTS origins (result BLOB PRIMARY KEY, origin BLOB) WITHOUT ROWID;
"""


def _stamps(target: Target) -> bytes:
    """Equal stamps spare the reading of every finished input."""
    return hashlib.sha256(repr([item.stamp for item in target.inputs]).encode()).digest()


@lru_cache(maxsize=1)  # a book may have a result for each page
def _digest(stamp: Stamp) -> bytes:
    if stamp is None:
        return b""
    with open(stamp[0], "rb") as stream:
        return hashlib.file_digest(stream, "sha256").digest()


def _contents(target: Target) -> bytes:
    return hashlib.sha256(b"".join(_digest(item.stamp) for item in target.inputs)).digest()


def _in_cache(statement: str, result: Path, *values: bytes) -> list[tuple[bytes]]:
    """A result is known by its name, size and time, which stay when its folder is moved."""
    import platformdirs

    status = result.stat()
    key = hashlib.sha256(ascii((result.name, status.st_size, status.st_mtime_ns)).encode()).digest()
    folder = platformdirs.user_cache_path("seqocr", appauthor=False, opinion=False, ensure_exists=True)
    with closing(sqlite3.connect(folder / "origins.sqlite", isolation_level=None)) as cache:
        return cache.executescript(_SCHEMA).execute(statement, (key, *values)).fetchall()


def record_origin(result: Path, target: Target) -> None:
    with suppress(OSError, sqlite3.Error):
        origin = _stamps(target) + _contents(target)
        if sys.platform == "linux":
            os.setxattr(result, _ATTRIBUTE, origin)
        else:
            _in_cache("INSERT OR REPLACE INTO origins VALUES (?, ?)", result, origin)


def _recorded(result: Path) -> bytes:
    if sys.platform == "linux":
        return os.getxattr(result, _ATTRIBUTE)
    return _in_cache("SELECT origin FROM origins WHERE result = ?", result)[0][0]


def doubt_of_origin(result: Path, target: Target) -> str:
    """Why the result may not be that of the target's inputs, if there is a reason."""
    name = target.inputs[0].name
    with suppress(OSError, sqlite3.Error, IndexError):
        origin = _recorded(result)
        is_same = origin.startswith(_stamps(target)) or origin.endswith(_contents(target))
        return "" if is_same else f"{name}: has changed since it was read, or the result is of another file"
    # With no record, as after an editor has saved it, the result's name and time must tell.
    if Path(name).stem.casefold() not in result.name.casefold():
        return f"{name}: nothing shows that the result is of this file"
    made = result.stat().st_mtime_ns
    is_changed = any(item.stamp and made < item.stamp[2] <= time_ns() for item in target.inputs)
    return f"{name}: has changed since it was read" if is_changed else ""
