import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rapidfuzz.distance.Levenshtein import distance

from seqocr.core.geometry.shapes import LineShape
from seqocr.errors import DataError
from seqocr.projects.outlines import joined, parted, place_among, span_along
from seqocr.projects.records import Choice, word_choices
from seqocr.transcript import Alternative, Line


def choices(text, *others):
    alternatives = tuple(Alternative(other, 0.1) for other in (text, *others))
    return word_choices(Line(text, (0, 0, 1, 1), 1, "ltr", (), (), alternatives))


def level(left, right, y, region=""):
    return LineShape(np.array([[left, y], [right, y]], float), 20, region=region)


def test_choices_are_the_words_that_differ():
    assert choices("a bc d", "a b c d", "x bc d", "a b c e", "x bc") == [
        Choice(1, 2, "b c"),
        Choice(0, 1, "x"),
        Choice(1, 3, "b c e"),
        Choice(2, 3, ""),
    ]


@given(*[st.lists(st.sampled_from("abcd"), min_size=1, max_size=6)] * 2)
def test_a_choice_is_offered_wherever_a_reading_differs_and_brings_the_text_nearer(words, others):
    found = choices(" ".join(words), " ".join(others))
    assert bool(found) == (words != others)
    for choice in found:
        chosen = [*words[: choice.start], *choice.text.split(), *words[choice.stop :]]
        assert distance(chosen, others) < distance(words, others)


@pytest.mark.parametrize("degrees", [0, 8, -20, 90, 180])
def test_a_word_is_found_along_a_turned_line(degrees):
    turn = np.radians(degrees)
    rotation = np.array([[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]])
    shape = LineShape(np.array([[0, 0], [400, 0]]) @ rotation + 500, 20)
    word = np.array([[100, -10], [200, -10], [200, 10], [100, 10]]) @ rotation + 500
    assert span_along(shape, (*word.min(axis=0), *word.max(axis=0))) == pytest.approx((0.25, 0.5))


def test_the_parts_of_a_curved_line_join_to_its_length():
    shape = LineShape(np.array([[0, 100], [200, 94], [400, 100.0]]), 20)
    left, right = parted(shape, 0.25)
    assert (left.length, right.length) == pytest.approx((0.25 * shape.length, 0.75 * shape.length))
    for pair in ((left, right), (right, left)):
        assert joined(*pair).centre[[0, -1]] == pytest.approx(shape.centre[[0, -1]], abs=4)


def test_lines_of_two_rows_are_not_joined():
    with pytest.raises(DataError, match="not in one row"):
        joined(level(0, 400, 100), level(0, 400, 124))


def test_a_new_line_goes_beside_its_neighbour_in_its_own_column():
    columns = [level(500, 900, 100, "right"), level(500, 900, 200, "right"), level(0, 300, 100, "left")]
    assert place_among(level(500, 900, 140), columns, True) == (1, 0)
    assert place_among(level(0, 300, 50), columns, True) == (2, 2)
    assert place_among(level(310, 350, 100), columns, True) == (2, 2)
    assert place_among(level(310, 350, 100), columns, False) == (3, 2)
