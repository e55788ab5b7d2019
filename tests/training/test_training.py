import csv
import itertools
import json
import math
import os
import pickle
import re
import shutil
import signal
import subprocess
import sys
import time
from types import SimpleNamespace

import filelock
import numpy as np
import pytest
import torch
from PIL import Image, ImageDraw, ImageFont

import seqocr
from seqocr.core.modelfile import GRAPH, WEIGHTS, ModelFile
from seqocr.core.problems import Problems
from seqocr.core.runtime import Graph
from seqocr.datasets.lines import CachedLines, FileLines
from seqocr.errors import ConfigError
from seqocr.recognition.lines.spec import Architecture, LineSpec, Preprocessing
from seqocr.training.config import TrainConfig
from seqocr.training.lines.data import gather_lines, learn_spec
from seqocr.training.lines.export import load_network
from seqocr.training.lines.learner import LineLearner, merged_into_blank
from seqocr.training.networks.recogniser import LineNetwork
from seqocr.training.run import Run
from tests.support import DEJAVU, FIXTURES, ROOT, TIFINAGH_LINES, URDU_LINES, assert_one_line, label_of

OLD_RUN = FIXTURES / "format-1"


def weights(run):
    return ModelFile.open(run / "best.seqocr").members[WEIGHTS]


def history(run):
    return list(csv.DictReader((run / "metrics.csv").read_text().splitlines()))


def test_a_tiny_model_learns_right_to_left_lines_with_a_number(cli, tiny_config, lines, tmp_path):
    for path in lines.iterdir():
        if not path.name.startswith(("year.", "latin-first.", "page-number.")):
            path.unlink()
    config = tiny_config(augment=0, learning_rate=0.015, batch_size=3, epochs=350)
    outcome = cli("train", lines, "-o", tmp_path / "run", "--config", config)
    assert (outcome.status, outcome.out.strip()) == (0, str(tmp_path / "run" / "best.seqocr"))
    reader = seqocr.load(tmp_path / "run")
    assert [reader.read(image).text for image in lines.glob("*.png")] == list(map(label_of, lines.glob("*.png")))
    assert float(history(tmp_path / "run")[-1]["val_cer"]) == 0
    assert str(tmp_path) not in json.dumps(ModelFile.open(tmp_path / "run" / "best.seqocr").manifest)


def test_an_interrupted_run_ends_as_an_unbroken_one(cli, tiny_config, tmp_path, monkeypatch):
    command = ["train", URDU_LINES, URDU_LINES, "--config", tiny_config(epochs=8, batch_size=8)]
    cli(*command, "-o", tmp_path / "whole")
    cli(*command, "-o", tmp_path / "other", "--seed", 1)
    with monkeypatch.context() as patch:
        real = LineLearner.update_average
        patch.setattr(
            LineLearner,
            "update_average",
            lambda *given: real(*given) or (given[1] == 7 and signal.raise_signal(signal.SIGINT)),
        )
        stopped = cli(*command, "-o", tmp_path / "broken")
    assert stopped.status == 130 and "step 7" in stopped.err and "--resume" in stopped.err
    assert_one_line(cli(*command, "-o", tmp_path / "broken"), "earlier run", "--resume")
    assert cli("train", "-o", tmp_path / "broken", "--resume").status == 0
    assert weights(tmp_path / "broken") == weights(tmp_path / "whole") != weights(tmp_path / "other")


def test_epochs_count_lines_when_the_batch_changes(cli, tiny_config, tmp_path):
    """As on other devices: by steps alone, the first 8 of 2 lines would already be 8 epochs of the larger batch."""
    run = tmp_path / "run"
    cli("train", URDU_LINES, "--config", tiny_config(), "--batch-size", 2, "--epochs", 2, "-o", run)
    assert "had finished" not in cli("train", "-o", run, "--resume", "--batch-size", 8, "--epochs", 5).err
    assert [(row["step"], row["epoch"], row["samples"]) for row in history(run)] == [
        ("8", "2.0", "16"),
        ("11", "5.0", "40"),
    ]


