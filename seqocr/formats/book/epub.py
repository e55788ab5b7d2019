"""A book as EPUB 3, and the XHTML of its blocks, which a preview also shows."""

import base64
import hashlib
import uuid
import zipfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime
from itertools import groupby
from typing import BinaryIO, NamedTuple

from seqocr.core.text.marks import BULLET, counted_item
from seqocr.formats.book.assemble import Book
from seqocr.formats.book.blocks import Block, Figure
from seqocr.formats.book.edition import Volume
from seqocr.formats.book.package import FONT_FOLDER, escape, fonts_for, macros, zipped
from seqocr.formats.book.text import Inline, Note, PageStart, Text
from seqocr.formats.book.writing import BookFormat

_ELEMENTS = {"raised": "sup", "underlined": "u", "italic": "i", "bold": "b"}
_LARGEST_CHAPTER = 120_000  # characters of markup; small readers are slow to open more


class Entry(NamedTuple):
    """A heading or a printed page, for the reader's menus."""

    text: str
    target: str
    level: int = 1


@dataclass
class Chapter:
    """The markup of some blocks. `keep_figure` stores a picture, and gives its address."""

    volume: Volume
    name: str
    keep_figure: Callable[[Figure], str]
    headings: list[Entry] = field(default_factory=list)
    pages: list[Entry] = field(default_factory=list)
    size: int = 0
    _parts: list[str] = field(default_factory=list)
    _notes: list[str] = field(default_factory=list)
    _open: str = ""  # the element that the next block may go on in: a list, or a figure without a caption

    def _inline(self, part: Inline) -> str:
        if isinstance(part, Note):
            number = part.number
            back = f'<a href="#mark-{number}" role="doc-backlink">{number}</a>'
            note = f'<p dir="auto">{back} {self._content(part.text)}</p>'
            self._notes.append(f'<aside id="note-{number}" epub:type="footnote" role="doc-footnote">{note}</aside>')
            link = f'id="mark-{number}" href="#note-{number}" epub:type="noteref" role="doc-noteref"'
            return f"<sup><a {link}>{number}</a></sup>"
        if isinstance(part, PageStart):
            name = f"page-{len(self.pages) + 1}"
            self.pages.append(Entry(part.label, f"{self.name}#{name}"))
            roles = 'epub:type="pagebreak" role="doc-pagebreak"'
            return f'<span id="{name}" {roles} aria-label="{escape(part.label)}"></span>'
        markup = escape(part.text).replace("\n", "<br/>\n")
        for element in (element for name, element in _ELEMENTS.items() if name in part.emphasis):
            markup = f"<{element}>{markup}</{element}>"
        return markup

    def _content(self, text: Text) -> str:
        return "".join(map(self._inline, text.parts()))

    def _attributes(self, block: Block) -> str:
        direction = f' dir="{block.direction}"' if block.direction != self.volume.direction else ""
        is_other = block.language not in ("", self.volume.language)
        return direction + (f' lang="{escape(block.language)}" xml:lang="{escape(block.language)}"' if is_other else "")

    def _enter(self, element: str) -> str:
        """The tags that leave the open element for this one."""
        if element == self._open != "figure":
            return ""
        tags = f"</{self._open}>" * bool(self._open) + f"<{element}>" * bool(element)
        self._open = element
        return tags

    def _item(self, block: Block) -> str:
        content, attributes = self._content(block.text), self._attributes(block)
        counted = counted_item(block.mark)
        if counted and block.mark.isascii():
            return f'{self._enter("ol")}<li value="{counted.number}"{attributes}>{content}</li>'
        if BULLET.match(block.mark) or block.mark in ("-", "–"):
            return f"{self._enter('ul')}<li{attributes}>{content}</li>"
        opening = self._enter("ol" if block.mark else "ul")
        return f'{opening}<li class="marked"{attributes}>{escape(block.mark)} {content}</li>'

    def _rows(self, block: Block) -> Iterator[str]:
        if block.kind == "table":
            yield from (f"<tr>{''.join(f'<td>{self._content(cell)}</td>' for cell in row)}</tr>" for row in block.rows)
            return
        for has_text, stanza in groupby(block.rows, bool):
            if has_text:
                lines = (" ".join(f"<span>{self._content(half)}</span>" for half in row) for row in stanza)
                yield f'<div class="stanza">{"".join(f"<p>{line}</p>" for line in lines)}</div>'

    def _markup(self, block: Block) -> str:
        attributes = self._attributes(block)
        if block.figure:
            image = f'<img src="{self.keep_figure(block.figure)}" alt=""/>'
            return self._enter("figure") + self._content(block.text) + image
        if block.kind == "list-item":
            return self._item(block)
        if block.kind == "caption" and self._open == "figure":
            return f"<figcaption{attributes}>{self._content(block.text)}</figcaption>{self._enter('')}"
        closing = self._enter("")
        if block.kind == "scene-break":
            return f"{closing}{self._content(block.text)}<hr/>"
        if block.kind in ("table", "verse"):
            element = "table" if block.kind == "table" else "div"
            opening = "table" if block.kind == "table" else f'div class="verse {block.alignment}"'
            return f"{closing}<{opening}{attributes}>{''.join(self._rows(block))}</{element}>"
        element = "p"
        if block.kind == "heading":
            element, name = f"h{block.level}", f"heading-{len(self.headings) + 1}"
            self.headings.append(Entry(block.text.plain, f"{self.name}#{name}", block.level))
            attributes += f' id="{name}"'
        elif block.kind != "paragraph":
            element = "h1" if block.kind == "title" else "p"
            attributes += f' class="{block.kind}"'
        elif block.alignment != "start" or block.is_lined:
            attributes += f' class="{block.alignment}"'
        return f"{closing}<{element}{attributes}>{self._content(block.text)}</{element}>"

    def add(self, block: Block) -> None:
        self._parts.append(self._markup(block))
        self.size += len(self._parts[-1])

    def finished(self) -> str:
        return "\n".join([*self._parts, self._enter(""), *self._notes])


