import random
import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace
from io import BytesIO

import pytest

from seqocr.errors import DataError
from seqocr.formats.records import pack, unpack
from seqocr.projects.database import Conflict, Missing, StoreError
from seqocr.projects.lessons import hold_out
from seqocr.projects.lines import LineConflict
from seqocr.projects.project import DATABASE, Project
from seqocr.projects.records import StoredLine
from seqocr.projects.search import SearchHit, matching_words
from seqocr.results import Result
from seqocr.transcript import Line, Page
from tests.projects.drafts import reading, seen, texts
from tests.support import FIXTURES


@pytest.fixture
def project(tmp_path):
    """Lines 1 to 3 on page 1, and 4 and 5 on page 2. Lines 2 and 5 are doubtful."""
    with closing(Project.open_or_create(tmp_path / "project")) as project:
        project.add("book.pdf", BytesIO(b"book"), ".pdf", 2)
        project.store_reading(
            project.page(1),
            Result(None, (reading("ایک"), reading("دو", 0.1), reading("تین")), (Page(1, 99, 99, "urdu"),)),
        )
        project.store_reading(
            project.page(2),
            Result(None, (reading("یہ کِتاب خانہ ۱۹۴۷ میں"), reading("پانچ", 0.1)), (Page(2, 99, 99, "urdu"),)),
        )
        yield project


def test_a_reading_is_stored_whole():
    line = reading("ایک دو", 0.123456789)
    assert unpack(Line, pack(line)) == line


def test_a_saved_text_is_in_the_one_file_at_once(project, tmp_path):
    project.lines.save(1, 0, " ⵜⴰ\x00\n ⴳⵯ\u200c ", True)
    (tmp_path / "copy").mkdir()
    shutil.copy(project.folder / DATABASE, tmp_path / "copy")
    with closing(Project(tmp_path / "copy")) as copy:
        line = copy.lines.get(1)
    assert (line.text, line.checked, line.script, line.direction) == ("ⵜⴰ ⴳⵯ\u200c", True, "tifinagh", "ltr")


def test_the_second_of_two_editors_gets_a_conflict(project):
    project.lines.save(1, 0, "first", False)
    with pytest.raises(LineConflict) as conflict:
        project.lines.save(1, 0, "second", False)
    assert conflict.value.current.text == texts(project)[0] == "first"
    assert project.lines.save(1, 0, "first", False).version == 1, "a save that is sent again is no conflict"


def test_a_line_that_another_has_just_corrected_cannot_be_deleted(project):
    before = seen(project)
    project.lines.save(2, 0, "corrected", False)
    with pytest.raises(Conflict):
        project.lines.arrange(1, before, [1, 3])
    project.lines.arrange(1, before, [3, 2, 1])
    assert texts(project) == ["تین", "corrected", "ایک"]
    with pytest.raises(Conflict):
        project.lines.arrange(1, before, [1, 2, 3])


def test_a_deleted_line_takes_no_text_until_it_is_brought_back(project):
    project.lines.save(2, 0, "corrected", True)
    project.lines.arrange(1, seen(project), [1, StoredLine(reading("نیا"), "نیا"), 3])
    with pytest.raises(LineConflict):
        project.lines.save(2, 1, "late", True)
    assert project.search.checked() == []
    project.lines.arrange(1, seen(project), [1, 2, 3])
    assert texts(project) == ["ایک", "corrected", "تین"]


@pytest.mark.parametrize("order", [[1, 1, 2], [1, 4], [99], [2**70]])
def test_an_order_holds_only_the_pages_own_lines_once(project, order):
    with pytest.raises(Missing):
        project.lines.arrange(1, seen(project), order)
    assert texts(project) == ["ایک", "دو", "تین"]


def test_a_new_reading_replaces_only_drafts(project):
    project.lines.save(1, 0, "ایک", True)
    project.lines.save(2, 0, "typed", False)
    project.lines.replace_drafts(1, dict.fromkeys([1, 2, 3], reading("نیا")))
    assert texts(project) == ["ایک", "typed", "نیا"]
    assert project.lines.save(3, 0, "typed meanwhile", False).text == "typed meanwhile"


def test_a_new_reading_spares_a_line_with_an_accepted_word(project):
    project.lines.accept_word(1, 0)
    project.lines.replace_drafts(1, dict.fromkeys([1, 2], reading("نیا")))
    assert (texts(project)[:2], project.lines.get(1).accepted) == (["ایک", "نیا"], (0,))


