import zipfile
from dataclasses import replace

import docx
import pytest
from lxml import etree

from tests.formats.results import line_of, result_of

WORD = "{http://schemas.openxmlformats.org/wordprocessingml/2006/main}"


def words(word, count):
    """Ten fill a line."""
    return " ".join([word] * count)


@pytest.mark.parametrize("degrees", [0, 6, 90])
@pytest.mark.parametrize("word", ["کتاب", "ⴰⵣⵓⵍ"])
def test_paragraphs_start_at_indents_short_lines_gaps_and_regions(word, degrees):
    rows = [
        (9, 0, {"indent": 100}),
        (10, 1, {}),
        (9, 2, {}),  # ragged: the next word would not have fitted
        (10, 3, {}),
        (9, 4, {"indent": 100}),
        (4, 5, {}),
        (10, 6, {}),
        (10, 8, {}),
        (10, 9, {"region": "r2"}),
        (10, 10, {"region": "r2", "height": 30}),
    ]
    lines = [line_of(words(word, count), row, degrees=degrees, **options) for count, row, options in rows]
    assert result_of(lines, degrees).paragraphs == tuple(words(word, count) for count in (38, 13, 10, 10, 10, 10))


def test_as_text_with_a_word_tied_over_the_line(tmp_path):
    texts = ["ⵉⴼⴽⴰ ⵏⵏⵙ ⵢⴰⵙ-", "ⵜ ⵉⴷ ⵏⵏⵙ ⵢⴰⵙⵜ", "ⴰ", "ⴰⵎⴰⵏ"]
    result_of([line_of(text, row) for row, text in enumerate(texts)]).save(tmp_path / "a.paragraphs.txt")
    assert (tmp_path / "a.paragraphs.txt").read_text("utf-8") == "ⵉⴼⴽⴰ ⵏⵏⵙ ⵢⴰⵙ-ⵜ ⵉⴷ ⵏⵏⵙ ⵢⴰⵙⵜ ⴰ\n\nⴰⵎⴰⵏ\n"


def test_word_has_each_direction_and_language(tmp_path):
    texts = ["یہ Big Data کی (۱۲) کتاب <ہے> &", "ⴰⵣⵓⵍ, 2020"]
    result = result_of([line_of(texts[0], 0), replace(line_of(texts[1], 0), page=2)])
    replace(result, pages=(*result.pages, replace(result.pages[0], number=2))).save(tmp_path / "a.docx")
    first, second = docx.Document(tmp_path / "a.docx").paragraphs
    assert [first.text, second.text] == texts
    body = etree.fromstring(zipfile.ZipFile(tmp_path / "a.docx").read("word/document.xml"))
    assert [paragraph.find(f".//{WORD}bidi") is not None for paragraph in body.iter(f"{WORD}p")] == [True, False]
    runs = [
        (
            run.findtext(f"{WORD}t"),
            run.find(f".//{WORD}rtl") is not None,
            run.xpath("string(.//*/@*[local-name()='bidi'])"),
        )
        for run in body.iter(f"{WORD}r")
    ]
    assert runs == [
        ("یہ ", True, "ur-PK"),
        ("Big Data", False, ""),
        (" کی (۱۲) کتاب <ہے> &", True, "ur-PK"),
        (texts[1], False, ""),
    ]
    assert body.findall(f".//{WORD}lang")[-1].get(f"{WORD}val") == "tzm-Tfng-MA"
