import json
import shutil

import numpy as np
import onnx
import pytest
import torch

import seqocr
from seqocr.core.modelfile import LANGUAGE, ModelFile, locate
from seqocr.core.text.scripts import TIFINAGH, URDU
from seqocr.datasets.batching import collate
from seqocr.datasets.lines import Example
from seqocr.recognition.lines.recogniser import LineRecogniser
from seqocr.recognition.lines.spec import Architecture, LineSpec, Preprocessing
from seqocr.training.config import TrainConfig
from seqocr.training.export import export_onnx, quantise
from seqocr.training.hardware import Hardware, ThreadPool
from seqocr.training.lines import train
from seqocr.training.lines.data import replay_source
from seqocr.training.lines.export import load_network
from seqocr.training.lines.judging import Errors, judge_fine_tuning
from seqocr.training.lines.learner import ReplayingLearner
from seqocr.training.networks.recogniser import LineNetwork
from tests.support import FIXTURES, TIFINAGH_LINES, URDU_LINES, grey_of

OLD_RUN = FIXTURES / "format-1"


def spec_of(alphabet):
    return LineSpec(alphabet, "ltr", Preprocessing(16), Architecture(channels=(4,) * 4, hidden=4, dropout=0))


def test_a_model_that_got_worse_is_not_handed_back(cli, tmp_path):
    lines = shutil.copytree(TIFINAGH_LINES, tmp_path / "lines")
    for label in lines.glob("*.gt.txt"):
        label.write_text("ⴰⴰⴰⴰ", "utf-8")
    (tmp_path / "c.yaml").write_text("{workers: 0, batch_size: 4, learning_rate: 0.1, steps: 6}")
    command = ["train", lines, "--val", TIFINAGH_LINES, "--from", OLD_RUN, "--config", tmp_path / "c.yaml"]
    outcome = cli(*command, "-o", tmp_path / "run")
    assert outcome.status == 0 and "CER 0.00% before fine-tuning" in outcome.err and "is a copy of" in outcome.err
    copy, base = (ModelFile.open(folder / "best.seqocr") for folder in (tmp_path / "run", OLD_RUN))
    assert (copy.members, copy.manifest) == (base.members, {**base.manifest, "format_version": 2})

    (tmp_path / "c.yaml").write_text("never_worse: false")
    cli(*command, "-o", tmp_path / "run", "--resume")
    training = ModelFile.open(tmp_path / "run" / "best.seqocr").manifest["training"]
    assert training["val_cer"] > training["base_val_cer"] == 0


def tuned_on(cli, data, tmp_path, base=OLD_RUN, **settings):
    (tmp_path / "c.yaml").write_text(json.dumps({"workers": 0, "batch_size": 4, "quantise": False, **settings}))
    outcome = cli("train", data, "--from", base, "--config", tmp_path / "c.yaml", "-o", tmp_path / "run")
    assert outcome.status == 0
    return ModelFile.open(tmp_path / "run" / "best.seqocr"), outcome.err


@pytest.mark.slow
def test_with_few_lines_every_one_is_judged_by_a_model_that_never_saw_it(cli, tmp_path, monkeypatch):
    learnt, scored = [], []
    fit, errors_on = train._fit, train.errors_on
    monkeypatch.setattr(train, "_fit", lambda *given, **more: learnt.append(given[1].train) or fit(*given, **more))
    monkeypatch.setattr(train, "errors_on", lambda *given: scored.append(given[0]) or errors_on(*given))
    model, said = tuned_on(cli, URDU_LINES, tmp_path, "urdu-open", steps=2, val_share=0.25, learning_rate=1e-9)
    assert sorted(sample.image for part in scored for sample in part) == sorted(URDU_LINES.glob("*.png"))
    assert all(set(own).isdisjoint(others) for own, others in zip(learnt, scored, strict=True))
    assert "as it reads 8 lines" in said and LANGUAGE in model.members


def test_another_language_is_guarded_too_and_what_it_changes_is_said(cli, tmp_path):
    settings = {"val": str(URDU_LINES), "text": {"language": "fa"}, "learning_rate": 0.3, "steps": 3}
    model, said = tuned_on(cli, URDU_LINES, tmp_path, "urdu-open", **settings)
    assert model.members == ModelFile.open(locate("urdu-open")).members
    assert "the language is fa" in said and "is a copy of" in said


def test_a_worse_model_that_is_kept_is_warned_of(cli, tmp_path):
    _, said = tuned_on(cli, TIFINAGH_LINES, tmp_path, never_worse=False, learning_rate=0.3, steps=4)
    assert "reads worse than" in said


@pytest.mark.parametrize(
    ("with_model", "is_same_language", "is_kept"),
    [([1] * 9, False, True), ([2] + [1] * 8, False, False), ([2] + [1] * 8, True, True), ([2] * 9, True, False)],
)
def test_the_bases_language_model_stays_only_where_it_does_no_harm(with_model, is_same_language, is_kept, tmp_path):
    path = shutil.copy(OLD_RUN / "best.seqocr", tmp_path / "best.seqocr")
    errors = Errors(*map(np.array, ([10] * 9, [5] * 9, with_model, [1] * 9)))
    judge_fine_tuning(path, ModelFile.open(path), [errors], TrainConfig(), is_same_language)
    assert (LANGUAGE in ModelFile.open(path).members) == is_kept
    assert seqocr.load(path).read(TIFINAGH_LINES / "water.png").text


