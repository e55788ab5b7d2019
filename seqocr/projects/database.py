"""A project's SQLite file: its format version, and transactions that survive a kill."""

import sqlite3
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from seqocr.core.files import write_atomically
from seqocr.errors import DataError, SeqocrError
from seqocr.formats.records import records_in

FORMAT_VERSION = 3
_APPLICATION_ID = int.from_bytes(b"sqoc")
_BUSY_SECONDS = 5


class StoreError(SeqocrError):
    """The project cannot be read or written just now."""


class Missing(SeqocrError):
    """No document, page, line or lesson has this id."""


class Conflict(SeqocrError):
    """A change was based on a state that has passed."""


def _upgrade(connection: sqlite3.Connection, version: int) -> None:
    """Each step is one transaction, so a kill leaves the file as it was before or after."""
    connection.create_function("text_of", 1, lambda reading: records_in(reading)["text"])
    for later in range(version + 1, FORMAT_VERSION + 1):
        steps = Path(__file__).with_name(f"upgrade-{later}.sql").read_text("utf-8")
        connection.executescript(f"BEGIN IMMEDIATE;\n{steps}\nPRAGMA user_version = {later}; COMMIT")


def create_database(path: Path) -> None:
    with closing(sqlite3.connect(":memory:")) as empty:
        empty.executescript(Path(__file__).with_name("schema.sql").read_text("utf-8"))
        empty.executescript(f"PRAGMA application_id = {_APPLICATION_ID}; PRAGMA user_version = 1")
        _upgrade(empty, 1)
        write_atomically(path, empty.serialize())


class Database:
    """One connection, which threads take in turn.

    It keeps SQLite's rollback journal: unlike a write-ahead log, that works on a network drive, and leaves every
    saved edit in the one file that people copy.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self._lock = threading.RLock()
        try:
            self._connection = sqlite3.connect(
                path, timeout=_BUSY_SECONDS, isolation_level=None, check_same_thread=False
            )
            self._connection.executescript("PRAGMA synchronous = EXTRA; PRAGMA fullfsync = ON")
            (application,) = self._connection.execute("PRAGMA application_id").fetchone()
            (version,) = self._connection.execute("PRAGMA user_version").fetchone()
        except sqlite3.Error as error:
            raise DataError(f"{path}: cannot be opened ({error}); check its permissions, or restore a copy") from None
        if application != _APPLICATION_ID:
            raise DataError(f"{path}: not written by seqocr, or emptied; restore a copy, or choose another folder")
        if version > FORMAT_VERSION:
            raise DataError(
                f"{path}: format version {version} is newer than this seqocr reads ({FORMAT_VERSION}); upgrade seqocr"
            )
        try:
            _upgrade(self._connection, version)
        except sqlite3.Error as error:
            self._connection.close()
            raise DataError(f"{path}: cannot be upgraded ({error}); check its permissions and the free space") from None
        self._connection.execute("PRAGMA foreign_keys = ON")
        self._connection.row_factory = sqlite3.Row

    @property
    def changes(self) -> int:
        """A number that grows with every change that is made through this connection."""
        with self._lock:
            return self._connection.total_changes

    def run(self, statement: str, *values: Any) -> list[sqlite3.Row]:
        """The rows of one statement. Outside a transaction, a change is on the disk when this returns."""
        with self._lock:
            try:
                return self._connection.execute(statement, values).fetchall()
            except OverflowError:
                raise Missing("no id is that large; check the number") from None
            except sqlite3.Error as error:
                raise StoreError(f"{self._path}: {error}; check the free space and the folder's permissions") from None

    def one(self, what: str, statement: str, *values: Any) -> sqlite3.Row:
        """The first row; `what` names the thing if there is none."""
        if rows := self.run(statement, *values):
            return rows[0]
        raise Missing(f"the project has no such {what}; load the page again")

    def insert(self, table: str, **columns: Any) -> int:
        """The new row's id."""
        statement = f"INSERT INTO {table} ({', '.join(columns)}) VALUES ({', '.join('?' * len(columns))})"
        with self._lock:
            self.run(statement, *columns.values())
            return int(self.run("SELECT last_insert_rowid()")[0][0])

    def update(self, table: str, id: int, **columns: Any) -> None:
        assignments = ", ".join(f"{name} = ?" for name in columns)
        self.run(f"UPDATE {table} SET {assignments} WHERE rowid = ?", *columns.values(), id)

    @contextmanager
    def snapshot(self) -> Iterator[None]:
        """No other thread changes anything between the queries inside."""
        with self._lock:
            yield

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """All of the changes inside, or none."""
        with self._lock:
            if self._connection.in_transaction:  # part of a caller's
                yield
                return
            self.run("BEGIN IMMEDIATE")
            try:
                yield
                self.run("COMMIT")
            finally:
                if self._connection.in_transaction:
                    self._connection.rollback()

    def close(self) -> None:
        with self._lock:
            self._connection.close()
