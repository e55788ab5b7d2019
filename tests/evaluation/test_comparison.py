from pathlib import Path

from seqocr.evaluation.comparison import Trial, comparison_rows, comparison_table
from seqocr.evaluation.metrics import Reading


def test_a_tiny_probability_is_not_shown_as_zero():
    def trial(system, wrong_lines):
        readings = [Reading(Path(f"{n}.png"), "abcd", "abxx" if n < wrong_lines else "abcd", 1.0) for n in range(200)]
        return Trial(system, 1, 0.0, 0.0, [{"epoch": 1, "seconds": 1}], readings)

    trials = [trial("good", 10), trial("good", 11), trial("poor", 150), trial("poor", 151)]
    header, *rows = comparison_table(comparison_rows(trials))
    assert [row[header.index("p")] for row in rows] == ["best", "<0.0001"]
