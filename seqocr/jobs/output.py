"""Where a job's results go."""

import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import nullcontext
from dataclasses import dataclass
from itertools import chain, groupby
from pathlib import Path
from typing import Any

from seqocr.errors import ConfigError
from seqocr.files import atomic_writer, check_writable
from seqocr.formats import FORMATS
from seqocr.formats.base import Format
from seqocr.jobs.work import Done, Job, Unit


def _documents(outcomes: Iterable[Done]) -> Iterator[tuple[str, Iterator[Any]]]:
    for (_, source), pages in groupby(outcomes, lambda done: (done.unit.input, done.unit.source)):
        yield source, (done.content for done in pages)


def check_together(job: Job, format_name: str, path: Path | None) -> None:
    """Fail now, and not after the work."""
    holds = FORMATS[format_name].holds
    if {"page": job.size, "input": len(job.inputs), "all": 1}[holds] > 1:
        raise ConfigError(f"{path or 'stdout'}: the {format_name} format holds only one {holds}; give -o DIR/")
    if format_name == "pdf" and not path and sys.stdout.isatty():
        raise ConfigError("a PDF is not for the terminal; give -o FILE.pdf")
    if path and not path.exists():
        check_writable(path.parent)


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

    def check(self, job: Job, may_hold_results: bool) -> None:
        """Fail now, and not after the work."""
        for unit in job.units():
            if (path := self.path_for(unit)).exists():
                if os.path.exists(unit.source) and path.samefile(unit.source):
                    raise ConfigError(f"{self.folder}: the results would replace their inputs; choose another folder")
                if not may_hold_results:
                    raise ConfigError(
                        f"{self.folder}: holds earlier results; add --resume to keep them, or --overwrite"
                    )
        check_writable(self.folder)

    def write(self, outcomes: Iterable[Done]) -> None:
        for (_, path), pages in groupby(outcomes, lambda done: (done.unit.input, self.path_for(done.unit))):
            with atomic_writer(path, durable=False) as stream:
                self.form.write(stream, _documents(pages))