def test_a_second_reading_keeps_the_first_in_the_history_and_never_loses_a_script(project):
    project.lines.replace_drafts(1, {1: reading("ایک one")})
    project.lines.replace_drafts(1, {1: reading("J-lul one"), 3: reading("")})
    assert texts(project) == ["ایک one", "دو", "تین"]
    assert project.lines.readings(1) == ["ایک one", "ایک"]


def test_a_full_disk_is_an_error_and_changes_nothing(project):
    project.database.run("PRAGMA max_page_count = 1")  # no more than it has
    with pytest.raises(StoreError, match="free space"):
        project.lines.save(1, 0, "long " * 20_000, True)
    assert project.lines.save(1, 0, "short", True).version == 1


def test_history_keeps_what_was_checked_but_not_each_keystroke(project):
    for version, (text, checked) in enumerate([("a", False), ("ab", True), ("abc", True)]):
        project.lines.save(1, version, text, checked)
    assert [text for text, _ in project.lines.history(1)] == ["abc", "ab"]


@pytest.mark.parametrize(
    ("phrase", "words"), [("كتاب", (1, 2)), ("کتابخانہ", (1, 3)), ("1947", (3, 4)), ("یہ", (0, 1))]
)
def test_search_overlooks_marks_spaces_and_look_alikes(project, phrase, words):
    (found,) = project.search.phrase(phrase, 10)
    assert (found.id, matching_words(found.text, phrase)) == (4, words)


@pytest.mark.parametrize("phrase", ["%", "_", " ", "'"])
def test_search_has_no_wildcards(project, phrase):
    assert project.search.phrase(phrase, 10) == []


def test_the_next_doubt_goes_over_pages_and_round(project):
    following = project.search.next_doubtful
    assert [following(1, None).id, following(1, 2).id, following(2, 5).id] == [2, 5, 2]
    project.lines.save(2, 0, "دو", True)
    project.lines.save(5, 0, "پانچ", True)
    assert following(1, None) is None


def test_a_removed_file_comes_back_with_its_corrections(project):
    project.lines.save(1, 0, "corrected", True)
    project.set_removed(1, True)
    assert project.documents() == project.progress() == project.search.checked() == []
    assert project.add("again.pdf", BytesIO(b"book"), ".pdf", 2).id == 1
    assert [(page.lines, page.checked, page.doubtful) for page in project.progress()] == [(3, 1, 1), (2, 0, 1)]
    assert project.file_of(project.page(1)).read_bytes() == b"book"


def test_reading_goes_on_from_the_page_that_is_wanted(project):
    project.add("long.pdf", BytesIO(b"long"), ".pdf", 4)  # pages 3 to 6
    assert [project.next_to_read(5, taken).id for taken in ([], [5], [5, 6])] == [5, 6, 3]


@pytest.mark.parametrize("seed", range(20))
def test_no_text_that_was_ever_taught_is_held_out(seed):
    rng = random.Random(seed)
    lines, ever_taught = [], set()
    for _ in range(4):
        lines += [SearchHit(len(lines) + i, 1, str(rng.randrange(150)), "") for i in range(30)]
        taught, held = hold_out(lines)
        ever_taught |= {line.text for line in taught}
        held_texts = {line.text for line in held}
        assert not held_texts & ever_taught
        assert len(held_texts) == round(len({line.text for line in lines}) / 5)
        lines = [replace(line, role="held" if line in held else "taught") for line in lines]


def test_a_project_of_format_1_opens_whole(tmp_path, cli):
    folder = shutil.copytree(FIXTURES / "project-1", tmp_path / "project")
    with closing(Project(folder)) as project:
        (line,) = project.lines.of_page(1)
        assert project.documents()[0].name == "water.png"
        assert (line.text, line.checked) == (line.reading.text + "!", True)
        assert [text for text, _ in project.lines.history(line.id)] == [line.text]
    assert f"1 lines, {len(line.text)} characters" in cli("eval", folder, "-m", "tifinagh", "-j", 1).out


def test_what_is_not_a_project_is_left_alone(project, tmp_path):
    (tmp_path / "scan.png").touch()
    with pytest.raises(DataError, match="not empty"):
        Project.open_or_create(tmp_path)
    with closing(sqlite3.connect(project.folder / DATABASE)) as connection:
        connection.execute("PRAGMA user_version = 99")
    with pytest.raises(DataError, match="upgrade seqocr"):
        Project.open_or_create(project.folder)
    for content in (b"", b"not a database, but long enough to be taken for a header" * 9):
        (tmp_path / DATABASE).write_bytes(content)
        with pytest.raises(DataError, match="restore a copy"):
            Project.open_or_create(tmp_path)
        assert (tmp_path / DATABASE).read_bytes() == content
