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
from seqocr.formats.book.blocks import Block, Figure, Inline, Note, PageStart, Text, plain
from seqocr.formats.book.package import escape, macros, zipped
from seqocr.formats.book.writing import BookFormat

_LARGEST_CHAPTER = 120_000  # characters of markup; small readers are slow to open more


class Entry(NamedTuple):
    """A heading or a printed page, for the reader's menus."""

    text: str
    target: str
    level: int = 1


@dataclass
class Chapter:
    """The markup of some blocks. `keep_figure` stores a picture, and gives its address."""

    book: Book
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
            note = f'<p dir="auto">{back} {escape(part.text)}</p>'
            self._notes.append(f'<aside id="note-{number}" epub:type="footnote" role="doc-footnote">{note}</aside>')
            link = f'id="mark-{number}" href="#note-{number}" epub:type="noteref" role="doc-noteref"'
            return f"<sup><a {link}>{number}</a></sup>"
        if isinstance(part, PageStart):
            name = f"page-{len(self.pages) + 1}"
            self.pages.append(Entry(part.label, f"{self.name}#{name}"))
            roles = 'epub:type="pagebreak" role="doc-pagebreak"'
            return f'<span id="{name}" {roles} aria-label="{escape(part.label)}"></span>'
        return escape(part)

    def _content(self, text: Text) -> str:
        return "".join(map(self._inline, text))

    def _attributes(self, block: Block) -> str:
        direction = f' dir="{block.direction}"' if block.direction != self.book.direction else ""
        is_other = block.language not in ("", self.book.language)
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
        if block.kind in ("table", "verse"):
            element, opening = ("table", "table") if block.kind == "table" else ("div", 'div class="verse"')
            return f"{closing}<{opening}{attributes}>{''.join(self._rows(block))}</{element}>"
        element = "p"
        if block.kind == "heading":
            element, name = f"h{block.level}", f"heading-{len(self.headings) + 1}"
            self.headings.append(Entry(plain(block.text), f"{self.name}#{name}", block.level))
            attributes += f' id="{name}"'
        elif block.kind != "paragraph":
            attributes += f' class="{block.kind}"'
        return f"{closing}<{element}{attributes}>{self._content(block.text)}</{element}>"

    def add(self, block: Block) -> None:
        self._parts.append(self._markup(block))
        self.size += len(self._parts[-1])

    def finished(self) -> str:
        return "\n".join([*self._parts, self._enter(""), *self._notes])


def preview_of(book: Book) -> str:
    """The whole book as one page of HTML, which holds its figures and its style."""
    chapter = Chapter(book, "", lambda figure: f"data:image/jpeg;base64,{base64.b64encode(figure.jpeg).decode()}")
    for block in book.blocks():
        chapter.add(block)
    return str(macros("epub.xml").preview(book, chapter.finished()))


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
    def __init__(self, archive: zipfile.ZipFile, book: Book) -> None:
        self._archive = archive
        self._book = book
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
        return Chapter(self._book, f"text-{len(self._chapters) + 1}.xhtml", self._keep_figure)

    def add(self, chapter: Chapter) -> None:
        markup = macros("epub.xml").chapter(self._book, chapter.finished())
        self._archive.writestr(f"book/{chapter.name}", markup)
        self._digest.update(markup.encode())
        self._chapters.append(chapter.name)
        self._headings += [entry for entry in chapter.headings if entry.text.strip()]
        self._pages += chapter.pages

    def finish(self) -> None:
        template, book = macros("epub.xml"), self._book
        contents = "".join(_nested(self._headings or [Entry(book.title, self._chapters[0])]))
        identifier = uuid.UUID(bytes=self._digest.digest()[:16], version=4)
        now = f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}"
        self._archive.writestr("book/navigation.xhtml", template.navigation(book, contents, self._pages))
        self._archive.writestr("book/style.css", template.style())
        self._archive.writestr(
            "book/package.opf", template.package(book, identifier, now, self._chapters, self._figures)
        )
        self._archive.writestr("META-INF/container.xml", template.container())


def _write(stream: BinaryIO, book: Book, blocks: Iterable[Block]) -> None:
    with zipped(stream) as archive:
        archive.writestr("mimetype", "application/epub+zip", zipfile.ZIP_STORED)
        package = _Package(archive, book)
        chapter = package.new_chapter()
        last_kind = ""
        for block in blocks:
            begins_chapter = block.level == 1 and last_kind not in ("", "heading")
            if begins_chapter or (chapter.size > _LARGEST_CHAPTER and block.kind != "caption"):
                package.add(chapter)
                chapter = package.new_chapter()
            chapter.add(block)
            last_kind = block.kind
        package.add(chapter)
        package.finish()


EPUB = BookFormat.of((".epub",), _write, is_binary=True)
