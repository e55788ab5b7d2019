"""Drive one training run: schedule, validation, early stopping, checkpoints and progress."""

import copy
import logging
import math
import signal
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import lightning
import torch
from lightning.fabric.plugins.environments.lightning import LightningEnvironment
from torch import Tensor, nn
from tqdm import tqdm

from seqocr.datasets.batching import Batch, BatchStream
from seqocr.datasets.sample import Problems
from seqocr.errors import SeqocrError
from seqocr.modelfile import reading_model
from seqocr.training.config import RunSettings
from seqocr.training.feed import feed
from seqocr.training.folder import CHECKPOINT, Checkpoint, RunFolder, RunState
from seqocr.training.module import Learner
from seqocr.training.schedule import Schedule

log = logging.getLogger(__name__)

_CHECKPOINT_SECONDS = 30
_EXPORT_SECONDS = 120
_STEPS_BETWEEN_VALIDATIONS = (50, 1000)  # an epoch, within these bounds
_MOST_BAD_STEPS = 20
_STILL_ON_PLATEAU = 0.8


@dataclass(frozen=True)
class Task:
    """What differs between kinds of model. `export` takes the best network, and whether the run is over."""

    learner: Learner
    stream: BatchStream
    validation: Sequence[Batch]
    export: Callable[[nn.Module, RunState, bool], None]
    problems: Problems


def _prefixed(prefix: str, tensors: dict[str, Tensor]) -> dict[str, Tensor]:
    return {f"{prefix}/{name}": tensor for name, tensor in tensors.items()}


def _under(prefix: str, tensors: dict[str, Tensor]) -> dict[str, Tensor]:
    return {name.partition("/")[2]: tensor for name, tensor in tensors.items() if name.partition("/")[0] == prefix}


