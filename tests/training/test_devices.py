"""Two CPU processes stand in for several GPUs."""

import json
import subprocess
import sys

import pytest
import torch

from seqocr.core.modelfile import ModelFile
from seqocr.core.problems import Problems
from seqocr.datasets.readers import read_dataset
from seqocr.errors import ConfigError
from seqocr.training.config import TrainConfig
from seqocr.training.hardware import Processes
from tests.support import ROOT, URDU_LINES, assert_one_line

# `seqocr train`, with each process noting its batches, its own validation counts and the files that it writes.
SPY = """
import json, os, sys
sys.path.insert(0, {root!r})
from seqocr.cli import main
from seqocr.training import export, folder
from seqocr.training.lines.learner import LineLearner

def spy(owner, name, note):
    real = getattr(owner, name)
    def noted(*args, **options):
        result = real(*args, **options)
        with open({notes!r} + os.environ.get("LOCAL_RANK", "0"), "a") as stream:
            print(json.dumps([name, note(args, result)]), file=stream)
        return result
    setattr(owner, name, noted)

spy(LineLearner, "loss", lambda args, _: args[2].texts)
spy(LineLearner, "validation_errors", lambda _, counts: counts)
spy(LineLearner, "validation_score", lambda args, _: float(sum(p.sum() for p in args[0].network.parameters()).detach()))
spy(folder, "write_model", lambda *_: None)
spy(export, "write_model", lambda *_: None)
main(["train", *sys.argv[1:]])
"""


@pytest.mark.slow
def test_two_processes_share_the_work_and_resume_under_torchrun(tiny_config, tmp_path):
    run, script, manifest = tmp_path / "run", tmp_path / "spy.py", tmp_path / "lines.tsv"
    script.write_text(SPY.format(root=str(ROOT), notes=str(tmp_path / "notes")))
    samples = read_dataset([URDU_LINES], Problems())
    labels = [f"{chr(0x62A + number % 4)}{chr(0x633 + number // 4)}" for number in range(16)]
    manifest.write_text("".join(f"{samples[n % 8].image}\t{label}\n" for n, label in enumerate(labels)), "utf-8")

    def noted(name):
        files = [(tmp_path / f"notes{rank}").read_text().splitlines() for rank in (0, 1)]
        return [[value for kind, value in map(json.loads, rows) if kind == name] for rows in files]

    options = [manifest, "--val", manifest, "--config", tiny_config(), "-o", run]
    done = subprocess.run(
        [sys.executable, script, *options, "--devices", "2", "--epochs", "3"],
        capture_output=True,
        text=True,
        timeout=200,
    )
    assert (done.returncode, done.stdout) == (0, f"{run / 'best.seqocr'}\n"), done.stderr
    first, second = noted("loss")
    assert len(first) == len(second) == 6
    for start in (0, 2, 4):
        assert sorted(
            text for batch in first[start : start + 2] + second[start : start + 2] for text in batch
        ) == sorted(labels)
    (errors, characters), (other_errors, other_characters) = (counts for (counts,) in noted("validation_errors"))
    training = ModelFile.open(run / "best.seqocr").manifest["training"]
    assert characters == other_characters == 16 and training["val_cer"] == (errors + other_errors) / 32
    assert noted("validation_score")[0] == noted("validation_score")[1]  # the same weights
    assert noted("write_model")[0] and not noted("write_model")[1]

    torchrun = [
        sys.executable,
        "-m",
        "torch.distributed.run",
        "--standalone",
        "--local-addr",
        "127.0.0.1",
        "--nproc-per-node",
        "2",
    ]
    done = subprocess.run(
        [*torchrun, script, "-o", run, "--resume", "--epochs", "5"], capture_output=True, text=True, timeout=200
    )
    assert done.returncode == 0, done.stderr
    assert list(map(len, noted("loss"))) == [10, 10]
    assert ModelFile.open(run / "best.seqocr").manifest["training"]["samples_seen"] == 5 * 16


@pytest.mark.parametrize(
    ("variables", "devices", "is_first"),
    [
        ({"SLURM_PROCID": "0"}, 2, True),
        ({"SLURM_PROCID": "3"}, 2, False),
        ({"SLURM_PROCID": "3"}, 1, True),  # one task of many that are not a team
        ({"LOCAL_RANK": "0", "NODE_RANK": "1"}, 2, False),
    ],
)
def test_who_leads(variables, devices, is_first, monkeypatch):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    assert Processes.of(TrainConfig(devices=devices)).is_first == is_first


@pytest.mark.parametrize(
    ("variables", "nodes", "launcher"),
    [
        ({"SLURM_NTASKS": "1"}, 1, "lightning"),  # the one task starts the other process
        ({"SLURM_NTASKS": "4", "SLURM_JOB_NAME": "interactive"}, 1, "lightning"),
        ({"SLURM_NTASKS": "4", "SLURM_NTASKS_PER_NODE": "2"}, 2, "slurm"),
        ({"SLURM_NTASKS": "1"}, 2, None),
        ({"SLURM_NTASKS": "2"}, 1, None),
        ({"SLURM_NTASKS": "3", "SLURM_NTASKS_PER_NODE": "3"}, 1, None),
    ],
)
def test_who_starts_the_processes_under_slurm(variables, nodes, launcher, monkeypatch):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    config = TrainConfig(devices=2, nodes=nodes)
    if launcher:
        assert Processes.of(config).launcher == launcher
    else:
        with pytest.raises(ConfigError, match=f"srun --nodes {nodes} --ntasks-per-node 2"):
            Processes.of(config)


@pytest.mark.skipif(not torch.cuda.is_available(), reason="needs a GPU")
@pytest.mark.parametrize("precision", ["16", "bf16"])
@pytest.mark.parametrize("encoder", ["blstm", "mdlstm"])
def test_mixed_precision_on_a_gpu(encoder, precision, cli, tiny_config, tmp_path):
    command = ["train", URDU_LINES, "--config", tiny_config(device="cuda", precision=precision, epochs=5)]
    assert cli(*command, "--encoder", encoder, "-o", tmp_path / "run").status == 0
    assert_one_line(cli(*command, "--devices", 99, "-o", tmp_path / "other"), "--devices 99")


@pytest.mark.skipif(not torch.backends.mps.is_available(), reason="needs Apple's GPU")
def test_training_on_mps(cli, tiny_config, tmp_path):
    assert "on mps" in cli("train", URDU_LINES, "--config", tiny_config(device="mps", epochs=2), "-o", tmp_path).err


def test_a_card_that_runs_out_of_memory_gets_one_line(cli, tiny_config, tmp_path, monkeypatch):
    def exhausted(*_):
        raise torch.OutOfMemoryError("CUDA out of memory. Tried to allocate 2.00 GiB")

    monkeypatch.setattr("seqocr.training.lines.learner.LineLearner.loss", exhausted)
    outcome = cli("train", URDU_LINES, "--config", tiny_config(), "-o", tmp_path / "run")
    assert_one_line(outcome, tmp_path / "run", "--batch-size")
