"""A book as Markdown: CommonMark, with GitHub's tables and footnotes."""

import base64
import re
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, groupby
from typing import BinaryIO

from seqocr.core.files import encode_text
from seqocr.core.text.marks import BULLET, counted_item
from seqocr.formats.book.blocks import Block
from seqocr.formats.book.edition import Volume
from seqocr.formats.book.text import ANCHOR, Note, PageStart, Span, Text
from seqocr.formats.book.writing import BookFormat

_SPECIAL = re.compile(r"[\\`*_\[\]<>|#&~$]")
_OPENING_SIGN = re.compile(r"^(?=[-+=:])")
_OPENING_NUMBER = re.compile(r"^([0-9]+)(?=[.)])")
_BETWEEN_HALVES = "\u2003\u2003"
_LINE_BREAK = "  \n"
# From the outermost: each emphasis, with its HTML element and its stars, if it has any.
_EMPHASES = (("bold", "b", "**"), ("italic", "i", "*"), ("underlined", "u", ""), ("raised", "sup", ""))


def _inline(part: Span | Note) -> str:
    return f"[^{part.number}]" if isinstance(part, Note) else _SPECIAL.sub(r"\\\g<0>", re.sub(r"\s+", " ", part.text))


def _emphasised(parts: Sequence[Span | Note], depth: int = 0, is_free: tuple[bool, bool] = (True, True)) -> str:
    """Stars count only next to a space or a line's end, which `is_free` tells of each end. Elsewhere HTML serves."""
    if depth == len(_EMPHASES):
        return "".join(map(_inline, parts))
    name, element, stars = _EMPHASES[depth]
    runs = [
        (has, list(run)) for has, run in groupby(parts, lambda part: isinstance(part, Span) and name in part.emphasis)
    ]
    texts = ["".join(part.text if isinstance(part, Span) else ANCHOR for part in run) for _, run in runs]
    befores = [is_free[0], *(text[-1].isspace() for text in texts)]
    afters = [*(text[0].isspace() for text in texts[1:]), is_free[1]]
    markup = ""
    for (has, run), before, after in zip(runs, befores, afters, strict=False):
        has_stars = bool(stars) and before and after
        inner = _emphasised(run, depth + 1, (before, after))
        if has and (core := inner.strip()):
            opening, closing = (stars, stars) if has_stars else (f"<{element}>", f"</{element}>")
            inner = inner.replace(core, opening + core + closing, 1)
        markup += inner
    return markup


def _line(text: Text) -> str:
    """Nothing at its start may begin a list or a rule, and nothing after a note's mark may make a link of it."""
    line = _emphasised([part for part in text.parts() if not isinstance(part, PageStart)]).strip()
    line = re.sub(r"(?<!\\)\]\(", r"]\\(", line)
    return _OPENING_NUMBER.sub(r"\1\\", _OPENING_SIGN.sub(r"\\", line))


def _lines(text: Text, indent: int = 0) -> str:
    lines = (_line(text[line.start() : line.end()]) for line in re.finditer("[^\n]+", text.chars))
    return (_LINE_BREAK + " " * indent).join(lines)


def _item(block: Block) -> str:
    if counted := counted_item(block.mark):
        return f"{counted.number}. {_lines(block.text, len(str(counted.number)) + 2)}"
    is_bullet = not block.mark or BULLET.match(block.mark) or block.mark in "-–"
    return f"- {_lines(block.text if is_bullet else Text.of(f'{block.mark} ') + block.text, 2)}"


def _table(block: Block) -> Iterator[str]:
    for number, row in enumerate(block.rows):
        yield f"| {' | '.join(map(_line, row))} |"
        if not number:
            yield "|" + " --- |" * len(row)


def _markup(block: Block) -> str:
    match block.kind:
        case "heading" | "title":
            return f"{'#' * max(block.level, 1)} {_line(block.text)}"
        case "list-item":
            return _item(block)
        case "table":
            return "\n".join(_table(block))
        case "verse":
            lines = "\n".join(_BETWEEN_HALVES.join(map(_line, row)) for row in block.rows)
            return re.sub(r"(?<=[^\n])\n(?=[^\n])", _LINE_BREAK, lines)
        case "caption" | "byline":
            return _lines(block.text.within("italic"))
        case "marginalia":
            return f"> {_line(block.text)}"
        case "scene-break":
            return "* * *"
    return _lines(block.text)


def _write(stream: BinaryIO, volume: Volume, blocks: Iterable[Block]) -> None:
    """The notes follow the text, and then the figures, whose bytes would make the text hard to edit."""
    with tempfile.TemporaryFile() as notes, tempfile.TemporaryFile() as figures:
        count = 0
        gap = ""
        for block in chain([Block("figure", figure=volume.cover)] if volume.cover else [], blocks):
            if block.figure:
                count += 1
                figures.write(
                    b"\n[figure-%d]: data:image/jpeg;base64,%s\n" % (count, base64.b64encode(block.figure.jpeg))
                )
            if markup := f"![][figure-{count}]" if block.figure else _markup(block):
                stream.write(encode_text(f"{gap}{markup}\n"))
                gap = "\n"
            for note in block.notes:
                notes.write(encode_text(f"\n[^{note.number}]: {_line(note.text)}\n"))
        for spool in (notes, figures):
            spool.seek(0)
            shutil.copyfileobj(spool, stream)


MARKDOWN = BookFormat.of((".md", ".markdown"), _write)
