"""How far error rates on one test set can be trusted. Lines are the units that get resampled."""

import numpy as np
from numpy.typing import NDArray
from scipy import stats

Counts = NDArray[np.int64]  # one for each line

_ROUNDS = 2000
_ROUNDS_AT_ONCE = 50  # each holds a copy of the test set


def _error_rate(errors: Counts, lengths: Counts, axis: int = -1) -> NDArray[np.float64]:
    return np.asarray(errors.sum(axis) / np.maximum(lengths.sum(axis), 1))


def bootstrap_interval(errors: Counts, lengths: Counts) -> tuple[float, float]:
    """The 95% percentile interval of total errors over total length."""
    if len(errors) < 2:  # which SciPy refuses
        rate = float(_error_rate(errors, lengths))
        return rate, rate
    low, high = stats.bootstrap(
        (errors, lengths),
        _error_rate,
        paired=True,
        method="percentile",
        n_resamples=_ROUNDS,
        batch=_ROUNDS_AT_ONCE,
        rng=0,
    ).confidence_interval
    return float(low), float(high)


def paired_p_value(errors: Counts, others: Counts) -> float:
    """A two-sided randomisation test: how often swapping the two systems, line by line, gives as large a gap."""
    gaps = (errors - others)[errors != others]  # swapping equal counts changes nothing
    if len(gaps) < 2:
        return 1.0
    test = stats.permutation_test(
        (gaps,),
        lambda swapped, axis: np.abs(swapped.sum(axis)),
        permutation_type="samples",
        alternative="greater",
        n_resamples=_ROUNDS,
        batch=_ROUNDS_AT_ONCE,
        rng=0,
    )
    return float(test.pvalue)
