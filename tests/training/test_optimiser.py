import copy

import numpy as np
import pytest
import torch

from seqocr.datasets.batching import LineBatch
from seqocr.recognition.lines.spec import Architecture, LineSpec, Preprocessing
from seqocr.training.config import TrainConfig
from seqocr.training.hardware import Hardware, ThreadPool
from seqocr.training.learner import Muon, Schedule, orthogonalise
from seqocr.training.lines.learner import LineLearner
from seqocr.training.networks.recogniser import LineNetwork


@pytest.mark.parametrize("shape", [(2, 12, 30), (1, 30, 12)])
def test_orthogonalising_approaches_the_polar_factor(shape):
    matrices = torch.randn(shape, generator=torch.Generator().manual_seed(0))
    left, _, right = torch.linalg.svd(matrices, full_matrices=False)
    assert torch.linalg.matrix_norm(orthogonalise(matrices) - left @ right, 2).max() < 0.35


def test_vectors_move_as_under_torchs_adam():
    ours = torch.nn.LayerNorm(5)
    theirs = copy.deepcopy(ours)
    muon = Muon(ours, 0.1, ThreadPool(1), torch.float32)
    muon.param_groups[0]["lr"] = 0.01
    for layer, optimiser in ((ours, muon), (theirs, torch.optim.Adam(theirs.parameters(), 0.01, (0.9, 0.98)))):
        for step in range(5):
            optimiser.zero_grad()
            layer(torch.arange(5.0) ** step).square().mean().backward()
            optimiser.step()
    assert torch.allclose(ours.weight, theirs.weight, atol=1e-6) and not torch.equal(ours.weight, torch.ones(5))


def test_matrices_of_one_shape_move_as_they_would_alone():
    torch.manual_seed(0)
    together = torch.nn.ModuleList(torch.nn.Conv2d(3, 4, 3, bias=False) for _ in range(3))
    together.to(memory_format=torch.channels_last)
    expected = []
    for layer in together:
        layer.weight.grad = 0.01 * torch.randn_like(layer.weight)
        step = orthogonalise(layer.weight.grad.reshape(1, 4, 27)).reshape(4, 3, 3, 3)
        expected.append(layer.weight.detach() * (1 - 0.1 * 0.5) - 0.1 * 0.2 * 27**0.5 * step)
    muon = Muon(together, 0.5, ThreadPool(1), torch.float32)
    muon.param_groups[0]["lr"] = 0.1
    muon.step()
    torch.testing.assert_close([layer.weight.detach() for layer in together], expected, atol=1e-4, rtol=0)


def test_threads_give_the_gradient_of_the_whole_batch():
    spec = LineSpec("ab", "ltr", Preprocessing(16), Architecture(hidden=8))
    network = LineNetwork(spec).eval()  # so that batch statistics do not depend on the split
    pixels = np.random.default_rng(0).random((5, 16, 64), np.float32)
    batch = LineBatch(pixels, [16] * 5, ["ab", "a", "bb", "aba", "b"], ["label"] * 5)
    learner = LineLearner(network, spec, TrainConfig(), Hardware("cpu", "32-true", torch.float32, ThreadPool(2), 0))
    batch = learner.on_device(batch)
    whole = torch.autograd.grad(learner.loss(network, batch) / 5, list(network.parameters()))
    learner(batch)
    assert all(
        torch.allclose(p.grad, expected, atol=1e-5) for p, expected in zip(network.parameters(), whole, strict=True)
    )


def test_the_schedule_fits_whichever_budget_ends_first():
    schedule = Schedule.of(TrainConfig(epochs=10, max_minutes=10, learning_rate=1), steps_per_epoch=100)
    assert (schedule.progress(500, 1), schedule.progress(1, 600)) == (0.5, 1)
    assert [round(schedule.rate(step, step / 1000), 2) for step in (0, 100, 300, 650, 1000)] == [0.02, 1, 1, 0.51, 0.01]
