import numpy as np
import pytest
from scipy import stats

from seqocr.evaluation.significance import interval_over_seeds, p_value_over_seeds

LENGTHS = np.full(30, 50)


def test_where_only_seeds_differ_it_is_welchs_test():
    first, second = np.array([3, 4, 6]), np.array([7, 8, 12])
    errors, others = (np.repeat(seeds[:, None], 30, axis=1) for seeds in (first, second))
    expected = stats.ttest_ind(first, second, equal_var=False).pvalue
    assert p_value_over_seeds(errors, others, LENGTHS) == pytest.approx(expected)
    interval = stats.ttest_1samp(first / 50, 0).confidence_interval()
    assert interval_over_seeds(errors, LENGTHS) == pytest.approx(tuple(interval))


def test_where_only_lines_differ_it_is_the_paired_t_test():
    first, second = np.random.default_rng(0).poisson(4, (2, 30))
    errors, others = np.array([first] * 2), np.array([second] * 2)
    assert p_value_over_seeds(errors, others, LENGTHS) == pytest.approx(stats.ttest_rel(first, second).pvalue)
    assert p_value_over_seeds(errors, errors, LENGTHS) == 1


def test_luck_in_the_seeds_is_seldom_called_a_difference():
    """Equal systems, whose seeds vary by a tenth. A test over the lines alone would be fooled most of the time."""
    rng = np.random.default_rng(0)
    lengths = rng.integers(20, 60, 1000)

    def three_seeds():
        return rng.poisson(0.1 * lengths * rng.normal(1, 0.1, (3, 1)))

    assert np.mean([p_value_over_seeds(three_seeds(), three_seeds(), lengths) < 0.05 for _ in range(300)]) < 0.07
