"""A project's folder, and its documents and pages."""

import hashlib
import json
import shutil
import uuid
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

from seqocr.core.files import atomic_writer, walk_files
from seqocr.documents.projects.database import Database, create_database
from seqocr.documents.projects.lessons import Lessons
from seqocr.documents.projects.lines import Lines
from seqocr.documents.projects.records import PageState, StoredDocument, StoredLine, StoredPage, clean_text
from seqocr.errors import DataError
from seqocr.results import Line, Page

DATABASE = "project.sqlite"
_BLOCK_BYTES = 2**20


@dataclass(frozen=True)
class PageProgress:
    id: int
    document: int
    number: int
    state: PageState
    revision: int
    lines: int
    checked: int
    doubtful: int


def is_project(path: Path) -> bool:
    return (path / DATABASE).is_file()


class Project:
    """May be shared between threads. All under `cache` can be made again."""

    def __init__(self, folder: Path) -> None:
        if not is_project(folder):
            raise DataError(f"{folder}: not a project; give a folder that `seqocr serve` has made")
        self.folder = folder.resolve()
        self.name = clean_text(self.folder.name)
        self.cache = self.folder / ".cache"
        self.database = Database(folder / DATABASE)
        self.lines = Lines(self.database)
        self.lessons = Lessons(self.database, self.folder / "models")

    @classmethod
    def open_or_create(cls, folder: Path) -> "Project":
        if not is_project(folder):
            if folder.is_file() or any(walk_files(folder)):
                raise DataError(f"{folder}: not a project, and not empty; name a new folder, and add files in the page")
            create_database(folder / DATABASE)
        project = cls(folder)
        if project.setting("id") is None:
            project.remember("id", uuid.uuid4().hex)
        return project

    def close(self) -> None:
        self.database.close()

    def scratch(self) -> Path:
        """A folder for passing files, on the project's own disk."""
        folder = self.cache / "scratch"
        folder.mkdir(parents=True, exist_ok=True)
        return folder

    def setting(self, name: str) -> Any:
        """What `remember` was last given, or None."""
        rows = self.database.run("SELECT value FROM settings WHERE name = ?", name)
        return json.loads(rows[0]["value"]) if rows else None

    def remember(self, name: str, value: object) -> None:
        self.database.run("INSERT OR REPLACE INTO settings VALUES (?, ?)", name, json.dumps(value))

    def add(self, name: str, stream: BinaryIO, suffix: str, page_count: int) -> StoredDocument:
        """Copy a file in. One that the project has or had comes back with its corrections."""
        digest = hashlib.sha256()
        while block := stream.read(_BLOCK_BYTES):
            digest.update(block)
        file = digest.hexdigest()[:32] + suffix
        stream.seek(0)
        if not (copy := self.folder / "files" / file).is_file():
            with atomic_writer(copy) as target:
                shutil.copyfileobj(stream, target)
        with self.database.transaction():
            if known := self.database.run("SELECT id FROM documents WHERE file = ?", file):
                self.set_removed(known[0]["id"], False)
                return self.document(known[0]["id"])
            id = self.database.insert("documents", name=name, file=file)
            for number in range(1, page_count + 1):
                self.database.insert("pages", document=id, number=number)
        return self.document(id)

    def set_removed(self, document: int, removed: bool) -> None:
        """Hide a document, or bring it back. Its file and its text stay in the folder."""
        self.database.update("documents", self.document(document).id, removed=removed)

    def documents(self) -> list[StoredDocument]:
        rows = self.database.run("SELECT id, name, file FROM documents WHERE NOT removed ORDER BY id")
        return [StoredDocument(*row) for row in rows]

    def document(self, id: int) -> StoredDocument:
        return StoredDocument(*self.database.one("document", "SELECT id, name, file FROM documents WHERE id = ?", id))

    def file_of(self, document: int) -> Path:
        return self.folder / "files" / Path(self.document(document).file).name

    def page(self, id: int) -> StoredPage:
        return StoredPage(**self.database.one("page", "SELECT * FROM pages WHERE id = ?", id))

    def pages_of(self, document: int) -> list[StoredPage]:
        rows = self.database.run("SELECT * FROM pages WHERE document = ? ORDER BY number", document)
        return [StoredPage(**row) for row in rows]

    def progress(self) -> list[PageProgress]:
        """Every page in order, with the counts of its lines."""
        rows = self.database.run(
            """SELECT pages.id, document, number, state, revision,
                count(position), coalesce(sum(checked), 0), coalesce(sum(doubtful), 0)
            FROM pages JOIN documents ON document = documents.id
            LEFT JOIN lines ON page = pages.id AND position IS NOT NULL
            WHERE NOT removed GROUP BY document, number ORDER BY document, number"""
        )
        return [PageProgress(*row) for row in rows]

    def next_to_read(self, wanted: int | None, taken: Collection[int]) -> StoredPage | None:
        """A page that is waiting or stale: `wanted` or the nearest after it, else the first."""
        rows = self.database.run(
            """SELECT pages.* FROM pages JOIN documents ON document = documents.id
            WHERE state IN ('waiting', 'stale') AND NOT removed ORDER BY pages.id < ?, pages.id LIMIT ?""",
            wanted or 0,
            len(taken) + 1,
        )
        return next((StoredPage(**row) for row in rows if row["id"] not in taken), None)

    def set_state(self, page: int, state: PageState, error: str = "") -> None:
        statement = "UPDATE pages SET state = ?, error = ?, revision = revision + 1 WHERE id = ?"
        self.database.run(statement, state, error, page)

    def store_reading(self, page: int, sheet: Page, lines: Sequence[Line]) -> None:
        """A waiting page's first reading."""
        with self.database.transaction():
            if self.page(page).state != "waiting":
                return
            for position, line in enumerate(lines):
                self.lines.insert(page, position, StoredLine(line, line.text))
            self.database.update(
                "pages", page, width=sheet.width, height=sheet.height, model=sheet.model, degrees=sheet.degrees
            )
            self.set_state(page, "ready")
