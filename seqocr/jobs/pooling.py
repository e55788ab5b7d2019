"""Hold a book's pages back until all are read, and then finish each in the light of the whole book's words."""

import tempfile
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from itertools import groupby

from seqocr.jobs.work import PageOutcome, PageTask
from seqocr.pages.book_words import BookWords

Done = tuple[PageTask, PageOutcome]


def _finished(
    pages: Iterable[Done], work: Callable[[PageTask], Done], keep: Callable[[str, int, bytes], None]
) -> Iterator[Done]:
    counts: Counter[str] = Counter()
    waiting: list[tuple[PageTask, PageOutcome | int]] = []  # an outcome that is final, or the length of a record
    with tempfile.TemporaryFile() as spool:
        for task, outcome in pages:
            if outcome.counts is None or outcome.record is None:
                waiting.append((task, outcome))
                continue
            keep(task.key, task.target, outcome.record)
            counts.update(outcome.counts)
            waiting.append((task, spool.write(outcome.record)))
        spool.seek(0)
        words = BookWords(counts)
        for task, held in waiting:
            yield work(task._replace(earlier=spool.read(held), words=words)) if isinstance(held, int) else (task, held)


def pooled(
    pages: Iterable[Done], work: Callable[[PageTask], Done], keep: Callable[[str, int, bytes], None]
) -> Iterator[Done]:
    """The same pages in order, all finished. `keep` takes each record as it comes, with its key and its target."""
    for book, own in groupby(pages, lambda page: page[0].book):
        if book is None:
            yield from own
        else:
            yield from _finished(own, work, keep)
