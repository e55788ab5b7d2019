"""Which model reads which line, with a fake finder and fake recognisers."""

import numpy as np
import pytest

from seqocr.core.text.scripts import scripts_of_alphabet
from seqocr.pages.image import ImageReader
from seqocr.pages.models import Models
from tests.pages.fakes import FakeFinder, FakeRecogniser, found

PICTURE = np.full((600, 600), 255, np.uint8)
MIXED = [found(50, 550, 100), found(50, 550, 150, script="tifinagh"), found(50, 550, 200, script="latin")]


def read(lines, *recognisers):
    return ImageReader(Models(recognisers, FakeFinder(lines)))(PICTURE)


def urdu(confidence=0.9):
    return FakeRecogniser("urdu", ("urdu", "latin"), "یہ کتاب ہے", confidence)


def test_a_line_that_reads_well_goes_only_to_the_model_of_its_script():
    first, second = urdu(), FakeRecogniser("tifinagh", ("tifinagh", "latin"), "ⴰⵣⵓⵍ ⴼⵍⵍⴰⵡⵏ", 0.95, "Bonjour à tous")
    reading = read(MIXED, first, second)
    assert [(line.text, line.script) for line in reading.lines] == [
        ("یہ کتاب ہے", "urdu"),
        ("ⴰⵣⵓⵍ ⴼⵍⵍⴰⵡⵏ", "tifinagh"),
        ("Bonjour à tous", "latin"),
    ]
    assert first.calls == 1 and not reading.unwritten


def test_lines_that_no_model_can_write_are_counted_and_left_out():
    reading = read(MIXED, FakeRecogniser("letters", ("tifinagh",), "ⴰⵣⵓⵍ ⴼⵍⵍⴰⵡⵏ", 0.9))
    assert len(reading.lines) == 1 and reading.unwritten == {"urdu": 1, "latin": 1}
    assert [item.reason for item in reading.left_out] == ["no-model"] * 2


@pytest.mark.parametrize(("confidence", "model"), [(0.7, "urdu"), (0.99, "tifinagh")])
def test_the_readings_settle_a_doubtful_script(confidence, model):
    line = found(50, 550, 100, scripts={"urdu": 0.55, "tifinagh": 0.45, "latin": 0})
    assert read([line], urdu(), FakeRecogniser("tifinagh", ("tifinagh",), "ⴰⵣⵓⵍ ⴼⵍⵍⴰⵡⵏ", confidence)).model == model


@pytest.mark.parametrize(("latin_confidence", "model"), [(0.75, "urdu"), (0.97, "latin")])
def test_urdu_around_an_address_goes_to_the_model_that_reads_it_better(latin_confidence, model):
    latin = FakeRecogniser("latin", ("latin",), "www.example.org and more", latin_confidence)
    mixed = FakeRecogniser("urdu", ("urdu", "latin"), "پتا www.example.org ہے", 0.97)
    assert read([found(50, 550, 100, script="latin")], mixed, latin).model == model


def test_a_page_without_tifinagh_gets_none_in_its_short_pieces():
    class ByLength(FakeRecogniser):
        def read(self, grey, *arguments):
            self._text, self._confidence = ("یہ کتاب بہت پرانی ہے", 0.98) if grey.shape[1] > 300 else ("۷۴", 0.8)
            return super().read(grey, *arguments)

    short = found(280, 320, 500, scripts={"urdu": 0.1, "tifinagh": 0.9, "latin": 0})
    models = ByLength("urdu", ("urdu",), ""), FakeRecogniser("tifinagh", ("tifinagh",), "ⵜⴳ", 0.97)
    assert read([short], *models).lines[0].text == "ⵜⴳ"
    assert read([*(found(50, 550, y) for y in (100, 140, 180)), short], *models).lines[-1].text == "۷۴"


def test_a_latin_capital_among_urdu_does_not_become_a_tifinagh_letter():
    class LongLines(FakeRecogniser):
        def read(self, grey, *arguments):
            return super().read(grey, *arguments) if grey.shape[1] > 300 else None

    short = found(270, 330, 500, scripts={"urdu": 0.02, "tifinagh": 0.7, "latin": 0.28})
    tifinagh = FakeRecogniser("tifinagh", ("tifinagh", "latin"), "ⵏV-ⵏ, B12", 0.95, "IV-I, B12")
    models = LongLines("urdu", ("urdu",), "یہ کتاب بہت پرانی ہے", 0.98), tifinagh
    assert read([*(found(50, 550, y) for y in (100, 140, 180)), short], *models).lines[-1].text == "IV-I, B12"


