import json
import re
from pathlib import Path

import pytest
from bidi import algorithm, get_display

from seqocr.core.modelfile import ModelFile
from seqocr.datasets.readers import count_backwards, label_turner
from seqocr.errors import DataError
from tests.support import URDU_LINES, assert_one_line, label_of

LABELS = [
    "سال 1947 میں ہمارے گاؤں کے پاس",
    "اُس نے (بڑے شوق سے) Windows 10 سیکھا",
    "کتاب",
    "۲۳۸",
]
STORED = {
    "every character": ("reversed", lambda text: text[::-1]),
    "as shown": ("visual", get_display),
    "as shown, with mirrored brackets": ("visual", algorithm.get_display),
}


@pytest.mark.parametrize("kind", STORED)
def test_backward_labels_are_noticed_and_turned_round(kind, caplog):
    order, store = STORED[kind]
    stored = list(map(store, LABELS))
    with pytest.raises(DataError, match=rf"set: 2 label\(s\) are stored backwards.*--label-order {order}"):
        label_turner(stored, "logical", "set")
    mixed = stored + 2 * LABELS
    assert list(map(label_turner(mixed, "logical", "set"), mixed)) == mixed and "stored backwards" in caplog.text
    assert list(map(label_turner(stored, order, "set"), stored)) == LABELS


@pytest.mark.parametrize("order", ["reversed", "visual"])
@pytest.mark.parametrize("unit", [".", ".[\u064b-\u0652]*"], ids=["marks before letters", "marks after letters"])
def test_vowel_marks_come_back_to_their_own_letters(order, unit):
    labels = ["مُحَمَّد نے کہا", "دردِ دل کے لیے", "یہ بَن میں ہے"]
    stored = ["".join(re.findall(unit, label)[::-1]) for label in labels]
    assert list(map(label_turner(stored, order, "set"), stored)) == labels


@pytest.mark.parametrize("labels", [LABELS, ["ⴰⵣⵓⵍ ⴼⵍⵍⴰⵡⵏ", "12"]])
def test_a_dataset_that_reads_forwards_is_never_turned(labels, caplog):
    assert list(map(label_turner(labels, "reversed", "set"), labels)) == labels
    assert "already read forwards" in caplog.text


def test_a_few_slips_of_spacing_are_no_backward_dataset():
    assert count_backwards(["وہ می ںرہا", *LABELS * 10]) == 0


def test_presentation_forms_stored_backwards_are_noticed():
    assert count_backwards(["\ufbaf\ufba8 \ufb9f\ufbff\ufee3"]) == 1


@pytest.fixture
def backwards(lines):
    for image in lines.glob("*.png"):
        image.with_suffix(".gt.txt").write_text(label_of(image)[::-1], "utf-8")
    return lines


def test_check_and_eval_name_the_option_and_take_it(cli, backwards):
    assert "--label-order reversed" in cli("check", backwards).out
    assert json.loads(cli("check", backwards, "--label-order", "reversed", "--json").out)["backwards"] == 0
    assert_one_line(cli("eval", backwards, "-m", "urdu"), backwards, "--label-order reversed")
    turned = cli("eval", backwards, "-m", "urdu", "--label-order", "reversed")
    assert turned == cli("eval", URDU_LINES, "-m", "urdu")


def test_training_names_the_option_and_takes_it(cli, backwards, tiny_config, tmp_path):
    def trained(data, name, *option):
        outcome = cli("train", data, "--config", tiny_config(steps=2), "-o", tmp_path / name, *option)
        return ModelFile.open(Path(outcome.out.strip())).members["weights.safetensors"]

    assert_one_line(cli("train", backwards, "-o", tmp_path / "a"), backwards, "--label-order reversed")
    assert trained(backwards, "b", "--label-order", "reversed") == trained(URDU_LINES, "c")
