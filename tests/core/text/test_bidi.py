import pytest
from bidi import get_display
from hypothesis import given, settings
from hypothesis import strategies as st

from seqocr.core.text.bidi import dominant_direction, to_frame_order, to_logical_order, visual_runs

WORDS = ["سال", "میں", "لا", "abc", "Z", "12", "۱۹۴۷", "٤٥", "3.5", "7%", "ⴰⵣ", "(کل)", "(x)", "ہے،", "10:30", "-"]
DIRECTIONS = st.sampled_from(["rtl", "ltr"])
UNMIRRORED = str.maketrans("()[]", "||//")


@settings(max_examples=600)
@given(st.text("ابپabⴰ12۱۲٤٥ .,:/-+%$()[]،۔", min_size=1, max_size=14).map(str.strip), DIRECTIONS)
def test_frame_order_is_the_display_order_of_another_library(text, direction):
    frames, order = to_frame_order(text, direction)
    visual = frames[::-1] if direction == "rtl" else frames
    # That library does not mirror brackets.
    assert visual.translate(UNMIRRORED) == get_display(text, base_dir=direction[0].upper()).translate(UNMIRRORED)
    assert "".join(text[i] for i in order).translate(UNMIRRORED) == frames.translate(UNMIRRORED)


@settings(max_examples=400)
@given(st.lists(st.sampled_from(WORDS), min_size=1, max_size=3))
def test_logical_order_displays_as_what_was_seen(words):
    frames, _ = to_frame_order("وہ " + " ".join(words) + " تھا", "rtl")
    logical, order = to_logical_order(frames, "rtl")
    assert to_frame_order(logical, "rtl")[0] == frames
    assert sorted(order) == list(range(len(frames)))


@pytest.mark.parametrize(
    ("logical", "frames"),
    [
        ("سال ۱۹۴۷ میں", "سال ۷۴۹۱ میں"),
        ("سال 1947 میں", "سال 7491 میں"),
        ("سال ١٩٤٧ میں", "سال ٧٤٩١ میں"),
        ("238", "832"),
        ("Data کا نام Star", "ataD کا نام ratS"),
        ("یہ Windows 10 ہے", "یہ 01 swodniW ہے"),
        ("مورخہ 14-8-1947 کو", "مورخہ 41-8-7491 کو"),
        ("استاد (مرحوم) «لا» 5", "استاد (مرحوم) «لا» 5"),
        ("یہ f(x) ہے", "یہ (x)f ہے"),
        ("اُس نے 12 لیے", "اُس نے 21 لیے"),
        ("بے\u200cکار 12", "بے\u200cکار 21"),
    ],
)
def test_urdu_lines_both_ways(logical, frames):
    assert to_frame_order(logical, "rtl")[0] == frames
    assert to_logical_order(frames, "rtl")[0] == logical


def test_a_mark_follows_its_letter_in_a_run_against_the_line():
    assert to_frame_order("ⴰ اُس", "ltr")[0] == "ⴰ ساُ"
    assert to_logical_order("ⴰ ساُ", "ltr")[0] == "ⴰ اُس"


def test_direction_follows_most_letters():
    assert dominant_direction(["Data کا مطلب معلومات", "12"]) == "rtl"
    assert dominant_direction(["ⴰⵣⵓⵍ 12"]) == "ltr"


def test_runs_for_a_shaper_go_left_to_right():
    assert visual_runs("سال 1947 میں", "rtl") == [(" میں", "rtl"), ("1947", "ltr"), ("سال ", "rtl")]
