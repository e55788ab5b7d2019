"""How far error rates on one test set can be trusted. Lines are the units that get resampled."""

import numpy as np
from numpy.typing import NDArray

Counts = NDArray[np.int64]

_ROUNDS = 2000


def bootstrap_interval(errors: Counts, lengths: Counts) -> tuple[float, float]:
    """The 95% percentile interval of total errors over total length."""
    rng = np.random.default_rng(0)
    draws = (rng.integers(len(errors), size=len(errors)) for _ in range(_ROUNDS))
    low, high = np.percentile([errors[draw].sum() / max(lengths[draw].sum(), 1) for draw in draws], [2.5, 97.5])
    return float(low), float(high)


def paired_p_value(errors: Counts, others: Counts) -> float:
    """A two-sided randomisation test: how often swapping the two systems, line by line, gives as large a gap."""
    rng, gaps = np.random.default_rng(0), errors - others
    as_large = sum(abs(gaps @ rng.choice((-1, 1), len(gaps))) >= abs(gaps.sum()) for _ in range(_ROUNDS))
    return float((as_large + 1) / (_ROUNDS + 1))
