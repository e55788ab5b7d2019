"""What a CPU can show of other devices: with torch's meta device, and with stand-ins for the libraries' answers."""

import logging

import onnxruntime
import pytest
import torch

from seqocr.core import processes, runtime
from seqocr.core.modelfile import GRAPH, ModelFile, locate
from seqocr.errors import ConfigError
from seqocr.training import doctor, hardware
from seqocr.training.config import TrainConfig
from seqocr.training.doctor import SMOKE_TESTS
from seqocr.training.hardware import Hardware, Processes, ThreadPool
from seqocr.training.lines.train import batch_size
from seqocr.training.networks import fused_scan
from seqocr.training.networks.layers import SeededDropout

BY_NAME = {test.name: test for test in SMOKE_TESTS}


def plain(device, workers=0):
    return Hardware(device, "32-true", torch.float32, ThreadPool(1), workers)


@pytest.fixture
def short_lines(monkeypatch):
    monkeypatch.setattr(doctor, "_LINE_WIDTH", 32)
    monkeypatch.setattr(doctor, "_LINE_LENGTH", 3)


def step_on_meta(test, monkeypatch):
    def ctc_loss(log_probs, labels, frames, lengths, reduction):
        """It has no meta kernel. These are the places in which CUDA's takes its arguments."""
        assert [tensor.device.type for tensor in (log_probs, labels, frames, lengths)] == ["meta", "meta", "cpu", "cpu"]
        return log_probs.sum()

    monkeypatch.setattr(torch.nn.functional, "ctc_loss", ctc_loss)
    with torch.device("meta"):
        learner = test.learner(plain("meta"))
    learner.to("meta")
    learner(learner.on_device(test.batch(2))).backward()
    learner.optimiser.step()  # a meta tensor has no value, so a step that waited for one would fail
    learner.update_average(1)
    learner.forget_bad_statistics()
    return learner


@pytest.mark.parametrize("name", BY_NAME)
def test_a_step_leaves_no_tensor_on_the_cpu_and_reads_none_back(name, short_lines, monkeypatch):
    learner = step_on_meta(BY_NAME[name], monkeypatch)
    assert all(state["exp_avg"].is_meta for state in learner.optimiser.state.values()) and learner.optimiser.state


def test_the_meta_device_notices_one_that_is(short_lines, monkeypatch):
    monkeypatch.setattr(SeededDropout, "forward", lambda _, values: values * torch.ones(values.shape))
    with pytest.raises(RuntimeError, match="device"):
        step_on_meta(BY_NAME["pixels+blstm"], monkeypatch)


def test_the_doctor_passes_the_cpu(cli, short_lines):
    outcome = cli("doctor", "--device", "cpu", "--batch-size", 2)
    assert outcome.status == 0 and torch.__version__.partition("+")[0] in outcome.out
    assert [line.split()[0] for line in outcome.out.splitlines() if line.endswith(" ok")] == list(BY_NAME)


def test_the_doctor_finds_a_wrong_gradient(cli, short_lines, monkeypatch):
    real, calls = fused_scan._in_whole_tiles, []

    def wrong_after_the_reference(weights):
        is_transposed = weights.stride(2) > 1  # as only the backward pass has them
        calls.extend([1] * is_transposed)
        return real(weights * (1 + 0.1 * len(calls) * is_transposed))

    monkeypatch.setattr(fused_scan, "_in_whole_tiles", wrong_after_the_reference)
    monkeypatch.setattr(doctor, "SMOKE_TESTS", [BY_NAME["pixels+mdlstm"]])
    outcome = cli("doctor", "--device", "cpu", "--batch-size", 2)
    assert outcome.status == 1 and "the gradient differs" in outcome.out


@pytest.mark.skipif(not torch.cuda.is_available(), reason="needs a GPU")
def test_the_doctor_passes_the_gpu(cli):
    assert cli("doctor", "--device", "cuda").status == 0


def test_apples_gpu_must_be_asked_for_and_gets_the_plain_layout(monkeypatch):
    monkeypatch.setattr(torch.backends.mps, "is_available", lambda: True)
    monkeypatch.setattr(torch.cuda, "is_available", lambda: False)
    assert [hardware.choose_device(wanted, Processes()) for wanted in ("auto", "mps")] == ["cpu", "mps"]
    assert all(weights.is_contiguous() for weights in BY_NAME["pixels+blstm"].learner(plain("mps")).parameters())


