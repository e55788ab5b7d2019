"""A book as a Word file, with styles that an editor can change in one place."""

import tempfile
import unicodedata
import uuid
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime
from functools import cache
from itertools import accumulate, groupby
from typing import IO, BinaryIO, NamedTuple

from seqocr.core.text.bidi import Direction, dominant_direction
from seqocr.core.text.languages import UNDETERMINED, language_tagged
from seqocr.core.text.marks import BULLET, Counted, counted_item
from seqocr.core.text.scripts import LATIN, SCRIPTS, URDU, Script
from seqocr.formats.book.blocks import Block, Figure
from seqocr.formats.book.edition import PageSize, Volume
from seqocr.formats.book.headings import DEEPEST_HEADING
from seqocr.formats.book.package import EmbeddedFont, add_spooled, escape, fonts_for, macros, zipped
from seqocr.formats.book.text import PLAIN, Emphasis, Note, Span, Text
from seqocr.formats.book.writing import BookFormat

_STYLES = {
    "paragraph": "Normal",
    "title": "Title",
    "subtitle": "Subtitle",
    "byline": "Byline",
    "caption": "Caption",
    "marginalia": "MarginalNote",
}
_ALIGNMENTS = {"start": "left", "centre": "center", "end": "right"}  # Word swaps the sides where text runs leftwards
_TWIPS = 1440 / 25.4  # twentieths of a point, to a millimetre
_MARGIN = 0.121  # of the page's width, which on A4 is an inch
_EMUS = 635  # to a twentieth of a point
_BULLETS = 1  # the id of their numbering
_LINE_BREAK = "<w:r><w:br/></w:r>"


class _Paper(NamedTuple):
    """In twentieths of a point."""

    width: int
    height: int
    margin: int

    @classmethod
    def of(cls, size: PageSize) -> "_Paper":
        return cls(round(size.width * _TWIPS), round(size.height * _TWIPS), round(min(size) * _TWIPS * _MARGIN))

    @property
    def measure(self) -> int:
        return self.width - 2 * self.margin

    @property
    def depth(self) -> int:
        return self.height - 2 * self.margin


@cache
def _script_of(char: str) -> Script | None:
    if unicodedata.bidirectional(char) == "AL":
        return URDU
    return next((script for script in SCRIPTS if script.owns(char)), None)


def _carried(scripts: Sequence[Script | None], first: Script) -> list[Script]:
    """Each character's script, or else that of the last letter before it."""
    return list(accumulate(scripts, lambda last, script: script or last, initial=first))[1:]


def _scripts(text: str, direction: Direction) -> list[str]:
    """By name. Signs and digits go with the paragraph's script, unless they stand between letters of another one."""
    scripts = list(map(_script_of, text))
    own = next((script for script in scripts if script and script.direction == direction), None)
    own = own or (URDU if direction == "rtl" else LATIN)
    before = _carried(scripts, own)
    after = _carried(scripts[::-1], own)[::-1]
    return [(last if last is coming else own).name for last, coming in zip(before, after, strict=True)]


@cache
def _run_properties(script_name: str, language: str, emphasis: Emphasis) -> str:
    """Those of a script's runs in a block of this language, in the order that Word demands."""
    script = next(script for script in SCRIPTS if script.name == script_name)
    style, tag = script.name.title(), script.language
    if (own := language_tagged(language)) and own.script.name == script.name and own.script is not script:
        style, tag = "Arabic", own.script.language if own.is_read else own.tag
    elif own and script is LATIN and own.script is LATIN and not own.tag.startswith(UNDETERMINED):
        tag = own.tag
    is_rtl = script.direction == "rtl"
    properties = f'<w:rStyle w:val="{style}"/>' if script.office_font else ""
    properties += "<w:b/><w:bCs/>" * ("bold" in emphasis) + "<w:i/><w:iCs/>" * ("italic" in emphasis)
    properties += '<w:u w:val="single"/>' * ("underlined" in emphasis)
    properties += '<w:vertAlign w:val="superscript"/>' * ("raised" in emphasis)
    properties += "<w:rtl/>" if is_rtl else ""
    return properties + (f'<w:lang w:{"bidi" if is_rtl else "val"}="{tag}"/>' if tag else "")


