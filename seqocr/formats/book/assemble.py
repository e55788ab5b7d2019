"""Make one book of many pages. They wait in files, and only counts are kept of them, so memory stays flat.

The pages are passed three times. The first finds the sequences of their numbers. The second sets apart what does not
belong to the text, makes blocks of the rest, and learns how the book sets its headings and paragraphs. The third ranks
the headings, ties the notes to their marks, and joins what a column or a page broke.
"""

import os
import pickle
import re
import tempfile
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import chain, islice
from typing import IO, Generic, NamedTuple, TypeVar

from seqocr.core.text.bidi import Direction
from seqocr.core.text.languages import UNDETERMINED
from seqocr.core.text.marks import is_number
from seqocr.core.text.scripts import script_counts
from seqocr.formats.base import Documents
from seqocr.formats.book.blocks import Block, BookPage
from seqocr.formats.book.edition import PLAIN_EDITION, Edition, Volume
from seqocr.formats.book.flow import Flow, Habits
from seqocr.formats.book.front import MOST_FRONT_PAGES, count_front_pages, is_same_title, set_front_page, title_page
from seqocr.formats.book.headings import HeadingStyles, judge_page
from seqocr.formats.book.notes import opening_mark, tie_notes
from seqocr.formats.book.numbering import PageNumbers
from seqocr.formats.book.remarks import Remark
from seqocr.formats.book.running import edges_of, without_running
from seqocr.formats.book.setting import blocks_of
from seqocr.formats.book.sizes import Body, body_of
from seqocr.formats.book.spelling import respelt
from seqocr.formats.book.text import Note, PageStart, Text

Kept = TypeVar("Kept")

_NUMBER_AT_AN_END = re.compile(r"^[\W\d]*\d[\W\d]*(?=\w)|(?<=\w) [\W\d]*\d[\W\d]*$")


class _Spool(Generic[Kept]):
    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self.count = 0

    def add(self, item: Kept) -> None:
        pickle.dump(item, self._file)
        self.count += 1

    def __iter__(self) -> Iterator[Kept]:
        self._file.seek(0)
        return (pickle.load(self._file) for _ in range(self.count))  # our own temporary file


class _SetPage(NamedTuple):
    source: str
    number: int
    label: str  # empty for one before the pages that are numbered
    blocks: list[Block]
    remarks: list[Remark]
    is_settled: bool


