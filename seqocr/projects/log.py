"""The log of operations, through which a project changes, and from which come undo and redo.

An operation is a list of the values that it gave to fields. A field has the value of the last operation that wrote it
and is not undone, or else its first. So any operation can be undone at any time, and later work stays as it is.

For that, no row is ever erased, and a new one shows only once an operation says so. What must agree is one field, as
a page's regions are, or is always written together. Other columns, such as a line's position, follow from the fields.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from seqocr.errors import SeqocrError
from seqocr.projects.database import Conflict, Database

Kind = Literal[
    "text", "replace", "layout", "add", "move", "turn", "remove", "restore", "rename", "terms", "book", "teach", "read"
]

_KEYS = {"settings": "name"}  # of the tables whose rows have no number


@dataclass(frozen=True)
class EditorRequest:
    """One that comes again under the same `name` does nothing. It is undone with the request that it `continues`."""

    editor: str = ""
    name: str | None = None
    continues: str | None = None


@dataclass(frozen=True)
class Operation:
    id: int
    kind: Kind
    page: int | None
    line: int | None


class Field(NamedTuple):
    table: str
    column: str
    row: Any


@dataclass(frozen=True)
class Reversal:
    """An undo or a redo. `overruled` counts the rows in which a later operation's value stays."""

    changed: list[Field]
    overruled: int


@dataclass
class _Open:
    kind: Kind
    page: int | None
    line: int | None
    moment: int
    id: int | None  # until it writes


_ANYONE = EditorRequest()
_REQUEST = ContextVar("request", default=_ANYONE)