def cpu_build(monkeypatch):
    monkeypatch.setattr(torch.backends.cuda, "is_built", lambda: False)
    monkeypatch.setattr(torch.cuda, "is_available", lambda: False)
    monkeypatch.setattr(hardware.shutil, "which", lambda name: name)


def old_card(monkeypatch):
    def fail(*_, **__):
        raise RuntimeError("CUDA error: no kernel image is available for execution on the device\nCUDA kernel errors")

    monkeypatch.setattr(torch.backends.cuda, "is_built", lambda: True)
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 1)
    monkeypatch.setattr(torch.cuda, "get_device_name", lambda _: "Tesla P100")
    monkeypatch.setattr(torch, "ones", fail)


@pytest.mark.parametrize(("machine", "cause"), [(cpu_build, "without CUDA"), (old_card, "no code for the Tesla P100")])
def test_a_card_that_torch_cannot_use(machine, cause, monkeypatch, caplog):
    machine(monkeypatch)
    assert hardware.choose_device("auto", Processes()) == "cpu" and cause in caplog.text
    with pytest.raises(ConfigError, match=f"{cause}.*pytorch.org"):
        hardware.choose_device("cuda", Processes())


@pytest.mark.parametrize(("method", "workers"), [("fork", 12), ("spawn", 4)])
def test_a_gpu_leaves_the_cores_to_the_loader(method, workers, monkeypatch):
    monkeypatch.setattr(hardware, "choose_device", lambda *_: "cuda")
    monkeypatch.setattr(hardware, "usable_cores", lambda: 32)
    monkeypatch.setattr(hardware, "START_METHOD", method)
    torch.set_num_threads(2)
    chosen = hardware.choose_hardware(TrainConfig(precision="32"))
    assert (torch.get_num_threads(), chosen.workers_for(10_000), chosen.workers_for(8)) == (1, workers, 1)
    assert hardware.choose_hardware(TrainConfig(precision="32", workers=20)).workers_for(8) == 20


def test_the_batch_suits_the_device_and_the_data():
    assert [batch_size(TrainConfig(), plain("cuda"), lines) for lines in (100, 3000, 8000)] == [16, 32, 64]
    assert batch_size(TrainConfig(), plain("cpu"), 8000) == batch_size(TrainConfig(batch_size=16), plain("cuda"), 8000)


@pytest.mark.parametrize(
    ("membership", "files", "expected"),
    [
        ("0::/", {"cpu.max": "250000 100000"}, 3),
        ("0::/", {"cpu.max": "max 100000"}, 96),
        ("0::/jobs/ours", {"jobs/cpu.max": "400000 100000", "jobs/ours/cpu.max": "max 100000"}, 4),
        (
            "4:cpu,cpuacct:/docker/a1\n1:memory:/",
            {"cpu/cpu.cfs_quota_us": "765000", "cpu/cpu.cfs_period_us": "100000"},
            8,
        ),
        ("4:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 96),
        ("", {}, 96),
    ],
)
def test_a_containers_quota(membership, files, expected, tmp_path, monkeypatch):
    for name, content in {**files, "membership": membership}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(content)
    monkeypatch.setattr(processes, "_CGROUPS", tmp_path)
    monkeypatch.setattr(processes, "_MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(processes.os, "sched_getaffinity", lambda _: range(96), raising=False)
    assert processes.usable_cores() == expected


@pytest.mark.parametrize("starts", [False, True])
def test_reading_on_cuda_says_what_it_does(starts, monkeypatch, caplog, capsys):
    class Session:
        def __init__(self, *_, providers):
            print("EP Error")

        def get_providers(self):
            return ["CUDAExecutionProvider"] * starts + ["CPUExecutionProvider"]

        def disable_fallback(self):
            pass

    monkeypatch.setattr(onnxruntime, "get_available_providers", lambda: ["CUDAExecutionProvider"])
    monkeypatch.setattr(onnxruntime, "InferenceSession", Session)
    runtime._warn_of_int8.cache_clear()
    graph = ModelFile.open(locate("tifinagh-chars")).members[GRAPH]
    if starts:
        runtime.Graph(graph, "cuda")
        runtime.Graph(graph, "cuda")
        assert [(record.levelno, "int8" in record.message) for record in caplog.records] == [(logging.WARNING, True)]
    else:
        with pytest.raises(ConfigError, match="could not start CUDA"):
            runtime.Graph(graph, "cuda")
    assert not capsys.readouterr().out
