import errno

import pytest

from seqocr.errors import SeqocrError
from seqocr.files import atomic_writer, walk_files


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
