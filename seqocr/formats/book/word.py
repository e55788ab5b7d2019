"""A book as a Word file, with styles that an editor can change in one place."""

import tempfile
import unicodedata
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime
from functools import cache
from itertools import accumulate, groupby
from typing import IO, BinaryIO

from seqocr.core.text.bidi import Direction, dominant_direction
from seqocr.core.text.languages import UNDETERMINED, language_tagged
from seqocr.core.text.marks import BULLET, Counted, counted_item
from seqocr.core.text.scripts import LATIN, SCRIPTS, URDU, Script
from seqocr.formats.book.assemble import DEEPEST_HEADING, Book
from seqocr.formats.book.blocks import Block, Figure, Note, Text
from seqocr.formats.book.package import add_spooled, escape, macros, zipped
from seqocr.formats.book.writing import BookFormat

_STYLES = {"paragraph": "Normal", "caption": "Caption", "marginalia": "MarginalNote", "verse": "Verse"}
_MEASURE = 9026  # twentieths of a point: A4, less two margins of an inch
_TALLEST_FIGURE = 11_000
_EMUS = 635  # to a twentieth of a point
_BULLETS = 1  # the id of their numbering


@cache
def _script_of(char: str) -> Script | None:
    if unicodedata.bidirectional(char) == "AL":
        return URDU
    return next((script for script in SCRIPTS if script.owns(char)), None)


def _carried(scripts: Sequence[Script | None], first: Script) -> list[Script]:
    """Each character's script, or else that of the last letter before it."""
    return list(accumulate(scripts, lambda last, script: script or last, initial=first))[1:]


def _script_runs(text: str, direction: Direction) -> Iterator[tuple[Script, str]]:
    """Signs and digits go with the paragraph's script, unless they stand between letters of another one."""
    scripts = list(map(_script_of, text))
    own = next((script for script in scripts if script and script.direction == direction), None)
    own = own or (URDU if direction == "rtl" else LATIN)
    before = _carried(scripts, own)
    after = _carried(scripts[::-1], own)[::-1]
    resolved = (last if last is coming else own for last, coming in zip(before, after, strict=True))
    for _, group in groupby(zip(resolved, text, strict=True), lambda pair: pair[0].name):
        pairs = list(group)
        yield pairs[0][0], "".join(char for _, char in pairs)


@cache
def _run_properties(script_name: str, language: str) -> str:
    """The font, direction and language of a script's runs in a block of this language."""
    script = next(script for script in SCRIPTS if script.name == script_name)
    style, tag = script.name.title(), script.language
    if (own := language_tagged(language)) and own.script.name == script.name and own.script is not script:
        style, tag = "Arabic", own.script.language if own.is_read else own.tag
    elif own and script is LATIN and own.script is LATIN and not own.tag.startswith(UNDETERMINED):
        tag = own.tag
    is_rtl = script.direction == "rtl"
    properties = f'<w:rStyle w:val="{style}"/>' if script.office_font else ""
    properties += "<w:rtl/>" if is_rtl else ""
    return properties + (f'<w:lang w:{"bidi" if is_rtl else "val"}="{tag}"/>' if tag else "")


def _runs(text: str, direction: Direction, language: str) -> Iterator[str]:
    for script, part in _script_runs(text, direction):
        properties = _run_properties(script.name, language)
        yield f'<w:r><w:rPr>{properties}</w:rPr><w:t xml:space="preserve">{escape(part)}</w:t></w:r>'


def _paragraph(style: str, direction: Direction, content: str, numbering: str = "") -> str:
    bidi = "<w:bidi/>" if direction == "rtl" else ""
    return f'<w:p><w:pPr><w:pStyle w:val="{style}"/>{numbering}{bidi}</w:pPr>{content}</w:p>'


