"""A training run of any kind of network: its setup, its progress, and when it validates, saves, exports and ends."""

import copy
import logging
import math
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any

import torch
from torch import Tensor, nn
from tqdm import tqdm

from seqocr.core.modelfile import CHECKPOINT, ModelFile, locate, reading_model
from seqocr.core.problems import Problems
from seqocr.core.settings import as_given
from seqocr.datasets.batching import Batch, Batcher, BatchStream, Source
from seqocr.errors import ConfigError, SeqocrError
from seqocr.training.config import Config, RunSettings
from seqocr.training.feed import feed
from seqocr.training.folder import Checkpoint, RunFolder, RunState, Start
from seqocr.training.hardware import Hardware, choose_hardware
from seqocr.training.learner import Learner, Schedule, restore, snapshot
from seqocr.training.signals import Stopped, hold_signals, release_signals, stopping_on_signals
from seqocr.training.trainer import Trainer, tensorboard_logger

log = logging.getLogger(__name__)

_BAR_STEPS = 1000

_CHECKPOINT_SECONDS = 30
_EXPORT_SECONDS = 120
_STEPS_BETWEEN_VALIDATIONS = (50, 1000)  # an epoch, within these bounds
_STEPS_BETWEEN_LOOKS = 10  # at the losses, for which the run must wait for the device
_MOST_BAD_STEPS = 20
_STILL_ON_PLATEAU = 0.8


class Progress:
    """The bar is drawn until `close`. Only the leading process has it `shown`."""

    def __init__(self, state: RunState, metric: str, samples_per_epoch: float, shown: bool) -> None:
        self._state = state
        self._metric = metric
        self._samples_per_epoch = samples_per_epoch
        self._began = time.monotonic()
        self._waited = 0.0
        self._bar = tqdm(
            total=_BAR_STEPS,
            disable=None if shown else True,
            leave=False,
            bar_format="{percentage:3.0f}% |{bar:20}| {desc}",
        )

    def close(self) -> None:
        self._bar.close()

    def timed(self, batches: Iterator[Batch]) -> Iterator[Batch]:
        """The same batches, with the time spent waiting for them counted."""
        while True:
            asked = time.monotonic()
            batch = next(batches)
            self._waited += time.monotonic() - asked
            yield batch

    def report_waiting(self) -> None:
        log.info("waited %.1f s of %.0f s for data", self._waited, time.monotonic() - self._began)

    def show(self, done: float, loss: float, saved: bool, validated: bool) -> None:
        """`done` is the share of the budget that is spent. Without a bar, each checkpoint gets a line."""
        if validated or (saved and self._bar.disable):
            log.info("%s", self._status(done, loss))
        if not self._bar.disable:
            self._bar.set_description_str(self._status(done, loss), refresh=False)
            self._bar.update(int(_BAR_STEPS * done) - self._bar.n)

    def _status(self, done: float, loss: float) -> str:
        state, metric = self._state, self._metric
        scores = ""
        if state.history:
            scores = f"  val {metric} {state.history[-1][f'val_{metric.lower()}']:.2%} (best {state.best_score:.2%})"
        left = tqdm.format_interval(state.seconds * (1 / done - 1))
        return (
            f"epoch {state.samples / self._samples_per_epoch:.1f}  loss {loss:.3f}{scores}"
            f"  {state.samples / state.seconds:.0f}/s  {left} left"
        )


@dataclass(frozen=True)
class TrainingTask:
    """What differs between kinds of model. `export` takes the best network, and whether the run is over."""

    learner: Learner[Any]
    stream: BatchStream
    validation: Sequence[Batch]
    export: Callable[[nn.Module, RunState, bool], None]
    problems: Problems


