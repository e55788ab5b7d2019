"""Networks that classify one character: from its pixels, or from a vector of its features."""

from collections.abc import Sequence
from itertools import pairwise

from torch import Tensor, nn

from seqocr.training.networks.layers import CTCHead, Residual, SeededDropout, convolution

_BACKBONE_OUTPUTS = 256


def _small_stem(channels: Sequence[int], size: int) -> tuple[nn.Module, int]:
    """Each stage after the first halves the maps. The last is flattened, since it matters where a stroke lies."""
    layers: list[nn.Module] = [convolution(1, channels[0])]
    for inputs, outputs in pairwise(channels):
        layers += [convolution(inputs, outputs, stride=(2, 2)), Residual(outputs)]
        size = (size + 1) // 2
    return nn.Sequential(*layers, nn.Flatten()), channels[-1] * size**2


class _Backbone(nn.Module):
    """Any classifier of torchvision, untrained: its weights would come over the network."""

    def __init__(self, name: str) -> None:
        import torchvision

        super().__init__()
        single_output = {"aux_logits": False, "init_weights": True} if name in ("googlenet", "inception_v3") else {}
        self.body = torchvision.models.get_model(name, weights=None, num_classes=_BACKBONE_OUTPUTS, **single_output)

    def forward(self, maps: Tensor) -> Tensor:
        result: Tensor = self.body(maps.expand(-1, 3, -1, -1))
        return result


class CharacterNetwork(nn.Module):
    def __init__(self, classes: int, size: int, channels: Sequence[int], dropout: float, backbone: str | None) -> None:
        super().__init__()
        self.stem, width = (_Backbone(backbone), _BACKBONE_OUTPUTS) if backbone else _small_stem(channels, size)
        self.dropout = SeededDropout(dropout)
        self.head = CTCHead(width, classes)  # over a single frame

    def forward(self, characters: Tensor) -> Tensor:
        """(batch, size, size) to log-probabilities (batch, classes)."""
        log_probs: Tensor = self.head(self.dropout(self.stem(characters.unsqueeze(1)))[None])[:, 0]
        return log_probs


def feature_network(features: int, classes: int) -> nn.Module:
    """Rachidi's CNN, which convolves along the feature vector. (batch, features) to log-probabilities."""
    return nn.Sequential(
        nn.Unflatten(1, (1, features)),
        nn.Conv1d(1, 8, 5, padding=2),
        nn.ReLU(),
        nn.Conv1d(8, 16, 5, stride=2, padding=2),
        nn.ReLU(),
        nn.Flatten(),
        nn.Linear(16 * ((features + 1) // 2), 128),
        nn.ReLU(),
        nn.Linear(128, classes),
        nn.LogSoftmax(1),
    )