class _Body:
    """Writes the text and its notes as the blocks come, and keeps what the other parts must list."""

    def __init__(self, archive: zipfile.ZipFile, text: IO[bytes], notes: IO[bytes]) -> None:
        self._archive = archive
        self._text = text
        self._notes = notes
        self.figure_count = 0
        self.lists: list[Counted] = []  # the first item of each
        self._next_item: Counted | None = None

    def _note(self, note: Note, language: str) -> str:
        direction = dominant_direction([note.text])
        style = '<w:rPr><w:rStyle w:val="FootnoteReference"/></w:rPr>'
        content = f"<w:r>{style}<w:footnoteRef/></w:r>" + "".join(_runs(f" {note.text}", direction, language))
        paragraph = _paragraph("FootnoteText", direction, content)
        self._notes.write(f'<w:footnote w:id="{note.number}">{paragraph}</w:footnote>'.encode())
        return f'<w:r>{style}<w:footnoteReference w:id="{note.number}"/></w:r>'

    def _content(self, text: Text, block: Block) -> str:
        runs = []
        for part in text:
            if isinstance(part, Note):
                runs.append(self._note(part, block.language))
            elif isinstance(part, str):
                runs += _runs(part, block.direction, block.language)
        return "".join(runs)

    def _item(self, block: Block) -> str:
        """A whole number counts by itself from then on. Any other mark stays text."""
        content = self._content(block.text, block)
        if counted := counted_item(block.mark):
            self.lists += [counted] * (counted != self._next_item)
            self._next_item = counted._replace(number=counted.number + 1)
            style, numbering = "ListNumber", _BULLETS + len(self.lists)
        elif BULLET.match(block.mark) or block.mark in ("-", "–"):
            style, numbering = "ListBullet", _BULLETS
        else:
            mark = f"{self._content([block.mark], block)}<w:r><w:tab/></w:r>" if block.mark else ""
            return _paragraph("List", block.direction, mark + content)
        properties = f'<w:numPr><w:ilvl w:val="0"/><w:numId w:val="{numbering}"/></w:numPr>'
        return _paragraph(style, block.direction, content, properties)

    def _table(self, block: Block) -> Iterator[str]:
        count = max(map(len, block.rows))
        yield macros("word.xml").table_start(count, _MEASURE // count, block.direction == "rtl")
        for row in block.rows:
            cells = [*row, *[[]] * (count - len(row))]
            paragraphs = (_paragraph("TableText", block.direction, self._content(cell, block)) for cell in cells)
            yield f"<w:tr>{''.join(f'<w:tc>{paragraph}</w:tc>' for paragraph in paragraphs)}</w:tr>"
        yield "</w:tbl>" + _paragraph("TableText", block.direction, "")  # or Word would join it to a table that follows

    def _verse(self, block: Block) -> Iterator[str]:
        """A paragraph for each stanza. The halves of a line stand at two tab stops."""
        tab = "<w:r><w:tab/></w:r>"
        for has_text, stanza in groupby(block.rows, bool):
            for has_halves, rows in groupby(stanza, lambda row: len(row) > 1) if has_text else ():
                lines = ("".join(tab * has_halves + self._content(half, block) for half in row) for row in rows)
                style = "VerseHalves" if has_halves else "Verse"
                yield _paragraph(style, block.direction, "<w:r><w:br/></w:r>".join(lines))

    def _figure(self, figure: Figure) -> str:
        self.figure_count += 1
        self._archive.writestr(f"word/media/figure{self.figure_count}.jpg", figure.jpeg, zipfile.ZIP_STORED)
        aspect = figure.size[0] / figure.size[1]
        width = _EMUS * min(_MEASURE * min(1.25 * figure.share, 1), _TALLEST_FIGURE * aspect)
        return str(macros("word.xml").drawing(self.figure_count, round(width), round(width / aspect)))

    def _markup(self, block: Block) -> Iterator[str]:
        if block.figure:
            yield _paragraph("Figure", block.direction, self._figure(block.figure))
        elif block.kind == "table":
            yield from self._table(block)
        elif block.kind == "verse":
            yield from self._verse(block)
        elif block.kind == "list-item":
            yield self._item(block)
        elif content := self._content(block.text, block):
            style = f"Heading{block.level}" if block.kind == "heading" else _STYLES[block.kind]
            yield _paragraph(style, block.direction, content)

    def add(self, block: Block) -> None:
        self._text.write("".join(self._markup(block)).encode())


def _add_fixed_parts(archive: zipfile.ZipFile, book: Book, body: _Body) -> None:
    template = macros("word.xml")
    head = "".join(_runs(book.running_head, dominant_direction([book.running_head]), book.language))
    parts = {
        "[Content_Types].xml": template.content_types(),
        "_rels/.rels": template.package_relationships(),
        "docProps/core.xml": template.properties(
            book.title, book.edition.author, book.language, f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}"
        ),
        "word/_rels/document.xml.rels": template.relationships(body.figure_count),
        "word/styles.xml": template.styles(DEEPEST_HEADING, _MEASURE),
        "word/numbering.xml": template.numbering(body.lists),
        "word/settings.xml": template.settings(),
        "word/fontTable.xml": template.fonts(),
        "word/header1.xml": template.header(_paragraph("Header", book.direction, head)),
        "word/footer1.xml": template.footer(),
    }
    for name, markup in parts.items():
        archive.writestr(name, markup)


def _write(stream: BinaryIO, book: Book, blocks: Iterable[Block]) -> None:
    template = macros("word.xml")
    with (
        zipped(stream) as archive,
        tempfile.TemporaryFile() as text,
        tempfile.TemporaryFile() as notes,
    ):
        body = _Body(archive, text, notes)
        for block in blocks:
            body.add(block)
        _add_fixed_parts(archive, book, body)
        add_spooled(archive, "word/document.xml", template.start(), text, template.end(book.direction == "rtl"))
        add_spooled(archive, "word/footnotes.xml", template.notes_start(), notes, "</w:footnotes>")


DOCX = BookFormat.of((".docx",), _write, is_binary=True)
