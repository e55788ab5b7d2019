"""Walk folders in natural order, read text as people save it, and write files atomically."""

import hashlib
import json
import lzma
import os
import re
import stat
import time
from collections import defaultdict
from collections.abc import Container, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from seqocr.errors import ConfigError, DataError, SeqocrError, WriteError

AnyPath = str | os.PathLike[str]

_CLUTTER = {"thumbs.db", "desktop.ini", "__macosx"}
_NOT_IN_TEXT = re.compile("[\x00\x06]")  # but UTF-16 with no byte order mark can pass for UTF-8 that is full of them
_REPLACE_PAUSES = (0.05, 0.1, 0.2, 0.4, 0.8)  # seconds
_LOCK_WAIT_SECONDS = 1  # the workers of a killed process outlive it a little
_NAME_KEPT = 230  # bytes, in a partial file's name, which must stay within 255


def path_names(paths: AnyPath | Iterable[AnyPath]) -> list[str]:
    """One path or several, as a list."""
    return [os.fspath(path) for path in ([paths] if isinstance(paths, str | os.PathLike) else paths)]


def natural_key(name: str) -> list[list[str | int]]:
    """Sorts page2 before page10, in any digits, and `Scan.png` before `Scan 1.png`."""
    stem, suffix = os.path.splitext(name)
    return [
        [int(part) if i % 2 else part for i, part in enumerate(re.split(r"(\d+)", text))] for text in (stem, suffix)
    ]


def _wanted(names: list[str]) -> list[str]:
    return sorted((name for name in names if name[0] != "." and name.lower() not in _CLUTTER), key=natural_key)


def files_of(path: Path, suffixes: Container[str]) -> list[Path]:
    """The file itself, or a folder's files of these kinds."""
    return [file for file in walk_files(path) if file.suffix.lower() in suffixes] if path.is_dir() else [path]


def walk_files(folder: Path) -> Iterator[Path]:
    """Every file below `folder` in natural order, without hidden files and system clutter."""
    seen = set()
    for parent, folders, names in os.walk(folder, followlinks=True):
        real = os.path.realpath(parent)
        if real in seen:  # a loop of links
            folders.clear()
            continue
        seen.add(real)
        folders[:] = _wanted(folders)
        base = Path(parent)
        yield from (base / name for name in _wanted(names))


def read_text(path: Path, encoding: str | None = None) -> str:
    """A file's text with `\\n` line ends. `encoding` is used only if the file is not Unicode."""
    try:
        raw = path.read_bytes()
        if path.suffix.lower() == ".xz":
            raw = lzma.decompress(raw)
    except lzma.LZMAError:
        raise DataError(f"{path}: damaged or cut off; fetch it again, or give the unpacked text") from None
    except OSError as error:
        raise DataError(f"{path}: {error.strerror}; check the path") from None
    if raw.startswith(b"PK\x03\x04"):
        raise DataError(f"{path}: is a zip file, not text; unpack it, and give its folder")
    for candidate in filter(None, (json.detect_encoding(raw), encoding)):
        try:
            text = raw.decode(candidate)
        except UnicodeError:
            continue
        except LookupError:
            raise ConfigError(f"--encoding {candidate}: no such encoding; try windows-1256") from None
        if not _NOT_IN_TEXT.search(text, endpos=200):
            return re.sub("\r+\n|\r", "\n", text.replace("\ufeff", "")).rstrip("\x1a")
    raise DataError(
        f"{path}: not UTF-8 or UTF-16 with a byte order mark; save it as UTF-8, "
        "or name its encoding, as in --encoding windows-1256 or --encoding utf-16-le"
    )


def _unwritable(path: Path, error: OSError) -> SeqocrError:
    remedy = "close any program that has it open," if isinstance(error, PermissionError) else "free some space"
    return WriteError(f"{path}: cannot write ({error.strerror}); {remedy} or choose another place")


def _replace(partial: Path, target: Path) -> None:
    """Windows refuses while another program has the file open, as a virus scanner has for a moment."""
    for pause in _REPLACE_PAUSES:
        try:
            return os.replace(partial, target)
        except PermissionError:
            time.sleep(pause)
    return os.replace(partial, target)


def _partial_stem(name: str) -> str:
    """What the partial files of this name begin with, and those of no other."""
    encoded = encode_text(name)
    return name if len(encoded) <= _NAME_KEPT else hashlib.sha256(encoded).hexdigest()


def partial_files(folder: Path) -> Iterator[tuple[str, Path]]:
    """Those that are being written in a folder, or that killed writers left, each with the name that it stands for."""
    return ((path.name[1:].rsplit(".", 2)[0], path) for path in folder.glob(f".*.{'?' * 8}.partial"))


def remove_partials(paths: Iterable[Path]) -> None:
    """Delete what killed writers of these files left. The caller makes sure that no other is at work on them."""
    stems: dict[Path, set[str]] = defaultdict(set)
    for target in map(Path.resolve, paths):
        stems[target.parent].add(_partial_stem(target.name))
    for folder, own in stems.items():
        for stem, partial in partial_files(folder):
            if stem in own:
                partial.unlink(missing_ok=True)


def check_replaceable(path: Path) -> None:
    """Renaming over a file would get round its being read-only."""
    if path.is_file() and not (path.stat().st_mode & 0o222 and os.access(path, os.W_OK)):
        raise SeqocrError(f"{path}: is read-only; make it writable, or choose another name")


@contextmanager
def claimed(lock: Path, output: Path, holder: str = "job") -> Iterator[None]:
    """Hold a lock that ends with the process."""
    import filelock  # reading to standard output need not wait for it

    held = filelock.FileLock(lock, timeout=_LOCK_WAIT_SECONDS)
    try:
        held.acquire()
    except filelock.Timeout:
        raise SeqocrError(f"{output}: another {holder} is writing here; wait for it, or choose another -o") from None
    except (OSError, NotImplementedError):  # a cluster's file system may have no locks
        pass
    try:
        yield
    finally:
        held.release()
        with suppress(OSError):
            lock.unlink()


@contextmanager
def atomic_writer(path: Path, durable: bool = True) -> Iterator[BinaryIO]:
    """A stream whose contents replace `path` only once they are all written. `durable` also survives a power cut."""
    if path.is_dir():
        raise SeqocrError(f"{path}: is a folder; give a file name")
    if path.exists() and not path.is_file():  # a device or a pipe must not be replaced
        with path.open("wb") as stream:
            yield stream
        return
    check_replaceable(path)
    target = path.resolve()
    partial = target.with_name(f".{_partial_stem(target.name)}.{os.urandom(4).hex()}.partial")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("wb") as stream:
            if target.exists():  # a private file stays private
                partial.chmod(stat.S_IMODE(target.stat().st_mode))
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
        # Not `tempfile`, which on Windows takes a refusal for a clash of names, and tries again for hours.
        probe = folder / f".{os.urandom(8).hex()}.partial"
        probe.touch(exist_ok=False)
        try:
            probe.write_bytes(b"0")
        finally:
            probe.unlink()
    except OSError as error:
        raise _unwritable(folder, error) from None


def encode_text(text: str) -> bytes:
    """The text in UTF-8. A file name that is not valid Unicode is escaped, not fatal."""
    return text.encode(errors="backslashreplace")


def write_atomically(path: Path, content: str | bytes, durable: bool = True) -> None:
    with atomic_writer(path, durable) as stream:
        stream.write(encode_text(content) if isinstance(content, str) else content)
