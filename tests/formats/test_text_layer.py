import unicodedata
from contextlib import closing
from dataclasses import replace

import pypdfium2
import pytest

from seqocr.formats import FORMATS
from tests.formats.results import SIDE, line_of, result_of
from tests.formats.viewers import VIEWERS, finds, pdfium

URDU = [
    "یہ کتاب سال ۱۹۴۷ میں شائع ہوئی اور مقبول رہی",
    "اقبال (مرحوم) لاہور میں رہتے تھے",
    "ختم۔",
    "پہلی اشاعت (۱۹۴۷) اور دوسری لاہور سے",
    "اس نے کہا «سلام» اور [چلا] گیا (جلدی)",
    "(الف) یہ Data Science کی کتاب ہے",
    unicodedata.normalize("NFC", "اُس نے دِل سے کہا: مُحَمَّد آؤ"),
    "تاریخ 12/03/2020 کو قیمت 125 روپے تھی۔",
    "وہ فوراً چلا گیا، پھر ( یہ ) دیکھا",
    "۱۔ صفحہ نمبر ۱۲",
]
TIFINAGH = ["ⴰⵣⵓⵍ ⴼⵍⵍⴰⵡⵏ (ⴰⵢⵜⵎⴰ) ⴷ ⵉⵙⵜⵎⴰ «ⵜⴰⵏⵎⵎⵉⵔⵜ»", "ⴰⵎⴰⵏ 2020.", "ⵜⵓⵜⵍⴰⵢⵜ ⵜⴰⵎⴰⵣⵉⵖⵜ ⴷ ⵜⴰⴷⵍⵙⴰ ⵏⵏⵙ ⴳ ⵍⵎⵖⵔⵉⴱ"]
TILTS = [0, 1.5, 4, -12, 180]


def page(texts, degrees=0):
    return result_of([line_of(text, row, degrees=degrees) for row, text in enumerate(texts)], degrees)


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    """Each script at each tilt, as one file, since a viewer takes a while to start."""
    path, form = tmp_path_factory.mktemp("layer") / "book.pdf", FORMATS["pdf"]
    with path.open("wb") as stream:
        pages = [form.part_of(page(texts, degrees)) for texts in (URDU, TIFINAGH) for degrees in TILTS]
        form.write(stream, [("book", pages)])
    return path


@pytest.mark.parametrize("viewer", VIEWERS)
def test_every_line_is_copied_whole_and_in_order(viewer, book):
    assert viewer(book) == [texts for texts in (URDU, TIFINAGH) for _ in TILTS]


@pytest.mark.parametrize("phrase", ["سال ۱۹۴۷ میں", "اقبال (مرحوم) لاہور", "«سلام» اور", "Data Science کی"])
def test_phrases_are_found(phrase, book):
    assert all(finds(book, phrase, number) for number in range(len(TILTS)))
    assert not finds(book, " ".join(reversed(phrase.split())))


@pytest.mark.parametrize("degrees", [0, 8, 90, -90])
def test_a_found_word_is_marked_in_its_place(degrees, tmp_path):
    result = page(URDU, degrees)
    result.save(tmp_path / "a.pdf")
    line = result.lines[0]
    with closing(pypdfium2.PdfDocument(tmp_path / "a.pdf")) as document:
        text = document[0].get_textpage()
        for word in ("کتاب", "شائع", "رہی"):
            left, bottom, right, top = text.get_charbox(text.search(word).get_next()[0] + 1)
            x0, y0, x1, y1 = line.characters[line.text.index(word) + 1].box
            found = complex((left + right) / 2 * 300 / 72, SIDE - (bottom + top) / 2 * 300 / 72)
            assert abs(found - complex(x0 + x1, y0 + y1) / 2) < 20


@pytest.mark.parametrize("viewer", VIEWERS)
def test_lines_whose_outlines_overlap_stay_apart(viewer, tmp_path):
    result_of([line_of(text, row / 2, height=90) for row, text in enumerate(URDU)]).save(tmp_path / "a.pdf")
    assert viewer(tmp_path / "a.pdf") == [URDU]


@pytest.mark.parametrize("viewer", VIEWERS)
def test_latin_words_that_stand_far_apart_in_urdu_stay_whole(viewer, tmp_path):
    line = line_of("کی اوپری تشکیل (Super structure) کی اولیت", 0)
    space = line.text.index(" structure")
    moved = [
        replace(char, box=(char.box[0] - 14, char.box[1], char.box[2] - 14, char.box[3]))
        if space - 6 <= at < space
        else char
        for at, char in enumerate(line.characters)
    ]
    result_of([replace(line, characters=tuple(moved))]).save(tmp_path / "a.pdf")
    assert viewer(tmp_path / "a.pdf") == [[line.text]]


def test_corrected_lines_need_no_characters_or_shape(tmp_path):
    texts = ["نیا متن (درست) یہاں ہے", "ا", "".join(map(chr, range(0x4E00, 0x4F40)))]
    read = page(URDU[:4]).lines
    lines = [
        replace(read[0], text=texts[0]),
        replace(read[1], text=texts[1], characters=(), baseline=(), polygon=()),
        replace(read[2], text=" ", characters=()),
        replace(read[3], text=texts[2], direction="ltr"),  # more glyphs than one font has
    ]
    result_of(lines).save(tmp_path / "a.pdf")
    assert pdfium(tmp_path / "a.pdf") == [texts]
