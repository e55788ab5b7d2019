"""A book as Markdown: CommonMark, with GitHub's tables and footnotes."""

import base64
import re
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from typing import BinaryIO

from seqocr.core.files import encode_text
from seqocr.core.text.marks import BULLET, counted_item
from seqocr.formats.book.assemble import Book, notes_in
from seqocr.formats.book.blocks import Block, Inline, Note, Text
from seqocr.formats.book.writing import BookFormat

_SPECIAL = re.compile(r"[\\`*_\[\]<>|#&~$]")
_OPENING_SIGN = re.compile(r"^(?=[-+=:])")
_OPENING_NUMBER = re.compile(r"^([0-9]+)(?=[.)])")
_BETWEEN_HALVES = "\u2003\u2003"


def _escaped(text: str) -> str:
    return _SPECIAL.sub(r"\\\g<0>", re.sub(r"\s+", " ", text))


def _inline(part: Inline) -> str:
    return _escaped(part) if isinstance(part, str) else f"[^{part.number}]" if isinstance(part, Note) else ""


def _line(text: Text) -> str:
    """Nothing at its start may begin a list or a rule, and nothing after a note's mark may make a link of it."""
    line = "".join(map(_inline, text)).strip()
    line = re.sub(r"(?<!\\)\]\(", r"]\\(", line)
    return _OPENING_NUMBER.sub(r"\1\\", _OPENING_SIGN.sub(r"\\", line))


def _item(block: Block) -> str:
    if counted := counted_item(block.mark):
        return f"{counted.number}. {_line(block.text)}"
    is_bullet = not block.mark or BULLET.match(block.mark) or block.mark in "-–"
    return f"- {_line(block.text if is_bullet else [f'{block.mark} ', *block.text])}"


def _table(block: Block) -> Iterator[str]:
    for number, row in enumerate(block.rows):
        yield f"| {' | '.join(map(_line, row))} |"
        if not number:
            yield "|" + " --- |" * len(row)


def _markup(block: Block) -> str:
    match block.kind:
        case "heading":
            return f"{'#' * block.level} {_line(block.text)}"
        case "list-item":
            return _item(block)
        case "table":
            return "\n".join(_table(block))
        case "verse":
            lines = "\n".join(_BETWEEN_HALVES.join(map(_line, row)) for row in block.rows)
            return re.sub(r"(?<=[^\n])\n(?=[^\n])", "  \n", lines)
        case "caption":
            return f"*{_line(block.text)}*"
        case "marginalia":
            return f"> {_line(block.text)}"
    return _line(block.text)


def _write(stream: BinaryIO, book: Book, blocks: Iterable[Block]) -> None:
    """The notes follow the text, and then the figures, whose bytes would make the text hard to edit."""
    with tempfile.TemporaryFile() as notes, tempfile.TemporaryFile() as figures:
        count = 0
        gap = ""
        for block in blocks:
            if block.figure:
                count += 1
                figures.write(
                    b"\n[figure-%d]: data:image/jpeg;base64,%s\n" % (count, base64.b64encode(block.figure.jpeg))
                )
            if markup := f"![][figure-{count}]" if block.figure else _markup(block):
                stream.write(encode_text(f"{gap}{markup}\n"))
                gap = "\n"
            for note in notes_in(block.cells):
                notes.write(encode_text(f"\n[^{note.number}]: {_line([note.text])}\n"))
        for spool in (notes, figures):
            spool.seek(0)
            shutil.copyfileobj(spool, stream)


MARKDOWN = BookFormat.of((".md", ".markdown"), _write)