def test_steps_and_epochs_replace_each_other(cli, tiny_config, tmp_path):
    run = tmp_path / "run"
    cli("train", URDU_LINES, "--config", tiny_config(epochs=50), "--steps", 3, "-o", run)
    cli("train", "-o", run, "--resume", "--epochs", 3)
    cli("train", "-o", run, "--resume", "--steps", 7)
    assert [row["step"] for row in history(run)] == ["3", "6", "7"]
    assert_one_line(cli("train", "-o", run, "--resume", "--steps", 9, "--epochs", 9), "--epochs and --steps")


def test_tensorboard_gets_the_metrics(cli, tiny_config, tmp_path):
    from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

    run = tmp_path / "run"
    cli("train", URDU_LINES, "--config", tiny_config(), "--steps", 2, "--tensorboard", "-o", run)
    (event,) = EventAccumulator(str(run / "tensorboard")).Reload().Scalars("loss")
    assert (event.step, event.value) == (2, pytest.approx(float(history(run)[0]["loss"])))


def test_a_log_that_cannot_be_replaced_does_not_end_the_run(cli, tiny_config, tmp_path, monkeypatch):
    real = os.replace

    def as_if_open_in_excel(source, target):
        if str(target).endswith(".csv"):
            raise PermissionError(13, "Access is denied")
        real(source, target)

    monkeypatch.setattr(os, "replace", as_if_open_in_excel)
    outcome = cli("train", URDU_LINES, "--config", tiny_config(), "--steps", 2, "-o", tmp_path / "run")
    assert outcome.status == 0 and "metrics.csv: cannot be updated" in outcome.err


@pytest.mark.slow
def test_a_killed_run_resumes(cli, tiny_config, tmp_path):
    run = tmp_path / "run"
    command = [sys.executable, ROOT / "train.py", URDU_LINES, "--config", tiny_config(workers=1), "-o", run]
    with subprocess.Popen([*command, "--epochs", "9999"], stderr=subprocess.PIPE) as process:
        while not (run / "metrics.csv").exists() and process.poll() is None:
            time.sleep(0.05)
        process.kill()
        assert b"Traceback" not in process.communicate(timeout=60)[1]  # the pipe closes once the worker has gone too
    first = history(run)[0]
    (run / ".last.checkpoint.0.partial").write_bytes(b"half a checkpoint")
    assert cli("train", "-o", run, "--resume", "--epochs", 55).status == 0
    assert (history(run)[0], history(run)[-1]["step"]) == (first, "110")
    assert not list(run.glob(".*.partial"))


def test_a_run_of_format_1_resumes_from_its_config(cli, tmp_path):
    run = shutil.copytree(OLD_RUN, tmp_path / "run")
    outcome = cli("train", TIFINAGH_LINES, "--config", run / "config.yaml", "-o", run, "--resume", "--epochs", 305)
    assert outcome.status == 0
    assert [(row["step"], float(row["val_cer"])) for row in history(run)[-2:]] == [("300", 0), ("305", 0)]


def test_fine_tuning_adds_a_letter_and_keeps_the_rest(cli, tmp_path):
    lines = shutil.copytree(TIFINAGH_LINES, tmp_path / "lines")
    (lines / "greeting.gt.txt").write_text("ⴰⵥⵓⵍ ⴼⵍⵍⴰⵡⵏ", "utf-8")
    (tmp_path / "c.yaml").write_text(
        "{augment: 0, workers: 0, batch_size: 4, learning_rate: 0.01, precision: 32, replay: 0}"
    )
    command = ["train", lines, "--val", lines, "--from", OLD_RUN, "--config", tmp_path / "c.yaml"]
    assert "added to the alphabet: ⵥ" in cli(*command, "-o", tmp_path / "tuned", "--epochs", 150).err
    tuned = seqocr.load(tmp_path / "tuned", decoder="greedy")
    assert [tuned.read(image).text for image in lines.glob("*.png")] == list(map(label_of, lines.glob("*.png")))
    assert seqocr.load(tmp_path / "tuned").decoder == "beam"  # the language model came along


