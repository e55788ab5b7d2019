"""Where a job's results go."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import nullcontext
from dataclasses import dataclass
from itertools import chain, groupby
from pathlib import Path
from typing import Any

from seqocr.files import atomic_writer
from seqocr.formats.base import Format
from seqocr.jobs.work import Done, Unit


def _documents(outcomes: Iterable[Done]) -> Iterator[tuple[str, Iterator[Any]]]:
    for (_, source), pages in groupby(outcomes, lambda done: (done.unit.input, done.unit.source)):
        yield source, (done.content for done in pages)


def write_together(outcomes: Iterator[Done], form: Format, path: Path | None) -> None:
    """To a file or stdout. If every input fails, an earlier file is left as it was."""
    if (first := next(outcomes, None)) is not None:
        with atomic_writer(path) if path else nullcontext(sys.stdout.buffer) as stream:
            form.write(stream, _documents(chain([first], outcomes)))


@dataclass(frozen=True)
class OutputFolder:
    """A file for each input, or for each page where the format holds no more."""

    folder: Path
    form: Format

    def path_for(self, unit: Unit) -> Path:
        return self.folder / ((unit.page_stem if self.form.holds == "page" else unit.stem) + self.form.suffixes[0])

    def write(self, outcomes: Iterable[Done]) -> None:
        for (_, path), pages in groupby(outcomes, lambda done: (done.unit.input, self.path_for(done.unit))):
            with atomic_writer(path, durable=False) as stream:
                self.form.write(stream, _documents(pages))
