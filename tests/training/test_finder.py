import csv

import numpy as np
import pytest
import torch
import yaml

import seqocr
from seqocr.core.modelfile import GRAPH, ModelFile
from seqocr.core.runtime import Graph
from seqocr.datasets import windows
from seqocr.pages.finder import NetworkFinder
from seqocr.training.finder import load_finder_network
from tests.pages.compose import PATHS, composed, page_of
from tests.pages.fakes import SCRIPTS, found
from tests.support import DEJAVU, FIXTURES, TIFINAGH_LINES, assert_one_line

SMALL = {"window": 64, "batch_size": 4, "workers": 0, "device": "cpu", "precision": 32, "quantise": False}
TINY = {
    **SMALL,
    "channels": [4, 6, 6, 6, 6],
    "synth": {"writing": [{"text": str(TIFINAGH_LINES), "fonts": str(DEJAVU)}], "kinds": ["book"], "count": 6},
}


def config(folder, settings):
    (folder / "finder.yaml").write_text(yaml.safe_dump(settings))
    return folder / "finder.yaml"


def test_a_target_band_has_the_stated_size():
    targets = windows.target_maps([found(40, 200, 64, height=30, script="latin").shape], (256, 128), SCRIPTS)
    length, thickness = 160 + 2 * (0.2 - 0.1) * 30, 0.4 * 30
    assert 4 * targets[windows.BAND_TARGETS].sum(dtype=float) == pytest.approx(length * thickness, rel=0.03)
    assert targets[windows.HEIGHT_TARGET : windows.SCRIPT_TARGET + 1, 16, 30] == pytest.approx(
        [np.log(1.5), -1, 0, 2], abs=1e-3
    )


def test_the_bands_of_a_window_lie_on_its_ink():
    page = composed(PATHS, PATHS, pitch=100)
    small = windows.rescaled(windows.ShapedPage(page.picture, page.shapes), 0.5)
    [batch] = windows.WindowBatcher(SCRIPTS, 128, 1)([small], 1, 24, np.random.default_rng(0))
    grey = batch.inputs.mean(axis=3).reshape(24, 32, 4, 32, 4)
    busy, in_band = grey.std(axis=(2, 4)), batch.maps[:, windows.TURN_TARGET] >= 0
    assert busy[in_band].mean() > 3 * busy[~in_band].mean()


def test_training_on_composed_pages_learns_and_resumes(cli, tmp_path):
    command = ["finder", "train", "--config", config(tmp_path, TINY), "-o", tmp_path / "run"]
    assert cli(*command, "--steps", 6).status == 0
    assert cli(*command, "--steps", 60, "--resume").status == 0
    rows = list(csv.DictReader((tmp_path / "run" / "metrics.csv").open()))
    assert rows[-1]["step"] == "60" and float(rows[-1]["loss"]) < 0.9 * float(rows[0]["loss"])
    assert NetworkFinder(tmp_path / "run").maps(np.zeros((50, 333), np.uint8)).shape == (16, 13, 84)


def test_fine_tuning_on_pages_that_seqocr_wrote(cli, tmp_path):
    page_of(PATHS).save(tmp_path / "page.png")
    cli("read", tmp_path / "page.png", "-o", tmp_path / "page.page.xml")
    settings = config(tmp_path, {**SMALL, "quantise": True, "never_worse": False, "thresholds": {"band": 0.4}})
    command = ["finder", "train", tmp_path, "--from", "finder", "--config", settings, "--steps", 3]
    assert cli(*command, "-o", tmp_path / "run").status == 0
    assert ModelFile.open(tmp_path / "run" / "best.seqocr").manifest["spec"]["thresholds"]["band"] == 0.4
    assert len(seqocr.load([tmp_path / "run", "urdu"]).read(tmp_path / "page.png").lines) == len(PATHS)


def test_a_finder_of_format_1_opens_whole(cli, tmp_path):
    stored = FIXTURES / "format-1-finder" / "best.seqocr"
    network, _ = load_finder_network(ModelFile.open(stored))
    picture = np.random.default_rng(0).uniform(0, 255, (1, 3, 64, 96)).astype(np.float32)
    from_weights = network.eval()(torch.from_numpy(picture)).detach().numpy()
    assert np.allclose(from_weights, Graph(ModelFile.open(stored).members[GRAPH])(picture), atol=1e-2)
    assert np.isfinite(NetworkFinder(stored).maps(np.zeros((40, 40), np.uint8))).all()
    options = "--config", config(tmp_path, {**TINY, "never_worse": False}), "--from", stored, "--steps", 1
    assert cli("finder", "train", *options, "-o", tmp_path / "run").status == 0
    assert ModelFile.open(tmp_path / "run" / "best.seqocr").manifest["training"]["steps"] == 1


def test_bad_input(cli, tmp_path):
    assert_one_line(cli("finder", "train", TIFINAGH_LINES, "-o", tmp_path / "a"), "no usable page")
    assert_one_line(cli("finder", "train", "-o", tmp_path / "b"), "no training data")
    assert_one_line(cli("finder", "train", TIFINAGH_LINES, "--from", "urdu", "-o", tmp_path / "c"), "not a finder")
