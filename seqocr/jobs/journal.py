"""The finished pages of a result that is still being made, so that a killed job can resume."""

import hashlib
import logging
import sqlite3
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from seqocr import __version__
from seqocr.core.files import encode_text
from seqocr.errors import SeqocrError
from seqocr.formats.records import from_record, pack, records_in
from seqocr.jobs.report import PageNotes
from seqocr.transcript import LeftOut, Line, Page, Region, Transcript

_PARTS = {"lines": Line, "regions": Region, "left_out": LeftOut}
log = logging.getLogger(__name__)

_RELEASE = zlib.crc32(__version__.encode()) >> 1  # as SQLite's signed `user_version`
_LONGEST_NAME = 200  # bytes
_SCHEMA = """
PRAGMA synchronous = OFF;
PRAGMA journal_mode = TRUNCATE;
PRAGMA cache_size = 50;
CREATE TABLE IF NOT EXISTS pages (key TEXT PRIMARY KEY, record BLOB);
CREATE TABLE IF NOT EXISTS failures (message BLOB);
"""


def packed(result: Transcript, notes: PageNotes) -> bytes:
    """The record of one page."""
    parts = {name: getattr(result, name) for name in _PARTS}
    return pack({"page": result.pages[0], **parts, "notes": notes})


def restored(record: bytes) -> tuple[Transcript, PageNotes] | None:
    """A record's page, as a result without a source; None if it is damaged."""
    try:
        found = records_in(record)
        parts: dict[str, Any] = {
            name: tuple(from_record(kind, part) for part in found[name]) for name, kind in _PARTS.items()
        }
        return Transcript(None, pages=(from_record(Page, found["page"]),), **parts), PageNotes(**found["notes"])
    except (zlib.error, ValueError, TypeError, LookupError, AttributeError):
        return None


class Journal:
    """A hidden SQLite file beside the result. It goes when that is written, unless it has failures to tell of again.

    A page's key holds all that its reading depends on, so the record of another file, model or option is never used.
    Whatever goes wrong with a journal costs only the saving of work.
    """

    def __init__(self, result: Path) -> None:
        name = encode_text(result.name)
        stem = result.name if len(name) <= _LONGEST_NAME else hashlib.sha256(name).hexdigest()
        self.path = result.with_name(f".{stem}.pages")
        self._connection: sqlite3.Connection | None = None
        self._was_damaged = self._is_given_up = False

    def _connect(self) -> sqlite3.Connection:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        self._connection = sqlite3.connect(self.path, timeout=1, isolation_level=None)
        self._connection.execute("PRAGMA locking_mode = EXCLUSIVE")
        if self._connection.execute("PRAGMA user_version").fetchone()[0] != _RELEASE:
            # Another release's pages are read again. Its failures stay true of the result that it made.
            self._connection.executescript(f"DROP TABLE IF EXISTS pages; PRAGMA user_version = {_RELEASE}")
        self._connection.executescript(_SCHEMA)
        return self._connection

    def _run(self, statement: str, *values: object) -> list[Any]:
        if self._is_given_up:
            return []
        try:
            return (self._connection or self._connect()).execute(statement, values).fetchall()
        except (sqlite3.Error, OSError) as error:
            self.close()
            code = getattr(error, "sqlite_errorcode", None)
            if code == sqlite3.SQLITE_BUSY:
                raise SeqocrError(f"{self.path}: another job is making this result; wait for it to end") from None
            if code in (sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_CORRUPT) and not self._was_damaged:
                log.warning("%s: is damaged, so its pages are read again", self.path)
                self._was_damaged = True
                self.discard()
                return self._run(statement, *values)
            log.warning("%s: cannot be used (%s), so this job could not be resumed; delete it", self.path, error)
            self._is_given_up = True
            return []

    def get(self, key: str) -> bytes | None:
        rows = self._run("SELECT record FROM pages WHERE key = ?", key)
        return rows[0][0] if rows else None

    def put(self, key: str, record: bytes) -> None:
        self._run("INSERT OR REPLACE INTO pages VALUES (?, ?)", key, record)

    def failures(self) -> list[str]:
        """The errors of a job that went on to its end; a killed one has none."""
        return [bytes(message).decode() for (message,) in self._run("SELECT message FROM failures")]

    def restart(self) -> None:
        self._run("DELETE FROM failures")

    def finish(self, failures: Sequence[str]) -> None:
        for message in failures:
            self._run("INSERT INTO failures VALUES (?)", encode_text(message))
        self.close()
        if not failures:
            self.discard()

    def close(self) -> None:
        if self._connection:
            self._connection.close()
        self._connection = None

    def discard(self) -> None:
        self.close()
        for path in (self.path, self.path.with_name(f"{self.path.name}-journal")):
            path.unlink(missing_ok=True)