class Run:
    """Starts from `checkpoint`, which for a new run has no tensors. `started` is when the budget's clock began."""

    def __init__(
        self, task: TrainingTask, config: RunSettings, folder: RunFolder, checkpoint: Checkpoint, started: float
    ):
        self.state = checkpoint.state
        self._task = task
        self._config = config
        self._folder = folder
        self._checkpoint = checkpoint
        self._learner = task.learner
        self._processes = task.learner.hardware.processes
        self._logger = tensorboard_logger(folder.path) if config.tensorboard else None
        self._schedule = Schedule.of(config, task.stream.steps_per_epoch)
        fewest, most = _STEPS_BETWEEN_VALIDATIONS
        self._validate_every = min(max(round(task.stream.steps_per_epoch), fewest), most)
        self._best = copy.deepcopy(self._learner.average).cpu()
        self._clock_zero = started - self.state.seconds
        self._saved_at = time.monotonic()
        self._exported_at = -math.inf
        self._losses: deque[float] = deque(maxlen=50)
        self._bad_steps = 0

    def fit(self) -> None:
        """Train to the end of the budget, and write the best model. Raises `Stopped` after a signal."""
        with stopping_on_signals() as self._stop:
            self._stop.deferred = True
            try:
                trainer = self._start()
                if self._is_over():
                    remedy = "--epochs, --steps or --max-minutes" if self._done() >= 1 else "`patience`"
                    log.warning("%s: this run had finished; raise %s to train further", self._folder.path, remedy)
                else:
                    self._train(trainer)
            except torch.OutOfMemoryError:
                raise ConfigError(
                    f"{self._folder.path}: the GPU ran out of memory; start again with a smaller --batch-size"
                ) from None
            # From now on the others would wait for a process that left alone.
            self._stop.deferred = self._processes.size > 1
            self._stop_if(self._stop_requested())
            self._export(final=True)

    def _start(self) -> Trainer:
        hold_signals()  # while Lightning starts the other processes
        try:
            trainer = Trainer(self._learner)
        finally:
            release_signals()
        if self._checkpoint.tensors:
            with reading_model(self._folder.path / CHECKPOINT):
                restore(self._learner, self._best, self._checkpoint.tensors)
        elif self._config.start_from:
            self.state.base_score = self._learner.validation_score(self._task.validation)
            log.info("before fine-tuning: val %s %.2f%%", self._learner.metric, 100 * self.state.base_score)
        return trainer

    def _train(self, trainer: Trainer) -> None:
        """The training loop."""
        state, stream = self.state, self._task.stream
        self._save()  # finds a full disk before the long work
        batches = feed(stream, round(self._steps_of_data()), self._learner.hardware, self._task.problems)
        progress = Progress(state, self._learner.metric, stream.samples_per_epoch, self._processes.is_first)
        losses = []
        with closing(batches), closing(progress):
            for batch in progress.timed(batches):
                losses.append(trainer.step(batch, self._schedule.rate(state.step, self._done())))
                state.step += 1
                state.samples += stream.samples_per_step
                self._learner.update_average(state.step)
                if self._is_time_to_look():
                    self._look(losses, progress)
                    losses.clear()
                    if self._is_over():
                        break
        progress.report_waiting()

    def _is_time_to_validate(self) -> bool:
        return self.state.step % self._validate_every == 0 or self._done() >= 1

    def _is_time_to_look(self) -> bool:
        """Several processes must all say the same, so they cannot go by their own clocks and signals."""
        is_alone = self._processes.size == 1
        if is_alone:
            self.state.seconds = time.monotonic() - self._clock_zero
        is_regular = self.state.step % _STEPS_BETWEEN_LOOKS == 1
        return is_regular or self._is_time_to_validate() or (is_alone and bool(self._stop.received))

    def _look(self, losses: Sequence[Tensor], progress: Progress) -> None:
        """Take in the latest losses, and validate, save, export or stop if it is time to."""
        # Every process must come to the same decisions, so they go by the first one's clock and the sum of the rest.
        own = torch.stack(list(losses)).tolist()
        clock = time.monotonic() - self._clock_zero if self._processes.is_first else 0
        totals = self._processes.totals([clock, bool(self._stop.received), *own], self._learner.device)
        self.state.seconds, requests, *summed = totals
        for loss in summed:
            self._take_loss(loss / self._processes.size)
        validating = self._is_time_to_validate()
        improved = validating and self._validate()
        stopping = self._stop_requested() if validating else bool(requests)
        saving = validating or stopping or time.monotonic() - self._saved_at > _CHECKPOINT_SECONDS
        if saving:
            self._save()
        progress.show(self._done(), self._recent_loss(), saving, validating)
        self._stop_if(stopping)
        if improved and not self._is_over() and time.monotonic() - self._exported_at > _EXPORT_SECONDS:
            self._export(final=False)

    def _stop_requested(self) -> bool:
        """Whether any of the processes has had a signal."""
        return any(self._processes.totals([bool(self._stop.received)], self._learner.device))

    def _stop_if(self, stopping: bool) -> None:
        """The checkpoint is already saved."""
        if not stopping:
            return
        self._stop.deferred = True
        if not self._processes.is_first:
            raise Stopped(status=0)  # Lightning kills the first process if another fails
        if self.state.best_score is not None:
            self._export(final=False)
        raise Stopped(f"stopped at step {self.state.step} and saved")

    def _steps_of_data(self) -> float:
        """The samples seen, in steps of today's size. Earlier ones may have had other devices or another batch."""
        return self.state.samples / self._task.stream.samples_per_step

    def _done(self) -> float:
        """The share of the budget that is spent."""
        steps = self.state.step if self._config.steps and not self._config.epochs else self._steps_of_data()
        return self._schedule.progress(steps, self.state.seconds)

    def _is_over(self) -> bool:
        return self._done() >= 1 or self.state.validations_since_best >= self._config.patience

    def _take_loss(self, loss: float) -> None:
        self._bad_steps = 0 if math.isfinite(loss) else self._bad_steps + 1
        if not self._bad_steps:
            self._losses.append(loss)
        if self._bad_steps >= _MOST_BAD_STEPS:
            raise SeqocrError(
                f"{self._folder.path}: the loss has become NaN; the last checkpoint is kept, "
                "so --resume with a lower learning_rate or with precision: 32"
            )

    def _recent_loss(self) -> float:
        return sum(self._losses) / max(len(self._losses), 1)

    def _validate(self) -> bool:
        """Whether the averaged network is the best so far."""
        state = self.state
        score = self._learner.validation_score(self._task.validation)
        row = {
            "step": state.step,
            "epoch": round(state.samples / self._task.stream.samples_per_epoch, 2),
            "seconds": round(state.seconds, 1),
            "samples": state.samples,
            "learning_rate": round(self._learner.optimiser.param_groups[0]["lr"], 7),
            "loss": round(self._recent_loss(), 5),
            f"val_{self._learner.metric.lower()}": round(score, 5),
        }
        state.history.append(row)
        if self._logger:
            self._logger.log_metrics({name: value for name, value in row.items() if name != "step"}, state.step)
            self._logger.save()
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

    def _save(self) -> None:
        if self._processes.is_first:
            self._folder.save_checkpoint(replace(self._checkpoint, tensors=snapshot(self._learner, self._best)))
        self._saved_at = time.monotonic()

    def _export(self, final: bool) -> None:
        if self._processes.is_first:
            self._task.export(self._best, self.state, final)
        self._exported_at = time.monotonic()
        if final and self._processes.size > 1:
            self._processes.totals([0], self._learner.device)  # the next stage starts from this model


