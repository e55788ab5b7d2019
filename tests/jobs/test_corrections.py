"""A person's lines, laid over a reading whose lines are not quite theirs."""

from dataclasses import replace

import numpy as np
import pytest

from seqocr.core.geometry.boxes import corners, enclosing
from seqocr.inputs.sources import Correction, PageImage
from seqocr.jobs.corrections import with_corrections
from tests.pages.compose import PATHS, page_of

PAGE = page_of(PATHS[:3], pitch=90)


@pytest.fixture(scope="module")
def reading(urdu):
    return urdu.read(PAGE)


def corrected(result, *lines):
    corrections = [Correction(text, corners(box), ()) for text, box in lines]
    return with_corrections(result, PageImage(np.asarray(PAGE), PAGE.size, corrections), [])


@pytest.mark.parametrize("half", [0, 1])
def test_half_a_line_is_replaced_and_the_other_half_stays(half, reading):
    halves = [reading.lines[1].words[:2], reading.lines[1].words[2:]]
    expected = [" ".join(word.text for word in words) for words in halves]
    expected[half] = "درست"
    result = corrected(reading, ("درست", enclosing(word.box for word in halves[half])))
    assert [line.text for line in result.lines] == [reading.lines[0].text, *expected, reading.lines[2].text]
    assert [line.text for line in result.lines if line.checked] == ["درست"]
    assert "\n".join(region.text for region in result.regions) == result.text


@pytest.mark.parametrize("found", [[0, 2], []])
def test_a_line_that_was_not_found_takes_its_place(found, reading):
    missing = replace(reading, lines=tuple(reading.lines[number] for number in found))
    texts = [line.text for line in missing.lines]
    assert corrected(missing, ("درست", reading.lines[1].box)).text.split("\n") == [*texts[:1], "درست", *texts[1:]]
