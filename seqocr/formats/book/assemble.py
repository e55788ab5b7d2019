"""Make one book of many pages, with each footnote at its mark. The pages wait in a file, so memory stays flat.

A first pass learns what needs the whole book: its language, its running heads and the sizes of its headings. The second
sets the running heads apart, ties the notes to their marks, and joins what a column or a page broke.
"""

import os
import pickle
import re
import tempfile
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from statistics import median
from typing import IO, NamedTuple

from seqocr.core.text.bidi import Direction
from seqocr.core.text.languages import UNDETERMINED
from seqocr.core.text.marks import BULLET, ENDS_SENTENCE, ITEM_NUMBER
from seqocr.formats.base import Documents
from seqocr.formats.book.blocks import PROSE, Block, BookPage, Note, PageStart, Text, plain
from seqocr.formats.book.edition import PLAIN_EDITION, Edition
from seqocr.formats.book.remarks import Remark, RemarkKind
from seqocr.formats.book.running import RunningText
from seqocr.formats.plain import separator_after
from seqocr.transcript import RegionKind

_DIGITS = r"[\d⁰¹²³⁴⁵⁶⁷⁸⁹]"
_SIGNS = r"[*٭†‡★☆]{1,3}"
_OPENING = re.compile(rf"^(?:[(\[)؎]? ?({_DIGITS}{{1,3}})(?!{_DIGITS}) ?[)\](؎]? ?[-.۔:]?|({_SIGNS})) ?")
_BRACKETED = rf"[(\[] ?({_DIGITS}{{1,3}}) ?[)\]]"
_BARE = rf"؎?(?<!\d)(?<!\d[.,/:٫-])({_DIGITS}{{1,3}})(?![.,/:٫-]?\d|[ء%٪])؎?"  # and no part of a date or an amount
_IN_TEXT = re.compile(f" ?(?:{_BRACKETED}|{_BARE}|({_SIGNS}))")
_WORD_FOLLOWS = re.compile(r" ?\w")

DEEPEST_HEADING = 4
_SAME_LEVEL = 0.84  # of the size of its level's largest heading
_LONGEST_BLOCK = 2000  # parts or rows; a block that ran through a whole book would have to be held whole
_MOST_FLOATING = 12
_FLOATING = ("figure", "caption", "marginalia")  # these may stand within a paragraph
# What a block becomes if it was taken for running, and no other page bears that out.
_KIND_IN_TEXT: dict[RegionKind, RegionKind] = {"header": "heading", "footer": "paragraph", "page-number": "paragraph"}


class _Mark(NamedTuple):
    """A number or sign in `cell[part]`. One that is bracketed, raised or set close to its word is likelier a mark."""

    name: str
    cell: Text
    part: int
    start: int
    end: int
    is_plain: bool


def _name(match: re.Match[str]) -> str:
    """The same for a number in any digits."""
    printed = next(filter(None, match.groups()))
    return str(int(unicodedata.normalize("NFKC", printed))) if printed[0].isdigit() else "*" * len(printed)


def opening_mark(note: str) -> tuple[str, str]:
    """A note's mark, which is empty if it has none, and its text."""
    match = _OPENING.match(note)
    return (_name(match), note[match.end() :]) if match and match.end() < len(note) else ("", note)


def _marks(cells: Sequence[Text]) -> Iterator[_Mark]:
    for cell in cells:
        for part, text in enumerate(cell):
            for match in _IN_TEXT.finditer(text) if isinstance(text, str) else ():
                is_plain = match[0].startswith(" ") and match[0].strip().isdecimal()
                # Between two words, a number that stands free is part of the sentence, as in "2 rupees".
                counts = (
                    is_plain
                    and match.string[match.start() - 1].isalnum()
                    and _WORD_FOLLOWS.match(match.string, match.end())
                )
                if match.start() and not counts:
                    yield _Mark(_name(match), cell, part, *match.span(), is_plain)


