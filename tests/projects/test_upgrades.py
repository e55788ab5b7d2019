"""Projects of every format open whole, also after a kill in the middle of their upgrade."""

import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from seqocr.projects.project import DATABASE, Project
from tests.projects.drafts import reading, seen, texts
from tests.support import FIXTURES

# Dies at once before its nth statement. With so small a cache, changes have reached the file by then.
KILLED = """
import itertools, os, sqlite3, sys
from seqocr.projects import database
for last in itertools.count(1):
    path = sys.argv[1] + f"/{last}/project.sqlite"
    __import__("shutil").copytree(sys.argv[2], os.path.dirname(path))
    if not os.fork():
        connection, counter = sqlite3.connect(path, isolation_level=None), itertools.count(1)
        connection.executescript("PRAGMA cache_size = 1; PRAGMA synchronous = OFF")
        connection.set_trace_callback(lambda _: next(counter) == last and os._exit(9))
        database._upgrade(connection, int(sys.argv[2][-1]))
        os._exit(0)
    if not os.wait()[1]:
        break
"""


def stored_rows(folder):
    """What every format has, read without seqocr."""
    with closing(sqlite3.connect(folder / DATABASE)) as connection:
        return [
            connection.execute(f"SELECT {columns} ORDER BY 1").fetchall()
            for columns in (
                "id, name, removed FROM documents",
                "id, document, number, state, width, height FROM pages",
                "id, page, position, text, checked, role FROM lines",
                "line, reading FROM readings",
                "line, text, saved FROM history",
            )
        ]


@pytest.mark.skipif(sys.platform == "win32", reason="needs fork")
@pytest.mark.parametrize("version", [1, 2])
def test_a_kill_at_any_statement_spoils_no_upgrade(version, tmp_path):
    fixture = shutil.copytree(FIXTURES / f"project-{version}", tmp_path / f"project-{version}")
    subprocess.run([sys.executable, "-c", KILLED, tmp_path / "killed", fixture], check=True)
    folders = list((tmp_path / "killed").iterdir())
    assert len(folders) > 15 and any((folder / f"{DATABASE}-journal").exists() for folder in folders)
    for folder in folders:
        with closing(Project(folder)) as project:
            assert [tuple(row) for row in project.database.run("PRAGMA integrity_check")] == [("ok",)]
        assert stored_rows(folder) == stored_rows(fixture)


@pytest.mark.parametrize("version", [1, 2, 3])
def test_an_old_projects_corrections_outlast_a_new_reading_and_an_undo(version, tmp_path):
    with closing(Project(shutil.copytree(FIXTURES / f"project-{version}", tmp_path / "project"))) as project:
        before, regions = texts(project), project.lines.regions(1)
        [line] = [line for line in project.lines.of_page(1) if not line.is_draft]
        project.lines.replace_drafts(1, {line.id: reading("نیا")})
        project.lines.save(line.id, line.version, "دوسرا", False)
        project.lines.arrange(1, seen(project), [])
        project.insert_pages(1, "cover.png", "cover.png", 1, before=1)
        assert [page.name == "cover.png" for page in project.pages_of(1)] == [True, False]
        for _ in range(3):
            project.undo()
        assert (texts(project), project.lines.regions(1), len(project.pages_of(1))) == (before, regions, 1)


def test_the_log_of_format_3_still_undoes_and_redoes(tmp_path):
    with closing(Project(shutil.copytree(FIXTURES / "project-3", tmp_path / "project"))) as project:
        assert (project.page(1).turn, project.book(1).title, len(texts(project))) == (1, "ⴰⴷⵍⵉⵙ", 2)
        project.redo()
        assert len(texts(project)) == 1
        for _ in range(4):
            project.undo()
        assert (project.page(1).turn, project.book(1).title) == (0, "")
        assert [line.is_untouched for line in project.lines.of_page(1)] == [True, True]
