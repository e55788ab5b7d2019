import ntpath
import os

import pytest
from hypothesis import given
from hypothesis import strategies as st

from seqocr.errors import ConfigError
from seqocr.jobs.plan import output_stems, parse_pages, parse_shard


@given(st.lists(st.tuples(st.integers(1, 60), st.integers(0, 9)), min_size=1))
def test_page_ranges(ranges):
    text = ",".join(f"{first} - {first + more}" if more else str(first) for first, more in ranges)
    assert parse_pages(text) == [n for n in range(99) if any(first <= n <= first + more for first, more in ranges)]


def test_page_ranges_as_an_urdu_keyboard_types_them():
    assert parse_pages("۱،۴–۶") == [1, 4, 5, 6]


@pytest.mark.parametrize(
    "text", ["", "0", "1 2", "3-1", "1-0", "-2", "1,,2", "²", "a\nb", "9" * 5000, "1-" + "9" * 5000]
)
def test_bad_ranges_and_shards_get_one_line(text):
    for parse, given_text in ((parse_pages, text), (parse_shard, f"{text}/")):
        with pytest.raises(ConfigError) as error:
            parse(given_text)
        assert "\n" not in str(error.value)


def test_inputs_on_several_drives(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(os, "path", ntpath)
        stems = output_stems([r"C:\scans\a.png", r"D:\scans\a.png", r"\\nas\books\a.png"])
    assert stems == [r"C\scans\a", r"D\scans\a", r"nas_books\a"]
