import pytest

from seqocr.core.text.alphabet import Alphabet, frames_needed
from seqocr.core.text.normalise import fold_look_alikes, normalisations_needed, normalise_label, tidy


@pytest.mark.parametrize(
    ("given", "expected", "step"),
    [
        ("ا\u0653ج", "آج", "not in NFC"),
        ("\ufefb\ufe91", "لاب", "presentation forms"),
        ("ا\ufdf2 \ufdf2", "الله الله", "presentation forms"),
        ("\u200fکل\u202c", "کل", "direction marks or other invisible characters"),
        ("کل\xa0 ہی", "کل ہی", "no-break or repeated spaces"),
    ],
)
def test_labels_are_normalised_and_the_step_is_named(given, expected, step):
    assert normalise_label(given) == expected
    assert normalisations_needed(given) == [step]


@pytest.mark.parametrize("text", ["بے\u200cکار", "ⴳⵯ", "ﷺ", "007"])
def test_spelling_survives(text):
    assert normalise_label(text) == text


def test_scoring_changes_only_nfc_and_spaces():
    assert tidy(" ا\u0653  ي\ufefb ") == "آ ي\ufefb"


def test_folding_merges_look_alikes_and_drops_marks():
    assert fold_look_alikes("‘‘كِتاب ١۲’’") == fold_look_alikes("“کتاب 12”") == '"کتاب 12"'


def test_a_grown_alphabet_keeps_its_labels():
    assert Alphabet("cb").grown("abc").encode("cba") == [1, 2, 3]


def test_a_repeat_needs_a_blank():
    assert frames_needed("aabccc") == 9
