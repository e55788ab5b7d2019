import copy

import pytest
import torch

from seqocr.training.networks.mdlstm import MDLSTM, MDLSTMLayer
from seqocr.training.networks.recogniser import Standardise
from tests.training.networks.naive_mdlstm import naive_layer


@pytest.fixture(autouse=True)
def seeded():
    torch.manual_seed(0)


@pytest.mark.parametrize(("rows", "columns"), [(1, 1), (1, 5), (4, 1), (3, 7), (5, 2)])
def test_outputs_and_gradients_match_the_cell_by_cell_reference(rows, columns):
    layer = MDLSTMLayer(3, 4).double()
    torch.nn.init.normal_(layer.bias)
    grid = torch.randn(2, rows, columns, 3, dtype=torch.double, requires_grad=True)
    fast, naive = layer(grid, torch.ones(1)), naive_layer(layer, grid)
    pull, inputs = torch.randn_like(fast), [grid, *layer.parameters()]
    torch.testing.assert_close(fast, naive)
    torch.testing.assert_close(torch.autograd.grad(fast, inputs, pull), torch.autograd.grad(naive, inputs, pull))


@pytest.mark.parametrize(("rows", "columns", "spread"), [(1, 1, 1), (4, 1, 1), (3, 16, 1), (2, 37, 1), (3, 5, 12)])
def test_the_fused_layer_matches_the_reference_too(rows, columns, spread):
    layer = MDLSTMLayer(3, 9)
    torch.nn.init.normal_(layer.bias, std=spread)
    exact = copy.deepcopy(layer).double()
    grid = torch.randn(3, rows, columns, 3, requires_grad=True)
    fused, naive = layer(grid, torch.ones(1)), naive_layer(exact, grid.double()).float()
    pull = torch.randn_like(fused)
    torch.testing.assert_close(fused, naive)
    ours = torch.autograd.grad(fused, [grid, *layer.parameters()], pull)
    theirs = torch.autograd.grad(naive, [grid, *exact.parameters()], pull)
    torch.testing.assert_close(ours, theirs, rtol=1e-4, atol=1e-4, check_dtype=False)


def test_the_fused_layer_passes_on_what_is_not_a_number():
    assert MDLSTMLayer(1, 2)(torch.full((1, 1, 1, 1), torch.nan), torch.ones(1)).isnan().all()


def test_padding_does_not_change_a_line():
    network = MDLSTM(3, (2, 4, 4), dropout=0)
    for level in network.levels:
        torch.nn.init.normal_(level.bias)
    grid = torch.randn(2, 5, 20, 3)
    torch.testing.assert_close(network(grid, torch.tensor([9, 20]))[:9, 0], network(grid[:1, :, :9])[:, 0])


def test_open_gates_do_not_blow_up_on_a_long_line():
    layer = MDLSTMLayer(1, 2)
    torch.nn.init.constant_(layer.bias, 9)
    outputs = layer(torch.ones(1, 40, 400, 1), torch.ones(1))  # an unbounded state would pass 1e50
    outputs.sum().backward()
    assert outputs.isfinite().all() and all(parameter.grad.isfinite().all() for parameter in layer.parameters())


def test_standardising_stores_the_training_statistics():
    fitted, loaded = Standardise(2), Standardise(2)
    fitted.fit(torch.tensor([[1.0, 3, 5], [7, 7, 7]]))
    loaded.load_state_dict(fitted.state_dict())
    assert loaded(torch.tensor([[[5.0], [8]]])).flatten().tolist() == [1, 1]
