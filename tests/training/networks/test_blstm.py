import pytest
import torch
from torch.nn.utils.rnn import pack_padded_sequence, pad_packed_sequence

from seqocr.training.networks.recogniser import BLSTM


@pytest.mark.parametrize("seed", range(4))
def test_padding_is_not_read_just_as_with_packed_sequences(seed):
    torch.manual_seed(seed)
    encoder = BLSTM(5, 4, 2, dropout=0)
    steps, frames = torch.randn(9, 3, 5), torch.randint(1, 10, (3,))
    expected = encoder.project(steps)
    for layer in encoder.layers:
        packed = layer(pack_padded_sequence(expected, frames, enforce_sorted=False))[0]
        expected = expected + pad_packed_sequence(packed, total_length=9)[0]
    is_line = torch.arange(9)[:, None] < frames
    outputs = [output[is_line] for output in (encoder(steps, frames), expected)]
    torch.testing.assert_close(*outputs)
    torch.testing.assert_close(*(torch.autograd.grad(one.square().sum(), [*encoder.parameters()]) for one in outputs))
