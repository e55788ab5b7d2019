"""A project's folder: its documents and its pages, and the undoing of any change to it."""

import hashlib
import json
import shutil
import uuid
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, BinaryIO

from seqocr.core.files import atomic_writer, walk_files
from seqocr.errors import DataError
from seqocr.projects.database import Database, create_database
from seqocr.projects.lessons import Lessons
from seqocr.projects.lines import Lines
from seqocr.projects.log import Field, Log, Reversal
from seqocr.projects.places import places_between
from seqocr.projects.records import (
    PageState,
    StoredBook,
    StoredDocument,
    StoredLine,
    StoredPage,
    clean_text,
    sure_characters,
)
from seqocr.projects.rescans import carried_over
from seqocr.projects.search import Search
from seqocr.projects.structure import editable_lines, with_lines
from seqocr.transcript import BY_HAND, Transcript

DATABASE = "project.sqlite"
_SHOWN = "FROM pages JOIN documents ON document = documents.id WHERE NOT documents.removed AND NOT pages.removed"
_BLOCK_BYTES = 2**20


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


def create_project(folder: Path) -> None:
    """Unless the folder is one already."""
    if not is_project(folder):
        if folder.is_file() or any(walk_files(folder)):
            raise DataError(f"{folder}: not a project, and not empty; name a new folder, and add files in the page")
        create_database(folder / DATABASE)


