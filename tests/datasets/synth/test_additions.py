"""Drawn typefaces, signs, lone numbers and justified lines."""

import re

import numpy as np
from scipy import ndimage

from seqocr.datasets.synth.lines import SyntheticLines
from seqocr.datasets.synth.settings import SynthSettings
from tests.support import DEJAVU


def rendered(tmp_path, text, count, **settings):
    (tmp_path / "text.txt").write_text(f"{text}\n" * 50, "utf-8")
    chosen = SynthSettings(text=[tmp_path / "text.txt"], extras=0, styles=["clean"], longest=20, **settings)
    lines = SyntheticLines(chosen, [0])
    return [lines[number] for number in range(count)]


def test_a_drawn_letter_has_its_parts_in_every_face(tmp_path):
    for grey, label in rendered(tmp_path, "ⵙ ⵙ ⵙ ⵙ", 12, drawn_faces=12):
        assert ndimage.label(grey < 128, np.ones((3, 3)))[1] == 2 * label.count("ⵙ")  # a ring, and its dot


def test_lone_numbers_have_no_words(tmp_path):
    labels = [label for _, label in rendered(tmp_path, "ⴰⵣⵓⵍ ⴼⵍⵍⴰⵡⵏ", 30, fonts=[DEJAVU], numbers=1)]
    assert all(re.search(r"\d", label) and "ⴰⵣⵓⵍ" not in label for label in labels)


def test_signs_come_only_when_asked_for(tmp_path):
    def signed(share):
        lines = rendered(tmp_path, "ⴰⵣⵓⵍ ⴼⵍⵍⴰⵡⵏ", 30, fonts=[DEJAVU], signs=share)
        return sum(bool(re.search("[^ⴰ-ⵯ ]", label)) for _, label in lines)

    assert signed(0) == 0 and signed(1) > 20


def test_justified_lines_are_wider_for_their_text(tmp_path):
    def width(share):
        lines = rendered(tmp_path, "ⴰⵣⵓⵍ ⴷ ⴰⵎⴰⵏ ⵏ ⵢⴰⵏ", 20, fonts=[DEJAVU], justified=share)
        return np.median([grey.shape[1] / len(grey) / len(label) for grey, label in lines])

    assert width(1) > 1.1 * width(0)
