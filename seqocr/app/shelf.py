"""The user's books: a folder with a project in each subfolder."""

import hashlib
import os
import re
import threading
import unicodedata
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import platformdirs

from seqocr.app.books import OpenBook
from seqocr.app.errors import Refusal
from seqocr.projects.project import DATABASE

_LONGEST_NAME = 60  # characters of up to four bytes; Windows also limits a whole path to 260
# Windows' rules hold everywhere, so that a book can be copied to any computer.
_BAD_NAME = re.compile(
    r'[<>:"/\\|?*\x00-\x1f\x7f\ud800-\udfff]|^\.|\.$|^$|^(con|prn|aux|nul|(com|lpt)[0-9¹²³]) *(\.|$)', re.IGNORECASE
)


@dataclass(frozen=True)
class ShelvedBook:
    id: str
    name: str
    changed: float  # seconds since 1970
    is_open: bool


def usual_folder() -> Path:
    return platformdirs.user_documents_path() / "seqocr"


def shown(name: str) -> str:
    """A file's name need not be valid Unicode."""
    return name.encode(errors="replace").decode()


def id_of(name: str) -> str:
    """Stands for a folder in addresses and file names, so no request ever names a path."""
    return hashlib.sha256(os.fsencode(name)).hexdigest()[:16]


def folder_name(typed: str) -> str:
    name = unicodedata.normalize("NFC", " ".join(typed.split()))
    if _BAD_NAME.search(name):
        raise Refusal("bad_name")
    if len(name) > _LONGEST_NAME:
        raise Refusal("long_name")
    return name


def _compared(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


class Shelf:
    """May be shared between threads. The folder is made with the first book."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._lock = threading.Lock()
        self._open: dict[str, OpenBook] = {}

    def _entries(self) -> list[Path]:
        try:
            return list(self.folder.iterdir())
        except FileNotFoundError:
            return []

    def _running(self, id: str) -> OpenBook | None:
        book = self._open.get(id)
        return book if book and book.is_running else None

    def books(self) -> list[ShelvedBook]:
        """The latest first. None is opened for this, since that could upgrade its format."""
        books = []
        for folder in self._entries():
            with suppress(OSError):  # not a project
                id, changed = id_of(folder.name), (folder / DATABASE).stat().st_mtime
                books.append(ShelvedBook(id, shown(folder.name), changed, bool(self._running(id))))
        return sorted(books, key=lambda book: (-book.changed, book.name))

    def _link(self, folder: Path) -> str:
        id = id_of(folder.name)
        self._open[id] = self._running(id) or OpenBook(folder)
        return self._open[id].link()

    def create(self, typed: str) -> str:
        """A link to the new book."""
        name = folder_name(typed)
        with self._lock:
            for entry in self._entries():
                is_spare = entry.name == name and entry.is_dir() and not any(entry.iterdir())
                if _compared(entry.name) == _compared(name) and not is_spare:
                    raise Refusal("name_taken")
            return self._link(self.folder / name)

    def open(self, id: str) -> str:
        """A link to the book."""
        with self._lock:
            for folder in self._entries():
                if id_of(folder.name) == id and (folder / DATABASE).is_file():
                    return self._link(folder)
        raise Refusal("gone")

    def close(self, id: str) -> None:
        with self._lock:
            if book := self._open.pop(id, None):
                book.close()

    def close_all(self) -> None:
        with self._lock:
            while self._open:
                self._open.popitem()[1].close()
