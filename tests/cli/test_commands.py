import json
import math
import runpy
import shutil
from html.parser import HTMLParser

import pytest
from PIL import Image

import seqocr
from seqocr.core.modelfile import ModelFile, locate, shipped_names
from seqocr.core.settings import read_yaml, validated
from seqocr.evaluation.tuning import lightest_good_weight
from seqocr.recognition.decoding.kernel import NO_CONTEXT, follow
from seqocr.recognition.decoding.ngrams import LanguageModel
from seqocr.training.config import CharacterConfig, TrainConfig
from seqocr.training.finder import FinderConfig
from seqocr.training.folder import stage_settings
from seqocr.training.layout import LayoutConfig
from seqocr.training.router import RouterConfig
from tests.support import FIXTURES, ROOT, TIFINAGH_LINES, URDU_LINES, assert_one_line


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data


@pytest.fixture
def one_line(urdu, tmp_path):
    """A dataset of one line, whose label is made from what the model reads."""

    def make(change, name="line"):
        shutil.copy(URDU_LINES / "library.png", tmp_path / f"{name}.png")
        label = change(urdu.read(tmp_path / f"{name}.png").text)
        (tmp_path / f"{name}.gt.txt").write_text(label, "utf-8")
        return label

    return make


def test_characters_that_the_model_lacks_are_errors(cli, one_line, tmp_path):
    label = one_line(lambda text: text + "ⴰⴱ")
    scores = json.loads(cli("eval", tmp_path, "-m", "urdu", "--json").out)
    assert (scores["cer"], scores["line_accuracy"], scores["folded"]) == (2 / len(label), 0, False)


def test_folding_is_always_named(cli, one_line, tmp_path):
    one_line(lambda text: text.replace("ک", "ك"))
    plain, folded = (cli("eval", tmp_path, "-m", "urdu", *option).out.splitlines()[1] for option in ([], ["--fold"]))
    assert "fold" not in plain and not plain.endswith(" 0.00%")
    assert "folded" in folded and folded.endswith(" 0.00%")


def test_the_report_keeps_text_as_text(cli, one_line, tmp_path):
    one_line(lambda text: f"{text} <script>&amp;", name="a&b'")
    assert cli("eval", tmp_path, "-m", "urdu", "--report", tmp_path / "r.html").status == 0
    page = Page(tmp_path / "r.html")
    assert "<script>&amp;" in page.text and "a&b'.png" in page.text
    assert "script" not in dict(page.tags) and "del" in dict(page.tags)
    assert ("div", {"dir": "rtl"}) in page.tags
    assert dict(page.tags)["img"]["src"].startswith("data:image/")


def test_no_report_replaces_what_it_is_made_from(cli, lines):
    listing, image = lines / "gt.txt", lines / "year.png"
    listing.write_text("year.png\tسال", "utf-8")
    before = listing.read_bytes(), image.read_bytes()
    for command in (
        ["eval", listing, "--details", listing],
        ["chars", "eval", listing, "-m", "urdu-chars", "--report", listing],
        ["check", lines, "--augmented", image],
        ["features", image, "--picture", image],
    ):
        assert_one_line(cli(*command), command[-1], "also an input")
    assert (listing.read_bytes(), image.read_bytes()) == before


def test_the_searchs_settings_may_have_exponents(cli, tmp_path):
    command = ["lm", URDU_LINES, "-m", "urdu", "-o", tmp_path / "m.seqocr", "--weights", tmp_path / "search.yaml"]
    (tmp_path / "search.yaml").write_text("cutoff: 2e-4\nwidth: 5")
    assert cli(*command).status == 0
    decoding = ModelFile.open(tmp_path / "m.seqocr").manifest["decoding"]
    assert (decoding["cutoff"], decoding["width"]) == (0.0002, 5)
    (tmp_path / "search.yaml").write_text("cutoff: low")
    assert_one_line(cli(*command), "search.yaml", "no number")


