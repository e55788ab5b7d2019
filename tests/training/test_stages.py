import json
import shutil
import signal

import pytest

from seqocr.core.modelfile import WEIGHTS, ModelFile
from seqocr.training.config import overridden
from seqocr.training.lines import data
from seqocr.training.run import Run
from tests.support import DEJAVU, FIXTURES, TIFINAGH_LINES, URDU_LINES, assert_one_line, run_process

STAGES = [{}, {"epochs": 2, "learning_rate": 0.002}]


def model(run):
    return ModelFile.open(run / "best.seqocr")


def test_stages_are_runs_in_turn_and_resume(cli, tiny_config, tmp_path, monkeypatch):
    first, second, run = tmp_path / "first", tmp_path / "second", tmp_path / "run"
    cli("train", URDU_LINES, "--config", tiny_config(steps=3), "-o", first)
    cli("train", URDU_LINES, "--config", tiny_config(**STAGES[1], never_worse=False), "--from", first, "-o", second)

    def stop_in_the_second_stage(training, *_):
        if (run / "stage-2").exists():
            signal.raise_signal(signal.SIGTERM)

    command = ["train", URDU_LINES, "--config", tiny_config(steps=3, stages=STAGES), "-o", run]
    with monkeypatch.context() as patch:
        patch.setattr(Run, "_take_loss", stop_in_the_second_stage)
        assert cli(*command).status == 130
    assert model(run).members == model(first).members
    assert_one_line(cli(*command), "earlier run", "--resume")

    resumed = cli("train", "-o", run, "--resume")
    assert resumed.out == f"{run / 'best.seqocr'}\n" and "stage 1" not in resumed.err
    assert model(run).members[WEIGHTS] == model(second).members[WEIGHTS]
    training = model(run).manifest["training"]
    assert [stage["steps"] for stage in (*training["earlier_stages"], training)] == [3, 4]
    assert_one_line(cli("train", "--config", tiny_config(stages=STAGES), "-o", first, "--resume"), "without stages")


@pytest.mark.slow
def test_stages_on_two_processes(tiny_config, tmp_path):
    config = tiny_config(steps=2, stages=STAGES)
    done = run_process("train", URDU_LINES, "--config", config, "--devices", 2, "-o", tmp_path / "run", text=True)
    assert (done.returncode, done.stdout) == (0, f"{tmp_path / 'run' / 'best.seqocr'}\n"), done.stderr
    assert model(tmp_path / "run").manifest["training"]["samples_seen"] == 2 * 8


def test_every_stage_holds_out_the_same_lines(cli, tiny_config, tmp_path, monkeypatch):
    held, real = [], data.validation_lines
    monkeypatch.setattr(data, "validation_lines", lambda lines, *rest: held.append(lines.val) or real(lines, *rest))
    config = tiny_config(steps=1, val_share=0.4, stages=[{"seed": 1}, {"seed": 2}])
    assert cli("train", URDU_LINES, "--config", config, "-o", tmp_path / "run").status == 0
    assert len(held) == 2 and len(held[0]) == 3 and held[0] == held[1]


def test_a_finder_trains_in_stages(cli, tmp_path):
    pages = {"writing": [{"text": str(TIFINAGH_LINES), "fonts": str(DEJAVU)}], "kinds": ["sign"], "count": 2}
    recipe = {"synth": pages, "channels": [2] * 5, "window": 64, "batch_size": 2, "workers": 0, "steps": 1}
    (tmp_path / "c.yaml").write_text(json.dumps({**recipe, "stages": [{}, {"steps": 2}]}))
    assert cli("finder", "train", "--config", tmp_path / "c.yaml", "-o", tmp_path / "run").status == 0
    training = model(tmp_path / "run").manifest["training"]
    assert training["steps"] == 2 and training["base_val_error"] == pytest.approx(
        training["earlier_stages"][0]["val_error"], abs=0.01
    )


def test_stages_of_format_1_go_on(cli, tmp_path):
    """The fixture has finished the first of two stages."""
    run = shutil.copytree(FIXTURES / "format-1-stages", tmp_path / "run")
    shutil.copytree(FIXTURES / "format-1", run / "stage-1")
    outcome = cli("train", TIFINAGH_LINES, "-o", run, "--resume")
    assert "stage 2 of 2" in outcome.err and model(run).manifest["training"]["steps"] == 2


def test_options_lie_over_every_stage():
    recipe = {"steps": 5, "stages": [{"epochs": 2, "seed": 1}, {"text": {"direction": "rtl"}}]}
    assert overridden(recipe, {"steps": 9, "from": "urdu", "epochs": None, "text": {"alphabet": "x"}}) == {
        "steps": 9,
        "from": "urdu",
        "text": {"alphabet": "x"},
        "stages": [
            {"steps": 9, "seed": 1, "text": {"alphabet": "x"}},
            {"steps": 9, "text": {"direction": "rtl", "alphabet": "x"}},
        ],
    }


@pytest.mark.parametrize(
    ("stages", "words"),
    [
        ([{}, {"epoch": 2}], ["stage 2", "`epochs`"]),
        ([{}, {"from": "urdu"}], ["stage 2", "`from`", "top"]),
        ({"epochs": 2}, ["not a list"]),
        ([{}, None], ["not a list"]),
    ],
)
def test_a_mistake_in_any_stage_is_found_before_the_first(stages, words, cli, tiny_config, tmp_path):
    assert_one_line(cli("train", URDU_LINES, "--config", tiny_config(stages=stages), "-o", tmp_path / "run"), *words)
    assert not (tmp_path / "run").exists()
