import json
import shutil
import zipfile

import numpy as np
import pytest
from PIL import Image, ImageOps

import seqocr
from seqocr.core.problems import Problems
from seqocr.datasets.augment import Augmenter
from seqocr.datasets.characters import load_characters
from seqocr.recognition.characters.classifiers import NAMED
from seqocr.training.chars.compare import CharacterComparison, make_folds
from tests.support import FIXTURES, assert_one_line, printed

CLASSES = {"yab": "ⴱ", "yaz": "ⵣ", "yagw": "ⴳⵯ", "yag": "ⴳ"}
SMALL = "{trees: 20, workers: 0, precision: 32, network: {size: 16, channels: [8, 16]}}"


@pytest.fixture(scope="module")
def letters(tmp_path_factory):
    """AMHCD's layout, with a manifest and a small config beside it."""
    root, rows = tmp_path_factory.mktemp("letters"), ["image,text,group"]
    for folder, text in CLASSES.items():
        (root / "classes" / folder).mkdir(parents=True)
        for number in range(12):
            image = printed(text, 30 + 2 * number).rotate(number - 6, Image.Resampling.BILINEAR, fillcolor=255)
            image.save(root / "classes" / folder / f"{number}.png")
            rows.append(f"classes/{folder}/{number}.png,{text},{number % 3}")
    (root / "all.csv").write_text("\n".join(rows), "utf-8")
    (root / "small.yaml").write_text(SMALL)
    return root


@pytest.mark.parametrize("system", ["cnn", *NAMED, "zoning+hu/nearest,cnn,grid/svm-all"])
def test_every_system_trains_saves_and_predicts(system, cli, letters, tmp_path):
    options = ["--system", system, "--config", letters / "small.yaml", "--epochs", 30, "-o", tmp_path]
    assert cli("chars", "train", letters / "classes", *options).out.strip() == str(tmp_path / "best.seqocr")
    model = seqocr.load(tmp_path)
    assert [model.classify(printed(text, 41)).text for text in CLASSES.values()] == list(CLASSES.values())
    assert {name.rpartition(".")[2] for name in zipfile.ZipFile(tmp_path / "best.seqocr").namelist()} <= {
        "json",
        "npz",
        "onnx",
        "safetensors",
    }


def test_a_torchvision_backbone(cli, letters, tmp_path):
    command = ["chars", "train", letters / "all.csv", "--config", letters / "small.yaml", "--epochs", 1]
    assert cli(*command, "--backbone", "shufflenet_v2_x0_5", "-o", tmp_path / "run").status == 0
    assert len(seqocr.load(tmp_path / "run").classify(printed("ⴱ"), top=9).alternatives) == 4
    assert_one_line(cli(*command, "--backbone", "nonet", "-o", tmp_path / "other"), "nonet", "torchvision")


@pytest.mark.parametrize("name", ["cnn", "classical.seqocr", "gaussian.seqocr"])
def test_character_models_of_format_1_still_predict(name):
    model = seqocr.load(FIXTURES / "format-1-characters" / name)
    assert [model.classify(printed(text)).text for text in CLASSES.values()] == list(CLASSES.values())


def test_a_cnn_of_format_1_resumes_and_is_fine_tuned_with_a_new_class(cli, letters, tmp_path):
    run = shutil.copytree(FIXTURES / "format-1-characters" / "cnn", tmp_path / "run")
    assert "epoch 31" in cli("chars", "train", letters / "classes", "-o", run, "--resume", "--epochs", 31).err
    data = shutil.copytree(letters / "classes", tmp_path / "data")
    (data / "yam").mkdir()
    for size in range(30, 42):
        printed("ⵎ", size).save(data / "yam" / f"{size}.png")
    options = ["--from", run, "--config", letters / "small.yaml", "--epochs", 60, "-o", tmp_path / "tuned"]
    assert cli("chars", "train", data, *options).status == 0
    assert [seqocr.load(tmp_path / "tuned").classify(printed(text)).text for text in "ⵎⵣ"] == ["ⵎ", "ⵣ"]


def test_predict_prints_a_record_for_each_good_image(cli, letters, tmp_path):
    good, blank, broken = f"{letters}/./classes/yagw/3.png", tmp_path / "blank.png", tmp_path / "broken.png"
    Image.new("L", (40, 40), 230).save(blank)
    broken.write_bytes(b"")
    outcome = cli("chars", "predict", good, broken, blank, "-m", "tifinagh-chars", "-f", "jsonl", "--top", 2)
    first, second = map(json.loads, outcome.out.splitlines())
    assert (first["source"], first["text"], len(first["alternatives"])) == (good, "ⴳⵯ", 2)
    assert first["confidence"] == first["alternatives"][0]["confidence"] > first["alternatives"][1]["confidence"]
    assert second["text"] == "" and "blank.png: the image is blank" in outcome.err
    assert outcome.status == 1 and "error: " + str(broken) in outcome.err


