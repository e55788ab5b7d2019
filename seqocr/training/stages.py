"""Carry out a config for any kind of model: as one run, or as stages that each start from the one before."""

import json
import logging
import time
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from seqocr.core.modelfile import ModelFile, reading_model, write_model
from seqocr.core.settings import validated
from seqocr.errors import ConfigError
from seqocr.training.config import NOT_IN_STAGES, Config, overridden
from seqocr.training.devices import Processes
from seqocr.training.folder import CHECKPOINT, RunFolder, Start
from seqocr.training.signals import stopping_on_signals

log = logging.getLogger(__name__)

Fit = Callable[[Start[Config]], None]  # trains one run, and writes its best model

_KIND = "stages checkpoint"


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
    if manifest.get("kind") != _KIND:
        return None
    with reading_model(path):
        return dict(manifest["config"]), int(manifest["finished_stages"])


def _store_recipe(folder: RunFolder, recipe: Mapping[str, Any], finished: int) -> None:
    config = json.loads(json.dumps(recipe, default=str))  # the command line gives paths
    write_model(folder.path / CHECKPOINT, {"kind": _KIND, "config": config, "finished_stages": finished}, {})


def _publish(stages: list[RunFolder], folder: RunFolder) -> None:
    """Copy the last of these stages' models up, with the record of how the earlier ones were trained."""
    earlier = [ModelFile.open(stage.best_model, wanted=()) for stage in stages[:-1] if stage.best_model.exists()]
    model = ModelFile.open(stages[-1].best_model)
    training = {**model.manifest["training"], "earlier_stages": [stage.manifest["training"] for stage in earlier]}
    write_model(folder.best_model, {**model.manifest, "training": training}, model.members)


def _train_stages(
    kind: type[Config], fit: Fit[Config], settings: Mapping[str, Any], source: object, folder: RunFolder, resume: bool
) -> Processes:
    stored, finished = (_stored_recipe(folder) if resume else None) or ({}, 0)
    if resume and not stored and (folder.path / CHECKPOINT).exists():
        raise ConfigError(f"{folder.path}: holds a run without stages; choose another -o, and start --from this one")
    recipe = overridden(stored, settings)
    stages = stage_settings(kind, recipe, source)
    if len(stages) < max(finished, 1):
        raise ConfigError(f"{folder.path}: holds more stages than {source} has; choose another -o")
    folders = [RunFolder(folder.path / f"stage-{number}") for number in range(1, len(stages) + 1)]
    processes = Processes.of(validated(kind, stages[0], source))
    first = min(finished, len(stages) - 1)  # the last stage may have been given a larger budget
    with folder.claimed(resume) if processes.is_first else nullcontext():
        for index in range(first, len(stages)):
            if processes.is_first:
                _store_recipe(folder, recipe, index)
                log.info("stage %d of %d", index + 1, len(stages))
            base = {"from": str(folders[index - 1].best_model)} if index else {}
            begun = resume and (folders[index].path / CHECKPOINT).exists()
            with folders[index].run(kind, stages[index] | base, source, begun, time.monotonic()) as start:
                fit(start)
            if processes.is_first:
                _publish(folders[: index + 1], folder)
                _store_recipe(folder, recipe, index + 1)
    return processes


def train_model(
    kind: type[Config],
    fit: Fit[Config],
    settings: Mapping[str, Any],
    source: object,
    output: Path,
    resume: bool,
    started: float,
) -> Path:
    """Train, and return the best model's path. On resuming, `settings` lie over those of the checkpoint."""
    folder = RunFolder(output)
    with stopping_on_signals():
        if settings.get("stages") or (resume and _stored_recipe(folder)):
            processes = _train_stages(kind, fit, settings, source, folder, resume)
        else:
            with folder.run(kind, settings, source, resume, started) as start:
                processes = Processes.of(start.config)
                fit(start)
        if not processes.is_first:
            raise SystemExit(0)  # the leader has the result
    return folder.best_model
