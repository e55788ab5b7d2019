from pathlib import Path

import pytest

from seqocr.evaluation.metrics import Reading, confusions, differences, error_by_confidence, score

READINGS = [
    Reading(Path(), "ab cd", "ab cd", 0.99),
    Reading(Path(), "abc", "axcde", 0.5),  # one replaced, two added
    Reading(Path(), "ab", "", 0.0),
]


def test_scores_by_their_definitions():
    assert score(READINGS) == pytest.approx(
        {
            "lines": 3,
            "characters": 10,
            "cer": 5 / 10,
            "wer": 2 / 4,
            "line_accuracy": 1 / 3,
            "character_accuracy": (5 * 1 + 3 * (1 - 3 / 5) + 2 * 0) / 10,
        }
    )


def test_confusions_and_differences():
    assert confusions(READINGS[1:2]) == {("b", "x"): 1, ("", "d"): 1, ("", "e"): 1}
    assert differences(READINGS[1]) == [(False, "a", "a"), (True, "b", "x"), (False, "c", "c"), (True, "", "de")]


def test_error_by_confidence():
    assert [(band["lines"], band["cer"]) for band in error_by_confidence(READINGS)] == [(2, 1.0), (1, 0.0)]
