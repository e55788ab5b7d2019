"""Run `seqocr train` in a process of its own, and follow it."""

import csv
import multiprocessing
import os
import runpy
import sys
from collections.abc import Sequence
from importlib.util import find_spec
from multiprocessing.connection import Connection
from pathlib import Path
from typing import NamedTuple

from seqocr.proofreading.workers import CONTEXT, end_with

INSTALL = 'pip install ".[train]"'
_TRAIN_EXTRA = ("torch", "lightning", "albumentations", "onnx")
_LOG = "train.log"
_METRICS = "metrics.csv"


class CurvePoint(NamedTuple):
    step: int
    loss: float
    val_cer: float


def can_train() -> bool:
    return all(map(find_spec, _TRAIN_EXTRA))


def read_curve(run: Path) -> list[CurvePoint]:
    """A point for each validation so far."""
    try:
        rows = csv.DictReader((run / _METRICS).read_text("utf-8").splitlines())
        return [CurvePoint(int(row["step"]), float(row["loss"]), float(row["val_cer"])) for row in rows]
    except (OSError, ValueError, KeyError, TypeError):  # not written yet, or saved again by a spreadsheet
        return []


def _command(arguments: Sequence[str], log: Path, lifeline: Connection) -> None:
    end_with(lifeline)
    multiprocessing.set_start_method(None, force=True)  # the loader's workers start as they do under the command
    with log.open("wb") as stream:
        for descriptor in (1, 2):
            os.dup2(stream.fileno(), descriptor)
    sys.argv[1:] = arguments
    runpy.run_module("seqocr", run_name="__main__", alter_sys=True)


class Training:
    """A fine-tuning of `base` on `data`, which starts at once and writes to the folder `run`."""

    def __init__(self, data: Path, base: str, run: Path, config: Path | None) -> None:
        self._log = run / _LOG
        run.mkdir(parents=True, exist_ok=True)
        arguments = [
            "train",
            str(data),
            f"--from={base}",
            f"--output={run}",
            *([f"--config={config}"] if config else []),
        ]
        their_end, self._lifeline = CONTEXT.Pipe(duplex=False)
        self._process = CONTEXT.Process(target=_command, args=(arguments, self._log, their_end))
        self._process.start()
        their_end.close()

    def stop(self) -> None:
        self._lifeline.close()

    def wait(self) -> str | None:
        """The cause, if it did not finish."""
        self._process.join()
        if not self._process.exitcode:
            return None
        lines = self._log.read_text("utf-8", errors="replace").splitlines() if self._log.exists() else []
        errors = [line.removeprefix("error: ") for line in lines if line.startswith("error: ")]
        return errors[-1] if errors else f"training ended with status {self._process.exitcode}; see {self._log}"
