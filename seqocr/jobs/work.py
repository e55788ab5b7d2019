"""The work of a job, a page at a time."""

import logging
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from seqocr.documents.pages import count_pages
from seqocr.documents.sources import is_video
from seqocr.errors import ImageError, SeqocrError
from seqocr.formats import FORMATS
from seqocr.imaging.decode import naming
from seqocr.jobs.crops import save_crops
from seqocr.jobs.overlay import save_overlay
from seqocr.jobs.pages import Document, PageReader
from seqocr.parallel import ordered_map

log = logging.getLogger(__name__)

_FEW_FILES = 64


class Unit(NamedTuple):
    """One page of one input. `stem` names the input's results, and `page_stem` this page's."""

    input: int
    source: str
    page: int
    stem: str
    page_stem: str


class Done(NamedTuple):
    unit: Unit
    content: Any = None
    model: str = ""
    error: SeqocrError | None = None


@dataclass(frozen=True)
class PageWork:
    reader: PageReader
    format_name: str
    overlay: Path | None
    crops: Path | None

    def __call__(self, unit: Unit) -> Done:
        """A bad page is returned as an error, so that it does not cost the others."""
        try:
            if not is_video(unit.source):
                return self._page(unit)
            with naming(unit.source):
                return self._video(unit)
        except ImageError as error:
            return Done(unit, error=error)

    def _video(self, unit: Unit) -> Done:
        from seqocr.video.read import read_video

        if not (write := FORMATS[self.format_name].cues):
            raise ImageError(f"a video cannot be written as {self.format_name}; use -f srt, jsonl or text")
        cues = list(read_video(unit.source, self.reader.read_picture))
        return Done(unit, write(cues), cues[0].model if cues else "")

    def _page(self, unit: Unit) -> Done:
        if not (write := FORMATS[self.format_name].page):
            raise ImageError(f"{unit.source}: only a video can be written as {self.format_name}; choose another format")
        page = self.reader.read_page(Document.of(unit.source), unit.page)
        reading, result, grey = page.found, page.result, page.image.in_own_pixels()
        if self.overlay:
            single = self.overlay.suffix.lower() == ".png"
            save_overlay(grey, result, self.overlay if single else self.overlay / f"{unit.page_stem}.overlay.png")
        if self.crops:
            save_crops(reading.crops, self.crops / unit.page_stem)
        return Done(unit, write(result), reading.model if result.lines else "")


class Job:
    """Reads inputs in order, naming those that fail, and the model whenever the choice changes."""

    def __init__(self, inputs: Sequence[str], stems: Sequence[str], pages: Sequence[int] | None) -> None:
        self.failed: set[int] = set()
        self.inputs, self._stems, self._wanted = inputs, stems, pages
        self._pages = {
            index: self._pages_of(index)
            for index, source in enumerate(inputs)
            if source.lower().endswith((".pdf", ".tif", ".tiff", ".djvu"))
        }
        self.size = len(inputs) - len(self._pages) + sum(len(numbers) for numbers, _ in self._pages.values())

    def _pages_of(self, index: int) -> tuple[Sequence[int], int]:
        try:
            with naming(self.inputs[index]):
                total = count_pages(self.inputs[index])
                numbers = range(1, total + 1) if self._wanted is None else [n for n in self._wanted if n <= total]
                if not numbers:
                    raise ImageError(f"has only {total} page(s); choose others with --pages")
        except ImageError as error:
            log.error("%s", error)
            self.failed.add(index)
            return (), 0
        return numbers, total

    def units(self) -> Iterator[Unit]:
        for index, (source, stem) in enumerate(zip(self.inputs, self._stems, strict=True)):
            numbers, total = self._pages.get(index, ((1,), 1))
            for page in numbers:
                yield Unit(index, source, page, stem, f"{stem}.{page:04d}" if total > 1 else stem)

    def run(self, work: PageWork, units: Iterable[Unit], processes: int) -> Iterator[Done]:
        # Lines are too quick to send one by one, and pages too slow to send by the handful.
        return ordered_map(work, units, processes, chunk=8 if _FEW_FILES < self.size <= len(self.inputs) else 1)

    def good(self, outcomes: Iterable[Done], announce_model: bool) -> Iterator[Done]:
        model = ""
        for done in outcomes:
            if done.error:
                log.error(
                    "%s%s", done.error, f" (page {done.unit.page})" if done.unit.page_stem != done.unit.stem else ""
                )
                self.failed.add(done.unit.input)
                continue
            if announce_model and done.model not in (model, ""):
                log.info("%s: reading with the %s model", done.unit.source, model := done.model)
            yield done