def test_a_grown_head_reads_as_before():
    network = LineNetwork(LineSpec("abc", "ltr", Preprocessing(), Architecture())).eval()
    line = torch.rand(1, 40, 200)
    before = network(line).argmax(-1)
    network.head.grow(9)
    assert network(line).shape[-1] == 9 and torch.equal(network(line).argmax(-1), before)


def test_fine_tuning_a_shipped_model_keeps_its_terms(cli, tmp_path):
    (tmp_path / "c.yaml").write_text("{never_worse: false, workers: 0, batch_size: 4}")  # a copy would prove nothing
    command = ["train", URDU_LINES, "--from", "urdu", "--config", tmp_path / "c.yaml", "--steps", 2]
    assert cli(*command, "-o", tmp_path).status == 0
    manifest = json.loads(cli("models", tmp_path).out)
    assert manifest["training"]["steps"] == 2 and "non-commercial" in manifest["card"]["terms"]
    assert "۱۹۴۷" in seqocr.load(tmp_path).read(URDU_LINES / "year.png").text


@pytest.mark.parametrize("width", [12, 61, 333, 2501])
def test_the_export_agrees_with_torch(width):
    model = ModelFile.open(OLD_RUN / "best.seqocr")
    network, spec = load_network(model)
    line = np.random.default_rng(width).random((1, spec.image.height, width), np.float32)
    expected = network.eval()(torch.from_numpy(line)).detach().numpy()
    assert np.allclose(Graph(model.members[GRAPH])(line), expected, atol=1e-3)


def test_a_time_budget_paces_the_learning_rate_and_ends_the_run(cli, tiny_config, tmp_path, monkeypatch):
    clock, real = [time.monotonic()], LineLearner.update_average

    def take_a_second(*given):
        clock[0] += 1
        real(*given)

    monkeypatch.setattr(LineLearner, "update_average", take_a_second)
    monkeypatch.setattr("seqocr.training.run.time", SimpleNamespace(monotonic=lambda: clock[0]))
    assert cli("train", URDU_LINES, "--config", tiny_config(), "--max-minutes", 1, "-o", tmp_path / "run").status == 0
    last = history(tmp_path / "run")[-1]
    assert 51 <= int(last["step"]) <= 56  # the last 15% are for the export, and the clock began a moment after ours
    assert float(last["learning_rate"]) < 0.1 * 0.004


def test_training_stops_early(cli, tmp_path):
    (tmp_path / "c.yaml").write_text("{patience: 1, replay: 0, workers: 0, batch_size: 4, quantise: false}")
    outcome = cli(
        "train", TIFINAGH_LINES, "--from", OLD_RUN, "--config", tmp_path / "c.yaml", "--epochs", 9999, "-o", tmp_path
    )
    assert "stopping early" in outcome.err and [row["step"] for row in history(tmp_path)] == ["50", "100"]
    assert "raise `patience`" in cli("train", "-o", tmp_path, "--resume").err


def test_training_on_rendered_lines_alone(cli, tiny_config, tmp_path):
    source = {"text": str(TIFINAGH_LINES), "fonts": str(DEJAVU), "lines": 16, "longest": 12}
    outcome = cli("train", "--config", tiny_config(synth=[source], epochs=2), "-o", tmp_path / "run")
    spec = ModelFile.open(tmp_path / "run" / "best.seqocr").manifest["spec"]
    assert "training on 16 lines" in outcome.err
    assert spec["direction"] == "ltr" and set("ⴰⵥ7Q?") <= set(spec["alphabet"])


