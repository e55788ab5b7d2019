"""A project's folder: its documents, its pages, and the record of its fine-tuning."""

import hashlib
import itertools
import json
import random
import shutil
import sqlite3
import uuid
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, BinaryIO

from seqocr.core.files import atomic_writer, walk_files
from seqocr.core.modelfile import BEST_MODEL
from seqocr.errors import DataError
from seqocr.projects.database import Conflict, Database, create_database
from seqocr.projects.lines import Lines, SearchHit
from seqocr.projects.records import Lesson, PageState, StoredDocument, StoredLine, StoredPage, clean_text
from seqocr.projects.structure import editable_lines, with_lines
from seqocr.transcript import Transcript

FEWEST_LINES = 10
_HELD_SHARE = 0.2
_MOST_HELD = 300

DATABASE = "project.sqlite"
_SHOWN = "FROM pages JOIN documents ON document = documents.id WHERE NOT documents.removed AND NOT pages.removed"
_BLOCK_BYTES = 2**20


def hold_out(lines: Sequence[SearchHit]) -> tuple[list[SearchHit], list[SearchHit]]:
    """The lines to teach and those to score on. Lines with one text stay together.

    A line keeps the side that an earlier lesson gave it, so the model in use has never seen a line that scores it.
    """
    taught_texts = {line.text for line in lines if line.role == "taught"}
    held_texts = {line.text for line in lines if line.role == "held"} - taught_texts
    fresh = sorted({line.text for line in lines} - taught_texts - held_texts)
    share = min(round(_HELD_SHARE * (len(taught_texts) + len(held_texts) + len(fresh))), _MOST_HELD)
    lacking = min(max(share - len(held_texts), 0), len(fresh))
    held_texts.update(random.Random(0).sample(fresh, lacking))
    return [line for line in lines if line.text not in held_texts], [line for line in lines if line.text in held_texts]


def _lesson(row: sqlite3.Row) -> Lesson:
    return replace(Lesson(**row), adopted=bool(row["adopted"]))


class Lessons:
    def __init__(self, database: Database, folder: Path) -> None:
        self._database = database
        self._folder = folder

    def folder_of(self, id: int) -> Path:
        """The lesson's training run."""
        return self._folder / str(id)

    def get(self, id: int) -> Lesson:
        return _lesson(self._database.one("lesson", "SELECT * FROM lessons WHERE id = ?", id))

    def latest(self, model: str) -> Lesson | None:
        rows = self._database.run("SELECT * FROM lessons WHERE model = ? ORDER BY id DESC LIMIT 1", model)
        return _lesson(rows[0]) if rows else None

    def latest_done(self, model: str) -> Lesson | None:
        """It stays on offer when a later one is stopped, or fails."""
        rows = self._database.run("SELECT * FROM lessons WHERE model = ? AND state = 'done' ORDER BY id DESC", model)
        return _lesson(rows[0]) if rows else None

    def has_model(self, id: int) -> bool:
        return (self.folder_of(id) / BEST_MODEL).is_file()

    def begin(self, model: str, lines: Sequence[SearchHit]) -> tuple[Lesson, list[SearchHit], list[SearchHit]]:
        """A new lesson, the lines that it teaches, and those that it holds out."""
        taught, held = hold_out(lines)
        if len(lines) < FEWEST_LINES or not taught or not held:
            raise DataError(f"too few lines to teach {model}; check at least {FEWEST_LINES} different ones")
        with self._database.transaction():
            for role, side in (("taught", taught), ("held", held)):
                for line in side:
                    self._database.update("lines", line.id, role=role)
            id = self._database.insert("lessons", model=model, taught_lines=len(taught), held_lines=len(held))
        return self.get(id), taught, held

    def record(self, id: int, **columns: object) -> None:
        self._database.update("lessons", id, **columns)

    def stop_unfinished(self) -> None:
        """Those that an earlier server left behind. A lesson is never resumed, so their checkpoints go."""
        for checkpoint in self._folder.glob("*/*.checkpoint"):
            checkpoint.unlink()
        self._database.run("UPDATE lessons SET state = 'stopped' WHERE state IN ('preparing', 'training', 'scoring')")

    def adopt(self, id: int) -> None:
        """Read with this lesson's model from now on, and mark the pages with unchecked lines to be read again."""
        with self._database.transaction():
            lesson = self.get(id)
            if not lesson.is_better or lesson != self.latest_done(lesson.model) or not self.has_model(id):
                raise Conflict("only the latest lesson's model can be used, and only if it is better; teach again")
            self.record(id, adopted=True)
            self._database.run(
                """UPDATE pages SET state = 'stale' WHERE state = 'ready'
                AND id IN (SELECT page FROM lines WHERE position IS NOT NULL AND NOT checked)"""
            )

    def taught_models(self) -> dict[str, Path]:
        """The model file that stands in for each model that has been taught."""
        rows = self._database.run("SELECT model, id FROM lessons WHERE adopted ORDER BY id")
        files = [(model, self.folder_of(id) / BEST_MODEL) for model, id in rows]
        return {model: file for model, file in files if file.is_file()}