@pytest.mark.parametrize(
    ("text", "model", "runs"), [("یہ اس کی کتاب ہے", "urdu", 0), ("ہذا الکتاب فی البیت", "arabic", 1)]
)
def test_the_arabic_model_runs_only_where_the_words_may_be_arabic(text, model, runs):
    first = FakeRecogniser("urdu", ("urdu",), text, 0.95, language="ur")
    second = FakeRecogniser("arabic", ("urdu",), "هذا الكتاب في البيت", 0.95, language="ar")
    reading = read(MIXED[:1], first, second)
    assert (reading.model, second.calls, reading.lines[0].language) == (model, runs, model[:2])


@pytest.mark.parametrize(("confidence", "language"), [(0.99, "ar"), (0.92, "ur")])
def test_beside_tifinagh_a_line_is_arabic_unless_its_words_read_far_better_as_urdu(confidence, language):
    first = FakeRecogniser("urdu", ("urdu",), "عوامی کتب خانہ", 0.999, language="ur")
    second = FakeRecogniser("arabic", ("urdu",), "عوامي لتب خان", confidence, language="ar")
    third = FakeRecogniser("tifinagh", ("tifinagh",), "ⵜⴰⵙⴷⵍⵉⵙⵜ ⵜⴰⴳⴷⵓⴷⴰⵏⵜ ⵏ ⵜⵎⴷⵉⵏⵜ", 0.99)
    assert read([found(50, 250, 100), MIXED[1]], first, second, third).lines[0].language == language


@pytest.mark.parametrize(("text", "reasons"), [("2,000,000", []), ("ⵏⵏⵏⵏⵏⵏⵏⵏⵏ", ["pattern"])])
def test_a_round_amount_is_text_and_a_railing_is_listed_as_left_out(text, reasons):
    reading = read([found(50, 250, 100, script="tifinagh")], FakeRecogniser("t", ("tifinagh", "latin"), text))
    assert ([item.reason for item in reading.left_out], len(reading.lines)) == (reasons, 1 - len(reasons))


@pytest.mark.parametrize(
    ("digits", "confidence", "letters", "wanted"),
    [
        ("۱", 0.6, "ⵏ", "۱"),
        ("(۵۱)", 0.8, "(ⵠⵏ)", "(۵۱)"),
        ("۱۲", 0.99, "ⵜⴳ", "۱۲"),
        ("۱۲", 0.8, "ⵜⴳ", "ⵜⴳ"),
        ("۵۸", 0.4, "ⴰⴷ", "ⴰⴷ"),
    ],
)
def test_a_lone_number_is_not_taken_for_the_letters_that_the_finder_sees(digits, confidence, letters, wanted):
    line = found(20, 80, 20, scripts={"urdu": 0.05, "tifinagh": 0.8, "latin": 0.15})
    models = FakeRecogniser("urdu", ("urdu",), digits, confidence), FakeRecogniser("t", ("tifinagh",), letters, 0.95)
    (reading,) = ImageReader(Models(models, FakeFinder([line])))(PICTURE[:40, :100]).lines
    assert reading.text == wanted


@pytest.mark.parametrize(("text", "is_kept"), [("۹", True), ("و", False)])
def test_a_doubtful_crop_in_which_the_finder_sees_nothing_is_kept_if_it_is_a_number(text, is_kept):
    reader = ImageReader(Models([FakeRecogniser("urdu", ("urdu",), text, 0.7)], FakeFinder([])))
    assert bool(reader(PICTURE[:60, :60]).lines) == is_kept


def test_a_model_of_an_unknown_script_is_given_every_line():
    assert len(read(MIXED, FakeRecogniser("russian", (), "Это книга", 0.8)).lines) == 3


def test_a_poor_line_is_marked_and_a_poor_scrap_is_dropped():
    long = read(MIXED[:1], FakeRecogniser("urdu", ("urdu",), "یہ کتاب بہت پرانی ہے اور اس کے ورق پیلے ہیں", 0.6))
    scrap = read([found(50, 550, 100, score=0.85)], FakeRecogniser("urdu", ("urdu",), "ہے", 0.6))
    assert [line.doubtful for line in long.lines] == [True] and not scrap.lines


@pytest.mark.parametrize(
    ("alphabet", "scripts"),
    [
        ("ابپتٹ xyz", ("urdu",)),
        ("ⴰⴱⴳⴷⴹabcdefghijklmnopqrstuvwxyzABC", ("tifinagh", "latin")),
        ("abc", ("latin",)),
        ("абвгдежabc", ()),
        ("0123", ()),
    ],
)
def test_what_an_alphabet_can_write(alphabet, scripts):
    assert scripts_of_alphabet(alphabet) == scripts
