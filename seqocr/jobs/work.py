"""The work that a job does on one page, in whichever process has it."""

import os
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import cv2
from PIL import Image

from seqocr.core.files import write_atomically
from seqocr.core.imaging.codec import naming, png_bytes
from seqocr.errors import DataError, ImageError
from seqocr.formats import FORMATS
from seqocr.formats.base import Format
from seqocr.formats.drafts import save_crops
from seqocr.formats.transliteration import in_latin, transliterated
from seqocr.inputs.pages import MANY_PAGES, expect_many_pages, image_name
from seqocr.inputs.sources import is_video
from seqocr.jobs.journal import packed, restored
from seqocr.jobs.pages import PageReader, PageReading, naming_page
from seqocr.jobs.plan import Request, Unit, stamp_of
from seqocr.jobs.report import PageNotes
from seqocr.pages.book_words import BookWords, word_counts
from seqocr.recognition.decoding.beam import SEARCH


class PageTask(NamedTuple):
    """A unit of the target at this index. If it has a `key` it is journalled, and may have an `earlier` record.

    A page of a `book` is worked on twice: to read it, and once the whole book's `words` are known, to finish it.
    """

    target: int
    unit: Unit
    key: str = ""
    earlier: bytes | None = None
    book: int | None = None
    words: BookWords | None = None
    ahead: float = 0  # the pages that each process has yet to read


class PageOutcome(NamedTuple):
    """`part` is what the format writes, if anything. `record` is for the journal, and `counts` for the page's book."""

    part: Any = None
    notes: PageNotes | None = None
    record: bytes | None = None
    error: str = ""
    counts: Counter[str] | None = None


@dataclass(frozen=True)
class PageWork:
    reader: PageReader
    format_name: str
    request: Request
    is_only_output: bool = False

    @property
    def _format(self) -> Format[Any]:
        return FORMATS[self.format_name]

    def __call__(self, task: PageTask) -> tuple[PageTask, PageOutcome]:
        """A bad page is returned as an error, so that it does not cost the others."""
        (item, page) = task.unit
        if item.page_count > MANY_PAGES:
            expect_many_pages(item.document.content)
        try:
            with naming_page(page, item.page_count):
                outcome = self._video(item.name) if is_video(item.name) else self._page(task)
        except (ImageError, DataError) as error:
            return self._failed(task, str(error))
        except (MemoryError, cv2.error) as error:
            if isinstance(error, cv2.error) and "alloc" not in str(error):
                raise
            return self.out_of_memory(task)
        if stamp_of(item.document.content) != item.stamp:
            outcome = PageOutcome(error=f"{task.unit.label}: the file changed while it was read; read it again")
        return task._replace(earlier=None), outcome

    def _failed(self, task: PageTask, message: str) -> tuple[PageTask, PageOutcome]:
        (item, page) = task.unit
        part = None
        if self._format.unread:
            with suppress(MemoryError):
                part = self._format.unread(item.document.content, page)
        return task._replace(earlier=None), PageOutcome(part, error=message)

    def out_of_memory(self, task: PageTask) -> tuple[PageTask, PageOutcome]:
        return self._failed(
            task, f"{task.unit.label}: there is not enough memory to read it; scale it down, or use -j 1"
        )

    def _video(self, name: str) -> PageOutcome:
        from seqocr.pages.video import read_video

        with naming(name):
            if not self._format.cues:
                raise ImageError(f"a video cannot be written as {self.format_name}; use -f srt, jsonl or text")
            cues, cut = read_video(name, self.reader.read_picture)
        if self.request.transliterate:
            cues = [replace(cue, text=in_latin(cue.text)) for cue in cues]
        notes = PageNotes(len(cues), models=[cue.model for cue in cues], is_cut_off=bool(cut))
        return PageOutcome(self._format.cues(cues), notes, error=cut)

    def _page(self, task: PageTask) -> PageOutcome:
        document = task.unit.input.document
        number = task.unit.page
        if not self._format.page:
            raise ImageError(
                f"{document.name}: only a video can be written as {self.format_name}; choose another format"
            )
        if not task.earlier and (part := self._right_page(task.unit)):
            return PageOutcome(part, PageNotes(has_own_text=True))
        record = None
        if earlier := task.earlier and restored(task.earlier):
            result, notes = earlier
            result = replace(result, source=document.name, original=document.content)
        else:
            reading = self.reader.read_page(document, number)
            self._save_pictures(reading, task.unit)
            result = reading.result
            notes = PageNotes.of(reading)
            SEARCH.expect(notes.lines * task.ahead)
            record = packed(result, notes) if task.key or task.book is not None else None
        if task.words:
            result = task.words.revised(result)
        elif task.book is not None:
            return PageOutcome(record=record or task.earlier, counts=word_counts(result))
        part = self._format.part_of(
            transliterated(result) if self.request.transliterate else result, self.request.reread
        )
        if self._format.unread:
            notes = replace(notes, has_own_text=part.keeps_own_text, had_wrong_text=bool(part.silenced))
        return PageOutcome(part, notes, record)

    def _right_page(self, unit: Unit) -> object:
        """A PDF's page as it is, if its text is right and nothing else needs it to be read."""
        request = self.request
        needs = request.reread, request.overlay, request.crops, request.page_images, self.reader.options.lines
        if self.format_name != "pdf" or not self.is_only_output or any(needs):
            return None
        from seqocr.formats.pdf.samples import right_page

        read_line = replace(self.reader.read_picture, layout="line")
        with naming(unit.input.name):
            return right_page(
                unit.input.document.content,
                unit.page,
                lambda picture: " ".join(line.text for line in read_line(picture).lines),
            )

    def _save_pictures(self, reading: PageReading, unit: Unit) -> None:
        if overlay := self.request.overlay:
            from seqocr.formats.overlay import draw_overlay

            path = overlay if overlay.suffix.lower() == ".png" else overlay / f"{unit.stem}.overlay.png"
            write_atomically(path, png_bytes(draw_overlay(reading.image.in_own_pixels(), reading.result)))
        if self.request.page_images:
            image = Image.fromarray(reading.image.in_own_pixels())
            if (name := image_name(reading.result)) != os.path.basename(unit.input.name):
                write_atomically(self.request.page_images / name, png_bytes(image))
        if self.request.crops:
            save_crops(reading.found.crops, self.request.crops / unit.stem)
