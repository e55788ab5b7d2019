"""A reading job: which files it covers, and where their results go."""

import logging
import os
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, TypeVar

from seqocr.errors import SeqocrError
from seqocr.files import atomic_writer, encode_text, walk_files, write_atomically
from seqocr.imaging.decode import IMAGE_SUFFIXES

log = logging.getLogger(__name__)

Outcome = TypeVar("Outcome")


def find_inputs(paths: Sequence[str]) -> list[str]:
    """Files as given, and the images in folders, spelt from the folder as given."""
    found = []
    for path in paths:
        if not os.path.isdir(path):
            found.append(path)
            continue
        folder, before = Path(path), len(found)
        skip = len(folder.parts)
        found += (
            os.path.join(path, *file.parts[skip:])
            for file in walk_files(folder)
            if file.suffix.lower() in IMAGE_SUFFIXES
        )
        if len(found) == before:
            raise SeqocrError(f"{path}: holds no images; give PNG, JPEG, TIFF, BMP or WebP files")
    return found


def output_names(inputs: Sequence[str], suffix: str) -> list[str]:
    """Each input's path below the folder that they all share; `a.png` and `a.jpg` keep their extensions."""
    absolute = [os.path.abspath(path) for path in inputs]
    root = os.path.commonpath([os.path.dirname(path) for path in absolute])
    names = [path[len(root) :].lstrip(os.sep) for path in absolute]
    uses = Counter(os.path.splitext(name)[0].lower() for name in set(names))
    return [(stem if uses[(stem := os.path.splitext(name)[0]).lower()] == 1 else name) + suffix for name in names]


@dataclass(frozen=True)
class Attempt(Generic[Outcome]):
    """Returns the error of a bad input, so that it does not cost the others."""

    work: Callable[[str], Outcome]

    def __call__(self, source: str) -> Outcome | SeqocrError:
        try:
            return self.work(source)
        except SeqocrError as error:
            return error


class Delivery:
    """Writes results as they come, and names the inputs that failed."""

    def __init__(self) -> None:
        self.failures = 0

    def _good(self, outcomes: Iterable[str | SeqocrError]) -> Iterator[tuple[int, str]]:
        for index, outcome in enumerate(outcomes):
            if isinstance(outcome, SeqocrError):
                log.error("%s", outcome)
                self.failures += 1
            else:
                yield index, outcome

    def to_stream(self, outcomes: Iterable[str | SeqocrError], output: Path | None) -> None:
        with atomic_writer(output) if output else nullcontext(sys.stdout.buffer) as stream:
            written = 0
            for _, text in self._good(outcomes):
                written += stream.write(encode_text(text))
                stream.flush()
            if output and self.failures and not written:
                raise SystemExit(1)  # before an empty file replaces an earlier one

    def to_files(self, outcomes: Iterable[str | SeqocrError], folder: Path, names: Sequence[str]) -> None:
        for index, text in self._good(outcomes):
            write_atomically(folder / names[index], text, durable=False)