class Project:
    """May be shared between threads. All under `cache` can be made again."""

    def __init__(self, folder: Path) -> None:
        if not is_project(folder):
            raise DataError(f"{folder}: not a project; give a folder that `seqocr serve` has made")
        self.folder = folder.resolve()
        self.name = clean_text(self.folder.name)
        self.cache = self.folder / ".cache"
        self.database = Database(folder / DATABASE)
        self.log = Log(self.database)
        self.lines = Lines(self.database, self.log)
        self.search = Search(self.database)
        self.lessons = Lessons(self.database, self.log, self.folder / "models")

    @classmethod
    def open_or_create(cls, folder: Path) -> "Project":
        create_project(folder)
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

    def set_terms(self, terms: Sequence[str]) -> None:
        with self.log.operation("terms"):
            self.database.run("INSERT OR IGNORE INTO settings VALUES ('terms', '[]')")
            self.log.write("settings", "terms", value=json.dumps(terms))

    def book(self, document: int | None) -> StoredBook:
        """That of one document, or of all together."""
        rows = self.database.run("SELECT title, author, cover FROM books WHERE id = ?", document or 0)
        return StoredBook(*rows[0]) if rows else StoredBook()

    def describe_book(self, document: int | None, **details: str) -> None:
        with self.log.operation("book"):
            id = self.document(document).id if document else 0
            self.database.run("INSERT OR IGNORE INTO books (id) VALUES (?)", id)
            for column, value in details.items():
                self.log.write("books", id, always=False, **{column: clean_text(value)})

    def undo(self, request: str | None = None) -> Reversal:
        """The editor's last operation, or that of the request with this name."""
        with self.database.transaction():
            return self._followed(self.log.undo(request))

    def redo(self) -> Reversal:
        with self.database.transaction():
            return self._followed(self.log.redo())

    def _followed(self, reversal: Reversal) -> Reversal:
        """Bring what follows from the fields up to date."""
        lines = self.lines
        follow = {"lines": lines.follow_fields, "readings": lines.follow_fields, "structures": lines.follow_regions}
        for table, row in {(field.table, field.row) for field in reversal.changed}:
            if step := (follow | {"pages": lines.touch}).get(table):
                step(row)
        return reversal

    def keep_file(self, stream: BinaryIO, suffix: str) -> str:
        """Copy a file in, and return its name there."""
        digest = hashlib.sha256()
        while block := stream.read(_BLOCK_BYTES):
            digest.update(block)
        file = digest.hexdigest()[:32] + suffix
        stream.seek(0)
        if not (copy := self.kept_file(file)).is_file():
            with atomic_writer(copy) as target:
                shutil.copyfileobj(stream, target)
        return file

    def kept_file(self, name: str) -> Path:
        return self.folder / "files" / Path(name).name

    def add(self, name: str, stream: BinaryIO, suffix: str, page_count: int) -> StoredDocument:
        """A file as a document of its own. One that the project has or had as such comes back with its corrections."""
        file = self.keep_file(stream, suffix)
        with self.log.operation("add"):
            made_of_it = "SELECT document FROM pages GROUP BY document HAVING min(file) = ?1 AND max(file) = ?1"
            if known := self.database.run(made_of_it, file):
                document = self.document(known[0]["document"])
                self.set_removed(document.id, False)
                self.log.happens_on(self.pages_of(document.id)[0].id)
                return document
            document = self.new_document(name)
            self.insert_pages(document.id, name, file, page_count)
        return document

    def new_document(self, name: str) -> StoredDocument:
        return self.document(self.database.insert("documents", name=name))

    def _free_places(self, document: int, before: int | None, count: int) -> list[str]:
        """Just before a page, or at the document's end. No page ever had them, since an undo may bring it back."""
        neighbour = "SELECT place FROM pages WHERE id = ? AND document = ?"
        high = None if before is None else self.database.one("page", neighbour, before, document)[0]
        taken = "SELECT place FROM pages UNION ALL SELECT value FROM changes WHERE field = 'pages.place'"
        low = self.database.run(f"SELECT max(place) FROM ({taken}) WHERE ?1 IS NULL OR place < ?1", high)[0][0]
        return places_between(low or "", high, count)

    def insert_pages(
        self, document: int, name: str, file: str, count: int, before: int | None = None, is_rescan: bool = False
    ) -> list[int]:
        """The ids of a kept file's pages, which now stand before a page of the document, or at its end.

        A rescan stands in that page's stead, and its first page takes over the work that was done there.
        """
        with self.log.operation("add"):
            source = {"document": self.document(document).id, "file": file, "name": name, "removed": True}
            places = enumerate(self._free_places(document, before, count), start=1)
            pages = [self.database.insert("pages", **source, place=place, number=number) for number, place in places]
            for page in pages:
                self.set_page_removed(page, False)
            if before and is_rescan:
                self.database.update("pages", pages[0], replaces=before)
                self.set_page_removed(before, True)
            self.log.happens_on(pages[0])
        return pages

    def move_page(self, page: int, document: int, before: int | None) -> None:
        """To a place before another page, or at the end, of its own document or of another."""
        with self.log.operation("move", page):
            order = [other.id for other in self.pages_of(self.document(document).id)]
            if page not in order or before not in (page, [*order, None][order.index(page) + 1]):
                self.log.write("pages", page, document=document, place=self._free_places(document, before, 1)[0])

    def turn_page(self, page: int, quarters: int) -> None:
        """Clockwise. A page on which nobody has worked is then read again."""
        with self.log.operation("turn", page):
            stored = self.page(page)
            self.log.write("pages", page, turn=(stored.turn + quarters) % 4)
            if self._is_untouched(stored):
                self._write_state(page, "waiting")
            self.lines.touch(page)

    def _is_untouched(self, page: StoredPage) -> bool:
        return not page.arranged and all(line.is_untouched for line in self.lines.of_page(page.id))

    def set_page_removed(self, page: int, removed: bool) -> None:
        """Hide a page, or bring it back in its place."""
        with self.log.operation("remove" if removed else "restore", page):
            self.log.write("pages", page, removed=removed)

    def rename(self, document: int, name: str) -> None:
        if not (cleaned := clean_text(name)):
            raise DataError("a document needs a name; type one")
        with self.log.operation("rename"):
            self.log.write("documents", document, name=cleaned)

    def set_removed(self, document: int, removed: bool) -> None:
        """Hide a document, or bring it back. Its file and its text stay in the folder."""
        with self.log.operation("remove" if removed else "restore"):
            self.log.write("documents", document, removed=removed)
            if not removed and not self.pages_of(document):
                latest = "document = ?1 AND id NOT IN (SELECT replaces FROM pages WHERE replaces AND document = ?1)"
                for (page,) in self.database.run(f"SELECT id FROM pages WHERE {latest}", document):
                    self.set_page_removed(page, False)

    def documents(self, removed: bool = False) -> list[StoredDocument]:
        """One whose pages are all removed, as when its adding is undone, counts as removed itself."""
        statement = """SELECT documents.id, documents.name FROM documents JOIN pages ON document = documents.id
            GROUP BY document HAVING (documents.removed OR min(pages.removed)) = ? ORDER BY document"""
        return [StoredDocument(*row) for row in self.database.run(statement, removed)]

    def document(self, id: int) -> StoredDocument:
        return StoredDocument(*self.database.one("document", "SELECT id, name FROM documents WHERE id = ?", id))

    def file_of(self, page: StoredPage) -> Path:
        return self.kept_file(page.file)

    def page(self, id: int) -> StoredPage:
        return StoredPage(**self.database.one("page", "SELECT * FROM pages WHERE id = ?", id))

    def pages_of(self, document: int) -> list[StoredPage]:
        rows = self.database.run("SELECT * FROM pages WHERE document = ? AND NOT removed ORDER BY place", document)
        return [StoredPage(**row) for row in rows]

    def progress(self) -> list[PageProgress]:
        """Every page in order, the removed ones too, with the counts of its lines."""
        rows = self.database.run(
            """SELECT pages.id, document, pages.name, number, pages.removed, substr(file, 1, 8) || turn, state,
                revision, count(position), coalesce(sum(checked), 0), coalesce(sum(doubtful), 0)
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

    @contextmanager
    def reading(self, page: int) -> Iterator[None]:
        """A model's operation. It is part of the one that asked for it, such as a turn, and is undone with that."""
        with self.database.transaction():
            is_asked_for = self.page(page).state in ("waiting", "stale")
            cause = self.log.author_of(Field("pages", "state", page)) if is_asked_for else None
            with self.log.operation("read", page, part_of=cause):
                yield

    def _write_state(self, page: int, state: PageState, error: str = "") -> None:
        self.log.write("pages", page, state=state, error=error)
        self.lines.touch(page)

    def set_state(self, page: int, state: PageState, error: str = "") -> None:
        with self.reading(page):
            self._write_state(page, state, error)

    def store_reading(self, page: StoredPage, result: Transcript) -> None:
        """That of a waiting page, unless it was turned meanwhile.

        Lines that the page has are replaced only by better ones, and only if nobody has worked on it.
        """
        with self.reading(page.id):
            if ((now := self.page(page.id)).state, now.turn) != ("waiting", page.turn):
                return
            earlier = [line.reading for line in self.lines.of_page(page.id)]
            is_better = not earlier or sure_characters(result.lines) > sure_characters(earlier)
            if is_better and self._is_untouched(now):
                self._take_lines(now, result)
            self._write_state(page.id, "ready")

    def _take_lines(self, page: StoredPage, result: Transcript) -> None:
        sheet = result.pages[0]
        self.database.update("pages", page.id, width=sheet.width, height=sheet.height)
        self.log.write("pages", page.id, degrees=sheet.degrees, model=sheet.model, layout=sheet.layout)
        parts = [
            (region, [StoredLine(line, line.text, line.checked) for line in lines])
            for region, lines in editable_lines(result)
        ]
        if old := self._corrected_scan_of(page):
            regions = self.lines.regions(old.id) if old.arranged else None
            present, size = self.lines.of_page(old.id), (sheet.width, sheet.height)
            if taken := carried_over(present, self.lines.deleted(old.id, present), regions, parts, size):
                parts = taken
                layout = BY_HAND if old.layout == BY_HAND else sheet.layout
                self.log.write("pages", page.id, arranged=old.arranged, layout=layout)
        stored = []
        for region, lines in parts:
            own = [self.lines.insert(page.id, line) for line in lines]
            stored.append(with_lines(region, own, dict(zip((line.id for line in own), region.cells, strict=False))))
        self.lines.keep_structure(page.id, stored, result.left_out)

    def _corrected_scan_of(self, page: StoredPage) -> StoredPage | None:
        """The nearest of the scans that it replaces on which someone has worked."""
        while page.replaces:
            if not self._is_untouched(page := self.page(page.replaces)):
                return page
        return None
