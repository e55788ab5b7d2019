"""A signal at any moment must save what there is, say so, and end with a status that is not 0."""

import os
import signal
import subprocess
import sys

import pytest

from seqocr.training import export, feed
from seqocr.training.folder import RunFolder
from seqocr.training.lines import data
from seqocr.training.lines.learner import LineLearner
from seqocr.training.run import Progress
from seqocr.training.trainer import Trainer
from tests.support import ROOT, URDU_LINES

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")


def signal_in(monkeypatch, owner, name, *numbers):
    real, waiting = getattr(owner, name), list(numbers)

    def signalling(*arguments, **options):
        while waiting:
            os.kill(os.getpid(), waiting.pop())
        return real(*arguments, **options)

    monkeypatch.setattr(owner, name, signalling)


@pytest.mark.parametrize(
    ("owner", "moment", "name", "saved_step"),
    [
        (data, "gather_lines", "SIGTERM", None),
        (Trainer, "__init__", "SIGTERM", 1),
        (RunFolder, "save_checkpoint", "SIGHUP", 1),
        (feed, "DataLoader", "SIGTERM", 1),
        (LineLearner, "loss", "SIGUSR1", 1),
        (Progress, "show", "SIGTERM", 2),
        (LineLearner, "validation_errors", "SIGTERM", 3),
        (Progress, "report_waiting", "SIGINT", 3),
        (export, "export_onnx", "SIGTERM", 3),
    ],
)
def test_one_process(owner, moment, name, saved_step, cli, tiny_config, tmp_path, monkeypatch):
    handler = signal.getsignal(signal.SIGTERM)
    signal_in(monkeypatch, owner, moment, getattr(signal, name))
    outcome = cli("train", URDU_LINES, "--config", tiny_config(steps=3), "-o", tmp_path / "run")
    assert (outcome.status, outcome.out) == (130, "")
    assert outcome.err.splitlines()[-1].startswith("warning: stopped") and outcome.err.count("--resume") == 1
    checkpoint = RunFolder(tmp_path / "run").load_checkpoint()
    assert (checkpoint and checkpoint.state.step) == saved_step
    assert signal.getsignal(signal.SIGTERM) == handler and not signal.pthread_sigmask(signal.SIG_BLOCK, [])


@pytest.mark.parametrize(("name", "saved_step"), [("SIGINT", 0), ("SIGTERM", 1)])
def test_only_a_second_ctrl_c_stops_at_once(name, saved_step, cli, tiny_config, tmp_path, monkeypatch):
    signal_in(monkeypatch, LineLearner, "loss", *[getattr(signal, name)] * 2)
    assert cli("train", URDU_LINES, "--config", tiny_config(), "-o", tmp_path / "run").status == 130
    assert RunFolder(tmp_path / "run").load_checkpoint().state.step == saved_step


def test_nohup_still_holds(cli, tiny_config, tmp_path, monkeypatch):
    signal_in(monkeypatch, LineLearner, "loss", signal.SIGHUP)
    earlier = signal.signal(signal.SIGHUP, signal.SIG_IGN)
    try:
        assert cli("train", URDU_LINES, "--config", tiny_config(steps=2), "-o", tmp_path / "run").status == 0
    finally:
        signal.signal(signal.SIGHUP, earlier)
    assert RunFolder(tmp_path / "run").load_checkpoint().state.step == 2


# `seqocr train`, in which one rank sends SIGTERM at a moment: to itself, or as a scheduler does, to the whole job.
SIGNALLING = """
import os, signal, sys
sys.path.insert(0, {root!r})
from lightning.fabric.strategies import DDPStrategy
from seqocr.cli import main
from seqocr.training.lines.learner import LineLearner

owner, name = {moment}
real = getattr(owner, name)
def signalling(*arguments):
    if os.environ["LOCAL_RANK"] == "{rank}":
        assert os.getpgrp() == os.getsid(0) == {{"0": os.getpid(), "1": os.getppid()}}["{rank}"]
        os.kill(0 if {whole_job} else os.getpid(), signal.SIGTERM)
    return real(*arguments)
setattr(owner, name, signalling)
main(["train", *sys.argv[1:]])
"""


@pytest.mark.parametrize(
    ("moment", "rank", "whole_job", "saved_step"),
    [
        ("DDPStrategy, '_setup_distributed'", 0, True, 1),  # the other process is still importing
        ("LineLearner, 'update_average'", 0, True, 1),  # which also signals the loaders' workers
        ("LineLearner, 'validation_score'", 1, False, 3),
    ],
)
@pytest.mark.slow
def test_two_processes(moment, rank, whole_job, saved_step, tiny_config, tmp_path):
    script, run = tmp_path / "signalling.py", tmp_path / "run"
    script.write_text(SIGNALLING.format(root=str(ROOT), moment=moment, rank=rank, whole_job=whole_job))
    command = [
        sys.executable,
        script,
        URDU_LINES,
        "--config",
        tiny_config(steps=3, workers=1),
        "--devices",
        "2",
        "-o",
        run,
    ]
    one_slurm_task = {**os.environ, "SLURM_NTASKS": "1", "SLURM_PROCID": "0"}
    done = subprocess.run(
        command, capture_output=True, text=True, timeout=200, start_new_session=True, env=one_slurm_task
    )
    assert (done.returncode, done.stdout) == (130, "") and "Traceback" not in done.stderr, done.stderr
    assert done.stderr.count("stopped") == done.stderr.count(f"stopped at step {saved_step} and saved") == 1
    assert RunFolder(run).load_checkpoint().state.step == saved_step
