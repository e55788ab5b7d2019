"""The line recogniser: a stem, then a BLSTM or an MDLSTM, under a CTC head."""

from collections.abc import Callable, Sequence

import torch
from torch import Tensor, nn

from seqocr.recognition.lines.spec import LineSpec, input_layout
from seqocr.training.networks.layers import ConvolutionalStem, CTCHead, SeededDropout
from seqocr.training.networks.mdlstm import MDLSTM, in_blocks

_FEATURE_CHANNELS = 128
_ROW_CHANNELS = 16

_PIXEL_DEVIATION = 0.25  # pixels are not standardised, so the first weights start that much larger


class Standardise(nn.Module):
    """Zero mean and unit variance for each feature, by statistics that are stored with the weights."""

    mean: Tensor
    deviation: Tensor

    def __init__(self, features: int) -> None:
        super().__init__()
        self.register_buffer("mean", torch.zeros(features, 1))
        self.register_buffer("deviation", torch.ones(features, 1))

    def fit(self, columns: Tensor) -> None:
        """From (features, windows) of training lines. A feature that never varies keeps its scale."""
        deviation = columns.std(1, keepdim=True)
        self.mean.copy_(columns.mean(1, keepdim=True))
        self.deviation.copy_(deviation.where(deviation > 1e-6, 1))

    def forward(self, features: Tensor) -> Tensor:
        return (features - self.mean) / self.deviation


class FeatureStem(nn.Module):
    """For the BLSTM: two convolutions along the line, so that features get the local context that pixels do."""

    def __init__(self, features: int, columns_per_frame: int) -> None:
        super().__init__()
        self.size = _FEATURE_CHANNELS
        self.layers = nn.Sequential(
            nn.Conv1d(features, self.size, 3 * columns_per_frame, columns_per_frame, columns_per_frame, bias=False),
            nn.BatchNorm1d(self.size),
            nn.ReLU(),
            nn.Conv1d(self.size, self.size, 3, padding=1, bias=False),
            nn.BatchNorm1d(self.size),
            nn.ReLU(),
        )

    def forward(self, features: Tensor) -> Tensor:
        """(batch, features, columns) to (frames, batch, size)."""
        steps: Tensor = self.layers(features)
        return steps.permute(2, 0, 1)