class Run(lightning.Callback):
    """Starts from `checkpoint`, which for a new run has no tensors. `started` is when the budget's clock began."""

    def __init__(self, task: Task, config: RunSettings, folder: RunFolder, checkpoint: Checkpoint, started: float):
        self._task, self._config, self._folder, self._checkpoint = task, config, folder, checkpoint
        self._learner, self.state, self._team = task.learner, checkpoint.state, task.learner.hardware.team
        self._clock_zero = started - self.state.seconds
        self._schedule = Schedule.of(config, task.stream.steps_per_epoch)
        fewest, most = _STEPS_BETWEEN_VALIDATIONS
        self._validate_every = min(max(round(task.stream.steps_per_epoch), fewest), most)
        self._best = copy.deepcopy(self._learner.average).cpu()
        self._progress = self._schedule.progress(self.state.step, self.state.seconds)
        self._saved_at, self._exported_at = time.monotonic(), -math.inf
        self._losses: deque[float] = deque(maxlen=50)
        self._bad_steps = 0
        self._stop_requested = False
        self._waited = 0.0
        self._bar = tqdm(
            total=1000,
            disable=None if self._team.leads else True,
            leave=False,
            bar_format="{percentage:3.0f}% |{bar:20}| {desc}",
        )

    def fit(self) -> None:
        hardware, tensors = self._learner.hardware, self._checkpoint.tensors
        if tensors:
            with reading_model(self._folder.path / CHECKPOINT):
                self._restore(tensors)
        if self._is_over():
            log.warning(
                "%s: this run had finished; raise --epochs or --max-minutes to train further", self._folder.path
            )
        else:
            began = time.monotonic()
            with _quiet_lightning(), self._catching_signals(), self._bar:
                trainer = lightning.Trainer(
                    accelerator=hardware.device,
                    devices=self._team.devices,
                    num_nodes=self._team.nodes,
                    strategy="ddp" if self._team.size > 1 else "auto",
                    plugins=None if self._team.size > 1 else [LightningEnvironment()],  # one process, even under SLURM
                    use_distributed_sampler=False,
                    precision=hardware.precision,
                    max_epochs=1,
                    callbacks=[self],
                    logger=False,
                    enable_checkpointing=False,  # Lightning's are pickles
                    enable_progress_bar=False,
                    enable_model_summary=False,
                )
                batches = feed(self._task.stream, self.state.step, hardware, self._task.problems)
                try:
                    trainer.fit(self._learner, self._timed(batches))
                finally:
                    batches.close()
            log.info("waited %.1f s of %.0f s for data", self._waited, time.monotonic() - began)
        self._export(final=True)

    def _timed(self, batches: Iterator[Batch]) -> Iterator[Batch]:
        while True:
            asked = time.monotonic()
            batch = next(batches)
            self._waited += time.monotonic() - asked
            yield batch

    def _export(self, final: bool) -> None:
        if self._team.leads:
            self._task.export(self._best, self.state, final)
        self._exported_at = time.monotonic()

    def on_fit_start(self, trainer: lightning.Trainer, module: lightning.LightningModule) -> None:
        self._save()  # finds a full disk before the long work

    def on_train_batch_start(self, *_: Any) -> None:
        self._learner.optimiser.param_groups[0]["lr"] = self._schedule.rate(self.state.step, self._progress)

    def on_train_batch_end(self, trainer: lightning.Trainer, module: Any, outputs: Any, batch: Any, index: int) -> None:
        state = self.state
        state.step += 1
        # Every process must come to the same decisions, so they go by the leader's clock and the sum of the rest.
        own = [(time.monotonic() - self._clock_zero) * self._team.leads, float(outputs["loss"]), self._stop_requested]
        state.seconds, loss, stopping = self._team.totals(own, module.device)
        state.samples += len(batch.inputs) * self._team.size
        self._progress = self._schedule.progress(state.step, state.seconds)
        self._take_loss(loss / self._team.size)
        validating = state.step % self._validate_every == 0 or self._progress >= 1
        improved = validating and self._validate()
        if validating or stopping or time.monotonic() - self._saved_at > _CHECKPOINT_SECONDS:
            self._save()
            if self._bar.disable or validating:
                log.info("%s", self._status())
        trainer.should_stop = self._is_over()
        due = improved and time.monotonic() - self._exported_at > _EXPORT_SECONDS and not trainer.should_stop
        if due or (stopping and state.best_score is not None):
            self._export(final=False)
        if stopping:
            log.warning("stopped at step %d and saved; the same command with --resume goes on", state.step)
            raise SystemExit(130 if self._team.leads else 0)  # a failing follower gets the leader killed
        if not self._bar.disable:
            self._bar.set_description_str(self._status(), refresh=False)
            self._bar.update(int(1000 * self._progress) - self._bar.n)

    def _take_loss(self, loss: float) -> None:
        self._bad_steps = 0 if math.isfinite(loss) else self._bad_steps + 1
        if self._bad_steps:
            self._learner.forget_bad_statistics()
        else:
            self._losses.append(loss)
        if self._bad_steps >= _MOST_BAD_STEPS:
            raise SeqocrError(
                f"{self._folder.path}: the loss has become NaN; the last checkpoint is kept, "
                "so --resume with a lower learning_rate or with precision: 32"
            )
        self._learner.update_average(self.state.step)

    def _recent_loss(self) -> float:
        return sum(self._losses) / max(len(self._losses), 1)

    def _validate(self) -> bool:
        state, score = self.state, self._learner.validation_score(self._task.validation)
        state.history.append(
            {
                "step": state.step,
                "epoch": round(state.step / self._task.stream.steps_per_epoch, 2),
                "seconds": round(state.seconds, 1),
                "samples": state.samples,
                "learning_rate": round(self._learner.optimiser.param_groups[0]["lr"], 7),
                "loss": round(self._recent_loss(), 5),
                f"val_{self._learner.metric.lower()}": round(score, 5),
            }
        )
        best = math.inf if state.best_score is None else state.best_score
        state.validations_since_best = (
            0 if score < best or best > _STILL_ON_PLATEAU else state.validations_since_best + 1
        )
        if score <= best:  # of two equals, the later has seen more
            state.best_score = score
            self._best.load_state_dict(self._learner.average.state_dict())
        if state.validations_since_best >= self._config.patience:
            log.info("stopping early: no better %s in %d validations", self._learner.metric, self._config.patience)
        return score <= best

    def _is_over(self) -> bool:
        return self._progress >= 1 or self.state.validations_since_best >= self._config.patience

    def _status(self) -> str:
        state, metric = self.state, self._learner.metric
        scores = ""
        if state.history:
            scores = f"  val {metric} {state.history[-1][f'val_{metric.lower()}']:.2%} (best {state.best_score:.2%})"
        left = tqdm.format_interval(state.seconds * (1 / self._progress - 1))
        return (
            f"epoch {state.step / self._task.stream.steps_per_epoch:.1f}  loss {self._recent_loss():.3f}{scores}"
            f"  {state.samples / state.seconds:.0f}/s  {left} left"
        )

    def _save(self) -> None:
        if not self._team.leads:
            return
        tensors = {
            "random": torch.get_rng_state(),
            **_prefixed("learner", self._learner.state_dict()),
            **_prefixed("best", self._best.state_dict()),
        }
        for name, parameter in self._learner.network.named_parameters():
            tensors |= _prefixed(f"optimiser.{name}", self._learner.optimiser.state[parameter])
        self._folder.save_checkpoint(replace(self._checkpoint, tensors=tensors))
        self._saved_at = time.monotonic()

    def _restore(self, tensors: dict[str, Tensor]) -> None:
        self._learner.load_state_dict(_under("learner", tensors))
        self._best.load_state_dict(_under("best", tensors))
        for name, parameter in self._learner.network.named_parameters():
            self._learner.optimiser.state[parameter] = {
                key: torch.empty_like(parameter).copy_(value) if value.ndim else value
                for key, value in _under(f"optimiser.{name}", tensors).items()
            }
        torch.set_rng_state(tensors["random"])

    @contextmanager
    def _catching_signals(self) -> Iterator[None]:
        """Let the step finish and save. A second Ctrl-C stops at once."""

        def request_stop(number: int, frame: object) -> None:
            self._stop_requested = True
            signal.signal(signal.SIGINT, signal.default_int_handler)

        numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
        earlier = {number: signal.signal(number, request_stop) for number in numbers}
        try:
            yield
        finally:
            for number, handler in earlier.items():
                signal.signal(number, handler)


@contextmanager
def _quiet_lightning() -> Iterator[None]:
    """Its banners and advice concern settings that are ours, not the user's."""
    for name in ("lightning.pytorch", "lightning.fabric"):
        logging.getLogger(name).setLevel(logging.ERROR)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="lightning")
        yield