def preview_of(book: Book) -> str:
    """The whole book as one page of HTML, which holds its figures and its style."""
    chapter = Chapter(
        book.volume, "", lambda figure: f"data:image/jpeg;base64,{base64.b64encode(figure.jpeg).decode()}"
    )
    for block in book.blocks():
        chapter.add(block)
    return str(macros("epub.xml").preview(book.volume, chapter.finished()))


def _nested(headings: list[Entry]) -> Iterator[str]:
    """The items of a table of contents. Each heading stands under the last one of a higher level."""
    open_levels: list[int] = []
    for text, target, level in headings:
        is_deeper = bool(open_levels) and level > open_levels[-1]
        while len(open_levels) > 1 and level <= open_levels[-2]:
            open_levels.pop()
            yield "</li></ol>"
        yield "<ol>" if is_deeper else "</li>" if open_levels else ""
        open_levels[len(open_levels) - (not is_deeper) :] = [level]
        yield f'<li><a href="{target}">{escape(text)}</a>'
    yield "</li></ol>" * (len(open_levels) - 1) + "</li>"


class _Package:
    def __init__(self, archive: zipfile.ZipFile, volume: Volume) -> None:
        self._archive = archive
        self._volume = volume
        self._figures: list[str] = []
        self._chapters: list[str] = []
        self._headings: list[Entry] = []
        self._pages: list[Entry] = []
        self._digest = hashlib.sha256()  # so that the same book has the same identifier

    def _keep_figure(self, figure: Figure) -> str:
        self._figures.append(f"figure-{len(self._figures) + 1}.jpg")
        self._archive.writestr(f"book/{self._figures[-1]}", figure.jpeg, zipfile.ZIP_STORED)
        return self._figures[-1]

    def new_chapter(self) -> Chapter:
        return Chapter(self._volume, f"text-{len(self._chapters) + 1}.xhtml", self._keep_figure)

    def add(self, chapter: Chapter) -> None:
        markup = macros("epub.xml").chapter(self._volume, chapter.finished())
        self._archive.writestr(f"book/{chapter.name}", markup)
        self._digest.update(markup.encode())
        self._chapters.append(chapter.name)
        self._headings += [entry for entry in chapter.headings if entry.text.strip()]
        self._pages += chapter.pages

    def finish(self) -> None:
        template, volume, archive = macros("epub.xml"), self._volume, self._archive
        contents = "".join(_nested(self._headings or [Entry(volume.title, self._chapters[0])]))
        identifier = uuid.UUID(bytes=self._digest.digest()[:16], version=4)
        now = f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}"
        fonts = fonts_for(volume.scripts)
        for font in fonts:
            archive.writestr(f"book/{font.file}", font.content)
        if fonts:
            archive.writestr("META-INF/font-licence.txt", (FONT_FOLDER / "OFL.txt").read_bytes())
        if volume.cover:
            archive.writestr("book/cover.jpg", volume.cover.jpeg, zipfile.ZIP_STORED)
            archive.writestr("book/cover.xhtml", template.cover(volume))
        archive.writestr("book/navigation.xhtml", template.navigation(volume, contents, self._pages))
        archive.writestr("book/style.css", template.style(fonts))
        package = template.package(volume, identifier, now, self._chapters, self._figures, fonts)
        archive.writestr("book/package.opf", package)
        archive.writestr("META-INF/container.xml", template.container())


def _write(stream: BinaryIO, volume: Volume, blocks: Iterable[Block]) -> None:
    """Each front page, chapter and article has a file, and so begins on a new page."""
    with zipped(stream) as archive:
        archive.writestr("mimetype", "application/epub+zip", zipfile.ZIP_STORED)
        package = _Package(archive, volume)
        chapter = package.new_chapter()
        for block in blocks:
            is_full = chapter.size > _LARGEST_CHAPTER and block.kind != "caption"
            if chapter.size and (block.begins_page or block.section is not None or is_full):
                package.add(chapter)
                chapter = package.new_chapter()
            chapter.add(block)
        package.add(chapter)
        package.finish()


EPUB = BookFormat.of((".epub",), _write, is_binary=True)
