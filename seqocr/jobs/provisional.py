"""Which results in a folder are not final, so that `--resume` does not pass them off as finished."""

import json
import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

_NAME = ".seqocr-provisional"


class ProvisionalNote(NamedTuple):
    """A result as it was when it was made of only these `pages`, or with none, when a job set out to replace it."""

    size: int
    changed: int
    pages: str | None

    @classmethod
    def of(cls, result: Path, pages: str | None) -> "ProvisionalNote":
        status = result.stat()
        return cls(status.st_size, status.st_mtime_ns, pages)


class Provisional:
    """A hidden file in the folder, which goes once every result there is final.

    Shards share it, so rows are only ever added, and the last one of a name holds.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._path = folder / _NAME
        self._notes = self._stored()

    def _stored(self) -> dict[str, ProvisionalNote]:
        notes = {}
        for row in self._path.read_bytes().splitlines() if self._path.is_file() else ():
            with suppress(ValueError, TypeError):  # a kill may have cut a row off
                name, note = json.loads(row)
                notes[name] = note and ProvisionalNote(*note)
        return {name: note for name, note in notes.items() if note and (self._folder / name).is_file()}

    def _name(self, result: Path) -> str:
        return result.relative_to(self._folder).as_posix()

    def _add(self, rows: Iterable[tuple[str, Any]]) -> None:
        if text := "".join(f"\n{json.dumps(row)}" for row in rows):
            with self._path.open("ab", buffering=0) as stream:
                stream.write(text.encode())
                os.fsync(stream.fileno())

    def note_of(self, result: Path) -> ProvisionalNote | None:
        return self._notes.get(self._name(result))

    def mark(self, results: Iterable[Path], pages: str | None = None) -> None:
        notes = {self._name(result): ProvisionalNote.of(result, pages) for result in results}
        self._add(notes.items())
        self._notes |= notes

    def settle(self, result: Path) -> None:
        if self._notes.pop(self._name(result), None):
            self._add([(self._name(result), None)])

    def close(self) -> None:
        if not self._stored():
            with suppress(OSError):
                self._path.unlink()
