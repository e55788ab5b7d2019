"""Run a job: read its pages in order, on several cores, and write each result as it is done."""

import hashlib
import logging
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, field, replace
from itertools import chain, groupby
from pathlib import Path
from time import time_ns
from typing import Any, NamedTuple

import cv2
from PIL import Image

from seqocr import __version__
from seqocr.core.files import atomic_writer, encode_text, files_of, partial_files, remove_partials, write_atomically
from seqocr.core.imaging.codec import naming, png_bytes
from seqocr.core.processes import ordered_map
from seqocr.errors import ConfigError, DataError, ImageError
from seqocr.formats import FORMATS
from seqocr.formats.base import Format
from seqocr.formats.book.edition import PLAIN_EDITION
from seqocr.formats.drafts import save_crops
from seqocr.formats.plain import FORM_FED_TEXT
from seqocr.formats.saving import write_result
from seqocr.formats.transliteration import in_latin, transliterated
from seqocr.inputs.pages import MANY_PAGES, expect_many_pages, image_name
from seqocr.inputs.sources import is_video
from seqocr.jobs.journal import Journal, packed, restored
from seqocr.jobs.origins import doubt_of_origin, record_origin
from seqocr.jobs.pages import LAYOUT_SUFFIXES, PageReader, PageReading, naming_page
from seqocr.jobs.plan import Output, Plan, Request, Target, Unit, plan_job, stamp_of
from seqocr.jobs.report import PageNotes, Report
from seqocr.transcript import Totals

log = logging.getLogger(__name__)

ProgressBar = Callable[[Iterable[Any], int, str], Iterable[Any]]

_FEW_FILES = 64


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
        if part := self._right_page(task.unit):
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
            record = packed(result, notes) if task.key else None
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


def _files_read(reader: PageReader) -> list[Path]:
    layouts = reader.options.lines
    return [*reader.models.paths, *(files_of(Path(layouts), LAYOUT_SUFFIXES) if layouts else [])]


def _settings(reader: PageReader, request: Request) -> str:
    """All that a page's reading and its side effects depend on, but for the page."""
    models = reader.models
    files = list(map(stamp_of, _files_read(reader)))
    folders = request.overlay, request.crops, request.page_images
    settings = (__version__, files, models.decoder, models.language, models.words, reader.options, folders)
    return hashlib.sha256(encode_text(repr(settings))).hexdigest()


@dataclass
class _Job:
    """What the outputs of a job share. With several, `readings` keeps each page for those that come later."""

    reader: PageReader
    plan: Plan
    report: Report
    settings: str
    readings: Journal | None
    failed: set[int] = field(default_factory=set)  # inputs, by position
    reported: set[tuple[int, int]] = field(default_factory=set)  # pages, by their input's position and their number
    written: ExitStack = field(default_factory=ExitStack)  # closing it puts all the `-o FILE`s in their places together


