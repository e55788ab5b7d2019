"""The line recogniser: a stem and an encoder under a CTC head."""

from collections.abc import Callable

from torch import Tensor, nn

from seqocr.recognition.lines.spec import LineSpec, input_layout
from seqocr.training.networks.blstm import BLSTM
from seqocr.training.networks.feature_stems import FeatureStem, GridStem, Standardise
from seqocr.training.networks.layers import ConvolutionalStem, CTCHead
from seqocr.training.networks.mdlstm import MDLSTM

_PIXEL_DEVIATION = 0.25  # pixels are not standardised, so the first weights start that much larger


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
