"""Paragraphs, line breaks, scene breaks, headings and articles, as a whole book shows them."""

from dataclasses import replace

import pytest

from seqocr.transcript import LeftOut
from tests.formats.book.pages import FULL, PARAGRAPH, book_of, page_of, remarks, settled, texts, tree_of

OPEN = ("paragraph", ">" + FULL[5:], FULL, FULL)
REST = ("paragraph", FULL, "ختم۔")


def tags(pages):
    return " ".join(element.tag for element in tree_of(pages))


def test_a_paragraph_runs_on_over_a_table_a_picture_and_a_caption():
    floats = [("table", "نام|شہر", "سلیم|لاہور"), ("figure",), ("caption", "ندی")]
    tree = tree_of(book_of([OPEN], [*floats, REST]))
    assert [element.tag for element in tree] == ["p", "table", "p", "p"]
    assert texts(tree, "p")[0].split() == ["کتاب"] * 39 + ["ختم۔"]


@pytest.mark.parametrize(
    ("end", "start", "count"),
    [("وہ اپنے دوستوں کے", "ساتھ گھر آیا۔", 1), ("وہ گھر جا چکا تھا", "اگلے دن صبح ہوئی۔", 2)],
)
def test_the_words_decide_whether_a_short_last_line_ends_its_paragraph(end, start, count):
    assert len(tree_of(book_of([("paragraph", FULL, FULL, end)], [("paragraph", start)]))) == count


def test_a_page_that_ends_with_a_sentence_goes_on_where_the_book_indents_and_the_next_does_not():
    first = [PARAGRAPH, PARAGRAPH, PARAGRAPH, ("paragraph", ">" + FULL[5:], FULL[:-1] + "۔")]
    assert [len(tree_of(book_of(first, [following]))) for following in (REST, PARAGRAPH)] == [4, 5]


def test_an_entry_that_hangs_goes_on_where_the_next_page_is_indented():
    entry, open_entry = ("list-item", FULL, ">ختم۔"), ("list-item", FULL, ">" + FULL[5:-1] + "۔")
    pages = [book_of([entry, entry, entry, open_entry], [top, entry]) for top in (("list-item", ">باقی۔"), entry)]
    assert [len(tree_of(own).xpath("//li")) for own in pages] == [5, 6]


def test_a_false_break_within_a_sentence_is_mended_unless_a_person_made_it():
    page = page_of(1, PARAGRAPH, PARAGRAPH, OPEN, REST)
    assert [len(tree_of([one])) for one in (page, settled(page))] == [3, 4]


def test_lines_of_dialogue_in_one_region_are_parted_unless_a_person_joined_them():
    page = page_of(1, PARAGRAPH, ("paragraph", ">کون ہے؟", ">میں ہوں۔"))
    assert [tags([one]) for one in (page, settled(page))] == ["p p p", "p p"]


def test_the_lines_of_an_address_and_of_entries_are_kept_and_those_of_prose_are_not():
    address = ("paragraph", "سلیم احمد", "مکان نمبر چار", "لاہور")
    assert [len(one.findall("br")) for one in tree_of(book_of([PARAGRAPH, address, PARAGRAPH]))] == [0, 2, 0]
    entries = [("list-item", f"• {word} / Eau", f">{word} – ⵡⴰⵎⴰⵏ", ">aman") for word in ("ⴰⵎⴰⵏ", "ⴰⵖⵔⵓⵎ ⵏ ⵜⵎⵥⵉⵏ")]
    assert [len(one.findall(".//br")) for one in tree_of([page_of(1, *entries, language="zgh")]).iter("li")] == [2, 2]


@pytest.mark.parametrize(
    "between", [("paragraph", "^* * *"), ("page-number", "^٨٨٨"), ("heading", "^0...0"), ("table", "^☆ⵖⵖ"), ("gap",)]
)
def test_an_ornament_or_a_blank_line_parts_two_scenes(between):
    pages = book_of([PARAGRAPH] * 4, [PARAGRAPH] * 4, [PARAGRAPH, between, PARAGRAPH])
    assert tags(pages) == "p " * 9 + "hr p"
    assert [text for *_, text in remarks(pages)] == [text[1:] for text in between[1:] if "*" not in text]


def test_an_ornament_that_the_reading_left_out_parts_two_scenes_but_no_sentence():
    def with_ornament(page, top):
        return replace(page, left_out=(LeftOut(1, (700, top, 900, top + 50), "pattern", "000"),))

    assert tags([with_ornament(page_of(1, PARAGRAPH, ("gap",), PARAGRAPH), 585)]) == "p hr p"
    assert tags([page_of(1, OPEN), with_ornament(page_of(2, ("gap",), REST), 300)]) == "p"


