-- Format 1. A new project starts so too, and is then upgraded, so that every project has the same tables.
CREATE TABLE settings (
    name TEXT PRIMARY KEY,
    value TEXT NOT NULL  -- JSON
);

CREATE TABLE documents (
    id INTEGER PRIMARY KEY,
    name TEXT NOT NULL,  -- as the user knows it; never used as a path
    file TEXT NOT NULL UNIQUE,  -- in files/, named after its contents
    removed INTEGER NOT NULL DEFAULT 0
);

CREATE TABLE pages (
    id INTEGER PRIMARY KEY,
    document INTEGER NOT NULL REFERENCES documents,
    number INTEGER NOT NULL,
    state TEXT NOT NULL DEFAULT 'waiting',  -- or ready, failed, or stale: to be read again by a taught model
    error TEXT NOT NULL DEFAULT '',
    width INTEGER NOT NULL DEFAULT 0,
    height INTEGER NOT NULL DEFAULT 0,
    model TEXT NOT NULL DEFAULT '',
    degrees REAL NOT NULL DEFAULT 0,
    version INTEGER NOT NULL DEFAULT 0,  -- counts the changes to its list of lines
    revision INTEGER NOT NULL DEFAULT 0,  -- counts every change
    UNIQUE (document, number)
);

-- A line's outline never changes, and no line is erased. So an earlier list of ids undoes any edit of the layout.
CREATE TABLE lines (
    id INTEGER PRIMARY KEY,
    page INTEGER NOT NULL REFERENCES pages,
    position INTEGER,  -- in reading order; NULL once the line is taken off its page
    text TEXT NOT NULL,
    folded TEXT NOT NULL,  -- the text as searching compares it
    checked INTEGER NOT NULL,
    doubtful INTEGER NOT NULL,
    version INTEGER NOT NULL DEFAULT 0,  -- counts a person's changes to text and checked
    role TEXT NOT NULL DEFAULT ''  -- taught or held, once teaching has used it
);
CREATE INDEX lines_of_page ON lines (page, position, checked, doubtful);

-- Apart from lines, so that searching and counting stay quick. Both are deflated JSON, as a line of `-f jsonl`.
CREATE TABLE readings (
    line INTEGER PRIMARY KEY REFERENCES lines,
    reading BLOB NOT NULL,  -- the model's
    aligned BLOB  -- the corrected text with its boxes, as an export last needed it
);

CREATE TABLE history (
    line INTEGER NOT NULL REFERENCES lines,
    text TEXT NOT NULL,
    saved REAL NOT NULL  -- seconds since 1970
);
CREATE INDEX history_of_line ON history (line);

CREATE TABLE lessons (
    id INTEGER PRIMARY KEY,
    model TEXT NOT NULL,  -- the one that was fine-tuned
    state TEXT NOT NULL DEFAULT 'preparing',  -- then training, scoring, and done, stopped or failed
    error TEXT NOT NULL DEFAULT '',
    taught_lines INTEGER NOT NULL,
    held_lines INTEGER NOT NULL,
    cer_before REAL,
    cer_after REAL,
    adopted INTEGER NOT NULL DEFAULT 0
);
