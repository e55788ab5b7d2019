import random
from collections import Counter
from itertools import pairwise

import pytest

from seqocr.core.text.corpus import read_word_pairs, text_of_pairs
from seqocr.errors import DataError


@pytest.mark.parametrize("seed", range(10))
def test_the_text_has_exactly_the_counted_pairs(seed):
    counts = Counter(pairwise(random.Random(seed).choices("abcdefg", k=40 * (seed + 1))))
    lines = text_of_pairs([(*pair, count) for pair, count in counts.items()], {})
    assert Counter(pair for line in lines for pair in pairwise(line.split())) == counts


def test_a_heading_is_skipped_and_a_bad_row_is_named(tmp_path):
    path = tmp_path / "pairs.tsv"
    path.write_text("first\tsecond\tcount\r\nیہ\tکتاب\t3\r\n\r\n", "utf-16")
    assert read_word_pairs(path, None) == [("یہ", "کتاب", 3)]
    path.write_text('"یہ";"کتاب";"3"', "utf-8")
    assert read_word_pairs(path, None) == [("یہ", "کتاب", 3)]
    path.write_text("یہ\tکتاب\t3\nیہ\t4\n", "utf-8")
    with pytest.raises(DataError, match="line 2"):
        read_word_pairs(path, None)


@pytest.mark.parametrize("first", ["یہ\t4", "یہ\tکتاب", "یہ\tکتاب\t3.5", "یہ,نئی,کتاب,3", "یہ\tکتاب\t3x"])
def test_a_bad_first_row_is_no_heading(first, tmp_path):
    (path := tmp_path / "pairs.tsv").write_text(f"\n{first}\nیہ\tکتاب\t3\n", "utf-8")
    with pytest.raises(DataError, match="line 2 is not"):
        read_word_pairs(path, None)


def test_only_one_row_is_a_heading_and_it_is_named(tmp_path, caplog):
    (path := tmp_path / "pairs.csv").write_text("Word 1,Word 2,Total count\nیہ,کتاب,3\n", "utf-8")
    assert read_word_pairs(path, None) == [("یہ", "کتاب", 3)] and "line 1 is taken for a heading" in caplog.text
    path.write_text("first,second,count\nیہ,کتاب,تین\nیہ,کتاب,3\n", "utf-8")
    with pytest.raises(DataError, match="line 2 is not"):
        read_word_pairs(path, None)
