"""A two-dimensional LSTM layer written cell by cell, as the reference for tests and benchmarks."""

import itertools

import torch


def naive_layer(layer, grid):
    batch, rows, columns, _ = grid.shape
    nothing = grid.new_zeros(batch, layer.cells)
    planes = []
    parts = zip(layer.weight_ih.chunk(4), layer.weight_hh.chunk(4), layer.bias.chunk(4), strict=True)
    for (down, across), (weight_ih, weight_hh, bias) in zip(itertools.product((1, -1), repeat=2), parts, strict=True):
        states, outputs = {}, {}
        for row, column in itertools.product(range(rows)[::down], range(columns)[::across]):
            left, above = (row, column - across), (row - down, column)
            neighbours = torch.cat([outputs.get(left, nothing), outputs.get(above, nothing)], 1)
            *gates, content = (grid[:, row, column] @ weight_ih.T + neighbours @ weight_hh.T + bias).chunk(5, 1)
            write, keep_left, keep_above, show = map(torch.sigmoid, gates)
            kept = keep_left * states.get(left, nothing) + keep_above * states.get(above, nothing)
            states[row, column] = kept / (keep_left + keep_above).clamp(min=1) + write * content.tanh()
            outputs[row, column] = show * states[row, column].tanh()
        planes.append(torch.stack([outputs[place] for place in sorted(outputs)], 1).reshape(batch, rows, columns, -1))
    return torch.cat(planes, 3)
