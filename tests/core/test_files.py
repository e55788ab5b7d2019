import errno
import itertools
import os
from contextlib import nullcontext

import pytest

from seqocr.core.files import atomic_writer, walk_files, write_atomically
from seqocr.errors import SeqocrError


def test_a_full_disk_leaves_the_old_file(tmp_path):
    path = tmp_path / "model"
    path.write_text("old")
    with pytest.raises(SeqocrError, match=r"model: cannot write \(No space"), atomic_writer(path) as stream:
        stream.write(b"half")
        raise OSError(errno.ENOSPC, "No space left on device")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("model", "old")]


def test_a_loop_of_links_is_walked_once(tmp_path):
    (tmp_path / "a.png").touch()
    (tmp_path / "loop").symlink_to(tmp_path)
    assert list(walk_files(tmp_path)) == [tmp_path / "a.png"]


@pytest.mark.parametrize(("refusals", "text"), [(2, "new"), (99, "old")])
def test_a_file_that_another_program_has_open(refusals, text, tmp_path, monkeypatch):
    def replace(*paths):
        if next(tries) < refusals:
            raise PermissionError(errno.EACCES, "Access is denied")
        real(*paths)

    path, tries, real = tmp_path / "metrics.csv", itertools.count(), os.replace
    path.write_text("old")
    monkeypatch.setattr(os, "replace", replace)
    monkeypatch.setattr("time.sleep", lambda _: None)
    with pytest.raises(SeqocrError, match="has it open") if text == "old" else nullcontext():
        write_atomically(path, "new")
    assert [file.read_text() for file in tmp_path.iterdir()] == [text]