def test_check_finds_what_is_wrong(cli, lines, tmp_path):
    shutil.copy(lines / "morning.png", lines / "again.png")
    (lines / "again.gt.txt").write_text("\u200fصبح ہوتے ہي", "utf-8")
    (lines / "year.png").write_bytes(b"")
    (lines / "brackets.gt.txt").unlink()
    (lines / "page-number.gt.txt").write_text("۲۳۸" * 30, "utf-8")
    found = json.loads(cli("check", lines, "--json", "--augmented", tmp_path / "sheet.png").out)
    assert (found["samples"], found["direction"], found["look_alikes"]) == (6, "rtl", [["ي", "ی"]])
    assert found["skipped"] == {"without a label": 1, "with an unreadable image": 1, "with a label too long": 1}
    assert found["normalised"] == {"direction marks or other invisible characters": 1}
    assert found["duplicates"] == [[str(lines / "again.png"), str(lines / "morning.png")]]
    assert Image.open(tmp_path / "sheet.png").height > 1000
    assert cli("check", lines).out.count("brackets.png") == 1


def test_check_ranks_a_planted_label_error_first(cli, lines):
    (lines / "year.gt.txt").write_text("یہ کتاب سال ۷۴۹۱ میں چھپی تھی", "utf-8")
    (suspect,) = json.loads(cli("check", lines, "-m", "urdu", "--json", "--top", 1).out)["suspects"]
    assert suspect["image"] == str(lines / "year.png") and "۱۹۴۷" in suspect["reading"]


def test_a_language_model_is_stored_and_default_only_if_it_helps(cli, tmp_path):
    run = shutil.copytree(FIXTURES / "format-1", tmp_path / "run")
    outcome = cli("lm", TIFINAGH_LINES, "-m", run, "--val", TIFINAGH_LINES, "-j", 1)
    assert "0.00% greedy" in outcome.err and seqocr.load(run).decoder == "greedy"
    assert "not tuned" in cli("lm", TIFINAGH_LINES, "-m", run, "-o", tmp_path / "copy.seqocr").err
    assert seqocr.load(tmp_path / "copy.seqocr").decoder == "beam"


def test_a_resumed_run_keeps_the_language_model_that_was_added(cli, tmp_path):
    run = shutil.copytree(FIXTURES / "format-2", tmp_path / "run")
    before = ModelFile.open(run / "best.seqocr").members
    assert cli("lm", TIFINAGH_LINES, "-m", run, "--public", "--order", 2).status == 0
    added = ModelFile.open(run / "best.seqocr").members["language.npz"]
    options = "--val", TIFINAGH_LINES, "--config", run / "config.yaml", "--steps", 252, "-o", run, "--resume"
    assert cli("train", TIFINAGH_LINES, *options).status == 0
    model = ModelFile.open(run / "best.seqocr")
    assert model.manifest["training"]["steps"] == 252 and seqocr.load(run).decoder == "beam"
    assert model.members["language.npz"] == added != before.get("language.npz")


def test_a_new_language_model_stays_mixed_with_the_shipped_one(cli, tmp_path):
    def decoding(*options):
        assert cli("lm", URDU_LINES, "-m", "urdu", "-o", tmp_path / "m.seqocr", "--public", *options).status == 0
        return ModelFile.open(tmp_path / "m.seqocr").manifest["decoding"]

    shipped, own = ModelFile.open(locate("urdu")).manifest["decoding"], decoding()
    assert all(own[key] == shipped[key] for key in ("general", "weight", "calibration")) and "val_cer_beam" not in own
    assert "general" not in decoding("--mix-with", "none")


@pytest.mark.parametrize("other", [FIXTURES / "format-2/best.seqocr", URDU_LINES / "year.gt.txt"])
def test_a_copy_with_a_language_model_replaces_no_other_file(other, cli, tmp_path):
    path = shutil.copy(other, tmp_path / "other")
    assert_one_line(cli("lm", URDU_LINES, "-m", "urdu", "-o", path), path, "is there already")
    assert path.read_bytes() == other.read_bytes()


def test_validation_lines_that_are_in_the_text_do_not_tune(cli, tmp_path):
    labels = [path.read_text("utf-8").strip() for path in sorted(URDU_LINES.glob("*.gt.txt"))]
    (tmp_path / "text.txt").write_text(max(labels, key=len) + "\n", "utf-8")
    outcome = cli("lm", tmp_path / "text.txt", "-m", "urdu", "-o", tmp_path / "m.seqocr", "--val", URDU_LINES, "-j", 1)
    assert outcome.status == 0 and "left out 1 validation" in outcome.err