def test_a_sections_number_is_no_ornament_and_even_spacing_parts_no_scenes():
    assert "۲۲" in texts(tree_of(book_of([PARAGRAPH, ("heading", "^۲۲"), PARAGRAPH])), "*")
    assert "hr" not in tags(book_of(*[[PARAGRAPH, ("gap",)] * 3] * 4))


@pytest.mark.parametrize("text", [">”کون ہے؟“", "سو گیا۔", "وہ جا چکا تھا", "ایک بات"])
def test_a_line_of_the_text_is_no_heading_unless_a_person_says_so(text):
    page = page_of(1, PARAGRAPH, ("plainheading", text), PARAGRAPH)
    assert [tags([one]) for one in (page, settled(page))] == ["p p p", "p h1 p"]


def test_like_headings_have_one_level_and_one_that_was_missed_joins_them():
    def chapter(title):
        return [("headline", title), PARAGRAPH, ("gap",), ("subheading", "^ایک بات"), PARAGRAPH]

    pages = book_of(chapter("^پہلا باب"), chapter("^سفر"), [PARAGRAPH, ("gap",), ("subheading", "^آخر"), PARAGRAPH])
    missed = tuple(replace(region, kind="paragraph") for region in pages[2].regions)
    assert tags([*pages[:2], replace(pages[2], regions=missed)]) == "h1 p h2 p h1 p h2 p p h2 p"


def test_a_couplet_that_the_layout_model_parted_is_one():
    couplet = [("verse", "^دل ناداں تجھے ہوا کیا ہے"), ("paragraph", "^آخر اس درد کی دوا کیا ہے")]
    assert [len(one.findall("br")) for one in tree_of(book_of([PARAGRAPH, *couplet, PARAGRAPH]))] == [0, 1, 0]


@pytest.mark.parametrize(
    ("text", "kept"),
    [
        ("قیمت 2 روپے تھی۔", "قیمت 2 روپے تھی۔[1]"),
        ("قیمت تھی۔ 2", "قیمت تھی۔[1]"),
        ("قیمت r@2 تھی۔ 2 روپے", "قیمت[1] تھی۔ 2 روپے"),
        ("قیمت r@7 تھی۔", "قیمت[1] تھی۔"),
    ],
)
def test_a_notes_mark_is_raised_or_stands_outside_the_sentence(text, kept):
    assert texts(tree_of([page_of(1, ("paragraph", text), ("footnote", "2 حاشیہ۔"))]), "p") == [kept]


def test_entries_that_the_layout_model_ran_together_are_parted_at_their_headwords():
    line = "b@کتاب " + FULL[5:-1] + "۔"
    assert [len(tree_of(book_of([("paragraph", own, own, own)]))) for own in (line, line[2:])] == [3, 1]


def test_a_title_that_stands_low_on_its_page_opens_a_chapter_however_small_it_measures():
    sunk = [("gap",), ("gap",), ("gap",), ("plainheading", "^سایہ"), PARAGRAPH]
    pages = book_of([("headline", "^پہلا باب"), PARAGRAPH], [PARAGRAPH], [PARAGRAPH, OPEN], sunk)
    assert texts(tree_of(pages), "h1") == ["پہلا باب", "سایہ"]


def test_a_signature_alone_on_its_page_is_not_the_rest_of_a_paragraph():
    pages = book_of(
        [PARAGRAPH, PARAGRAPH, PARAGRAPH, ("paragraph", ">" + FULL[5:], FULL[:-1] + "۔")], [("paragraph", "<سلیم احمد")]
    )
    assert texts(tree_of(pages), "p")[-1] == "سلیم احمد"


def test_a_decoration_on_every_page_parts_no_scenes():
    pages = book_of(*[[("header", "^☆☆☆"), PARAGRAPH]] * 4)
    patterns = (LeftOut(1, (700, 660, 900, 710), "pattern"),)
    assert (
        tags(
            [
                replace(page, left_out=tuple(replace(one, page=page.pages[0].number) for one in patterns))
                for page in pages
            ]
        )
        == "p p p p"
    )


def test_entries_that_hang_are_parted_where_a_line_after_a_stop_does_not():
    entry = [FULL, ">" + FULL[5:-1] + "۔"]
    assert len(tree_of(book_of([("paragraph", *entry * 4)]))) == 4
