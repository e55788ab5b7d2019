"""Confidence intervals of error rates, and tests of whether two systems differ."""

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


def _line_variance(errors: NDArray[np.float64], lengths: Counts) -> tuple[float, int]:
    """The variance of total errors over total length between test sets like this one, and its degrees of freedom."""
    total = max(lengths.sum(), 1)
    residuals = errors - errors.sum() / total * lengths
    freedom = max(len(errors) - 1, 1)
    return float(len(errors) / freedom * (residuals**2).sum() / total**2), freedom


def _seed_variance(errors: Counts, lengths: Counts) -> tuple[float, int]:
    """The variance of the seeds' mean error rate, and its degrees of freedom."""
    return float(_error_rate(errors, lengths).var(ddof=1) / len(errors)), len(errors) - 1


def _standard_error(*parts: tuple[float, int]) -> tuple[float, float]:
    """That of a sum of variances, and its degrees of freedom by Welch and Satterthwaite."""
    total = sum(variance for variance, _ in parts)
    return total**0.5, total**2 / sum(variance**2 / freedom for variance, freedom in parts) if total else 1


def interval_over_seeds(errors: Counts, lengths: Counts) -> tuple[float, float]:
    """The 95% interval of the mean error rate, from `errors` of (seeds, lines).

    It is Student's, since resampling two or three seeds would make their mean look far surer than it is.
    """
    if len(errors) == 1:
        return bootstrap_interval(errors[0], lengths)
    error, freedom = _standard_error(_seed_variance(errors, lengths), _line_variance(errors.mean(0), lengths))
    mean = float(_error_rate(errors, lengths).mean())
    reach = float(error * stats.t.ppf(0.975, freedom))
    return max(mean - reach, 0), mean + reach


def p_value_over_seeds(errors: Counts, others: Counts, lengths: Counts) -> float:
    """Welch's two-sided test between two systems' seeds, with the variance of their gap over the lines added."""
    if len(errors) == len(others) == 1:
        return paired_p_value(errors[0], others[0])
    gaps = errors.mean(0) - others.mean(0)
    error, freedom = _standard_error(
        _seed_variance(errors, lengths), _seed_variance(others, lengths), _line_variance(gaps, lengths)
    )
    gap = abs(gaps.sum()) / max(lengths.sum(), 1)
    return float(2 * stats.t.sf(gap / error, freedom)) if error else float(gap == 0)
