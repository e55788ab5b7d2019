"""Bold, italic, underlined and raised words in stored records and in the formats that have words."""

import json
from itertools import compress, product

import pytest
from hocr_spec import HocrValidator
from lxml import etree

from seqocr.formats.records import pack, unpack
from seqocr.formats.transliteration import transliterated
from seqocr.results import Result
from seqocr.transcript import EMPHASES, Line, Page, Word
from tests.formats.test_markup import valid


def every_emphasis():
    """A line of sixteen words, no two of which are set alike."""
    words = tuple(
        Word("ⴰⵣⵓⵍ", (10 + 50 * at, 10, 50 + 50 * at, 30), 0.99, **dict(zip(EMPHASES, marks, strict=True)))
        for at, marks in enumerate(product((False, True), repeat=len(EMPHASES)))
    )
    return Line(" ".join(word.text for word in words), (10, 10, 800, 30), 0.9, "ltr", words, (), id="l1")


def result_of(line):
    return Result("page.png", (line,), (Page(1, 900, 40, "model"),))


def test_a_stored_line_keeps_its_emphasis():
    assert unpack(Line, pack(every_emphasis())) == every_emphasis()


def test_transliteration_keeps_emphasis():
    line = every_emphasis()
    words = transliterated(result_of(line)).lines[0].words
    assert [(word.text, word.emphasis) for word in words] == [("azul", word.emphasis) for word in line.words]


def in_json(path):
    words = json.loads(path.read_text())["lines"][0]["words"]
    return [{name for name, value in word.items() if value is True} for word in words]


def in_hocr(path):
    assert HocrValidator("standard").validate(str(path), parse_strict=True).is_valid()
    words = etree.parse(path).xpath("//*[@class='ocrx_word']")
    assert {"".join(word.itertext()) for word in words} == {"ⴰⵣⵓⵍ"}
    return [{etree.QName(inner).localname for inner in word.iterdescendants()} for word in words]


def in_alto(path):
    return [set(word.get("STYLE", "").split()) for word in valid(path, "alto-4-4.xsd").iter("{*}String")]


def in_page(path):
    words = valid(path, "pagecontent-2019.xsd").iter("{*}Word")
    return [{name for style in word.iter("{*}TextStyle") for name in style.attrib} for word in words]


@pytest.mark.parametrize(
    ("suffix", "styles_in", "names"),
    [
        (".jsonl", in_json, "bold italic underlined raised"),
        (".hocr", in_hocr, "strong em u sup"),
        (".alto.xml", in_alto, "bold italics underline superscript"),
        (".page.xml", in_page, "bold italic underlined superscript"),
    ],
)
def test_a_format_has_emphasis_in_its_own_terms(suffix, styles_in, names, tmp_path):
    result_of(every_emphasis()).save(path := tmp_path / f"out{suffix}")
    assert styles_in(path) == [set(compress(names.split(), marks)) for marks in product((False, True), repeat=4)]
