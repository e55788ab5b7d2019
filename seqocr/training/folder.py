"""A run's output folder: its lock, its checkpoint and its log."""

import csv
import io
import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Generic

import filelock
import safetensors.torch
from torch import Tensor

from seqocr.core.files import write_atomically
from seqocr.core.modelfile import BEST_MODEL, WEIGHTS, ModelFile, reading_model, write_model
from seqocr.core.settings import validated
from seqocr.errors import SeqocrError
from seqocr.training.config import Config, overridden
from seqocr.training.devices import Processes

log = logging.getLogger(__name__)

CHECKPOINT = "last.checkpoint"
METRICS = "metrics.csv"
_KIND = "checkpoint"
_LOCK_WAIT_SECONDS = 1  # the loader workers of a killed run outlive it a little


@dataclass
class RunState:
    """How far a run has come."""

    step: int = 0
    samples: int = 0
    seconds: float = 0.0
    best_score: float | None = None
    base_score: float | None = None  # of the model that is fine-tuned, on the same validation data
    validations_since_best: int = 0
    history: list[dict[str, float]] = field(default_factory=list)


@dataclass(frozen=True)
class Checkpoint:
    config: dict[str, Any]
    spec: dict[str, Any]
    data_fingerprint: str
    state: RunState
    tensors: dict[str, Tensor]


def pack_tensors(tensors: Mapping[str, Tensor]) -> bytes:
    return safetensors.torch.save(
        {name: tensor.detach().cpu().contiguous().clone() for name, tensor in tensors.items()}
    )


def unpack_tensors(model: ModelFile) -> dict[str, Tensor]:
    with reading_model(model.path):
        try:
            return safetensors.torch.load(model.members[WEIGHTS])
        except safetensors.SafetensorError as error:
            raise ValueError from error


@dataclass(frozen=True)
class Start(Generic[Config]):
    """What a run of any kind of model is given."""

    config: Config
    folder: "RunFolder"
    earlier: Checkpoint | None  # if the run is resumed
    started: float  # when the budget's clock began


class RunFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.best_model = path / BEST_MODEL
        self._metrics_failed = False

    @contextmanager
    def claimed(self, resume: bool) -> Iterator[None]:
        """Hold the folder for one run, having made sure that it can be written and holds no other."""
        lock = filelock.FileLock(self.path / ".lock", timeout=_LOCK_WAIT_SECONDS)
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            lock.acquire()
        except filelock.Timeout:
            raise SeqocrError(
                f"{self.path}: another run is using this folder; wait for it, or choose another -o"
            ) from None
        except OSError as error:
            raise SeqocrError(f"{self.path}: cannot write here ({error.strerror}); choose another -o") from None
        try:
            earlier = [name for name in (CHECKPOINT, BEST_MODEL, METRICS) if (self.path / name).exists()]
            if earlier and not (resume and CHECKPOINT in earlier):
                remedy = "add --resume to go on with it, or" if CHECKPOINT in earlier else "it has no checkpoint, so"
                raise SeqocrError(f"{self.path}: holds an earlier run; {remedy} choose another -o")
            if resume and not earlier:
                log.warning("%s: no checkpoint to resume; starting from the beginning", self.path)
            for leftover in self.path.glob(".*.partial"):
                leftover.unlink()
            yield
        finally:
            lock.release()

    @contextmanager
    def run(
        self, kind: type[Config], settings: Mapping[str, Any], source: object, resume: bool, started: float
    ) -> Iterator[Start[Config]]:
        """The start of a run here. Its settings lie over those of its checkpoint, if it has one."""

        def resolved() -> Start[Config]:
            earlier = self.load_checkpoint() if resume else None
            config = validated(kind, overridden(earlier.config if earlier else {}, settings), source)
            if "learning_rate" not in config.model_fields_set:
                config = config.model_copy(update={"learning_rate": config.usual_rate()})
            return Start(config, self, earlier, started)

        if Processes.of(resolved().config).is_first:
            with self.claimed(resume):
                yield resolved()  # again, now that nobody else can change the checkpoint
        else:
            logging.getLogger("seqocr").setLevel(logging.ERROR)
            yield resolved()

    def load_checkpoint(self) -> Checkpoint | None:
        path = self.path / CHECKPOINT
        if not path.exists():
            return None
        stored = ModelFile.open(path, _KIND)
        with reading_model(path):
            fields = [stored.manifest[key] for key in ("config", "spec", "data_fingerprint")]
            return Checkpoint(
                fields[0], fields[1], fields[2], RunState(**stored.manifest["state"]), unpack_tensors(stored)
            )

    def save_checkpoint(self, checkpoint: Checkpoint) -> None:
        manifest = {
            "kind": _KIND,
            "config": checkpoint.config,
            "spec": checkpoint.spec,
            "data_fingerprint": checkpoint.data_fingerprint,
            "state": asdict(checkpoint.state),
        }
        write_model(self.path / CHECKPOINT, manifest, {WEIGHTS: pack_tensors(checkpoint.tensors)}, compress=False)
        if checkpoint.state.history:
            self._write_metrics(checkpoint.state.history)

    def _write_metrics(self, history: list[dict[str, float]]) -> None:
        """On Windows a file cannot be replaced while a spreadsheet has it open, and that must not end the run."""
        table = io.StringIO()
        writer = csv.DictWriter(table, list(history[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(history)
        try:
            write_atomically(self.path / METRICS, table.getvalue())
            self._metrics_failed = False
        except SeqocrError:
            if not self._metrics_failed:
                log.warning("%s: cannot be updated; if a program has it open, close it", self.path / METRICS)
            self._metrics_failed = True
