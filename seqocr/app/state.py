"""The folder for what a running start page leaves: its lock, its record, and errors that have no console to go to."""

import os
import sys
from pathlib import Path

import platformdirs


def state_folder() -> Path:
    return platformdirs.user_state_path("seqocr", appauthor=False, ensure_exists=True)


def supply_streams() -> None:
    """Windows' `pythonw` leaves both None, on which libraries fail."""
    if sys.stdout is None:
        sys.stdout = open(os.devnull, "w", encoding="utf-8")  # noqa: SIM115
    if sys.stderr is None:
        sys.stderr = (state_folder() / "errors.log").open("a", 1, "utf-8", "backslashreplace")
