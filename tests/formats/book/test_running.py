"""Running heads, page numbers and watermarks leave a book's text only on the word of other pages."""

import random
import re
from collections import Counter
from dataclasses import replace

from hypothesis import given
from hypothesis import strategies as st

from tests.formats.book.pages import (
    FULL,
    PARAGRAPH,
    book_of,
    page_labels,
    page_of,
    remarks,
    settled,
    texts,
    tree_of,
    written,
)

HEAD = ("header", "گاؤں کی یادیں")


def others(pages):
    """The texts of all but the long paragraphs."""
    return [text for text in texts(tree_of(pages), "*") if FULL not in text]


def numbered(read):
    return book_of(*([PARAGRAPH, ("foot",), *[("page-number", text)] * bool(text)] for text in read))


def test_what_no_other_page_bears_out_stays_in_the_book():
    body = ("paragraph", FULL, "ختم۔")
    pages = [
        page_of(1, ("paragraph", "بسم اللہ"), ("heading", "گاؤں کی یادیں"), body, ("page-number", "سلیم احمد")),
        *(page_of(n, HEAD, ("paragraph", "اور"), body, ("page-number", str(n))) for n in (2, 3)),
        page_of(4, ("paragraph", "اور"), ("header", "دوسرا باب"), body),
    ]
    tree = tree_of(pages)
    assert texts(tree, "h1|h2") == ["گاؤں کی یادیں", "دوسرا باب"]
    assert [text for text in texts(tree, "p") if FULL not in text] == ["بسم اللہ", "سلیم احمد", "اور", "اور", "اور"]


def test_a_title_in_the_place_of_the_running_head_stays():
    assert others(book_of(*[[HEAD, PARAGRAPH]] * 3, [("header", "دوسرا باب"), PARAGRAPH], [HEAD, PARAGRAPH])) == [
        "دوسرا باب"
    ]


def test_a_dictionarys_guide_words_leave_although_none_is_repeated():
    assert not others(book_of(*([("header", word), PARAGRAPH] for word in ("آبشار", "بادل", "تتلی", "چراغ"))))


def test_a_heading_that_stands_over_every_poem_stays():
    assert others(book_of(*[[("heading", "^غزل"), PARAGRAPH]] * 5)) == ["غزل"] * 5


def test_a_head_that_the_layout_model_joined_to_the_text_leaves():
    pages = book_of([HEAD, PARAGRAPH], [("paragraph", HEAD[1], *PARAGRAPH[1:])], [HEAD, PARAGRAPH])
    assert "یادیں" not in written("markdown", pages).decode()


def test_a_watermark_leaves_from_any_kind_and_place():
    stamp = "^www.urdubooks.com"
    pages = book_of(*([PARAGRAPH, (kind, stamp), PARAGRAPH] for kind in ("paragraph", "plainheading", "footnote")))
    assert not others(pages)
    assert remarks(pages) == [("watermark", number, stamp[1:]) for number in (1, 2, 3)]
    assert others(pages[:1]) == [stamp[1:]]


def test_a_persons_choice_needs_no_other_page_and_yields_to_none():
    page = page_of(1, ("header", "یادیں"), ("paragraph", "ختم۔"))
    assert [others([one]) for one in (page, settled(page))] == [["یادیں", "ختم۔"], ["ختم۔"]]
    first, second, third = book_of([HEAD, PARAGRAPH], [("paragraph", HEAD[1]), PARAGRAPH], [HEAD, PARAGRAPH])
    assert [others([first, one, third]) for one in (second, settled(second))] == [[], [HEAD[1]]]


def test_page_numbers_that_are_misread_or_missing_follow_from_their_neighbours():
    read = ["۸۴۷", "۴۸", "۴۹", "", "۵ ۱", "۲", "۵۳", "۱", "۲"]
    assert page_labels(numbered(read)) == ["۴۷", "۴۸", "۴۹", "۵۰", "۵۱", "۵۲", "۵۳", "۱", "۲"]


def test_a_digit_that_is_always_misread_makes_no_sequence():
    read = [str(number).replace("6", "2") for number in range(55, 75)]
    assert page_labels(numbered(read)) == [str(number) for number in range(55, 75)]


def test_page_numbers_are_right_although_most_are_misread_and_a_leaf_is_missing():
    for seed in range(5):
        rng = random.Random(seed)
        true = [str(number) for number in (*range(91, 103), *range(105, 117))]
        slips = (lambda text: text + "0", lambda text: "0" + text, lambda text: "", lambda text: text[:-1], str, str)
        read = [text if text in ("102", "105") else rng.choice(slips)(text) for text in true]
        pages = numbered(read)
        assert (page_labels(pages), others(pages)) == (true, [])


def test_notes_that_count_with_the_pages_are_no_page_numbers():
    pages = book_of(*([PARAGRAPH, ("foot",), ("footnote", f"{number}۔ ایضاً، ص 12")] for number in range(1, 6)))
    assert written("markdown", pages).decode().count("ایضاً") == 5


KINDS = ["header", "footer", "page-number", "heading", "headline", "paragraph", "list-item", "footnote", "caption"]
KINDS += ["marginalia", "verse", "table", "figure"]
WORDS = ["اااااا", "بببببب", "پپپپپپ", "ددددددددد", "wwwwww", "000", "47", "48"]
LINES = st.tuples(st.sampled_from(["", ">", "^", "<"]), st.sampled_from([*WORDS, " ".join(WORDS[:3] * 2)])).map("".join)
REGIONS = st.tuples(st.sampled_from(KINDS), LINES) | st.tuples(st.sampled_from(KINDS), LINES, LINES)


@given(st.lists(st.tuples(st.lists(REGIONS, max_size=6), st.booleans()), min_size=1, max_size=5))
def test_every_word_is_in_the_book_or_in_the_remarks(layout):
    pages = [page_of(number, *own) for number, (own, _) in enumerate(layout, 1)]
    pages = [settled(page) if is_settled else page for page, (_, is_settled) in zip(pages, layout, strict=True)]
    apart = " ".join(text for kind, _, text in remarks(pages) if kind != "unmarked-note")
    book = re.sub(r"base64,.*|\[\^\d+\]", "", written("markdown", pages).decode())
    found = Counter(re.findall("|".join(WORDS), f"{book} {apart}"))
    read = Counter(word for page in pages for word in page.text.split())
    if any(region[0] in ("footnote", "footer") for own, _ in layout for region in own):  # a note's mark is renumbered
        found, read = ({word: count for word, count in counts.items() if word.isalpha()} for counts in (found, read))
    assert found == read


def test_a_number_that_a_person_checked_holds_against_its_sequence():
    pages = numbered(["11", "12", "130", "14"])
    checked = replace(pages[2], lines=tuple(replace(line, checked=True) for line in pages[2].lines))
    assert [page_labels([*pages[:2], own, pages[3]])[2] for own in (settled(pages[2]), checked)] == ["13", "130"]
