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


def test_no_system_is_best_among_those_that_have_not_learnt():
    def p_column(*texts):
        trials = [
            Trial(text, 1, 0, 0, [{"epoch": 1, "seconds": 1}], [Reading(Path(), "abcd", text, 1)] * 9) for text in texts
        ]
        header, *rows = comparison_table(comparison_rows(trials))
        return [row[header.index("p")] for row in rows]

    assert p_column("a", "") == ["not learnt", "not learnt"]
    assert p_column("a", "abc") == ["best", "not learnt"]
