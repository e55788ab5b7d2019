"""A proofreading project: a folder with the user's files, and their lines in SQLite."""
