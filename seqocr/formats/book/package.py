"""What Word files and EPUBs share: they are zips of XML, written a part at a time."""

import html
import re
import shutil
import tempfile
import zipfile
from collections.abc import Container, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import IO, Any, BinaryIO, NamedTuple

FONT_FOLDER = Path(__file__).parents[2] / "fonts"

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def escape(text: str) -> str:
    """The text as XML can hold it, in an attribute too."""
    return html.escape(_NOT_IN_XML.sub("\ufffd", text))


class EmbeddedFont(NamedTuple):
    """An open font that comes with seqocr, for readers who have none of its script."""

    family: str
    file: str

    @property
    def content(self) -> bytes:
        return (FONT_FOLDER / self.file).read_bytes()


FONTS = {
    "urdu": EmbeddedFont("Noto Nastaliq Urdu", "NotoNastaliqUrdu-Regular.ttf"),
    "tifinagh": EmbeddedFont("Noto Sans Tifinagh", "NotoSansTifinagh-Regular.ttf"),
}


def fonts_for(scripts: Container[str]) -> list[EmbeddedFont]:
    return [font for script, font in FONTS.items() if script in scripts]


@cache
def macros(template: str) -> Any:
    """The parts that hardly vary, from this package's templates."""
    import jinja2

    loader = jinja2.PackageLoader("seqocr.formats.book")
    environment = jinja2.Environment(loader=loader, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters["xml"] = escape
    return environment.get_template(template).module


@contextmanager
def zipped(stream: BinaryIO) -> Iterator[zipfile.ZipFile]:
    """It is made in a temporary file, since a zip that is written to a pipe has headers that some readers refuse."""
    with tempfile.TemporaryFile() as spool:
        with zipfile.ZipFile(spool, "w", zipfile.ZIP_DEFLATED) as archive:
            yield archive
        spool.seek(0)
        shutil.copyfileobj(spool, stream)


def add_spooled(archive: zipfile.ZipFile, name: str, head: str, body: IO[bytes], foot: str) -> None:
    body.seek(0)
    with archive.open(name, "w") as member:
        member.write(head.encode())
        shutil.copyfileobj(body, member)
        member.write(foot.encode())
