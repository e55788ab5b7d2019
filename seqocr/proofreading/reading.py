"""Read on the workers: a project's waiting pages in the background, or one uploaded file at once."""

import io
import logging
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np

from seqocr.core.imaging.codec import naming
from seqocr.core.imaging.ink import Picture
from seqocr.errors import ImageError, SeqocrError
from seqocr.formats import FORMATS
from seqocr.inputs.pages import load_page
from seqocr.jobs.pages import Document, PageReader, ReadOptions, naming_page
from seqocr.jobs.plan import parse_pages
from seqocr.pages.book_words import revised_together
from seqocr.projects.database import StoreError
from seqocr.projects.outlines import Turn, is_same_line
from seqocr.projects.project import Project
from seqocr.projects.records import StoredLine, StoredPage, sure_characters
from seqocr.projects.structure import editable_lines
from seqocr.proofreading.images import save_views
from seqocr.proofreading.models import Names, ProjectModels, loaded, proofreading_reader
from seqocr.proofreading.scans import Upload
from seqocr.proofreading.workers import Workers
from seqocr.transcript import Line, Transcript

log = logging.getLogger(__name__)

_SECONDS_AFTER_A_DISK_ERROR = 5

_JSON = FORMATS["jsonl"]


def document_of(project: Project, page: StoredPage) -> Document:
    return Document(page.name, str(project.file_of(page)))


def turned_picture(document: Document, page: StoredPage) -> Picture:
    with naming(document.name):
        return np.ascontiguousarray(np.rot90(load_page(document.content, page.number), -page.turn))


def _read_whole(names: Names, terms: Sequence[str], document: Document, page: StoredPage, cache: Path) -> Transcript:
    """In the scan's own pixels. A turned page is read both ways, since the reader may have been right before."""
    reader = proofreading_reader(names, terms)
    reading = reader.read_page(document, page.number)
    save_views(cache, page, reading.image.picture)
    if not page.turn or reading.image.corrections:
        return reading.result
    turned = reader.read_page(Document(document.name, turned_picture(document, page))).result
    results = reading.result, Turn(page.turn, *reading.image.size).back.result(turned)
    return max(results, key=lambda result: sure_characters(result.lines))


def _read_again(
    names: Names, terms: Sequence[str], document: Document, page: StoredPage, cache: Path, lines: Sequence[StoredLine]
) -> tuple[str, dict[int, Line]]:
    """The model, and a new reading of each line by its id.

    The page is read as it first was, with all that the finder knows of each line's scripts and parts. Only a line
    that is not found again, such as one that a person drew, is read from its bare outline.
    """
    result = _read_whole(names, terms, document, page, cache)
    found = [StoredLine(line, line.text) for _, own in editable_lines(result) for line in own]
    fresh = {line.id: twin.reading for line in lines for twin in found if is_same_line(line.shape, twin.shape)}
    if lacking := {line.shape.id: line.id for line in lines if line.id not in fresh and line.is_untouched}:
        given = proofreading_reader(names, terms).read_page(document, page.number, [line.shape for line in lines])
        fresh |= {lacking[line.id]: line for line in given.result.lines if line.id in lacking}
    return result.pages[0].model, fresh


class BackgroundReading:
    """Each thread hands the workers one page at a time, so other work never waits behind a whole book.

    A page stays `waiting` until its lines are stored, so a server that was killed goes on where it stopped.
    """

    def __init__(self, project: Project, models: ProjectModels, workers: Workers) -> None:
        self._project = project
        self._models = models
        self._workers = workers
        self._changed = threading.Condition()
        self._taken: set[int] = set()
        self._wanted: int | None = None
        self._is_stopped = False
        self._threads = [threading.Thread(target=self._keep_reading, daemon=True) for _ in range(workers.count)]
        for thread in self._threads:
            thread.start()

    def wake(self, wanted: int | None = None) -> None:
        """There is something new to read. Reading goes on from the page `wanted`."""
        with self._changed:
            self._wanted = wanted or self._wanted
            self._changed.notify_all()

    def stop(self) -> None:
        self._is_stopped = True
        self.wake()

    def join(self) -> None:
        for thread in self._threads:
            thread.join()

    def _keep_reading(self) -> None:
        while not self._is_stopped:
            try:
                self._read_next()
            except StoreError as error:
                log.error("%s", error)
                with self._changed:
                    self._changed.wait(_SECONDS_AFTER_A_DISK_ERROR)

    def _read_next(self) -> None:
        with self._changed:
            if (page := self._project.next_to_read(self._wanted, self._taken)) is None:
                if not self._is_stopped:
                    self._changed.wait()
                return
            self._taken.add(page.id)
        try:
            self._read(page)
        except StoreError:
            raise
        except Exception as error:  # whatever one page does, the others must still be read
            self._give_up(page, error)
        finally:
            with self._changed:
                self._taken.remove(page.id)

    def _read(self, page: StoredPage) -> None:
        project = self._project
        document = document_of(project, page)
        names, terms = self._models.current, project.setting("terms") or []
        if page.state == "waiting":
            result = self._workers.run(_read_whole, names, terms, document, page, project.cache)
            project.store_reading(page, result)
        else:
            lines = project.lines.of_page(page.id)
            model, fresh = self._workers.run(_read_again, names, terms, document, page, project.cache, lines)
            with project.reading(page.id):
                if project.page(page.id).state != "stale" or names != self._models.current:  # the model has changed
                    return
                project.lines.replace_drafts(page.id, fresh)
                project.log.write("pages", page.id, model=model)
                project.set_state(page.id, "ready")
        if names != self._models.current and project.page(page.id).is_read:  # a taught model was adopted meanwhile
            project.set_state(page.id, "stale")

    def _give_up(self, page: StoredPage, error: Exception) -> None:
        if self._is_stopped:
            return
        cause = str(error) if isinstance(error, SeqocrError) else f"a fault in seqocr ({error!r}); please report it"
        log.warning("page %d: %s", page.number, cause)
        self._project.set_state(page.id, "ready" if self._project.lines.of_page(page.id) else "failed", cause)


def _read_page(names: Names, options: ReadOptions, document: Document, number: int) -> Transcript:
    return replace(PageReader(loaded(names), options).read_page(document, number).result, original=None)


def read_upload(
    workers: Workers,
    names: Names,
    options: ReadOptions,
    upload: Upload,
    pages: str | None,
    has_left: Callable[[], bool],
) -> bytes:
    """The JSON object. `pages` are as for `--pages`, and a book is given up once its sender `has_left`."""
    document, count = upload.document, upload.page_count
    numbers = [number for number in parse_pages(pages) if number <= count] if pages else range(1, count + 1)
    if not numbers:
        raise ImageError(f"{document.name}: has only {count} page(s); choose other pages")

    def read_page(number: int) -> Transcript:
        with naming_page(number, count):
            return workers.run(_read_page, names, options, document, number)

    def read_book() -> Iterator[Transcript]:
        senders = ThreadPoolExecutor(workers.count)  # so that other requests wait for a page, not for the book
        try:
            for part in senders.map(read_page, numbers):
                if has_left():
                    raise SeqocrError(f"{document.name}: nobody waits for the answer any more")
                yield part
        finally:
            senders.shutdown(cancel_futures=True)

    stream = io.BytesIO()
    results = revised_together(list(read_book())) if len(numbers) > 1 else [read_page(numbers[0])]
    _JSON.write(stream, [(str(document.name), map(_JSON.part_of, results))])
    return stream.getvalue()
