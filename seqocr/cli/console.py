"""Results go to stdout; progress and warnings to stderr."""

import json
import logging
import shutil
import sys
from collections.abc import Iterable, Sequence
from typing import TypeVar

Item = TypeVar("Item")


class _Handler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        label = f"{record.levelname.lower()}: " if record.levelno >= logging.WARNING else ""
        if sys.stderr.isatty():  # spaces wipe a progress bar also where escape codes are off, as in Windows' console
            print("\r" + " " * (shutil.get_terminal_size().columns - 1), end="\r", file=sys.stderr)
        print(label + record.getMessage(), file=sys.stderr, flush=True)


def start_logging() -> None:
    logger = logging.getLogger("seqocr")
    logger.handlers = [_Handler()]
    logger.propagate = False
    logger.setLevel(logging.INFO)


def progress(items: Iterable[Item], total: int | None, unit: str) -> Iterable[Item]:
    """A bar on a terminal, once the work has taken a second."""
    if not sys.stderr.isatty():
        return items
    from tqdm import tqdm

    return tqdm(items, total=total, unit=unit, delay=1, leave=False)


def print_json(value: object) -> None:
    print(json.dumps(value, ensure_ascii=False, indent=2))


def print_table(rows: Sequence[Sequence[object]]) -> None:
    widths = [max(len(str(cell)) for cell in column) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(str(cell).ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())