def test_bad_lines_are_named_once_and_shared_images_warned_of(cli, tiny_config, lines, tmp_path):
    (lines / "year.png").write_bytes(b"")
    (lines / "page-number.gt.txt").write_text("۲۳۸" * 30, "utf-8")
    outcome = cli("train", lines, "--val", URDU_LINES, "--config", tiny_config(epochs=4), "-o", tmp_path / "run")
    assert outcome.status == 0
    assert [outcome.err.count(part) for part in ("year.png", "page-number.png: the label is too long")] == [1, 1]
    assert "7 validation image(s) are also in the training data" in outcome.err and "validating on 1;" in outcome.err


def test_images_that_vanish_in_mid_run(cli, tiny_config, lines, tmp_path, monkeypatch):
    monkeypatch.setattr(Run, "_take_loss", lambda *_: shutil.rmtree(lines, ignore_errors=True))
    outcome = cli("train", lines, "--config", tiny_config(cache_mb=0), "-o", tmp_path / "run")
    assert_one_line(outcome, "8 with an unreadable image", "--resume")


@pytest.mark.parametrize("bad_steps", [2, 99])
def test_a_nan_loss_never_reaches_the_checkpoint(bad_steps, cli, tiny_config, tmp_path, monkeypatch):
    real, steps = LineLearner.loss, itertools.count()

    def spoilt(learner, network, part):
        if 3 <= next(steps) < 3 + bad_steps:
            part.inputs[0] = float("nan")
        return real(learner, network, part)

    monkeypatch.setattr(LineLearner, "loss", spoilt)
    outcome = cli("train", URDU_LINES, "--config", tiny_config(epochs=15), "-o", tmp_path)
    if bad_steps > 20:
        assert_one_line(outcome, "NaN", "--resume")
        monkeypatch.setattr(LineLearner, "loss", real)
        outcome = cli("train", "-o", tmp_path, "--resume")
    network, _ = load_network(ModelFile.open(tmp_path / "best.seqocr"))
    assert outcome.status == 0 and all(tensor.isfinite().all() for tensor in network.state_dict().values())


def test_a_pickle_for_a_checkpoint_is_never_run(cli, tmp_path):
    class Payload:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "ran"),)

    for save in (torch.save, lambda payload, path: path.write_bytes(pickle.dumps(payload))):
        save(Payload(), tmp_path / "last.checkpoint")
        assert_one_line(cli("train", URDU_LINES, "-o", tmp_path, "--resume"), "last.checkpoint", "damaged")
    assert not (tmp_path / "ran").exists()


def test_an_output_folder_that_is_taken_or_unwritable(cli, tmp_path):
    with filelock.FileLock(tmp_path / ".lock"):
        assert_one_line(cli("train", URDU_LINES, "-o", tmp_path), tmp_path, "another run")
    assert_one_line(cli("train", URDU_LINES, "-o", URDU_LINES / "year.png" / "run"), "cannot write")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("learning_rat: 0.1", ["`learning_rat`", "`learning_rate`"]),
        ("network: {hiden: 3}", ["`network.hiden`", "`network.hidden`"]),
        ("height: 32", ["`image.height`"]),
        ("epochs: many", ["epochs", "number"]),
        ("image: {height: 2}", ["height must be"]),
        ("a: [", ["not valid YAML"]),
        ("- a", ["key: value"]),
    ],
)
def test_config_mistakes(content, words, cli, tmp_path):
    (tmp_path / "c.yaml").write_text(content)
    assert_one_line(cli("train", URDU_LINES, "--config", tmp_path / "c.yaml", "-o", tmp_path / "run"), "c.yaml", *words)