def _runs(span: Span, scripts: Sequence[str], language: str) -> Iterator[str]:
    for script, group in groupby(zip(scripts, span.text, strict=True), lambda pair: pair[0]):
        text = escape("".join(char for _, char in group)).replace("\n", '</w:t><w:br/><w:t xml:space="preserve">')
        properties = _run_properties(script, language, span.emphasis)
        yield f'<w:r><w:rPr>{properties}</w:rPr><w:t xml:space="preserve">{text}</w:t></w:r>'


def _plain_runs(text: str, language: str) -> str:
    return "".join(_runs(Span(text, PLAIN), _scripts(text, dominant_direction([text])), language))


class _Body:
    """Writes the text and its notes as the blocks come, and keeps what the other parts must list."""

    def __init__(self, archive: zipfile.ZipFile, text: IO[bytes], notes: IO[bytes], volume: Volume) -> None:
        self._archive = archive
        self._text = text
        self._notes = notes
        self._volume = volume
        self.paper = _Paper.of(volume.page_size)
        self.figure_count = 0
        self.lists: list[Counted] = []  # the first item of each
        self._next_item: Counted | None = None
        self._was_front: bool | None = None  # of the last block
        self._page_break = ""  # which the next paragraph takes

    def _paragraph(
        self, style: str, direction: Direction, content: str, numbering: str = "", alignment: str = ""
    ) -> str:
        properties, self._page_break = self._page_break + numbering, ""
        return _paragraph(style, direction, content, properties, alignment)

    def _note(self, note: Note, language: str) -> str:
        block = Block("footnote", direction=dominant_direction([note.text.chars]), language=language)
        style = '<w:rPr><w:rStyle w:val="FootnoteReference"/></w:rPr>'
        content = f"<w:r>{style}<w:footnoteRef/></w:r>" + self._content(Text.of(" ") + note.text, block)
        paragraph = _paragraph("FootnoteText", block.direction, content)
        self._notes.write(f'<w:footnote w:id="{note.number}">{paragraph}</w:footnote>'.encode())
        return f'<w:r>{style}<w:footnoteReference w:id="{note.number}"/></w:r>'

    def _content(self, text: Text, block: Block) -> str:
        scripts = _scripts(text.chars, block.direction)
        runs = []
        done = 0
        for part in text.parts():
            length = len(part.text) if isinstance(part, Span) else 1
            if isinstance(part, Note):
                runs.append(self._note(part, block.language))
            elif isinstance(part, Span):
                runs += _runs(part, scripts[done : done + length], block.language)
            done += length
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
            mark = f"{self._content(Text.of(block.mark), block)}<w:r><w:tab/></w:r>" if block.mark else ""
            return self._paragraph("List", block.direction, mark + content)
        properties = f'<w:numPr><w:ilvl w:val="0"/><w:numId w:val="{numbering}"/></w:numPr>'
        return self._paragraph(style, block.direction, content, properties)

    def _table(self, block: Block) -> Iterator[str]:
        count = max(map(len, block.rows))
        yield macros("word.xml").table_start(count, self.paper.measure // count, block.direction == "rtl")
        for row in block.rows:
            cells = [*row, *[Text()] * (count - len(row))]
            paragraphs = (self._paragraph("TableText", block.direction, self._content(cell, block)) for cell in cells)
            yield f"<w:tr>{''.join(f'<w:tc>{paragraph}</w:tc>' for paragraph in paragraphs)}</w:tr>"
        yield "</w:tbl>" + _paragraph("TableText", block.direction, "")  # or Word would join it to a table that follows

    def _verse(self, block: Block) -> Iterator[str]:
        """A paragraph for each stanza. The halves of a line stand at two tab stops."""
        tab = "<w:r><w:tab/></w:r>"
        for has_text, stanza in groupby(block.rows, bool):
            for has_halves, rows in groupby(stanza, lambda row: len(row) > 1) if has_text else ():
                lines = ("".join(tab * has_halves + self._content(half, block) for half in row) for row in rows)
                style = "VerseHalves" if has_halves else "Verse" if block.alignment == "centre" else "FreeVerse"
                yield self._paragraph(style, block.direction, _LINE_BREAK.join(lines))

    def _figure(self, figure: Figure) -> str:
        self.figure_count += 1
        self._archive.writestr(f"word/media/figure{self.figure_count}.jpg", figure.jpeg, zipfile.ZIP_STORED)
        aspect = figure.size[0] / figure.size[1]
        tallest = self.paper.depth * (0.9 if figure is self._volume.cover else 0.8)
        width = _EMUS * min(self.paper.measure * min(1.25 * figure.share, 1), tallest * aspect)
        return str(macros("word.xml").drawing(self.figure_count, round(width), round(width / aspect)))

    def _markup(self, block: Block) -> Iterator[str]:
        if block.figure:
            yield self._paragraph("Figure", block.direction, self._figure(block.figure))
        elif block.kind == "table":
            yield from self._table(block)
        elif block.kind == "verse":
            yield from self._verse(block)
        elif block.kind == "list-item":
            yield self._item(block)
        elif block.kind == "scene-break":
            yield self._paragraph("SceneBreak", block.direction, "<w:r><w:t>* * *</w:t></w:r>")
        elif content := self._content(block.text, block):
            style = f"Heading{block.level}" if block.kind == "heading" else _STYLES[block.kind]
            is_unjustified = block.kind == "paragraph" and (block.is_lined or block.alignment != "start")
            alignment = _ALIGNMENTS[block.alignment] if is_unjustified else ""
            yield self._paragraph(style, block.direction, content, alignment=alignment)

    def add(self, block: Block) -> None:
        """The front pages are a section of their own, which has no running head and no numbers."""
        if self._was_front and not block.is_front:
            section = macros("word.xml").section(self.paper, self._volume.direction == "rtl", False)
            self._text.write(f'<w:p><w:pPr><w:pStyle w:val="TableText"/>{section}</w:pPr></w:p>'.encode())
        elif block.begins_page and self._was_front is not None:
            self._page_break = "<w:pageBreakBefore/>"
        self._was_front = block.is_front
        self._text.write("".join(self._markup(block)).encode())


def _paragraph(style: str, direction: Direction, content: str, properties: str = "", alignment: str = "") -> str:
    properties += "<w:bidi/>" * (direction == "rtl") + f'<w:jc w:val="{alignment}"/>' * bool(alignment)
    return f'<w:p><w:pPr><w:pStyle w:val="{style}"/>{properties}</w:pPr>{content}</w:p>'


def _embed(archive: zipfile.ZipFile, font: EmbeddedFont) -> tuple[EmbeddedFont, str]:
    """Returns it with its key. The format demands that a font's first bytes be mixed with that (ECMA-376, 17.8.1)."""
    key, content = uuid.uuid5(uuid.NAMESPACE_OID, font.file), font.content
    mixed = bytes(byte ^ mask for byte, mask in zip(content, key.bytes[::-1] * 2, strict=False))
    archive.writestr(f"word/fonts/{font.file}.odttf", mixed + content[len(mixed) :])
    return font, f"{{{str(key).upper()}}}"


def _add_fixed_parts(archive: zipfile.ZipFile, volume: Volume, body: _Body) -> None:
    template = macros("word.xml")
    head = _plain_runs(volume.running_head, volume.language)
    fonts = [_embed(archive, font) for font in fonts_for(volume.scripts & {URDU.name})]
    parts = {
        "[Content_Types].xml": template.content_types(),
        "_rels/.rels": template.package_relationships(),
        "docProps/core.xml": template.properties(volume, f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}"),
        "word/_rels/document.xml.rels": template.relationships(body.figure_count),
        "word/_rels/fontTable.xml.rels": template.font_relationships(fonts),
        "word/styles.xml": template.styles(DEEPEST_HEADING, body.paper),
        "word/numbering.xml": template.numbering(body.lists),
        "word/settings.xml": template.settings(),
        "word/fontTable.xml": template.fonts(fonts),
        "word/header1.xml": template.header(_paragraph("Header", volume.direction, head)),
        "word/footer1.xml": template.footer(),
    }
    for name, markup in parts.items():
        archive.writestr(name, markup)


def _write(stream: BinaryIO, volume: Volume, blocks: Iterable[Block]) -> None:
    template = macros("word.xml")
    with zipped(stream) as archive, tempfile.TemporaryFile() as text, tempfile.TemporaryFile() as notes:
        body = _Body(archive, text, notes, volume)
        if volume.cover:
            body.add(Block("figure", figure=volume.cover, is_front=True))
        for block in blocks:
            body.add(block)
        _add_fixed_parts(archive, volume, body)
        end = template.section(body.paper, volume.direction == "rtl", True) + "</w:body></w:document>"
        add_spooled(archive, "word/document.xml", template.start(), text, end)
        add_spooled(archive, "word/footnotes.xml", template.notes_start(), notes, "</w:footnotes>")


DOCX = BookFormat.of((".docx",), _write, is_binary=True)
