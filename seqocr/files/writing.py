"""Write files atomically."""

import glob
import os
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from seqocr.errors import SeqocrError

_REPLACE_PAUSES = (0.05, 0.1, 0.2, 0.4, 0.8)  # seconds
_NAME_KEPT = 60  # in a partial file's name, which must stay within 255 bytes


def _unwritable(path: Path, error: OSError) -> SeqocrError:
    remedy = "close any program that has it open," if isinstance(error, PermissionError) else "free some space"
    return SeqocrError(f"{path}: cannot write ({error.strerror}); {remedy} or choose another place")


def _replace(partial: Path, target: Path) -> None:
    """Windows refuses while another program has the file open, as a virus scanner has for a moment."""
    for pause in _REPLACE_PAUSES:
        try:
            return os.replace(partial, target)
        except PermissionError:
            time.sleep(pause)
    return os.replace(partial, target)


def remove_partials(path: Path) -> None:
    """Delete what writers of `path` left when they were killed."""
    target = path.resolve()
    if len(target.name) <= _NAME_KEPT:  # or those of other files would match
        for partial in target.parent.glob(f".{glob.escape(target.name)}.{'?' * 8}.partial"):
            partial.unlink(missing_ok=True)


@contextmanager
def atomic_writer(path: Path, durable: bool = True) -> Iterator[BinaryIO]:
    """A stream whose contents replace `path` only once they are all written. `durable` also survives a power cut."""
    if path.is_dir():
        raise SeqocrError(f"{path}: is a folder; give a file name")
    if path.exists() and not path.is_file():  # a device or a pipe must not be replaced
        with path.open("wb") as stream:
            yield stream
        return
    target = path.resolve()
    partial = target.with_name(f".{target.name[:_NAME_KEPT]}.{os.urandom(4).hex()}.partial")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("wb") as stream:
            yield stream
            if durable:
                stream.flush()
                os.fsync(stream.fileno())
        _replace(partial, target)
    except OSError as error:
        raise _unwritable(path, error) from None
    finally:
        if partial.exists():
            partial.unlink()


def check_writable(folder: Path) -> None:
    """Fail now, and not after the work."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder, buffering=0) as probe:
            probe.write(b"0")
    except OSError as error:
        raise _unwritable(folder, error) from None


def encode_text(text: str) -> bytes:
    """The text in UTF-8. A file name that is not valid Unicode is escaped, not fatal."""
    return text.encode(errors="backslashreplace")


def write_atomically(path: Path, content: str | bytes, durable: bool = True) -> None:
    with atomic_writer(path, durable) as stream:
        stream.write(encode_text(content) if isinstance(content, str) else content)