class _Run:
    """The making of one output."""

    def __init__(self, job: _Job, output: Output, stack: ExitStack) -> None:
        self._job = job
        self._output = output
        self._request = job.plan.request
        self._journals: dict[int, Journal] = {}
        self._targets = [target for target in output.targets if not self._is_finished(target)]
        stack.callback(self._close_journals)
        paths = [target.path for target in output.targets if target.path]
        remove_partials(paths)
        if output.provisional:
            stack.callback(output.provisional.close)
            output.provisional.mark(path for path in paths if self._request.overwrite and path.is_file())

    @property
    def _format(self) -> Format[Any]:
        is_form_fed = self._request.form_feed and self._output.format_name == "text"
        return FORM_FED_TEXT if is_form_fed else FORMATS[self._output.format_name]

    def _close_journals(self) -> None:
        for journal in self._journals.values():
            journal.close()

    def _is_finished(self, target: Target) -> bool:
        """Whether `--resume` keeps an earlier result. What failed in it is then told again."""
        if not target.path or target.path not in self._output.finished:
            return False
        with closing(Journal(target.path)) as journal:
            failures = journal.failures() if journal.path.exists() else []
        if doubt := doubt_of_origin(target.path, target):
            failures.append(doubt)
        for message in failures:
            log.error("%s; to try again, delete %s", message, target.path)
            self._job.failed.add(target.inputs[0].position)
        self._job.report.counts["kept"] += 1
        return True

    def _start_journal(self, path: Path) -> Journal:
        journal = Journal(path)
        if self._request.overwrite:
            journal.discard()
        elif journal.path.exists():
            journal.restart()
            log.info("%s: going on from the pages that an earlier job finished", path)
        return journal

    def _key(self, unit: Unit) -> str:
        return ascii((self._job.settings, unit.input.stamp, unit.page))

    def _tasks(self) -> Iterator[PageTask]:
        for index, target in enumerate(self._targets):
            if not target.path or (target.path.exists() and not target.path.is_file()):
                yield from (PageTask(index, unit) for unit in target.units())
                continue
            journal = self._journals[index] = self._start_journal(target.path)
            journal = self._job.readings or journal
            is_long = target.size > 1 or bool(self._job.readings)
            for unit in target.units():
                key = self._key(unit) if is_long else ""
                yield PageTask(index, unit, key, journal.get(key) if key else None)

    def _parts(self, pages: Iterable[tuple[PageTask, PageOutcome]], failures: list[str]) -> Iterator[Any]:
        """What the format writes for one input, each page being recorded and reported on the way."""
        name = ""
        for task, outcome in pages:
            name = task.unit.input.name
            if outcome.record:
                (self._job.readings or self._journals[task.target]).put(task.key, outcome.record)
            page = task.unit.input.position, task.unit.page
            is_new = page not in self._job.reported
            if self._job.readings:
                self._job.reported.add(page)
            if outcome.error and is_new:
                log.error("%s", outcome.error)
            if outcome.error:
                failures.append(outcome.error)
            if outcome.error and not (outcome.notes and outcome.notes.is_cut_off):
                self._job.failed.add(task.unit.input.position)
            if outcome.notes:
                self._job.report.add_page(name, task.unit.label, outcome.notes, is_new)
            if outcome.part is not None:
                yield outcome.part
        self._job.report.end_file(name)

    def _documents(
        self, pages: Iterable[tuple[PageTask, PageOutcome]], failures: list[str]
    ) -> Iterator[tuple[str, Any]]:
        for (_, name), group in groupby(pages, lambda page: (page[0].unit.input.position, page[0].unit.input.name)):
            parts = self._parts(group, failures)
            if (first := next(parts, None)) is not None:
                yield name, chain([first], parts)

    def _write(self, index: int, pages: Iterable[tuple[PageTask, PageOutcome]]) -> None:
        """If every input fails, an earlier file is left as it was."""
        target = self._targets[index]
        failures = list[str]()
        documents = self._documents(pages, failures)
        if not (first := next(documents, None)):
            if journal := self._journals.pop(index, None):
                journal.finish([])
            return
        durable = not self._output.to_folder or target.size > 1
        try:
            with ExitStack() as writing:
                writing.push(lambda error, *_: None if error else self._finish(index, failures))
                stream = (
                    writing.enter_context(atomic_writer(target.path, durable)) if target.path else sys.stdout.buffer
                )
                write_result(self._format, stream, target.path, chain([first], documents), self._request.edition)
                stream.flush()
                if not self._output.to_folder:
                    self._job.written.push(writing.pop_all())
        except ImageError as error:
            log.error("%s", error)
            self._job.failed.update(item.position for item in target.inputs)

    def _finish(self, index: int, failures: list[str]) -> None:
        """The target's file is now in its place."""
        target, provisional = self._targets[index], self._output.provisional
        if provisional and target.path and target.path.is_file():
            record_origin(target.path, target)
            if target.is_partial and self._format.holds != "page":
                provisional.mark([target.path], self._request.pages)
            else:
                provisional.settle(target.path)
        if journal := self._journals.pop(index, None):
            journal.finish(failures)

    def run(self, processes: int, progress: ProgressBar) -> None:
        plan = self._job.plan
        size = sum(target.size for target in self._targets)
        # Lines are too quick to send one by one, and pages too slow to send by the handful.
        chunk = 8 if _FEW_FILES < size <= plan.files else 1
        request = replace(plan.request, paths=(), also_read=(), edition=PLAIN_EDITION)
        work = PageWork(self._job.reader, self._output.format_name, request, len(plan.outputs) == 1)
        pages = progress(ordered_map(work, self._tasks(), processes, chunk, work.out_of_memory), size, "pages")
        for index, group in groupby(pages, lambda page: page[0].target):
            self._write(index, group)


def _remove_partial_pictures(plan: Plan, before: int) -> None:
    """Those of a killed job. No lock covers them, but a living writer takes less time than a job."""
    request = plan.request
    roots = [root for root in (request.overlay, request.crops) if root]
    units = (unit for target in plan.outputs[0].targets for unit in target.units()) if roots else ()
    folders = {folder for unit in units for root in roots for folder in (root / unit.stem, (root / unit.stem).parent)}
    for folder in filter(None, {*folders, request.page_images, request.overlay and request.overlay.parent}):
        for name, partial in partial_files(folder):
            with suppress(OSError):
                if name.endswith((".png", ".gt.txt", ".drafts.json")) and partial.stat().st_mtime_ns < before:
                    partial.unlink()


def run_job(
    reader: PageReader, request: Request, processes: int = 1, progress: ProgressBar = lambda pages, *_: pages
) -> Totals:
    """A file or page that fails is named and counted, and the rest are read."""
    with ExitStack() as stack:
        plan = plan_job(replace(request, also_read=[*request.also_read, *_files_read(reader)]), stack)
        if plan.files > 1 and reader.options.lines and not os.path.isdir(reader.options.lines):
            raise ConfigError(f"--lines {reader.options.lines}: serves only one input; give a folder of XML files")
        if any(item.page_count > MANY_PAGES for target in plan.outputs[0].targets for item in target.inputs):
            stack.callback(expect_many_pages, None)
        readings = None
        if len(plan.outputs) > 1:
            readings = stack.enter_context(closing(Journal(Path(f"{Path(request.outputs[0])}.all"))))
            if request.overwrite:
                readings.discard()
        job = _Job(reader, plan, Report(reader.models), _settings(reader, request), readings)
        began = time_ns()
        with job.written:
            for run in [_Run(job, output, stack) for output in plan.outputs]:
                run.run(processes, progress)
        _remove_partial_pictures(plan, began)
        if readings:
            readings.discard()
    job.report.counts.update(files=plan.files, failed=plan.unopened + len(job.failed), skipped=plan.skipped)
    if plan.files + plan.skipped > 1:
        job.report.summarise()
    return job.report.totals()