@dataclass(frozen=True)
class PageProgress:
    id: int
    document: int
    name: str
    number: int
    removed: bool
    view: str  # differs whenever its picture does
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

    def keep_file(self, stream: BinaryIO, suffix: str) -> str:
        """Copy a file in, and return its name there."""
        digest = hashlib.sha256()
        while block := stream.read(_BLOCK_BYTES):
            digest.update(block)
        file = digest.hexdigest()[:32] + suffix
        stream.seek(0)
        if not (copy := self.folder / "files" / file).is_file():
            with atomic_writer(copy) as target:
                shutil.copyfileobj(stream, target)
        return file

    def add(self, name: str, stream: BinaryIO, suffix: str, page_count: int) -> StoredDocument:
        """A file as a document of its own. One that the project has or had as such comes back with its corrections."""
        file = self.keep_file(stream, suffix)
        with self.database.transaction():
            made_of_it = "SELECT document FROM pages GROUP BY document HAVING min(file) = ?1 AND max(file) = ?1"
            if known := self.database.run(made_of_it, file):
                self.set_removed(known[0]["document"], False)
                return self.document(known[0]["document"])
            document = self.new_document(name)
            self.insert_pages(document.id, name, file, page_count)
        return document

    def new_document(self, name: str) -> StoredDocument:
        return self.document(self.database.insert("documents", name=name))

    def _make_room(self, document: int, before: int | None, count: int) -> int:
        """The first of so many free places, before a page or at the document's end."""
        if before is None:
            last = self.database.run("SELECT coalesce(max(place), 0) FROM pages WHERE document = ?", document)
            return int(last[0][0]) + 1
        place = self.database.one("page", "SELECT place FROM pages WHERE id = ? AND document = ?", before, document)[0]
        self.database.run(
            "UPDATE pages SET place = place + ? WHERE document = ? AND place >= ?", count, document, place
        )
        return int(place)

    def insert_pages(self, document: int, name: str, file: str, count: int, before: int | None = None) -> list[int]:
        """The ids of a kept file's pages, which now stand before a page of the document, or at its end."""
        with self.database.transaction():
            first = self._make_room(self.document(document).id, before, count)
            source = {"document": document, "file": file, "name": name}
            return [self.database.insert("pages", **source, place=first + n, number=n + 1) for n in range(count)]

    def move_page(self, page: int, document: int, before: int | None) -> None:
        """To a place before another page, or at the end, of its own document or of another."""
        with self.database.transaction():
            place = self._make_room(self.document(document).id, before, 1)
            self.database.update("pages", self.page(page).id, document=document, place=place)

    def set_page_removed(self, page: int, removed: bool) -> None:
        """Hide a page, or bring it back in its place."""
        self.database.update("pages", self.page(page).id, removed=removed)

    def rename(self, document: int, name: str) -> None:
        if not (cleaned := clean_text(name)):
            raise DataError("a document needs a name; type one")
        self.database.update("documents", self.document(document).id, name=cleaned)

    def set_removed(self, document: int, removed: bool) -> None:
        """Hide a document, or bring it back. Its file and its text stay in the folder."""
        self.database.update("documents", self.document(document).id, removed=removed)

    def documents(self, removed: bool = False) -> list[StoredDocument]:
        """Those that have pages."""
        statement = (
            "SELECT id, name FROM documents WHERE removed = ? AND id IN (SELECT document FROM pages) ORDER BY id"
        )
        return [StoredDocument(*row) for row in self.database.run(statement, removed)]

    def document(self, id: int) -> StoredDocument:
        return StoredDocument(*self.database.one("document", "SELECT id, name FROM documents WHERE id = ?", id))

    def file_of(self, page: StoredPage) -> Path:
        return self.folder / "files" / Path(page.file).name

    def page(self, id: int) -> StoredPage:
        return StoredPage(**self.database.one("page", "SELECT * FROM pages WHERE id = ?", id))

    def pages_of(self, document: int) -> list[StoredPage]:
        rows = self.database.run("SELECT * FROM pages WHERE document = ? AND NOT removed ORDER BY place", document)
        return [StoredPage(**row) for row in rows]

    def progress(self) -> list[PageProgress]:
        """Every page in order, the removed ones too, with the counts of its lines."""
        rows = self.database.run(
            """SELECT pages.id, document, pages.name, number, pages.removed, substr(file, 1, 8), state, revision,
                count(position), coalesce(sum(checked), 0), coalesce(sum(doubtful), 0)
            FROM pages JOIN documents ON document = documents.id
            LEFT JOIN lines ON page = pages.id AND position IS NOT NULL
            WHERE NOT documents.removed GROUP BY pages.id ORDER BY document, place"""
        )
        return [replace(PageProgress(*row), removed=bool(row["removed"])) for row in rows]

    def next_to_read(self, wanted: int | None, taken: Collection[int]) -> StoredPage | None:
        """A page that is waiting or stale: `wanted` or the nearest after it, else the first."""
        rows = self.database.run(
            f"SELECT pages.* {_SHOWN} AND state IN ('waiting', 'stale') ORDER BY pages.id < ?, pages.id LIMIT ?",
            wanted or 0,
            len(taken) + 1,
        )
        return next((StoredPage(**row) for row in rows if row["id"] not in taken), None)

    def set_state(self, page: int, state: PageState, error: str = "") -> None:
        statement = "UPDATE pages SET state = ?, error = ?, revision = revision + 1 WHERE id = ?"
        self.database.run(statement, state, error, page)

    def store_reading(self, page: StoredPage, result: Transcript) -> None:
        """A waiting page's first reading, unless the page was turned meanwhile."""
        with self.database.transaction():
            if ((now := self.page(page.id)).state, now.file) != ("waiting", page.file):
                return
            positions = itertools.count()
            regions = []
            for region, lines in editable_lines(result):
                drafts = (StoredLine(line, line.text, line.checked) for line in lines)
                stored = [self.lines.insert(page.id, next(positions), line) for line in drafts]
                regions.append(with_lines(region, stored, {}))
            self.lines.keep_structure(page.id, regions, result.left_out)
            sheet = result.pages[0]
            size = {"width": sheet.width, "height": sheet.height, "degrees": sheet.degrees}
            self.database.update("pages", page.id, **size, model=sheet.model, layout=sheet.layout)
            self.set_state(page.id, "ready")
