-- From format 2, which had no log. `log.py` explains the first three tables.
CREATE TABLE operations (
    id INTEGER PRIMARY KEY,
    kind TEXT NOT NULL,
    page INTEGER,  -- where to look, to see what it did
    line INTEGER,
    editor TEXT,  -- who last did or undid it; NULL for a model's own
    moment INTEGER NOT NULL,  -- the id of the request in which they did so
    state TEXT NOT NULL DEFAULT 'done'  -- or undone, or dropped: undone, and followed by other work
);
CREATE INDEX operations_by_state ON operations (state);

CREATE TABLE changes (
    id INTEGER PRIMARY KEY,
    operation INTEGER REFERENCES operations,  -- NULL for the value that the field had at first
    field TEXT NOT NULL,  -- as table.column
    row NOT NULL,
    value
);
CREATE INDEX changes_of_operation ON changes (operation);
CREATE INDEX changes_of_field ON changes (field, row);

CREATE TABLE requests (
    id INTEGER PRIMARY KEY,
    name TEXT UNIQUE,  -- as its sender called it
    operation INTEGER REFERENCES operations,  -- NULL if it changed nothing
    page INTEGER  -- for its answer
);

CREATE TABLE new_pages (
    id INTEGER PRIMARY KEY,
    document INTEGER NOT NULL REFERENCES documents,
    place TEXT NOT NULL,  -- the digits of a hexadecimal fraction, so that a page moves without moving others
    file TEXT NOT NULL,  -- in files/, named after its contents
    name TEXT NOT NULL,  -- that of the file, as it was added
    number INTEGER NOT NULL,  -- in that file
    turn INTEGER NOT NULL DEFAULT 0,  -- in quarters, clockwise. Sizes and outlines are those of the unturned scan
    replaces INTEGER,  -- the page of which it is a new scan
    removed INTEGER NOT NULL DEFAULT 0,
    state TEXT NOT NULL DEFAULT 'waiting',  -- or ready, failed, or stale: to be read again by a taught model
    error TEXT NOT NULL DEFAULT '',
    width INTEGER NOT NULL DEFAULT 0,
    height INTEGER NOT NULL DEFAULT 0,
    model TEXT NOT NULL DEFAULT '',
    layout TEXT NOT NULL DEFAULT '',
    degrees REAL NOT NULL DEFAULT 0,
    arranged INTEGER NOT NULL DEFAULT 0,  -- whether a person has changed its lists of lines and regions
    version INTEGER NOT NULL DEFAULT 0,  -- counts the changes to those lists
    revision INTEGER NOT NULL DEFAULT 0  -- counts every change
);
INSERT INTO new_pages
SELECT id, document, rtrim(printf('%08x', place), '0'), file, name, number, 0, NULL, removed, state, error,
    width, height, model, layout, degrees, version > 0, version, revision
FROM pages;
DROP TABLE pages;
ALTER TABLE new_pages RENAME TO pages;
CREATE INDEX pages_in_order ON pages (document, place);

-- A person writes only here, and a model only in `readings`. `text` is this, or else the reading's.
ALTER TABLE lines ADD COLUMN correction TEXT;
UPDATE lines SET correction = text
WHERE checked OR accepted != '[]' OR text != (SELECT text_of(reading) FROM readings WHERE line = lines.id);

CREATE TABLE books (
    id INTEGER PRIMARY KEY,  -- a document's, or 0 for all of them as one book
    title TEXT NOT NULL DEFAULT '',
    author TEXT NOT NULL DEFAULT '',
    cover TEXT NOT NULL DEFAULT ''  -- in files/
);
