"""Listed words, languages, calibration and frames, with the shipped models."""

import itertools
import json

import numpy as np
import pytest

import seqocr
from seqocr.core.text.corpus import read_terms
from tests.support import ROOT, TIFINAGH_LINES, URDU_LINES, assert_one_line, label_of


@pytest.mark.parametrize(
    ("content", "encoding"),
    [
        ("سلیم\nنسیم بانو\n", "utf-8"),
        ("# نام\r\n سلیم \r\n\r\nنسیم\u00a0بانو", "utf-16"),
        ('"سلیم",12\n"نسیم بانو";3', "utf-8-sig"),
        ("\u200fسلیم، نسیم بانو، سلیم", "utf-8"),
    ],
)
def test_a_list_is_taken_as_people_save_it(tmp_path, content, encoding):
    (tmp_path / "names.txt").write_bytes(content.encode(encoding))
    assert read_terms(tmp_path / "names.txt") == ["سلیم", "نسیم بانو"]


@pytest.mark.parametrize(("name", "words"), [("empty.txt", "holds no words"), ("names.xlsx", "plain text")])
def test_a_list_that_is_none_is_refused(cli, tmp_path, name, words):
    (tmp_path / name).touch()
    assert_one_line(cli("read", URDU_LINES / "year.png", "--words", tmp_path / name), name, words)


def test_a_listed_word_wins_over_the_reading_that_it_was_second_to(urdu):
    lines = (line for line in urdu.read(ROOT / "data/book/book.pdf", pages=[1], alternatives=2).lines)
    line = max(
        (one for one in lines if one.alternatives[1:] and letters_differ(one)),
        key=lambda one: one.alternatives[1].confidence,
    )
    [wanted] = set(line.alternatives[1].text.split()) - set(line.text.split())
    assert wanted in seqocr.load("urdu", words=[wanted]).read(ROOT / "data/book/book.pdf", pages=[1]).text.split()


def letters_differ(line):
    new = set(line.alternatives[1].text.split()) - set(line.text.split())
    return len(new) == 1 and all(len(word) > 3 and word.isalpha() and word not in letters_of(line) for word in new)


def letters_of(line):
    return ["".join(filter(str.isalpha, word)) for word in line.text.split()]


@pytest.mark.parametrize(
    ("options", "tags"),
    [((), ["ur", "zgh"]), (("--language", "ar"), ["ar", "zgh"]), (("--language", "shi"), ["ur", "shi"])],
)
def test_each_line_has_its_language_unless_one_is_named(cli, options, tags):
    out = cli("read", URDU_LINES / "library.png", TIFINAGH_LINES / "water.png", "-f", "jsonl", "-j", 1, *options).out
    assert [json.loads(record)["lines"][0]["language"] for record in out.splitlines()] == tags


def test_a_language_that_is_not_ours_is_warned_of(cli):
    assert "Persian" in cli("read", URDU_LINES / "library.png", "--language", "fa").err


def test_no_reading_has_the_confidence_of_a_checked_line(cli):
    records = map(json.loads, cli("read", TIFINAGH_LINES, "-f", "jsonl", "-j", 1).out.splitlines())
    assert all(0.9 < line["confidence"] < 1 and not line["checked"] for record in records for line in record["lines"])


def test_frames_can_be_decoded_by_their_alphabet():
    frames = seqocr.load("tifinagh").log_probabilities(TIFINAGH_LINES / "water.png")
    assert np.exp(frames.log_probabilities).sum(axis=1) == pytest.approx(1, abs=1e-3)
    path = itertools.groupby(frames.log_probabilities.argmax(axis=1))
    assert "".join(frames.alphabet[label] for label, _ in path) == label_of(TIFINAGH_LINES / "water.png")