def tie_notes(notes: Sequence[str], cells: Sequence[Text]) -> list[str]:
    """Put each note in the place of its mark among the cells, and return those that had none.

    Those stand at the end of the last cell, with their own marks, so that no note is lost.
    """
    marks = list(_marks(cells))
    tied: list[tuple[int, Note]] = []
    loose = []
    for printed in notes:
        name, text = opening_mark(printed)
        last = tied[-1][0] if tied else -1
        free = (place for place, mark in enumerate(marks) if mark.name == name and place not in dict(tied))
        place = min(free, key=lambda place: (marks[place].is_plain, place < last, place), default=None)
        if place is None:
            loose.append(Note(printed))
        else:
            tied.append((place, Note(text)))
    for place, note in sorted(tied, key=lambda pair: -pair[0]):  # from the end, so that the places before stay right
        _, cell, part, start, end, _ = marks[place]
        text = str(cell[part])
        cell[part : part + 1] = [text[:start], note, text[end:]]
    cells[-1].extend(loose)
    return [note.text for note in loose]


def _has_ended(text: str) -> bool:
    return bool(ENDS_SENTENCE.search(text)) or text.endswith(":")


def _last_words(text: Text) -> str:
    return next((part for part in reversed(text) if isinstance(part, str) and part.strip()), "")


