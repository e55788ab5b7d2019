"""Show how a run is going: a bar on a terminal, and lines in a log."""

import logging
import time
from collections.abc import Iterator

from tqdm import tqdm

from seqocr.datasets.batching import Batch
from seqocr.training.folder import RunState

log = logging.getLogger(__name__)

_BAR_STEPS = 1000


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
