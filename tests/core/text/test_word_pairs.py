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