def test_an_added_layer_starts_silent_and_then_learns(cli, tmp_path):
    def scan(model):
        return np.exp(LineRecogniser(model, "greedy").scan(grey_of(TIFINAGH_LINES / "water.png"))[1])

    added = []
    for rate in (1e-9, 0.01):
        settings = {"workers": 0, "batch_size": 4, "steps": 3, "quantise": False, "never_worse": False, "replay": 0.3}
        (tmp_path / "c.yaml").write_text(json.dumps(settings | {"learning_rate": rate, "network": {"layers": 3}}))
        run = tmp_path / str(rate)
        assert cli("train", TIFINAGH_LINES, "--from", OLD_RUN, "--config", tmp_path / "c.yaml", "-o", run).status == 0
        layer = load_network(ModelFile.open(run / "best.seqocr"))[0].encoder.layers[2]
        added.append(layer(torch.ones(5, 1, layer.input_size))[0].abs().max().item())
    assert added[0] < 1e-6 < added[1]
    before = scan(OLD_RUN)
    assert scan(tmp_path / "1e-09")[:, : before.shape[1]] == pytest.approx(before, abs=0.02)


@pytest.mark.slow
def test_replayed_lines_keep_what_one_number_would_wipe_out(cli, lines, tmp_path):
    for path in lines.iterdir():
        if not path.name.startswith("page-number."):
            path.unlink()

    def probabilities(model):
        return np.exp(LineRecogniser(model, "greedy").scan(grey_of(URDU_LINES / "library.png"))[1])

    drifts = []
    for share in ({"replay": 0}, {}):
        run = tmp_path / f"run{len(drifts)}"
        settings = {**share, "quantise": False, "workers": 0, "batch_size": 4, "steps": 30}
        (tmp_path / "c.yaml").write_text(json.dumps(settings))
        cli("train", lines, "--from", "urdu-open", "--config", tmp_path / "c.yaml", "-o", run)
        drifts.append(np.abs(probabilities(run) - probabilities("urdu-open")).sum())
    assert 0 < drifts[1] < drifts[0] / 2


def test_a_replayed_line_costs_only_the_drift_from_the_base():
    spec = spec_of("ab")
    learner = ReplayingLearner(
        LineNetwork(spec), spec, TrainConfig(), Hardware("cpu", "32-true", torch.float32, ThreadPool(1), 0)
    )
    pixels = np.random.default_rng(0).integers(256, size=(16, 64), dtype=np.uint8)

    def loss(*kinds):
        batch = collate([Example(pixels, "ab", kind) for kind in kinds], spec)
        return learner.loss(learner.network, learner.on_device(batch)).item()

    assert loss("base model") == pytest.approx(0, abs=1e-6)
    learner.network.head.linear.bias.data[0] += 1
    assert loss("base model") > 0.01
    assert loss("label", "base model") == pytest.approx(loss("label") + loss("base model"))


@pytest.mark.parametrize("letters", ["".join(URDU.letters), "".join(TIFINAGH.letters), "абвгдежзиклмнопрстуфхцчшщыэюя"])
def test_lines_are_replayed_in_the_bases_script(letters):
    spec = spec_of(f" {letters}abcdefghijklmnopqrstuvwxyz")
    source, _ = replay_source(TrainConfig.model_validate({"from": "base"}), 40, spec, spec)
    text = "".join(source.renderer[index][1] for index in range(8))
    assert sum(char in letters for char in text) > len(text) / 3 and source[0].pixels.any()


@pytest.mark.parametrize(
    ("settings", "lines"),
    [({}, 5000), ({"synth": [{"text": "prose.txt"}]}, 40), ({"never_worse": False}, 40), ({"replay": 0}, 40)],
)
def test_long_runs_and_recipes_replay_nothing(settings, lines):
    spec = spec_of("ab")
    assert replay_source(TrainConfig.model_validate({"from": "base", **settings}), lines, spec, spec) is None


def test_the_bases_replacements_come_along(cli, tiny_config, tmp_path):
    cli(
        "train",
        URDU_LINES,
        "--config",
        tiny_config(steps=1, text={"replace": {"ا": "x", "ب": "y"}}),
        "-o",
        tmp_path / "base",
    )
    config = tiny_config(steps=1, never_worse=False, text={"replace": {"y": "ب"}})
    cli("train", URDU_LINES, "--from", tmp_path / "base", "--config", config, "-o", tmp_path / "tuned")
    spec = ModelFile.open(tmp_path / "tuned" / "best.seqocr").manifest["spec"]
    assert spec["replace"] == {"ا": "x", "y": "ب"} and "ا" not in spec["alphabet"]


@pytest.mark.parametrize(
    ("spoils", "int8_convolutions", "int8_lstms"),
    [
        (lambda convolutions, lstms: False, 4, 2),
        (lambda convolutions, lstms: lstms, 4, 0),
        (lambda convolutions, lstms: convolutions > 2, 2, 2),
        (lambda convolutions, lstms: convolutions, 0, 2),
        (lambda convolutions, lstms: convolutions or lstms, 0, 0),
    ],
)
def test_as_much_becomes_int8_as_the_error_allows(spoils, int8_convolutions, int8_lstms):
    def int8_layers(graph):
        nodes = onnx.load_from_string(graph).graph.node
        restored = {node.output[0] for node in nodes if node.op_type == "DequantizeLinear"}
        convolutions = sum(node.op_type == "Conv" and node.input[1] in restored for node in nodes)
        return convolutions, sum(node.op_type == "DynamicQuantizeLSTM" for node in nodes)

    examples = [np.random.default_rng(0).random((1, 16, 40), np.float32)]
    graph = export_onnx(LineNetwork(spec_of("ab")), examples, [2])
    chosen = quantise(graph, examples, lambda candidate: 0.002 * bool(spoils(*int8_layers(candidate))), 2)
    assert int8_layers(chosen) == (int8_convolutions, int8_lstms)
