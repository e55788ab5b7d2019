"""The one sample type, and the record of what had to be left out."""

import hashlib
import logging
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from seqocr.datasets.labelled import Outline

log = logging.getLogger(__name__)

UNREADABLE = "with an unreadable image"
_NAMED_PER_KIND = 20
_LONGEST_QUOTED = 120


@dataclass(frozen=True, slots=True)
class Sample:
    """An image and its label, as the dataset gives it. `group` is a writer or a book, if known."""

    image: Path
    text: str
    group: str = ""
    outline: Outline | None = None  # if the image is a page

    @property
    def name(self) -> str:
        """The image's path; for a line of a page, its id follows, and so does the page's number past the first."""
        if self.outline is None:
            return str(self.image)
        number = self.outline.page.number
        return f"{self.image}#{self.outline.line.id}" + (f" on page {number}" if number > 1 else "")


def quoted(name: str) -> str:
    """A name from a user's file, fit for a message of one line."""
    return repr(name if len(name) <= _LONGEST_QUOTED else name[:_LONGEST_QUOTED] + "...")


def fingerprint(samples: Iterable[Sample]) -> str:
    """A digest of names and labels, without folders, so that a dataset may move between a run and its resumption."""
    rows = "\n".join(f"{sample.image.name}\t{sample.text}" for sample in samples)
    return hashlib.sha256(rows.encode(errors="replace")).hexdigest()


class Problems:
    """Skipped samples by kind. Each is counted once, and named once on the log unless `quiet`."""

    def __init__(self, quiet: bool = False) -> None:
        self.by_kind: dict[str, dict[str, None]] = defaultdict(dict)
        self._quiet = quiet

    def add(self, kind: str, message: str) -> None:
        known = self.by_kind[kind]
        if message in known:
            return
        known[message] = None
        if not self._quiet and len(known) <= _NAMED_PER_KIND:
            log.warning("skipped %s", message)

    def add_all(self, other: "Problems") -> None:
        for kind, messages in other.by_kind.items():
            for message in messages:
                self.add(kind, message)

    def counts(self) -> dict[str, int]:
        return {kind: len(messages) for kind, messages in self.by_kind.items()}

    def summary(self) -> str:
        return ", ".join(f"{count} {kind}" for kind, count in self.counts().items())

    def report(self) -> None:
        if self.by_kind:
            log.warning("skipped in all: %s; `seqocr check` lists every one", self.summary())