@pytest.mark.parametrize(
    ("errors", "weight"), [((1200, 1009, 1000), 0.5), ((1200, 1011, 1000), 0.75), ((0, 0, 0), 0.2)]
)
def test_a_lighter_language_model_wins_a_near_tie(errors, weight):
    assert lightest_good_weight(dict(zip([(0.2, 0.5), (0.5, 1.2), (0.75, 1.8)], errors, strict=True))) == weight


def test_a_language_model_can_expect_old_spellings_and_addresses(cli, tmp_path):
    def model_of(*options):
        assert cli("lm", tmp_path / "text.txt", "-m", "urdu", "-o", tmp_path / "m.seqocr", *options).status == 0
        stored = ModelFile.open(tmp_path / "m.seqocr")
        return LanguageModel.from_bytes(stored.members["language.npz"]), stored.manifest["decoding"]

    def odds(model, text):
        context = NO_CONTEXT
        for char in text:
            probability, context = follow(model.trie, context, model.symbol(char))
        return math.log(probability)

    (tmp_path / "text.txt").write_text("images/1.png\tوہ شہر میں رہتے ہیں نا\n" * 3000, "utf-8")
    plain, decoding = model_of("--public")
    wider, _ = model_of("--public", "--extras", "--also-spelt", "ں=ن")
    assert odds(plain, "شہر مین") < -5 and odds(wider, "شہر مین") == pytest.approx(math.log(1 / 7), abs=0.3)
    assert not plain.symbol("@") and not plain.symbol("/") and wider.symbol("@")
    assert decoding["letter_bonus"]["ش"] - decoding["letter_bonus"]["ہ"] == pytest.approx(0.4 * math.log(4), abs=0.02)
    assert_one_line(cli("lm", tmp_path / "text.txt", "-m", "urdu", "-o", tmp_path / "m", "--also-spelt", "ں"), "USUAL=")


def test_language_model_mistakes(cli, tmp_path):
    assert_one_line(cli("lm", TIFINAGH_LINES, "-m", "urdu", "-o", tmp_path / "m"), TIFINAGH_LINES, "alphabet")
    assert_one_line(cli("lm", URDU_LINES, "-m", "urdu"), "shipped", "-o")


def test_models_states_the_terms(cli):
    terms = {row["name"]: row["terms"] for row in json.loads(cli("models", "--json").out)}
    assert "non-commercial" in terms["urdu"] and "commercial use is allowed" in terms["urdu-open"]
    assert terms["urdu"] in cli("models").out


def test_the_shared_language_model_has_a_card_and_the_recipe_that_made_it(cli):
    recipe = runpy.run_path(ROOT / "recipes" / "urdu-text.py")
    manifest = json.loads(cli("models", "urdu-text", "--json").out)
    assert (manifest["card"], manifest["order"]) == (recipe["CARD"], recipe["ORDER"])
    assert cli("models", "urdu-text").out.startswith("# urdu-text\n")


@pytest.mark.parametrize("name", sorted(set(shipped_names()) - {"urdu-text"}))
def test_a_shipped_model_has_a_card_and_the_recipe_that_made_it(name, cli):
    others = {"finder": FinderConfig, "layout": LayoutConfig, "router": RouterConfig}
    kind = CharacterConfig if name.endswith("-chars") else others.get(name, TrainConfig)
    settings = read_yaml(ROOT / "recipes" / f"{name}.yaml")
    recipe = validated(kind, stage_settings(kind, settings, name)[-1] if "stages" in settings else settings, name)
    manifest = json.loads(cli("models", name, "--json").out)
    assert manifest["card"] == recipe.card.model_dump()
    record = manifest["training"]
    assert (record["config"]["seed"], record["config"]["batch_size"]) == (recipe.seed, recipe.batch_size)
    assert record["steps"] == recipe.steps if recipe.steps else record["config"]["epochs"] == recipe.epochs
    assert cli("models", name).out.startswith(f"# {name}\n")
