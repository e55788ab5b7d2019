"""What kind of document a file is, whatever it is called."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Literal

from seqocr.core.imaging.codec import IMAGE_SUFFIXES, ImageSource, first_bytes, is_file
from seqocr.errors import ImageError

DOCUMENT_SUFFIXES = IMAGE_SUFFIXES | {".pdf", ".djvu", ".djv"}
VIDEO_SUFFIXES = frozenset(
    {".mp4", ".m4v", ".mov", ".3gp", ".mkv", ".webm", ".avi", ".mpg", ".mpeg", ".mts", ".wmv", ".ogv"}
)

FileKind = Literal["image", "tiff", "pdf", "djvu"]

_PDF_HEADER_WITHIN = 1024  # viewers allow this much in front of it
_STARTS: dict[FileKind, tuple[bytes, ...]] = {
    "tiff": (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"),
    "djvu": (b"AT&TFORM",),
    "image": (b"\xff\xd8\xff", b"\x89PNG"),  # whose metadata may well mention a PDF
}


def kind_of(source: ImageSource) -> FileKind:
    """The kind of file, by its first bytes. One of no known kind is an `image`, which has one page."""
    if not is_file(source):
        return "image"
    head = first_bytes(source, _PDF_HEADER_WITHIN)
    for kind, starts in _STARTS.items():
        if head.startswith(starts):
            return kind
    if b"%PDF-" in head:
        return "pdf"
    return "image"


def is_video(name: str) -> bool:
    return os.path.splitext(name)[1].lower() in VIDEO_SUFFIXES


@contextmanager
def on_disk(source: ImageSource) -> Iterator[str]:
    """An absolute path that holds the source, for programs that take nothing else."""
    if isinstance(source, str | os.PathLike):
        yield os.path.abspath(source)
        return
    if not isinstance(source, bytes):
        raise ImageError(f"a {type(source).__name__} is not a file; give a path or bytes")
    with tempfile.TemporaryDirectory(prefix="seqocr-") as folder:
        path = Path(folder, "document")
        path.write_bytes(source)
        yield str(path)
