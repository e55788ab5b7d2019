"""Emphasis in the three books, and the spelling of punctuation."""

from dataclasses import replace
from io import BytesIO

import docx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seqocr.formats.book.spelling import respelt
from seqocr.formats.book.text import Text
from tests.formats.book.pages import member, page_of, tree_of, written

ELEMENTS = {"b": "b", "strong": "b", "i": "i", "em": "i", "u": "u", "sup": "r"}
WORDS = st.tuples(st.sets(st.sampled_from("biur")), st.sampled_from(["ⴰⵎⴰⵏ", "eau", "(a)", "b,", "*", "x_y", "7"]))


def marks_in_html(element, outer=frozenset()):
    own = outer | set(ELEMENTS.get(element.tag.rpartition("}")[2], ""))
    found = [(own, char) for char in element.text or ""]
    for child in element:
        found += marks_in_html(child, own) + [(own, char) for char in child.tail or ""]
    return [pair for pair in found if not pair[1].isspace()]


def marks_in_word(content):
    found = []
    for run in docx.Document(BytesIO(content)).paragraphs[0].runs:
        assert (run.font.cs_bold, run.font.cs_italic) == (run.bold, run.italic)  # which are those of Urdu
        flags = run.bold, run.italic, run.underline, run.font.superscript
        own = {mark for mark, flag in zip("biur", flags, strict=True) if flag}
        found += [(own, char) for char in run.text.replace(" ", "")]
    return found


@given(st.lists(WORDS, min_size=1, max_size=6))
def test_each_book_keeps_each_words_emphasis(words):
    text = " ".join(f"{''.join(marks)}@{word}".lstrip("@") for marks, word in words)
    pages = [page_of(1, ("paragraph", text), language="zgh")]
    expected = [(marks, char) for marks, word in words for char in word]
    assert marks_in_html(tree_of(pages)) == expected
    assert marks_in_html(member(written("epub", pages), "book/text-1.xhtml").find("{*}body")) == expected
    assert marks_in_word(written("docx", pages)) == expected


def test_emphasis_follows_its_word_through_a_correction():
    page = page_of(1, ("paragraph", "yan b@amn d i@uyi"), language="zgh")
    page = replace(page, lines=(replace(page.lines[0], text="ha yan aman d uɣi"),))
    assert written("markdown", [page]).decode() == "ha yan **aman** d *uɣi*\n"


@pytest.mark.parametrize(
    ("read", "spelt"),
    [
        ("تھا۔۔ پھر ۔۔۔۔۔۔ اور......وہ … یہ ۔ ۔ ۔", "تھا… پھر… اور… وہ… یہ…"),
        ("آیا‘ بیٹھا' بولا‘اور گیا ‘ پھر", "آیا، بیٹھا، بولا، اور گیا، پھر"),
        ("کتاب ’بانگ درا‘ پڑھی‘ پھر 'گھر' آیا", "کتاب ’بانگ درا‘ پڑھی، پھر 'گھر' آیا"),
        ("وہ ‘گھر’ آیا", "وہ ‘گھر’ آیا"),
        ("’’کون ہے ؟‘‘ کہا : آؤ ، بیٹھو ۔", "’’کون ہے؟‘‘ کہا: آؤ، بیٹھو۔"),
        ("l'eau d’ici , ⴰⵎⴰⵏ ... ⴷ ?", "l'eau d’ici, ⴰⵎⴰⵏ… ⴷ?"),
        ("1..5 or .5 in ../a .com", "1..5 or .5 in ../a .com"),
    ],
)
def test_spelling(read, spelt):
    assert respelt(Text.of(read)).chars == spelt


@given(st.text("اب a1.۔…‘’',؟!", max_size=30))
def test_respelling_loses_no_letter_and_no_tag(read):
    text = respelt(Text.of(read))
    assert list(filter(str.isalnum, text.chars)) == list(filter(str.isalnum, read))
    assert len(text.tags) == len(text.chars)


def test_only_the_books_are_respelt(tmp_path):
    page = page_of(1, ("paragraph", "تھا ۔۔۔۔ پھر ۔"))
    saved = [page.save(tmp_path / name)[0].read_text("utf-8") for name in ("a.md", "a.txt", "a.paragraphs.txt")]
    assert saved == ["تھا… پھر۔\n", "تھا ۔۔۔۔ پھر ۔\n", "تھا ۔۔۔۔ پھر ۔\n"]
