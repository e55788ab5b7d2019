import numpy as np
import pytest

from seqocr.evaluation.significance import bootstrap_interval, paired_p_value


def test_the_interval_of_a_coin_is_the_binomial_one():
    errors = np.array([0, 1] * 200)
    reach = 1.96 * (0.25 / 400) ** 0.5
    assert bootstrap_interval(errors, np.ones(400, int)) == pytest.approx((0.5 - reach, 0.5 + reach), abs=0.006)


@pytest.mark.parametrize(
    ("gaps", "expected"),
    [
        ([1, 1, 1, 1, 1, 0, 0], 2 / 32),  # only all signs alike give as large a gap
        ([-3, -2, 1], 4 / 8),  # of the sums 6, 4, 2, 0 and their negatives
        ([2, -2], 1),
        ([0, 0, 5], 1),
        ([1] * 40, 1 / 2001),  # the least that 2,000 rounds can show
    ],
)
def test_p_values_by_counting_the_swaps(gaps, expected):
    assert paired_p_value(np.array(gaps) + 3, np.full(len(gaps), 3)) == pytest.approx(expected)


def test_one_line_has_no_spread():
    assert bootstrap_interval(np.array([1]), np.array([4])) == (0.25, 0.25)
