from pathlib import Path

import numpy as np
import pytest

from seqocr.core.problems import Problems
from seqocr.datasets.joining import JoinedLines
from seqocr.datasets.lines import FileLines
from seqocr.datasets.readers import read_dataset
from seqocr.recognition.decoding.paths import decode_greedy
from seqocr.recognition.lines.recogniser import LineRecogniser
from tests.support import TIFINAGH_LINES, URDU_LINES, assert_one_line, cer


@pytest.mark.parametrize(
    ("folder", "aligner", "judge"), [(URDU_LINES, "urdu-open", "urdu"), (TIFINAGH_LINES, "tifinagh", "tifinagh")]
)
def test_a_joined_line_shows_what_its_label_says(folder, aligner, judge):
    reader = LineRecogniser(judge, "greedy")
    real = FileLines(read_dataset([Path(folder)], Problems()), reader.spec)
    joined = JoinedLines(real, LineRecogniser(aligner).path, [0])
    lines = [joined[index] for index in range(30)]
    readings = [reader.alphabet.decode(decode_greedy(reader.log_probs(line.pixels)).labels) for line in lines]
    assert cer("".join(line.text for line in lines).replace(" ", ""), "".join(readings).replace(" ", "")) < 0.05
    whole = [real[index].text for index in range(len(real))]
    assert sum(not any(text in line.text for text in whole) for line in lines) > 10
    assert np.array_equal(JoinedLines(real, LineRecogniser(aligner).path, [0])[7].pixels, lines[7].pixels)


def test_joining_needs_a_model_to_find_the_words(cli, tiny_config, tmp_path):
    config = tiny_config(joined=0.5, steps=2)
    assert_one_line(cli("train", URDU_LINES, "--config", config, "-o", tmp_path / "a"), "joined", "--from")
    cli("train", URDU_LINES, "--config", tiny_config(steps=1), "-o", tmp_path / "base")
    config = tiny_config(joined=0.5, steps=2, never_worse=False, workers=1)
    assert cli("train", URDU_LINES, "--config", config, "--from", tmp_path / "base", "-o", tmp_path / "b").status == 0
