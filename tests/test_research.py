"""What researchers call: training and scoring from Python, a teacher, and a network outside seqocr."""

import json
import shutil

import editdistance
import numpy as np
import onnx
import onnxruntime
import pytest
import torch
from PIL import Image

import seqocr
from seqocr.core.modelfile import WEIGHTS, ModelFile
from tests.support import FIXTURES, TIFINAGH_LINES, TINY, URDU_LINES, assert_one_line, label_of


def test_python_trains_the_model_that_the_command_does(cli, tiny_config, tmp_path):
    cli("train", TIFINAGH_LINES, "--config", tiny_config(), "--steps", 3, "--seed", 5, "-o", tmp_path / "command")
    model = seqocr.train(TIFINAGH_LINES, tmp_path / "python", config=tiny_config(epochs=9), steps=3, seed=5)
    assert ModelFile.open(model).members[WEIGHTS] == ModelFile.open(tmp_path / "command/best.seqocr").members[WEIGHTS]
    with pytest.raises(seqocr.ConfigError, match="`steps`"):
        seqocr.train(TIFINAGH_LINES, tmp_path / "other", stepps=3)


def test_models_of_one_language_are_scored_side_by_side_with_each_lines_errors(cli, tmp_path):
    rivals = ["tifinagh", "tifinagh-hand"]
    command = ["eval", TIFINAGH_LINES, "-j", 1, *(f"-m{name}" for name in rivals)]
    summary = json.loads(cli(*command, "--json", "--details", tmp_path / "lines.jsonl").out)
    rows = list(map(json.loads, (tmp_path / "lines.jsonl").read_text("utf-8").splitlines()))
    assert seqocr.evaluate(TIFINAGH_LINES, rivals) == {**summary, "details": rows}
    for name, compared in zip(rivals, summary["compared"], strict=True):
        own = [row for row in rows if row["model"] == name]
        assert [row["text"] for row in own] == [seqocr.load(name).read(row["image"], layout="line").text for row in own]
        assert [row["errors"] for row in own] == [editdistance.eval(row["label"], row["text"]) for row in own]
        assert compared["cer"] == sum(row["errors"] for row in own) / sum(len(row["label"]) for row in own)
    assert all(bool(row["differences"]) == bool(row["errors"]) for row in rows) and any(row["errors"] for row in rows)
    assert cli(*command).out.splitlines()[1].split() == rivals
    assert "compared" not in seqocr.evaluate(TIFINAGH_LINES, ["urdu", "tifinagh"])


@pytest.mark.parametrize("kind", ["pixels+blstm", "window+blstm", "pixels+mdlstm"])
def test_an_exported_graph_is_standard_and_takes_any_batch(kind, cli, tmp_path):
    image, encoder = kind.split("+")
    shape = {
        "image": {"height": 24, "input": image},
        "network": {**TINY["network"], "encoder": encoder, "cells": [4, 6]},
    }
    model = seqocr.train(URDU_LINES, tmp_path, **TINY | shape, steps=2, card={"terms": "Mine."})
    assert cli("export", model, "-o", tmp_path / "m.onnx").status == 0
    assert_one_line(cli("export", model, "-o", tmp_path / "m.onnx"), "m.onnx", "--overwrite")
    graph = onnx.load(tmp_path / "m.onnx")
    onnx.checker.check_model(graph)
    metadata = {entry.key: entry.value for entry in graph.metadata_props}
    assert {node.domain for node in graph.graph.node} == {""}
    assert (json.loads(metadata["preprocessing"])["height"], metadata["terms"]) == (24, "Mine.")

    reader, paths = seqocr.load(model), sorted(URDU_LINES.glob("*.png"))[:5]
    inputs = list(map(reader.network_input, paths))
    widest = max(one.shape[1] for one in inputs)
    lines = np.stack([np.pad(one, ((0, 0), (0, widest - one.shape[1]))) for one in inputs])
    frames = np.array([one.shape[1] // int(metadata["columns_per_frame"]) for one in inputs])
    [found] = onnxruntime.InferenceSession(tmp_path / "m.onnx").run(None, {"lines": lines, "frames": frames})
    expected = seqocr.load_network(model)(torch.from_numpy(lines), torch.from_numpy(frames)).detach().numpy()
    assert np.allclose(found, expected, atol=1e-3)
    for path, own, count in zip(paths, found, frames, strict=True):
        alone = reader.log_probabilities(path)
        assert list(alone.alphabet) == json.loads(metadata["alphabet"]) and len(alone.log_probabilities) == count
        assert np.allclose(own[: count // 2], alone.log_probabilities[: count // 2], atol=0.02)


def test_a_student_learns_what_its_teacher_reads_and_takes_its_terms(tmp_path):
    unlabelled = shutil.copytree(TIFINAGH_LINES, tmp_path / "lines", ignore=shutil.ignore_patterns("*.txt"))
    Image.new("L", (200, 40), 255).save(unlabelled / "blank.png")
    settings = TINY | {"teacher": "tifinagh", "unlabelled": unlabelled, "card": {"terms": "Mine."}, "augment": 0}
    student = seqocr.train(output=tmp_path / "run", **settings, learning_rate=0.015, steps=250)
    images = list(TIFINAGH_LINES.glob("*.png"))
    assert [seqocr.load(student).read(image, layout="line").text for image in images] == list(map(label_of, images))
    later = seqocr.train(
        TIFINAGH_LINES, tmp_path / "later", base=student, **TINY, steps=1, never_worse=False, card={"terms": "Yours."}
    )
    for model, own in ((student, "Mine."), (later, "Yours.")):
        terms = ModelFile.open(model).manifest["card"]["terms"]
        assert terms.startswith(own) and terms.count("CC BY-SA 4.0") == 1
    assert ModelFile.open(student).manifest["training"]["training_lines"] == len(images)


def test_a_teachers_lines_are_listed_for_resuming_and_never_replace_a_label(tmp_path, monkeypatch):
    settings = TINY | {"teacher": FIXTURES / "format-1", "unlabelled": TIFINAGH_LINES}
    model = seqocr.train(TIFINAGH_LINES, tmp_path, **settings, steps=1)
    monkeypatch.setattr("seqocr.training.lines.distilling.Reader", None)
    seqocr.train(output=tmp_path, resume=True, steps=2)
    manifest = ModelFile.open(model).manifest
    assert manifest["training"]["training_lines"] == 4 and str(FIXTURES) not in json.dumps(manifest)
    with pytest.raises(seqocr.ConfigError, match="give both"):
        seqocr.train(TIFINAGH_LINES, tmp_path / "other", teacher="tifinagh")
