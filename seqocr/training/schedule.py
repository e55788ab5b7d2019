"""A run's budget, and the learning rate over it."""

from dataclasses import dataclass

from seqocr.training.config import RunSettings

_DEFAULT_EPOCHS = 30
_FEWEST_DEFAULT_STEPS = 300  # a small dataset needs more than 30 passes
_WARM_UP_STEPS = 60
_DECAY_SHARE = 0.7


@dataclass(frozen=True)
class Schedule:
    """Whichever of steps and seconds runs out first ends the run, and paces the learning rate."""

    steps: int | None
    seconds: float | None
    peak_rate: float

    @classmethod
    def of(cls, config: RunSettings, steps_per_epoch: float) -> "Schedule":
        steps = config.steps
        if config.epochs is not None:
            steps = max(round(config.epochs * steps_per_epoch), 1)
        elif steps is None and config.max_minutes is None:
            steps = max(round(_DEFAULT_EPOCHS * steps_per_epoch), _FEWEST_DEFAULT_STEPS)
        if config.max_minutes is None:
            return cls(steps, None, config.learning_rate)
        seconds = 60 * config.max_minutes
        return cls(steps, seconds - min(0.15 * seconds, 25), config.learning_rate)  # the rest is for the export

    def progress(self, step: float, seconds: float) -> float:
        """The share of the budget that is spent."""
        by_time = seconds / self.seconds if self.seconds and step else 0
        return min(max(step / self.steps if self.steps else 0, by_time), 1)

    def rate(self, step: int, progress: float) -> float:
        """A short warm-up, a flat stretch, then a line down to nearly zero."""
        warm = max((step + 1) / _WARM_UP_STEPS, progress * 10)
        return self.peak_rate * min(warm, 1, 0.01 + (1 - progress) / _DECAY_SHARE)