def test_models_vote_and_the_report_keeps_text_as_text(cli, letters, tmp_path):
    manifest = tmp_path / "odd.csv"
    manifest.write_text(f"image,text\n{letters}/classes/yab/0.png,ⴱ\n{letters}/classes/yaz/0.png,<b>", "utf-8")
    models = ["-m", "tifinagh-chars", "-m", FIXTURES / "format-1-characters" / "cnn", "-m", "urdu-chars"]
    outcome = cli("chars", "eval", manifest, *models, "--json", "--report", tmp_path / "report.html")
    assert json.loads(outcome.out)["accuracy"] == 0.5 and "lacks 1 class" in outcome.err
    report = (tmp_path / "report.html").read_text("utf-8")
    assert "&lt;b&gt;" in report and "<b>" not in report and "<svg" in report and "data:image" in report


def test_compare_does_not_train_on_a_copy_of_a_test_image(cli, letters, tmp_path):
    data = shutil.copytree(letters / "classes", tmp_path / "data")
    (data / "x").mkdir()
    for copy in range(5):  # a class that only its copies could teach
        printed("x").save(data / "x" / f"copy{copy}.png")
    outcome = cli("chars", "compare", data, "--folds", 3, "--system", "grid/nearest", "--system", "hu/mlp", "--json")
    rows = json.loads(outcome.out)
    assert [(row["system"], row["samples"], len(row["fold_accuracies"])) for row in rows] == [
        ("grid/nearest", 53, 3),
        ("hu/mlp", 53, 3),
    ]
    assert "5 image(s)" in outcome.err and all(row["accuracy"] <= 48 / 53 for row in rows)


def test_folds_are_stratified_or_keep_writers_apart(letters):
    data = load_characters([letters / "all.csv"], Problems(), None, 1)
    for _, test in make_folds(data, CharacterComparison(folds=4)):
        assert sorted(data.take(test).texts) == sorted([*CLASSES.values()] * 3)
    for fold in make_folds(data, CharacterComparison(folds=3, by_group=True)):
        train, test = ({sample.group for sample in data.take(part).samples} for part in fold)
        assert len(test) == 1 and train.isdisjoint(test)


def test_mistakes_get_one_line(cli, letters, tmp_path):
    data, image = letters / "classes", letters / "classes" / "yab" / "0.png"
    assert_one_line(cli("chars", "predict", image, "-m", "urdu"), "line model", "seqocr read")
    assert_one_line(cli("train", data, "--from", "urdu-chars", "-o", tmp_path / "a"), "character model")
    assert_one_line(cli("chars", "train", data, "--system", "hue/mlp", "-o", tmp_path / "b"), "'hue'", "hu,")
    assert_one_line(cli("chars", "compare", data, "--by-group"), "`group` column")
    assert_one_line(cli("chars", "compare", data, "--folds", 20), "--folds")
    with pytest.raises(seqocr.ModelError, match="line model"):
        seqocr.load("urdu").classify(image)
    shutil.copytree(data / "yab", tmp_path / "one" / "yab")
    command = ["chars", "train", tmp_path / "one", "--system", "grid/nearest", "-o", tmp_path / "c"]
    assert_one_line(cli(*command), "only the class ⴱ")
    (tmp_path / "one" / "yaz").mkdir()
    shutil.copy(data / "yaz" / "0.png", tmp_path / "one" / "yaz")
    assert "only one sample" in cli(*command).err


def lit_unevenly(image):
    pixels = np.asarray(ImageOps.expand(image, 60, 255)) * 0.5 + 40
    noise = np.random.default_rng(0).normal(0, 5, pixels.shape)
    return (pixels + np.linspace(-30, 60, pixels.shape[1]) + noise).astype(np.uint8)


@pytest.mark.parametrize(
    "change",
    [
        lambda image: image,
        ImageOps.invert,
        lit_unevenly,
        lambda image: image.reduce(3),
        lambda image: image.resize((12 * image.width, 12 * image.height), Image.Resampling.BICUBIC),
        lambda image: ImageOps.expand(image, (900, 30, 200, 500), 255),
        lambda image: image.crop(ImageOps.invert(image).getbbox()),
    ],
)
@pytest.mark.parametrize(("name", "texts"), [("tifinagh-chars", [*"ⴱⴷⵎⵡⵣⵥⵓ", "ⴽⵯ"]), ("urdu-chars", "بجسکگ")])
def test_shipped_models_read_letters_as_users_bring_them(name, texts, change):
    model = seqocr.load(name)
    assert [model.classify(change(printed(text, 60))).text for text in texts] == list(texts)


def test_noise_is_blank():
    noise = np.random.default_rng(0).normal(200, 12, (64, 64)).astype(np.uint8)
    assert seqocr.load("tifinagh-chars").classify(noise).alternatives == ()


def test_augmentation_never_flips_or_turns_far():
    upright = np.zeros((32, 32), np.uint8)
    upright[5:27, 14:18] = upright[5:9, 14:27] = 255  # Γ
    for image in Augmenter(characters=True).each([upright] * 100, seed=0):
        rows, columns = np.nonzero(image > image.max() / 2)
        head, foot = columns[rows < rows.mean()], columns[rows >= rows.mean()]
        assert np.ptp(head) > np.ptp(foot) and head.max() > foot.max()