@pytest.mark.skipif(not torch.cuda.is_available(), reason="needs a GPU")
def test_a_gpu_run_resumes_on_the_cpu(cli, tiny_config, tmp_path):
    config = tiny_config(device="cuda", precision="auto", epochs=5)
    assert "on cuda" in cli("train", URDU_LINES, "--config", config, "-o", tmp_path).err
    assert cli("train", "-o", tmp_path, "--resume", "--device", "cpu", "--epochs", 8).status == 0


@pytest.mark.slow
def test_a_new_model_gets_a_language_model_that_helps_on_other_lines(cli, tiny_config, tmp_path):
    rng = np.random.default_rng(0)
    font = ImageFont.truetype(DEJAVU, 24)

    def listing(name, count, repeats=1):
        rows = []
        for number in range(count):
            text = " ".join(rng.choice(["river", "mountain", "garden", "bridge", "harvest", "window"], 2))
            margin = {"train": 16, "val": 17, "test": 18}[name]  # copies of training images would not be scored
            image = Image.new("L", (int(font.getlength(text)) + margin, 40), 255)
            ImageDraw.Draw(image).text((8, 4), text, font=font)
            image.save(tmp_path / f"{name}{number}.png")
            rows.append(f"{name}{number}.png\t{text}\n")
        (tmp_path / f"{name}.txt").write_text("".join(rows) * repeats)
        return tmp_path / f"{name}.txt"

    def cer(*options):
        return json.loads(cli("eval", test, "-m", run, "--json", "-j", 1, *options).out)["cer"]

    run, test = tmp_path / "run", listing("test", 30)
    data = [listing("train", 100, repeats=10), "--val", listing("val", 50)]
    outcome = cli("train", *data, "--config", tiny_config(learning_rate=0.01), "--steps", 60, "-o", run)
    assert "added a language model" in outcome.err
    assert cer() < 0.8 * cer("--decoder", "greedy")
    (tmp_path / "without.yaml").write_text("language_model: false")
    assert cli("train", "-o", run, "--resume", "--config", tmp_path / "without.yaml").status == 0
    assert seqocr.load(run).decoder == "greedy"


def test_a_sign_that_a_label_omits_is_neither_asked_for_nor_punished():
    def loss(probabilities, labels):
        lengths = torch.tensor([len(probabilities[0])]), torch.tensor([len(labels)])
        return float(torch.nn.functional.ctc_loss(probabilities.transpose(0, 1), torch.tensor([labels]), *lengths))

    torch.manual_seed(0)
    log_probs = torch.randn(1, 3, 3).log_softmax(2)  # the blank, a letter and the sign
    every_path = itertools.product(range(3), repeat=3)
    paths = (path for path in every_path if re.fullmatch("[02]*1+[02]*", "".join(map(str, path))))
    pardoned = -math.log(sum(float(log_probs[0, [0, 1, 2], list(path)].sum().exp()) for path in paths))
    assert loss(merged_into_blank(log_probs, torch.tensor([2]), torch.tensor([[True]])), [1]) == pytest.approx(
        pardoned, abs=1e-5
    )
    assert loss(merged_into_blank(log_probs, torch.tensor([2]), torch.tensor([[False]])), [1]) == pytest.approx(
        loss(log_probs, [1])
    )


def test_omitted_signs_are_pardoned_only_in_the_named_data(lines):
    def supervisions(**text):
        config = TrainConfig.model_validate({"data": [URDU_LINES, lines], "val": [lines], "text": text})
        data = gather_lines(config, Problems())
        cached = CachedLines(FileLines(data.train, learn_spec(config, data, None)), 10**7)
        ends = [0, len(cached) - 1]
        return [cached[number].supervision for number in ends * 2]  # the second time, they come from the cache

    assert supervisions() == ["label"] * 4
    assert supervisions(omitted="•") == ["partial label"] * 4
    assert supervisions(omitted="•", omitted_in=[lines]) == ["label", "partial label"] * 2
    with pytest.raises(ConfigError, match="elsewhere is not among the training data"):
        supervisions(omitted="•", omitted_in="elsewhere")
