"""The work on one page of a job, which any process may do."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from seqocr.core.files import write_atomically
from seqocr.core.imaging.codec import naming, png_bytes
from seqocr.documents.formats import FORMATS
from seqocr.documents.formats.base import Format
from seqocr.documents.formats.drafts import save_crops
from seqocr.documents.inputs.sources import is_video, kind_of
from seqocr.documents.jobs.journal import packed, restored
from seqocr.documents.jobs.pages import PageReader, PageReading, naming_page
from seqocr.documents.jobs.plan import Request, Unit
from seqocr.documents.jobs.report import PageNotes
from seqocr.errors import DataError, ImageError


class PageTask(NamedTuple):
    """A unit of the target at this index. If it has a `key` it is journalled, and may have an `earlier` record."""

    target: int
    unit: Unit
    key: str = ""
    earlier: bytes | None = None


class PageOutcome(NamedTuple):
    """`part` is what the format writes, if anything. `record` is for the journal."""

    part: Any = None
    notes: PageNotes | None = None
    record: bytes | None = None
    error: str = ""


@dataclass(frozen=True)
class PageWork:
    reader: PageReader
    format_name: str
    request: Request

    @property
    def _format(self) -> Format:
        return FORMATS[self.format_name]

    def __call__(self, task: PageTask) -> tuple[PageTask, PageOutcome]:
        """A bad page is returned as an error, so that it does not cost the others."""
        (item, page) = task.unit
        unread = self._format.unread
        try:
            with naming_page(page, item.page_count):
                outcome = self._video(item.name) if is_video(item.name) else self._page(task)
        except (ImageError, DataError) as error:
            outcome = PageOutcome(unread(item.document.content, page) if unread else None, error=str(error))
        return task._replace(earlier=None), outcome

    def _video(self, name: str) -> PageOutcome:
        from seqocr.pages.video.cues import read_video

        with naming(name):
            if not self._format.cues:
                raise ImageError(f"a video cannot be written as {self.format_name}; use -f srt, jsonl or text")
            cues = list(read_video(name, self.reader.read_picture))
        return PageOutcome(self._format.cues(cues), PageNotes(len(cues), models=[cue.model for cue in cues]))

    def _page(self, task: PageTask) -> PageOutcome:
        document = task.unit.input.document
        number = task.unit.page
        if not self._format.page:
            raise ImageError(
                f"{document.name}: only a video can be written as {self.format_name}; choose another format"
            )
        if self._format.unread and not self.request.reread and self._has_own_text(task.unit):
            return PageOutcome(self._format.unread(document.content, number), PageNotes(has_own_text=True))
        record = None
        if earlier := task.earlier and restored(task.earlier):
            result, notes = earlier
            result = replace(result, source=document.name, original=document.content)
        else:
            reading = self.reader.read_page(document, number)
            self._save_pictures(reading, task.unit)
            result = reading.result
            notes = PageNotes.of(reading)
            record = packed(result, notes) if task.key else None
        return PageOutcome(self._format.part_of(result, self.request.reread), notes, record)

    @staticmethod
    def _has_own_text(unit: Unit) -> bool:
        from seqocr.documents.inputs.pdf_text import existing_text

        document = unit.input.document
        with naming(document.name):
            return kind_of(document.content) == "pdf" and existing_text(document.content, unit.page).is_complete

    def _save_pictures(self, reading: PageReading, unit: Unit) -> None:
        if overlay := self.request.overlay:
            from seqocr.documents.formats.overlay import draw_overlay

            path = overlay if overlay.suffix.lower() == ".png" else overlay / f"{unit.stem}.overlay.png"
            write_atomically(path, png_bytes(draw_overlay(reading.image.in_own_pixels(), reading.result)))
        if self.request.crops:
            save_crops(reading.found.crops, self.request.crops / unit.stem)
