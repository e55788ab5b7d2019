-- From format 1, in which a document was one file. SQLite drops a constraint only with its table.
CREATE TABLE new_documents (
    id INTEGER PRIMARY KEY,
    name TEXT NOT NULL,  -- as the user knows it; never used as a path
    removed INTEGER NOT NULL DEFAULT 0
);
INSERT INTO new_documents SELECT id, name, removed FROM documents;

CREATE TABLE new_pages (
    id INTEGER PRIMARY KEY,
    document INTEGER NOT NULL REFERENCES documents,
    place INTEGER NOT NULL,  -- among its document's pages, the removed ones too
    file TEXT NOT NULL,  -- in files/, named after its contents
    name TEXT NOT NULL,  -- that of the file, as it was added
    number INTEGER NOT NULL,  -- in that file
    removed INTEGER NOT NULL DEFAULT 0,
    state TEXT NOT NULL DEFAULT 'waiting',  -- or ready, failed, or stale: to be read again by a taught model
    error TEXT NOT NULL DEFAULT '',
    width INTEGER NOT NULL DEFAULT 0,
    height INTEGER NOT NULL DEFAULT 0,
    model TEXT NOT NULL DEFAULT '',
    layout TEXT NOT NULL DEFAULT '',
    degrees REAL NOT NULL DEFAULT 0,
    version INTEGER NOT NULL DEFAULT 0,  -- counts the changes to its lists of lines and regions
    revision INTEGER NOT NULL DEFAULT 0  -- counts every change
);
INSERT INTO new_pages (id, document, place, file, name, number, state, error, width, height, model, degrees, version, revision)
SELECT pages.id, document, number, file, name, number, state, error, width, height, model, degrees, version, revision
FROM pages JOIN documents ON document = documents.id;

DROP TABLE pages;
DROP TABLE documents;
ALTER TABLE new_documents RENAME TO documents;
ALTER TABLE new_pages RENAME TO pages;
CREATE INDEX pages_in_order ON pages (document, place);

-- Both are deflated JSON. A page of format 1 has no row until its lines are arranged.
CREATE TABLE structures (
    page INTEGER PRIMARY KEY REFERENCES pages,
    regions BLOB NOT NULL,
    left_out BLOB NOT NULL
);

ALTER TABLE lines ADD COLUMN accepted TEXT NOT NULL DEFAULT '[]';  -- JSON: the doubtful words that a person let stand
