"""The record of what a dataset or a layout file had to leave out."""

import logging
from collections import defaultdict

log = logging.getLogger(__name__)

UNREADABLE = "with an unreadable image"
_NAMED_PER_KIND = 20
_LONGEST_QUOTED = 120


def quoted(name: str) -> str:
    """A name from a user's file, fit for a message of one line."""
    return repr(name if len(name) <= _LONGEST_QUOTED else name[:_LONGEST_QUOTED] + "...")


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
