"""`data/prepare.py`, on small copies of the forms in which the sets are published."""

import runpy

import pytest
from PIL import Image

from seqocr.core.problems import Problems
from seqocr.datasets.characters import read_characters
from seqocr.datasets.readers import read_dataset
from tests.support import ROOT

STEPS = runpy.run_path(ROOT / "data" / "prepare.py")["STEPS"]


def prepared(name, files, folder):
    """A file is a text, or a picture of this size."""
    for path, content in files.items():
        (path := folder / "source" / path).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(content, "utf-8") if isinstance(content, str) else Image.new("RGB", content).save(path)
    STEPS[name](folder / "source", folder / name)
    return folder / name


def texts(path):
    return [sample.text for sample in read_dataset([path], Problems())]


def test_utrset_is_split_by_book(tmp_path):
    files = {
        "R/train/gt.txt": "images/001_001_0.jpg\tایک\nimages/045_002_1.jpg دو تین\n",
        "R/train/images/001_001_0.jpg": (400, 160),
        "R/train/images/045_002_1.jpg": (400, 160),
        "R/test/gt.txt": "images/005_001_0.jpg\tچار\n",
        "R/test/images/005_001_0.jpg": (400, 160),
    }
    folder = prepared("urdu-lines", files, tmp_path)
    assert [texts(folder / split) for split in ("train", "val", "test")] == [["ایک"], ["دو تین"], ["چار"]]
    assert Image.open(folder / "train/001/001_001_0.jpg").size == (200, 80)


def test_handwriting_keeps_its_lists(tmp_path):
    splits = {"train": "ایک", "val": "دو", "test": "تین"}
    files = {f"{split}.txt": f"Dataset/images/{split}.jpg\t{text}\n" for split, text in splits.items()}
    folder = prepared("urdu-hand", files | {f"Dataset/images/{split}.jpg": (90, 20) for split in splits}, tmp_path)
    assert {split: texts(folder / split)[0] for split in splits} == splits


def test_every_eighth_newspaper_block_is_taken(tmp_path):
    files = {"test-gt/7.txt": "سات", "test-gt/8 .txt": "آٹھ", "low/7.png": (9, 9), "low/8.png": (9, 9)}
    folder = prepared("urdu-news", files | {"high/8.png": (36, 36)}, tmp_path)
    assert texts(folder) == ["آٹھ"] and Image.open(folder / "8.png").size == (9, 9)


def test_letters_get_their_classes_and_lose_their_duplicates(tmp_path):
    files = {"A/ya/ya_1.jpeg": (64, 64), "A/ya/ya_2.jpeg": (64, 64), "A/yab/yab_1.jpeg": (60, 64)}
    assert texts(prepared("tifinagh-chars", files, tmp_path / "a") / "all.csv") == ["ⴰ", "ⴱ"]
    files = {"English/Hnd/Img/Sample011/img011-003.png": (99, 99), "English/Img/GoodImg/Bmp/Sample062/a.png": (9, 9)}
    folder = prepared("chars74k", files, tmp_path / "b")
    samples = read_characters([folder / "hand.csv", folder / "scene.csv"], Problems())
    assert [(sample.text, sample.group or "") for sample in samples] == [("A", "003"), ("z", "")]


def test_a_folder_of_another_form_is_refused(tmp_path):
    with pytest.raises(SystemExit, match="train/gt"):
        prepared("urdu-lines", {"a.txt": ""}, tmp_path)