class GridStem(nn.Module):
    """For the MDLSTM: cut the input into the cells of a grid, one column a frame.

    The MDLSTM shares its weights between rows. That suits pixels, but rows of features each mean
    something else, so with `own_rows` each row first passes through weights of its own.
    """

    def __init__(self, rows: int, rows_per_cell: int, columns_per_frame: int, own_rows: bool) -> None:
        super().__init__()
        self._block = (rows_per_cell, columns_per_frame)
        values = rows_per_cell * columns_per_frame
        count = -(-rows // rows_per_cell) if own_rows else 0
        self.rows = nn.ModuleList(nn.Linear(values, _ROW_CHANNELS) for _ in range(count))
        self.size = _ROW_CHANNELS if own_rows else values

    def forward(self, inputs: Tensor) -> Tensor:
        """(batch, rows, columns) to (batch, grid rows, frames, size)."""
        grid = in_blocks(inputs.unsqueeze(3), *self._block)
        return torch.stack([layer(grid[:, row]) for row, layer in enumerate(self.rows)], 1) if self.rows else grid


def _backward_order(frames: Tensor, steps: int) -> Tensor:
    """The order of (steps * batch) rows that reverses each line and leaves its padding behind it. It undoes itself."""
    step = torch.arange(steps, device=frames.device)[:, None]
    source = torch.where(step < frames, frames - 1 - step, step)
    return (source * frames.shape[0] + torch.arange(frames.shape[0], device=frames.device)).flatten()


def _within_lines(layer: nn.Module, steps: Tensor, order: Tensor) -> Tensor:
    """What a bidirectional LSTM gives when it starts back from each line's own end. Packing is far slower on a CPU."""
    weights = list(layer.parameters())
    start = [steps.new_zeros(1, steps.shape[1], int(weights[1].shape[1]))] * 2

    def scanned(inputs: Tensor, own: Sequence[Tensor]) -> Tensor:
        return torch.lstm(inputs, start, list(own), True, 1, 0.0, layer.training, False, False)[0]

    def turned(values: Tensor) -> Tensor:
        return values.flatten(0, 1).index_select(0, order).view_as(values)

    return torch.cat([scanned(steps, weights[:4]), turned(scanned(turned(steps), weights[4:]))], 2)


class BLSTM(nn.Module):
    """Residual connections give CTC a path past the LSTMs, so that training has no long first plateau."""

    def __init__(self, inputs: int, hidden: int, layers: int, dropout: float) -> None:
        super().__init__()
        self.size = 2 * hidden
        self.project = nn.Sequential(nn.Linear(inputs, self.size), nn.LayerNorm(self.size))
        self.layers = nn.ModuleList(nn.LSTM(self.size, hidden, bidirectional=True) for _ in range(layers))
        self.dropout = SeededDropout(dropout, shared=True)

    def forward(self, steps: Tensor, frames: Tensor | None = None) -> Tensor:
        """(steps, batch, inputs) to (steps, batch, size). No line's outputs depend on the steps past its `frames`."""
        steps = self.project(steps)
        order = None if frames is None else _backward_order(frames.to(steps.device, non_blocking=True), steps.shape[0])
        for layer in self.layers:
            dropped = self.dropout(steps)
            steps = steps + (layer(dropped)[0] if order is None else _within_lines(layer, dropped, order))
        result: Tensor = self.dropout(steps)
        return result

    @torch.no_grad()
    def silence_layers(self, first: int) -> None:
        """Make the layers from `first` on add nothing, by zeroing their cell inputs. They still learn."""
        hidden = self.size // 2
        for parameter in self.layers[first:].parameters():
            parameter[2 * hidden : 3 * hidden] = 0  # torch's order of gates is input, forget, cell, output


def _blstm(spec: LineSpec) -> tuple[nn.Module, BLSTM]:
    layout = input_layout(spec.image)
    shape = spec.network
    stem = (
        FeatureStem(len(layout.names), layout.columns_per_frame)
        if layout.is_features
        else ConvolutionalStem(spec.image.height, shape.channels, shape.blocks)
    )
    return stem, BLSTM(stem.size, shape.hidden, shape.layers, shape.dropout)


def _mdlstm(spec: LineSpec) -> tuple[nn.Module, MDLSTM]:
    layout = input_layout(spec.image)
    stem = GridStem(len(layout.names), layout.rows_per_cell, layout.columns_per_frame, layout.is_features)
    encoder = MDLSTM(stem.size, spec.network.cells, spec.network.dropout)
    if not layout.is_features:
        encoder.get_parameter("levels.0.weight_ih").data /= _PIXEL_DEVIATION
    return stem, encoder


_ENCODERS: dict[str, Callable[[LineSpec], tuple[nn.Module, BLSTM | MDLSTM]]] = {"blstm": _blstm, "mdlstm": _mdlstm}


class LineNetwork(nn.Module):
    def __init__(self, spec: LineSpec) -> None:
        super().__init__()
        layout = input_layout(spec.image)
        self.standardise = Standardise(len(layout.names)) if layout.is_features else None
        self.stem, self.encoder = _ENCODERS[spec.network.encoder](spec)
        self.head = CTCHead(self.encoder.size, len(spec.alphabet) + 1)

    def forward(self, lines: Tensor, frames: Tensor | None = None) -> Tensor:
        """(batch, rows, columns) to log-probabilities (batch, frames, classes). `frames` marks where padding starts."""
        if self.standardise:
            lines = self.standardise(lines)
        log_probs: Tensor = self.head(self.encoder(self.stem(lines), frames))
        return log_probs
