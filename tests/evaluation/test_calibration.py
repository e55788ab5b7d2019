import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression

from seqocr.evaluation.calibration import logistic_regression, right_words


@pytest.mark.parametrize(
    ("text", "letters", "spaces"),
    [
        ("the old book, again", [1, 1, 1, 1], [1, 1, 1, 1]),
        ("the olb book again", [1, 0, 1, 1], [1, 1, 1, 1]),
        ("the old ook again", [1, 1, 0, 1], [1, 1, 1, 1]),
        ("the ol book again", [1, 0, 1, 1], [1, 1, 1, 1]),
        ("the oldbook again", [1, 1, 1], [1, 0, 1]),
        ("the old bo ok again", [1, 1, 1, 1, 1], [1, 1, 0, 1, 1]),
    ],
)
def test_wrong_letters_and_wrong_spaces_are_told_apart(text, letters, spaces):
    assert right_words(text, "the old book again").T.tolist() == [letters, spaces]


def trials(count):
    rng = np.random.default_rng(0)
    evidence = rng.normal(0, 1, (count, 2))
    return evidence, (rng.random(count) < 1 / (1 + np.exp(-evidence @ [2, -1] - 1))).astype(float)


def test_the_regression_agrees_with_scikit_learn():
    evidence, outcomes = trials(3000)
    peer = LogisticRegression(fit_intercept=False).fit(np.column_stack([evidence, np.ones(3000)]), outcomes)
    assert logistic_regression(evidence, outcomes) == pytest.approx(peer.coef_[0], abs=0.01)


def test_a_few_lines_move_an_earlier_calibration_only_a_little():
    assert logistic_regression(*trials(10), earlier=[0.5, 0.5, 1])[:2] == pytest.approx([0.5, 0.5], abs=0.1)
