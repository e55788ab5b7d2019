"""Start or resume training in an output folder: its lock, its checkpoint and metrics, and a recipe's stages."""

import csv
import io
import json
import logging
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Generic

import safetensors.torch
from torch import Tensor

from seqocr.core.files import check_writable, claimed, write_atomically
from seqocr.core.modelfile import BEST_MODEL, CHECKPOINT, WEIGHTS, ModelFile, reading_model, write_model
from seqocr.core.settings import validated
from seqocr.errors import ConfigError, SeqocrError
from seqocr.training.config import NOT_IN_STAGES, Config, RunRequest, overridden
from seqocr.training.hardware import Processes
from seqocr.training.signals import stopping_on_signals

log = logging.getLogger(__name__)

METRICS = "metrics.csv"
_KIND = "checkpoint"
_STAGES_KIND = "stages checkpoint"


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


Fit = Callable[[Start[Config]], None]  # trains one run, and writes its best model


class RunFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.best_model = path / BEST_MODEL
        self._metrics_failed = False

    @contextmanager
    def claimed(self, resume: bool) -> Iterator[None]:
        """Hold the folder for one run, having made sure that it can be written and holds no other."""
        check_writable(self.path)
        with claimed(self.path / ".lock", self.path, "run"):
            earlier = [name for name in (CHECKPOINT, BEST_MODEL, METRICS) if (self.path / name).exists()]
            if earlier and not (resume and CHECKPOINT in earlier):
                remedy = "add --resume to go on with it, or" if CHECKPOINT in earlier else "it has no checkpoint, so"
                raise SeqocrError(f"{self.path}: holds an earlier run; {remedy} choose another -o")
            if resume and not earlier:
                log.warning("%s: no checkpoint to resume; starting from the beginning", self.path)
            for leftover in self.path.glob(".*.partial"):
                leftover.unlink()
            yield

    @contextmanager
    def run(self, kind: type[Config], request: RunRequest) -> Iterator[Start[Config]]:
        """The start of a run here. Its settings lie over those of its checkpoint, if it has one."""

        def resolved() -> Start[Config]:
            earlier = self.load_checkpoint() if request.resume else None
            config = validated(kind, overridden(earlier.config if earlier else {}, request.settings), request.source)
            if "learning_rate" not in config.model_fields_set:
                config = config.model_copy(update={"learning_rate": config.usual_rate()})
            return Start(config, self, earlier, request.started)

        if Processes.of(resolved().config).is_first:
            with self.claimed(request.resume):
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


def stage_settings(kind: type[Config], recipe: Mapping[str, Any], source: object) -> list[dict[str, Any]]:
    """Each stage's whole settings, but for the model that it starts from. A mistake in any of them is raised now."""
    stages = recipe["stages"]
    if not isinstance(stages, list) or not all(isinstance(stage, dict) for stage in stages):
        raise ConfigError(f"{source}: `stages` is not a list of settings; write `- epochs: 2` and so on under it")
    # A stage may well give up a little on the validation data for what it adds.
    shared = {"never_worse": False} | {key: value for key, value in recipe.items() if key != "stages"}
    settings = [overridden(shared, stage) for stage in stages]
    for number, (stage, whole) in enumerate(zip(stages, settings, strict=True), 1):
        if misplaced := [key for key in NOT_IN_STAGES if key in stage]:
            raise ConfigError(f"{source}, stage {number}: `{misplaced[0]}` is the whole recipe's; move it to the top")
        validated(kind, whole, f"{source}, stage {number}")
    return settings


def _stored_recipe(folder: RunFolder) -> tuple[dict[str, Any], int] | None:
    """The settings and the number of finished stages; None if the folder holds no run in stages."""
    path = folder.path / CHECKPOINT
    manifest = ModelFile.open(path, wanted=()).manifest if path.exists() else {}
    if manifest.get("kind") != _STAGES_KIND:
        return None
    with reading_model(path):
        return dict(manifest["config"]), int(manifest["finished_stages"])


def _store_recipe(folder: RunFolder, recipe: Mapping[str, Any], finished: int) -> None:
    config = json.loads(json.dumps(recipe, default=str))  # the command line gives paths
    write_model(folder.path / CHECKPOINT, {"kind": _STAGES_KIND, "config": config, "finished_stages": finished}, {})


def _publish(stages: list[RunFolder], folder: RunFolder) -> None:
    """Copy the last of these stages' models up, with the record of how the earlier ones were trained."""
    earlier = [ModelFile.open(stage.best_model, wanted=()) for stage in stages[:-1] if stage.best_model.exists()]
    model = ModelFile.open(stages[-1].best_model)
    training = {**model.manifest["training"], "earlier_stages": [stage.manifest["training"] for stage in earlier]}
    write_model(folder.best_model, {**model.manifest, "training": training}, model.members)


def _train_stages(kind: type[Config], fit: Fit[Config], request: RunRequest, folder: RunFolder) -> Processes:
    source, resume = request.source, request.resume
    stored, finished = (_stored_recipe(folder) if resume else None) or ({}, 0)
    if resume and not stored and (folder.path / CHECKPOINT).exists():
        raise ConfigError(f"{folder.path}: holds a run without stages; choose another -o, and start --from this one")
    recipe = overridden(stored, request.settings)
    stages = stage_settings(kind, recipe, source)
    if len(stages) < max(finished, 1):
        raise ConfigError(f"{folder.path}: holds more stages than {source} has; choose another -o")
    folders = [RunFolder(folder.path / f"stage-{number}") for number in range(1, len(stages) + 1)]
    first_stage = validated(kind, stages[0], source)
    processes = Processes.of(first_stage)
    first = min(finished, len(stages) - 1)  # the last stage may have been given a larger budget
    with folder.claimed(resume) if processes.is_first else nullcontext():
        for index in range(first, len(stages)):
            if processes.is_first:
                _store_recipe(folder, recipe, index)
                log.info("stage %d of %d", index + 1, len(stages))
            base: dict[str, Any] = {"from": str(folders[index - 1].best_model)} if index else {}
            begun = resume and (folders[index].path / CHECKPOINT).exists()
            if index and not begun:  # or it would validate on what an earlier stage trained on
                base["val_seed"] = first_stage.split_seed
            stage = RunRequest(stages[index] | base, source, folders[index].path, begun)
            with folders[index].run(kind, stage) as start:
                fit(start)
            if processes.is_first:
                _publish(folders[: index + 1], folder)
                _store_recipe(folder, recipe, index + 1)
    return processes


def train_model(kind: type[Config], fit: Fit[Config], request: RunRequest) -> Path:
    """Train as one run, or as stages that each start from the one before. Returns the best model's path."""
    folder = RunFolder(request.output)
    with stopping_on_signals():
        if request.settings.get("stages") or (request.resume and _stored_recipe(folder)):
            processes = _train_stages(kind, fit, request, folder)
        else:
            with folder.run(kind, request) as start:
                processes = Processes.of(start.config)
                fit(start)
        if not processes.is_first:
            raise SystemExit(0)  # the first process prints the result
    return folder.best_model