class Log:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._open: _Open | None = None  # only the thread that holds the transaction looks at it
        self._arrivals: dict[str, int] = {}

    @contextmanager
    def answering(self, request: EditorRequest) -> Iterator[None]:
        """The one operation, undo or redo inside is this request's."""
        token = _REQUEST.set(request)
        try:
            yield
        except SeqocrError:
            if not self._is_answered(request):  # a repeat is stopped by `_begin`, or sooner by its own first try's work
                raise
        finally:
            _REQUEST.reset(token)

    def _is_answered(self, request: EditorRequest) -> bool:
        return bool(self._database.run("SELECT 1 FROM requests WHERE name = ?", request.name))

    def _begin(self) -> int:
        if self._is_answered(request := _REQUEST.get()):
            raise Conflict("this request was answered before")
        self._own(request.editor)
        return self._database.insert("requests", name=request.name)

    def _own(self, editor: str) -> tuple[str, str, int]:
        """A condition and its values. An editor undoes their own work, and all that was done before they came."""
        if editor not in self._arrivals:
            self._arrivals[editor] = self._database.run("SELECT coalesce(max(id), 0) FROM requests")[0][0]
        return "editor IS NOT NULL AND (editor = ? OR moment <= ?)", editor, self._arrivals[editor]

    def _first(self, condition: str, *values: object) -> Operation | None:
        rows = self._database.run(f"SELECT id, kind, page, line FROM operations WHERE {condition} LIMIT 1", *values)
        return Operation(*rows[0]) if rows else None

    def operation_of(self, name: str | None, state: str | None = None) -> Operation | None:
        """The one that the request of this name made, undid or redid."""
        named = "id = (SELECT operation FROM requests WHERE name = ?) AND state = coalesce(?, state)"
        return self._first(named, name, state)

    def page_of(self, name: str | None) -> int:
        """The page that the request of this name was about, such as the first that it added."""
        return int(self._database.one("page", "SELECT page FROM requests WHERE name = ? AND page", name)[0])

    @contextmanager
    def operation(
        self, kind: Kind, page: int | None = None, line: int | None = None, part_of: int | None = None
    ) -> Iterator[None]:
        """One transaction. Inside another operation, it is part of that. Nobody undoes a `read` that stands alone."""
        with self._database.transaction():
            if self._open:
                yield
                return
            continued = self.operation_of(_REQUEST.get().continues, "done")
            self._open = opened = _Open(kind, page, line, self._begin(), continued.id if continued else part_of)
            try:
                yield
            finally:
                self._open = None
            self._database.update("requests", opened.moment, operation=opened.id, page=opened.page)
            self._database.run("UPDATE operations SET page = coalesce(page, ?) WHERE id = ?", opened.page, opened.id)

    def happens_on(self, page: int) -> None:
        """Name the open operation's page, if that was not known at its start."""
        assert self._open
        self._open.page = self._open.page or page

    def _operation_id(self) -> int:
        opened = self._open
        assert opened, "a field changes only in an operation"
        if opened.id is None:
            editor = None if opened.kind == "read" else _REQUEST.get().editor
            if editor is not None:
                own, *values = self._own(editor)
                self._database.run(f"UPDATE operations SET state = 'dropped' WHERE state = 'undone' AND {own}", *values)
            about = {"kind": opened.kind, "line": opened.line, "editor": editor, "moment": opened.moment}
            opened.id = self._database.insert("operations", **about)
        return opened.id

    def _value(self, field: Field) -> Any:
        table, column, row = field
        statement = f"SELECT {column} FROM {table} WHERE {_KEYS.get(table, 'rowid')} = ?"
        return self._database.one(table.removesuffix("s"), statement, row)[0]

    def _put(self, field: Field, value: object) -> None:
        table, column, row = field
        self._database.run(f"UPDATE {table} SET {column} = ? WHERE {_KEYS.get(table, 'rowid')} = ?", value, row)

    def write(self, table: str, row: int | str, *, always: bool = False, **values: Any) -> None:
        """Give a row's fields these values, if any is new. Written `always`, they outlast the undoing of others."""
        before = {column: self._value(Field(table, column, row)) for column in values}
        if before == values and not always:
            return
        for column, value in values.items():
            field = f"{table}.{column}"
            if not self._database.run("SELECT 1 FROM changes WHERE field = ? AND row = ? LIMIT 1", field, row):
                self._database.insert("changes", field=field, row=row, value=before[column])
            self._database.insert("changes", operation=self._operation_id(), field=field, row=row, value=value)
            self._put(Field(table, column, row), value)

    def values(self, field: Field) -> list[Any]:
        """All that a field has ever held, the latest first. One that was never written has none."""
        statement = "SELECT value FROM changes WHERE field = ? AND row = ? ORDER BY id DESC"
        return [value for (value,) in self._database.run(statement, f"{field.table}.{field.column}", field.row)]

    def _standing(self, field: Field) -> tuple[int, int | None, Any]:
        """The id, the operation and the value of the change that gives a field its value."""
        rows = self._database.run(
            """SELECT changes.id, operation, value FROM changes LEFT JOIN operations ON operation = operations.id
            WHERE field = ? AND row = ? AND coalesce(state, 'done') = 'done' ORDER BY changes.id DESC LIMIT 1""",
            f"{field.table}.{field.column}",
            field.row,
        )
        return tuple(rows[0]) if rows else (0, None, None)

    def author_of(self, field: Field) -> int | None:
        """The operation that gave a field its value."""
        return self._standing(field)[1]

    def fields_of(self, operation: int) -> dict[Field, int]:
        """Those that it wrote, each with the id of its last change there."""
        fields = {}
        statement = "SELECT field, row, max(id) FROM changes WHERE operation = ? GROUP BY field, row"
        for name, row, id in self._database.run(statement, operation):
            table, column = name.split(".")
            fields[Field(table, column, row)] = id
        return fields

    def to_undo(self, editor: str) -> Operation | None:
        own, *values = self._own(editor)
        return self._first(f"state = 'done' AND {own} ORDER BY id DESC", *values)

    def to_redo(self, editor: str) -> Operation | None:
        own, *values = self._own(editor)
        return self._first(f"state = 'undone' AND {own} ORDER BY moment DESC", *values)

    def undo(self, name: str | None = None) -> Reversal:
        """The editor's last operation, or that of the request with this name. Part of a caller's transaction."""
        return self._reverse(self.operation_of(name, "done") if name else self.to_undo(_REQUEST.get().editor), "undone")

    def redo(self) -> Reversal:
        """Part of a caller's transaction."""
        return self._reverse(self.to_redo(_REQUEST.get().editor), "done")

    def _reverse(self, operation: Operation | None, state: str) -> Reversal:
        moment = self._begin()
        if operation is None:
            return Reversal([], 0)
        self._database.update("requests", moment, operation=operation.id)
        self._database.update("operations", operation.id, state=state, editor=_REQUEST.get().editor, moment=moment)
        changed, overruled = [], set()
        for field, own_change in self.fields_of(operation.id).items():
            change, _, value = self._standing(field)
            if change > own_change:
                overruled.add((field.table, field.row))
            elif value != self._value(field):
                self._put(field, value)
                changed.append(field)
        return Reversal(changed, len(overruled))
