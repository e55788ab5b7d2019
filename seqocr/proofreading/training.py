"""Run `seqocr train` in a process of its own, and follow it."""

import csv
import os
import runpy
import sys
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from seqocr.core.processes import start_process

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


def check_config(path: Path) -> None:
    """Fail at the start, and not in a lesson."""
    if can_train():
        from seqocr.core.settings import read_yaml, validated
        from seqocr.training.config import TrainConfig

        validated(TrainConfig, read_yaml(path), path)


def read_curve(run: Path) -> list[CurvePoint]:
    """A point for each validation so far."""
    try:
        rows = csv.DictReader((run / _METRICS).read_text("utf-8").splitlines())
        return [CurvePoint(int(row["step"]), float(row["loss"]), float(row["val_cer"])) for row in rows]
    except (OSError, ValueError, KeyError, TypeError):  # not written yet, or saved again by a spreadsheet
        return []


def _command(arguments: Sequence[str], log: Path) -> None:
    with log.open("wb") as stream:
        for descriptor in (1, 2):
            os.dup2(stream.fileno(), descriptor)
    # On Windows the old streams would still write to a console, and fail.
    sys.stdout, sys.stderr = (os.fdopen(number, "w", 1, "utf-8", closefd=False) for number in (1, 2))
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
        self._process = start_process(_command, arguments, self._log)

    def stop(self) -> None:
        self._process.kill()

    def wait(self) -> str | None:
        """The cause, if it did not finish."""
        self._process.join()
        if not self._process.exitcode:
            return None
        lines = self._log.read_text("utf-8", errors="replace").splitlines() if self._log.exists() else []
        errors = [line.removeprefix("error: ") for line in lines if line.startswith("error: ")]
        return errors[-1] if errors else f"training ended with status {self._process.exitcode}; see {self._log}"
