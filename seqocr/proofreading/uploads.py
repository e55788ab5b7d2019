"""Take in an uploaded file, and refuse at once what is not a document."""

import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, NamedTuple

from seqocr.core.imaging.codec import check_size, naming, opened_image
from seqocr.documents.inputs.sources import VIDEO_SUFFIXES, kind_of
from seqocr.documents.jobs.inputs import OTHER_KINDS
from seqocr.documents.jobs.pages import Document
from seqocr.documents.projects.project import Project
from seqocr.documents.projects.records import clean_text
from seqocr.errors import ImageError

_MOST_BYTES_IN_MEMORY = 2**22
_LONGEST_NAME = 200
_SUFFIXES = {"JPEG": ".jpg", "MPO": ".jpg", "TIFF": ".tif", "JPEG2000": ".jp2", "HEIF": ".heic"}


class Upload(NamedTuple):
    """`suffix` is that of what the file really is, whatever it is called."""

    document: Document
    suffix: str
    page_count: int


def shown_name(sent: str | None) -> str:
    """The file's own name, without any folders that a client put before it."""
    return clean_text(re.split(r"[/\\]", sent or "")[-1])[-_LONGEST_NAME:] or "untitled"


def _inspected(document: Document) -> Upload:
    """From its headers alone."""
    with naming(document.name):
        kind = kind_of(document.content)
        suffix = f".{kind}"
        try:
            if kind in ("image", "tiff"):
                with opened_image(document.content) as image:
                    check_size(*image.size)
                    suffix = _SUFFIXES.get(str(image.format), f".{str(image.format).lower()}")
        except ImageError:
            named = os.path.splitext(document.name or "")[1].lower()
            if named in VIDEO_SUFFIXES:
                raise ImageError("a video cannot be proofread; read it with `seqocr read`") from None
            if remedy := next((text for text, suffixes in OTHER_KINDS.items() if named in suffixes), None):
                raise ImageError(remedy) from None
            raise
    return Upload(document, suffix, document.count_pages())


@contextmanager
def received(stream: BinaryIO, name: str, project: Project) -> Iterator[Upload]:
    """A small file is held in memory, and a large one in the project's scratch folder."""
    head = stream.read(_MOST_BYTES_IN_MEMORY)
    if len(head) < _MOST_BYTES_IN_MEMORY:
        yield _inspected(Document(name, head))
        return
    with tempfile.TemporaryDirectory(dir=project.scratch()) as folder:
        path = Path(folder, "upload")
        with path.open("wb") as copy:
            copy.write(head)
            shutil.copyfileobj(stream, copy)
        yield _inspected(Document(name, str(path)))