@dataclass(frozen=True)
class Setup(Start[Config]):
    hardware: Hardware
    base: ModelFile | None  # if a model is fine-tuned
    teacher: ModelFile | None = None  # if one labels some of the lines

    @classmethod
    def of(cls, kind: str, start: Start[Config]) -> "Setup[Config]":
        """Choose the hardware, open the base, which must be of this `kind`, and seed the network's first weights."""
        config = start.config
        hardware = choose_hardware(config)
        base = ModelFile.open(locate(config.start_from), kind) if config.start_from else None
        torch.manual_seed(config.seed)
        return cls(config, start.folder, start.earlier, start.started, hardware, base)

    def stream(self, sources: Sequence[tuple[Source, float]], batcher: Batcher, batch_size: int) -> BatchStream:
        return BatchStream(sources, batcher, batch_size, self.config.seed, self.hardware.processes.size)

    def fit(self, task: TrainingTask, spec: dict[str, Any], data_fingerprint: str, time_share: float = 1) -> RunState:
        """Train and export, in this share of `max_minutes`.

        `spec` and the fingerprint go into the checkpoint, for a resumed run to compare.
        """
        state, tensors = (self.earlier.state, self.earlier.tensors) if self.earlier else (RunState(), {})
        checkpoint = Checkpoint(as_given(self.config), spec, data_fingerprint, state, tensors)
        minutes = self.config.max_minutes and self.config.max_minutes * time_share
        Run(task, self.config.model_copy(update={"max_minutes": minutes}), self.folder, checkpoint, self.started).fit()
        return state
