"""Made-up Nastaliq faces, stacked lines and quotations."""

import numpy as np
import pytest

from seqocr.core.text.scripts import URDU
from seqocr.datasets.synth.fonts import Font
from seqocr.datasets.synth.phrases import Phrases
from seqocr.datasets.synth.typeset import Typesetter
from tests.support import DEJAVU, NASTALIQ, cer

TEXT = "بڑی ٹوکری میں پانچ ڈبے شہد کے تھے"


def drawn(text, count, font=NASTALIQ, **shares):
    typesetter = Typesetter([Font(font)], [Font(DEJAVU)], URDU, TEXT, **shares)
    return [typesetter.draw(text, np.random.default_rng(seed), 0) for seed in range(count)]


@pytest.mark.parametrize("shares", [{"varied": 1}, {"stacked": 1}])
def test_the_letters_and_their_dots_stay_legible(shares, urdu):
    readings = [urdu.read(255 - np.pad(ink, 12), layout="line").text for ink in drawn(TEXT, 12, **shares)]
    assert cer(TEXT * 12, "".join(readings)) < 0.05


def test_a_made_up_face_changes_a_ligature_but_no_number():
    for text, count in (("پیٹھ", 8), ("۷", 0)):
        shapes = {ink.tobytes() for ink in drawn(text, 8, varied=1)} - {ink.tobytes() for ink in drawn(text, 8)}
        assert len(shapes) == count


def test_stacking_narrows_a_line_but_keeps_the_spaces_of_english():
    def widths(text, font):
        return [np.mean([ink.shape[1] for ink in drawn(text, 10, font, stacked=share)]) for share in (0, 1)]

    plain, stacked = widths(TEXT, NASTALIQ)
    assert stacked < 0.9 * plain
    plain, stacked = widths("a b c d e f g h", DEJAVU)
    assert stacked == pytest.approx(plain, rel=0.1)


def test_quotations_are_runs_of_their_source_and_the_raised_comma_comes_with_signs():
    english = "one two three four five six seven"
    phrases = Phrases(["کتاب، شہر اور سال"] * 9, URDU, lambda _: True, 0, signs=1, quoted=[[english]])
    lines = [phrases.draw(np.random.default_rng(seed), 40) for seed in range(200)]
    runs = [" ".join(word for word in line.split() if word in english.split()) for line in lines]
    assert 30 < sum(map(bool, runs)) < 90 and sum(run not in english for run in runs) < 10
    assert any("کتاب‘" in line for line in lines) and any("کتاب،" in line for line in lines)


@pytest.mark.parametrize("english", ["nun mum nun mum", "nun 88 mum 88", "nun, “mum” nun’n mum"])
@pytest.mark.parametrize("stacked", [0, 1])
def test_english_keeps_its_spaces_where_the_lines_font_lacks_latin_letters(english, stacked):
    nastaliq = Font(NASTALIQ)
    has = nastaliq.has
    nastaliq.has = lambda char: has(char) and not (char.isascii() and char.isalpha())
    typesetter = Typesetter([nastaliq], [Font(DEJAVU)], URDU, TEXT, stacked=stacked)
    for seed in range(10):
        columns = np.flatnonzero(typesetter.draw(english, np.random.default_rng(seed), 1).max(axis=0) > 127)
        gaps = np.sort(np.diff(columns) - 1)[::-1]
        assert gaps[2] > 1.3 * gaps[3], seed  # the three spaces stand out from the gaps between letters
