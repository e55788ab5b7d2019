"""The line recogniser: an encoder under a CTC head."""

from torch import Tensor, nn

from seqocr.lines.spec import LineSpec
from seqocr.networks.blstm import BLSTM
from seqocr.networks.ctc import CTCHead
from seqocr.networks.stem import ConvolutionalStem


class LineNetwork(nn.Module):
    def __init__(self, spec: LineSpec) -> None:
        super().__init__()
        shape = spec.network
        self.stem = ConvolutionalStem(spec.image.height, shape.channels, shape.blocks)
        self.encoder = BLSTM(self.stem.size, shape.hidden, shape.layers, shape.dropout)
        self.head = CTCHead(self.encoder.size, len(spec.alphabet) + 1)

    def forward(self, lines: Tensor) -> Tensor:
        """(batch, rows, columns) to log-probabilities (batch, frames, classes)."""
        log_probs: Tensor = self.head(self.encoder(self.stem(lines)))
        return log_probs