class Book:
    """`title` is its first heading, or else the name of its first file."""

    def __init__(self, documents: Documents[BookPage], spool: IO[bytes], edition: Edition) -> None:
        self.edition = edition
        self.remarks: list[Remark] = []  # of the pages that `blocks` has passed
        self._spool = spool
        self._page_count = 0
        self._running = RunningText()
        self._languages: Counter[tuple[str, Direction]] = Counter()
        self._indents: Counter[bool] = Counter()
        body_heights = []
        headings: set[tuple[float, float]] = set()
        self.title, self.source = edition.title, ""
        for source, pages in documents:
            self.source = self.source or source
            for page in pages:
                page.source = source
                self._survey(page)
                body_heights += [page.body_height] * bool(page.body_height)
                headings |= {(block.height, page.body_height) for block in page.blocks if block.kind == "heading"}
                pickle.dump(page, spool)
        self._body_height = median(body_heights or [1.0])
        self._level_sizes: list[float] = []
        for size in sorted((height / (body or self._body_height) for height, body in headings), reverse=True):
            if not self._level_sizes or size < _SAME_LEVEL * self._level_sizes[-1]:
                self._level_sizes.append(size)
        apart = list(self._running.all_set_apart())
        self._heads = Counter(edge.text for edge in apart if edge.letters)
        self.title = self.title or os.path.splitext(os.path.basename(self.source))[0] or "Untitled"
        language, direction = next(iter(self._languages.most_common(1)), (("", "ltr"), 0))[0]
        self.language: str = language or UNDETERMINED
        self.direction: Direction = "rtl" if direction == "rtl" else "ltr"

    def _survey(self, page: BookPage) -> None:
        self._page_count += 1
        self._running.add(page)
        for block in page.blocks:
            self._languages[block.language, block.direction] += sum(len(plain(cell)) for cell in block.cells)
            if block.kind == "paragraph" and not block.begins_column:
                self._indents[block.is_indented] += 1
            elif block.kind == "heading":
                self.title = self.title or plain(block.text)

    @property
    def running_head(self) -> str:
        """The commonest, if there is any."""
        return next((text for text, _ in self._heads.most_common(1)), "")

    def _pages(self) -> Iterator[BookPage]:
        self._spool.seek(0)
        return (pickle.load(self._spool) for _ in range(self._page_count))  # our own temporary file

    def _size(self, block: Block, page: BookPage) -> float:
        return block.height / (page.body_height or self._body_height)

    def _body(self, index: int, page: BookPage, last_note: Note | None) -> list[Block]:
        """The page's own blocks, ranked and with their notes in them."""
        apart = {edge.place: edge for edge in self._running.set_apart(index)}
        for place, edge in apart.items():
            kind: RemarkKind = "running-head" if edge.letters else "page-number"
            self.remarks.append(Remark(kind, page.source, page.number, page.blocks[place].region, edge.text))
        blocks = [block for place, block in enumerate(page.blocks) if place not in apart]
        for block in blocks:
            block.kind = _KIND_IN_TEXT.get(block.kind, block.kind)
        body = [block for block in blocks if block.kind != "footnote"]
        for first in body[:1]:
            first.begins_column = True  # also under a running head that had passed for a paragraph
        notes = [block for block in blocks if block.kind == "footnote"]
        texts = [plain(note.text) for note in notes]
        if texts and last_note and not opening_mark(texts[0])[0] and not _has_ended(last_note.text):
            last_note.text += separator_after(last_note.text) + texts.pop(0)
            del notes[0]
        for block in body:
            if block.kind == "heading":
                size = self._size(block, page)
                block.level = min(max(sum(size <= largest for largest in self._level_sizes), 1), DEEPEST_HEADING)
            elif block.kind == "list-item":
                text = plain(block.text)
                mark = ITEM_NUMBER.match(text) or BULLET.match(text)
                length = mark.end() if mark else 2 * text.startswith(("- ", "– "))
                if length < len(text):
                    block.mark, block.text[:] = text[:length].strip(), [text[length:]]
        if not (cells := [cell for block in body if not block.figure for cell in block.cells]):
            for note in notes:
                note.kind = "paragraph"
            return body + notes
        loose = tie_notes(texts, cells)
        self.remarks += [
            Remark("unmarked-note", page.source, page.number, note.region, text)
            for note, text in zip(notes, texts, strict=True)
            if text in loose
        ]
        return body

    def _goes_on(self, last: Block, block: Block, begins_page: bool) -> bool:
        """Whether the block is the rest of the last, which its column's foot broke off."""
        if len(last.rows) + len(last.text) > _LONGEST_BLOCK or last.direction != block.direction:
            return False
        if block.kind in ("verse", "table"):
            is_alike = block.kind == "verse" or len(block.rows[0]) == len(last.rows[0])
            return begins_page and last.kind == block.kind and is_alike
        if block.kind not in PROSE or last.kind not in PROSE or block.mark or not block.begins_column:
            return False
        if not _has_ended(_last_words(last.text)):
            is_marked_new = block.is_indented or block.kind == "list-item"
            return last.ends_full and not (is_marked_new and self._indents[True] > 0 and block.kind == last.kind)
        indents_paragraphs = self._indents[True] > 2 * self._indents[False]
        return (
            last.ends_full and indents_paragraphs and not block.is_indented and block.kind == last.kind == "paragraph"
        )

    def _joined(self) -> Iterator[Block]:
        """A page's blocks are held back until the next page has shown what goes on from them, its last note too."""
        held: list[Block] = []
        starts: Text = []
        last_note = None
        for index, page in enumerate(self._pages()):
            starts.append(PageStart(self._running.label(index)))
            body = self._body(index, page, last_note)
            last_note = next(reversed(notes_in(cell for block in body for cell in block.cells)), None)
            last = next((block for block in reversed(held) if block.kind not in _FLOATING), None)
            done = next((place for place, block in enumerate(held) if block is last), len(held))
            done = len(held) if len(held) - done > _MOST_FLOATING else done
            yield from held[:done]
            held = held[done:]
            last = last if held else None
            is_first = True
            for block in body:
                block.text[:0], starts = starts, []
                if block.kind in _FLOATING:
                    held.append(block)
                elif last and self._goes_on(last, block, is_first):
                    _append(last, block)
                else:
                    held.append(last := block)
                is_first = is_first and block.kind in _FLOATING
        if starts:
            held.append(Block("paragraph", [[starts]], self.direction))
        yield from held

    def blocks(self) -> Iterator[Block]:
        """The book from its start to its end."""
        count = 0
        for block in self._joined():
            for note in notes_in(block.cells):
                count += 1
                note.number = count
            yield block


def _append(last: Block, block: Block) -> None:
    if block.kind in PROSE:
        last.text.extend([separator_after(_last_words(last.text)), *block.text])
        last.ends_full = block.ends_full
    else:
        last.rows += block.rows


@contextmanager
def opened_book(documents: Documents[BookPage], edition: Edition = PLAIN_EDITION) -> Iterator[Book]:
    """The book that all these pages make."""
    with tempfile.TemporaryFile() as spool:
        yield Book(documents, spool, edition)


def notes_in(texts: Iterable[Text]) -> list[Note]:
    return [part for text in texts for part in text if isinstance(part, Note)]
