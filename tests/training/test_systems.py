import csv
import json

import numpy as np
import pytest
from PIL import Image

from seqocr.core.modelfile import ModelFile
from seqocr.recognition.features.windows import STATISTIC_NAMES
from seqocr.training.lines import compare
from seqocr.training.lines.export import load_network
from tests.support import TIFINAGH_LINES, TINY, URDU_LINES, assert_one_line

SMALL = {**TINY["network"], "cells": [2, 3, 4]}
PAIRS = [
    (kind, encoder) for kind in ("pixels", "window", "window-overlap", "zoning") for encoder in ("blstm", "mdlstm")
]


@pytest.mark.parametrize(("kind", "encoder"), [*PAIRS, ("baseline", "blstm")])
def test_every_pair_trains_resumes_fine_tunes_and_reads(kind, encoder, cli, tiny_config, tmp_path):
    """Each export is also compared with torch at four widths, and fails the command if it differs."""
    first, tuned = tmp_path / "first", tmp_path / "tuned"
    system = ["--input", kind, "--encoder", encoder, "--config", tiny_config(network=SMALL)]
    assert cli("train", URDU_LINES, *system, "--epochs", 1, "-o", first).status == 0
    assert cli("train", "--resume", "--epochs", 2, "-o", first).status == 0
    assert cli("train", TIFINAGH_LINES, "--from", first, *system, "--epochs", 1, "-o", tuned).status == 0
    network, spec = load_network(ModelFile.open(tuned / "best.seqocr"))
    assert (spec.image.input, spec.network.encoder, spec.direction) == (kind, encoder, "ltr")
    assert kind == "pixels" or network.standardise.mean.any()
    assert [ModelFile.open(run / "best.seqocr").manifest["training"]["steps"] for run in (first, tuned)] == [4, 1]
    assert json.loads(cli("eval", TIFINAGH_LINES, "-m", tuned, "--json").out)["lines"] == 4


def test_a_window_too_wide_names_the_remedy(cli, tmp_path):
    (tmp_path / "c.yaml").write_text("image: {stretch: 0.6}")
    outcome = cli(
        "train", URDU_LINES, "--input", "window", "--window", 10, "--config", tmp_path / "c.yaml", "-o", tmp_path
    )
    assert_one_line(outcome, "too few frames", "narrower --window")


def test_features_are_saved_with_names_and_drawn(cli, tmp_path):
    for name in ("f.csv", "f.npy"):
        assert cli("features", URDU_LINES / "year.png", "-o", tmp_path / name).status == 0
    table, array = np.genfromtxt(tmp_path / "f.csv", delimiter=",", names=True), np.load(tmp_path / "f.npy")
    assert table.dtype.names == array.dtype.names == STATISTIC_NAMES
    assert np.allclose(table["density"], array["foreground"] / (40 * 2)) and table["density"].any()
    assert Image.open(tmp_path / "f.csv.png").width > 1000


def test_compare_goes_on_after_a_break(cli, lines, tiny_config, tmp_path, monkeypatch):
    out = tmp_path / "out"
    command = ["compare", lines, "--val", URDU_LINES, "--test", URDU_LINES, "--config", tiny_config(network=SMALL)]
    command += ["--system", "zoning+blstm", "--system", "pixels+mdlstm", "-o", out]
    trained, real = [], compare.train_lines

    def interrupted_once(request):
        trained.append(request.source)
        if len(trained) == 2:
            raise KeyboardInterrupt
        return real(request)

    monkeypatch.setattr(compare, "train_lines", interrupted_once)
    assert cli(*command, "--epochs", 2).status != 0
    outcome = cli(*command, "--epochs", 2)
    assert trained == ["zoning+blstm", "pixels+mdlstm", "pixels+mdlstm"]
    assert "also in the training data" in outcome.err and len(outcome.out.splitlines()) == 3
    rows = {row["system"]: row for row in csv.DictReader((out / "comparison.csv").read_text().splitlines())}
    alone = json.loads(cli("eval", URDU_LINES, "-m", out / "zoning+blstm", "--json").out)
    assert float(rows["zoning+blstm"]["cer"]) == pytest.approx(alone["cer"])
    page = (out / "comparison.html").read_text("utf-8")
    assert "<svg" in page and 'src="http' not in page and "2 epochs" in page
    assert_one_line(cli(*command, "--epochs", 3), "other settings")
    (lines / "year.gt.txt").write_text("درست", "utf-8")
    assert_one_line(cli(*command, "--epochs", 2), out, "since changed")


def test_compare_adds_seeds_to_a_finished_study(cli, tiny_config, tmp_path):
    out = tmp_path / "out"
    command = ["compare", URDU_LINES, "--test", URDU_LINES, "--config", tiny_config(steps=1), "-o", out]
    command += ["--system", "zoning+blstm", "--system", "pixels+blstm", "--seed", 4]
    cli(*command)
    outcome = cli(*command, "--seeds", 2)
    assert outcome.err.count("finished earlier") == 2 and "± SD" in outcome.out
    rows = {row["system"]: row for row in csv.DictReader((out / "comparison.csv").read_text().splitlines())}
    runs = [out / "zoning+blstm", out / "zoning+blstm-seed-5"]
    first, second = (json.loads(cli("eval", URDU_LINES, "-m", run, "--json").out)["cer"] for run in runs)
    assert first != second and len(rows) == 2
    assert float(rows["zoning+blstm"]["cer"]) == pytest.approx((first + second) / 2)
    assert float(rows["zoning+blstm"]["cer_deviation"]) == pytest.approx(abs(first - second) / 2**0.5)
    assert "2 seeds and 1 steps" in (out / "comparison.html").read_text("utf-8")