class Book:
    """All its pages are taken in at once, and `blocks` then gives its text."""

    def __init__(self, documents: Documents[BookPage], edition: Edition, spools: tuple[IO[bytes], IO[bytes]]) -> None:
        self._edition = edition
        self.remarks: list[Remark] = []  # of the pages that `blocks` has passed
        self._scripts = set(script_counts(edition.title + edition.author))
        self._pages = _Spool[_SetPage](spools[1])
        self._habits, self._styles = Habits(), HeadingStyles()
        self._languages: Counter[tuple[str, Direction]] = Counter()
        self._heads: dict[str, tuple[int, int]] = {}  # the first and the last page of each
        self._printed_title = self._first_heading = self._source = ""

        pages = self._set_pages(documents, _Spool[BookPage](spools[0]))
        first = list(islice(pages, MOST_FRONT_PAGES + 1))
        front_count = count_front_pages([page.blocks for page in first])
        for index, page in enumerate(chain(first, pages)):
            if index < front_count:
                self._printed_title = set_front_page(page.blocks, self._printed_title, page.is_settled)
            else:
                self._learn(page, index)
            for block in page.blocks:
                text = " ".join(cell.chars for cell in block.cells)
                self._languages[block.language, block.direction] += len(text)
                self._scripts |= script_counts("".join(set(text))).keys()
            self._pages.add(page)

        self.volume = self._described(front_count)
        self._styles.settle(self.volume.direction)

    def _described(self, front_count: int) -> Volume:
        """Its title is the edition's, or that of its title page, its running head, an opening heading or its file."""
        edition, count = self._edition, self._pages.count - front_count
        language, direction = max(self._languages, key=self._languages.__getitem__, default=("", "ltr"))
        head, (start, end) = max(self._heads.items(), key=lambda item: item[1][1] - item[1][0], default=("", (0, 0)))
        head = head if 2 * (end - start + 1) > count else ""  # a chapter's head, or a guide word, is not the book's
        file_name = os.path.splitext(os.path.basename(self._source))[0]
        known = edition.title, self._printed_title, head if count > 2 else "", self._first_heading, head, file_name
        title = next(filter(None, known), "Untitled")
        head = edition.title or self._printed_title or head
        scripts = frozenset(self._scripts)
        return Volume(
            title, edition.author, edition.cover, edition.page_size, language or UNDETERMINED, direction, head, scripts
        )

    def _set_pages(self, documents: Documents[BookPage], printed: _Spool[BookPage]) -> Iterator[_SetPage]:
        sequences = PageNumbers()
        bodies: list[Body] = []
        for source, pages in documents:
            self._source = self._source or source
            for page in pages:
                page.source = source
                sequences.add(page.number, [edge.text for edge in edges_of(page) if edge.may_hold_number])
                bodies += filter(None, [body_of(page)])
                printed.add(page)
        usual = Body.usual(bodies) if bodies else None
        has_sequence = sequences.has_sequence
        texts = without_running(zip(printed, sequences.numbers(), strict=True))
        for (page, remarks), number in zip(texts, sequences.numbers(), strict=True):
            own = next((re.sub(r"\W", "", one.text) for one in remarks if one.kind == "page-number"), "")
            label = page.checked_number or (sequences.printed(number) if number else own)
            blocks = blocks_of(page, usual)
            for block in (block for block in blocks if block.kind == "scene-break"):
                if any(map(str.isalnum, block.text.chars)):
                    remarks.append(Remark("ornament", page.source, page.number, block.region, block.text.plain))
                block.text = Text()
            lone = (block.text.plain for block in blocks if block.kind == "page-number" and is_number(block.text.plain))
            label = label or ("" if has_sequence else re.sub(r"\W", "", next(lone, str(page.number))))
            yield _SetPage(page.source, page.number, label, blocks, remarks, page.is_settled)

    def _learn(self, page: _SetPage, index: int) -> None:
        if not page.is_settled:
            judge_page(page.blocks)
        self._habits.learn(page.blocks)
        self._styles.learn(page.blocks)
        for remark in (remark for remark in page.remarks if remark.kind == "running-head"):
            head = _NUMBER_AT_AN_END.sub("", remark.text)
            head = next((other for other in islice(reversed(self._heads), 8) if is_same_title(head, other)), head)
            self._heads[head] = self._heads.get(head, (index,))[0], index
        if not index:
            headings = (block.text.plain for block in page.blocks[:3] if block.kind == "heading")
            self._first_heading = next(headings, "")

    def _body(self, page: _SetPage, before: Block | None, last_note: Note | None) -> list[Block]:
        """The page's blocks, ranked and with their notes in them."""
        self.remarks += page.remarks
        body = [block for block in page.blocks if block.kind != "footnote"]
        notes = [block for block in page.blocks if block.kind == "footnote"]
        if notes and last_note and not opening_mark(notes[0].text)[0] and not last_note.text.has_ended:
            last_note.text = last_note.text.run_on(notes.pop(0).text)
        if not any(block.is_front for block in body):
            self._styles.rank(body, before, page.is_settled)
        if not (worded := [block for block in body if block.kind not in ("figure", "scene-break")]):
            for note in notes:
                note.kind = "paragraph"
            return body + notes
        loose = tie_notes(notes, worded)
        self.remarks += [Remark("unmarked-note", page.source, page.number, one.region, one.text.plain) for one in loose]
        return body

    def _joined(self) -> Iterator[Block]:
        is_named = self._edition.title or self._edition.author
        if is_named and not is_same_title(self.volume.title, self._printed_title):
            yield from title_page(self.volume)
        flow = Flow(self._habits)
        starts = Text()
        last_note = None
        for page in self._pages:
            starts += Text.anchoring(PageStart(page.label)) if page.label else Text()
            body = self._body(page, flow.last, last_note)
            last_note = next(reversed([note for block in body for note in block.notes]), None)
            for first in body[:1]:
                first.text, starts = starts + first.text, Text()
            yield from flow.add_page(body, page.is_settled)
        yield from flow.rest()
        if starts:
            yield Block("paragraph", [[starts]], self.volume.direction)

    def blocks(self) -> Iterator[Block]:
        """The book from its start to its end."""
        count = 0
        was_front = False
        for block in _without_idle_breaks(self._joined()):
            if was_front and not block.is_front:
                block.begins_page, block.section = True, block.section or ""
            was_front = block.is_front
            block.rows = [[respelt(cell, block.language) for cell in row] for row in block.rows]
            for note in block.notes:
                count += 1
                note.text, note.number = respelt(note.text, block.language), count
            yield block


def _without_idle_breaks(blocks: Iterable[Block]) -> Iterator[Block]:
    """An ornament parts no scenes at a book's start or end, beside a heading, or after another."""
    held = None
    last_kind = "heading"
    for block in blocks:
        if block.kind == "scene-break":
            if held:
                block.text = held.text + block.text
                block.section, block.begins_page = block.section or held.section, block.begins_page or held.begins_page
            held = block
            continue
        if held and (block.kind == "heading" or block.section is not None or last_kind in ("heading", "byline")):
            block.text = held.text + block.text  # which may hold a page's start
            block.section, block.begins_page = block.section or held.section, block.begins_page or held.begins_page
        elif held:
            yield held
        held, last_kind = None, block.kind
        yield block
    if held and held.text:
        yield Block("paragraph", held.rows, held.direction)


@contextmanager
def opened_book(documents: Documents[BookPage], edition: Edition = PLAIN_EDITION) -> Iterator[Book]:
    """The book that all these pages make."""
    with tempfile.TemporaryFile() as printed, tempfile.TemporaryFile() as set_pages:
        yield Book(documents, edition, (printed, set_pages))
