"""Bold, italic, underlined and raised words in stored records and in the formats that have words."""

from itertools import product

from seqocr.formats.records import pack, unpack
from seqocr.formats.transliteration import transliterated
from seqocr.transcript import EMPHASES, Line, Page, Transcript, Word


def every_emphasis():
    """A line of sixteen words, no two of which are set alike."""
    words = tuple(
        Word("ⴰⵣⵓⵍ", (10 + 50 * at, 10, 50 + 50 * at, 30), 0.9, **dict(zip(EMPHASES, marks, strict=True)))
        for at, marks in enumerate(product((False, True), repeat=len(EMPHASES)))
    )
    return Line(" ".join(word.text for word in words), (10, 10, 800, 30), 0.9, "ltr", words, (), id="l1")


def result_of(line):
    return Transcript("page.png", (line,), (Page(1, 900, 40, "model"),))


def test_a_stored_line_keeps_its_emphasis():
    assert unpack(Line, pack(every_emphasis())) == every_emphasis()


def test_transliteration_keeps_emphasis():
    line = every_emphasis()
    words = transliterated(result_of(line)).lines[0].words
    assert [(word.text, word.emphasis) for word in words] == [("azul", word.emphasis) for word in line.words]
