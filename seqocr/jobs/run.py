"""Run a job: read its pages in order, on several cores, and write each result as it is done."""

import hashlib
import logging
import os
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, groupby
from pathlib import Path
from time import time_ns
from typing import Any

from seqocr import __version__
from seqocr.core.files import atomic_writer, encode_text, files_of, partial_files, remove_partials
from seqocr.core.processes import ordered_map
from seqocr.errors import ConfigError, ImageError
from seqocr.formats import FORMATS
from seqocr.formats.base import Format
from seqocr.formats.book.edition import PLAIN_EDITION
from seqocr.formats.plain import FORM_FED_TEXT
from seqocr.formats.saving import write_result
from seqocr.inputs.pages import MANY_PAGES, expect_many_pages
from seqocr.jobs.journal import Journal
from seqocr.jobs.origins import doubt_of_origin, record_origin
from seqocr.jobs.pages import LAYOUT_SUFFIXES, PageReader
from seqocr.jobs.plan import InputFile, Output, Plan, Request, Target, Unit, plan_job, stamp_of
from seqocr.jobs.pooling import pooled
from seqocr.jobs.report import Report
from seqocr.jobs.work import PageOutcome, PageTask, PageWork
from seqocr.pages.book_words import FEWEST_PAGES
from seqocr.transcript import Totals

log = logging.getLogger(__name__)

ProgressBar = Callable[[Iterable[Any], int, str], Iterable[Any]]

_FEW_FILES = 64
_FINISHED = -1  # for a target's index
_BARE_TEXT = ("text", "paragraphs")  # formats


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

    @cached_property
    def sizes(self) -> Counter[int]:
        """How many pages are wanted of each input, by its position."""
        sizes: Counter[int] = Counter()
        for target in self.plan.outputs[0].targets:
            for item in target.inputs:
                sizes[item.position] += len(item.pages)
        return sizes

    @cached_property
    def size(self) -> int:
        return self.sizes.total()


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

    def _book_of(self, item: InputFile) -> int | None:
        """A long input is a book, and so are all the inputs of a job that makes a book of them."""
        outputs = self._job.plan.outputs
        if any(FORMATS[output.format_name].is_book and not output.to_folder for output in outputs):
            return 0 if self._job.size >= FEWEST_PAGES else None
        return item.position if self._job.sizes[item.position] >= FEWEST_PAGES else None

    def _tasks(self) -> Iterator[PageTask]:
        """Pages whose own files are finished still count for the rest of their book."""
        numbers = {id(target): index for index, target in enumerate(self._targets)}
        begun = {self._book_of(item) for target in self._targets for item in target.inputs} - {None}
        for target in self._output.targets:
            index, journal = numbers.get(id(target), _FINISHED), None
            if index == _FINISHED:
                journal = self._job.readings
            elif target.path and (target.path.is_file() or not target.path.exists()):
                self._journals[index] = self._start_journal(target.path)
                journal = self._job.readings or (self._journals[index] if target.size > 1 else None)
            for unit in target.units():
                if (book := self._book_of(unit.input)) in begun or index != _FINISHED:
                    key = self._key(unit) if journal else ""
                    yield PageTask(index, unit, key, journal.get(key) if journal else None, book)

    def _keep(self, key: str, target: int, record: bytes) -> None:
        if key:
            (self._job.readings or self._journals[target]).put(key, record)

    def _parts(self, pages: Iterable[tuple[PageTask, PageOutcome]], failures: list[str]) -> Iterator[Any]:
        """What the format writes for one input, each page being recorded and reported on the way."""
        name = ""
        for task, outcome in pages:
            name = task.unit.input.name
            if outcome.record:
                self._keep(task.key, task.target, outcome.record)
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
        tasks = (task._replace(ahead=(size - done) / processes) for done, task in enumerate(self._tasks(), start=1))
        pages = progress(ordered_map(work, tasks, processes, chunk, work.out_of_memory), size, "pages")
        for index, group in groupby(pooled(pages, work, self._keep), lambda page: page[0].target):
            if index != _FINISHED:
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


def _place_of_readings(plan: Plan) -> Path | None:
    """The result beside which a job keeps its pages, if several results wait for the same ones."""
    first, *others = plan.outputs
    if others:
        return Path(plan.request.outputs[0])
    is_by_page = first.to_folder and FORMATS[first.format_name].holds == "page"
    return next((path for path, (item, *_) in first.targets if is_by_page and item.page_count >= FEWEST_PAGES), None)


def _with_needed_detail(reader: PageReader, plan: Plan) -> PageReader:
    """The same reader, but that it builds only what the outputs hold."""
    rich = [FORMATS[output.format_name] for output in plan.outputs if output.format_name not in _BARE_TEXT]
    longest = max((item.page_count for target in plan.outputs[0].targets for item in target.inputs), default=0)
    options = replace(
        reader.options,
        characters=any(not form.is_book for form in rich),
        emphasis=bool(rich),
        crop=bool(plan.request.crops),
        spellings=longest >= FEWEST_PAGES or any(form.is_book for form in rich),
    )
    return PageReader(reader.models, options)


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
        reader = _with_needed_detail(reader, plan)
        readings = None
        if beside := _place_of_readings(plan):
            readings = stack.enter_context(closing(Journal(Path(f"{beside}.all"))))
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
