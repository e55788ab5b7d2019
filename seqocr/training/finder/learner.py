"""The loss and the error of a finder's network."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from seqocr.datasets import windows
from seqocr.datasets.batching import Batch
from seqocr.pages import spec as maps
from seqocr.training.learner import Learner
from seqocr.training.networks.finder import FinderNetwork

_BAND_WEIGHT, _CLASS_WEIGHT = 2, 0.35


def _mean_over(losses: Tensor, weights: Tensor) -> Tensor:
    return (losses * weights).sum() / (weights.sum() + 1)


def band_errors(found: Tensor, scores: Tensor, targets: Tensor) -> tuple[int, int]:
    """How many pixels of band, true or found, the other lacks or has in another script or way up; and of how many."""
    true = targets[:, windows.BAND_TARGETS] > 0.5
    script = targets[:, windows.SCRIPT_TARGET]
    agrees = (scores[:, maps.SCRIPT_CHANNELS].argmax(1) == script) | (script < 0)
    agrees &= scores[:, maps.TURN_CHANNELS].argmax(1) == targets[:, windows.TURN_TARGET]
    marked = int(found.sum() + true.sum())
    return marked - 2 * int((found & true & agrees[:, None]).sum()), marked


class FinderLearner(Learner):
    metric = "error"

    def _scores_and_targets(self, network: nn.Module, batch: Batch) -> tuple[Tensor, Tensor]:
        assert isinstance(network, FinderNetwork)
        pictures = torch.as_tensor(batch.inputs).to(self.device, non_blocking=True).float().permute(0, 3, 1, 2)
        if self.device.type == "mps":  # whose batch normalisation is wrong with channels last
            pictures = pictures.contiguous()
        return network.scores(pictures).contiguous(), torch.as_tensor(batch.maps).to(self.device).float()

    def loss(self, network: nn.Module, batch: Batch) -> Tensor:
        scores, targets = self._scores_and_targets(network, batch)
        band_scores, band = scores[:, maps.BAND_CHANNELS], targets[:, windows.BAND_TARGETS]
        found = band_scores.sigmoid()
        weights = targets[:, windows.WEIGHT_TARGETS]
        total = _BAND_WEIGHT * functional.binary_cross_entropy_with_logits(band_scores, band, weights)
        total = total + 1 - (2 * (found * band).sum() + 1) / ((found * found + band * band).sum() + 1)  # Dice
        log_height = targets[:, windows.HEIGHT_TARGET]
        # By length and not by area, or a headline would outweigh a paragraph.
        inside = (targets[:, windows.TURN_TARGET] >= 0) * (-0.5 * log_height).exp()
        total = total + _mean_over((scores[:, maps.HEIGHT_CHANNEL] - log_height).abs(), inside)
        light = targets[:, windows.LIGHT_INK_TARGET]
        light_scores = scores[:, maps.LIGHT_INK_CHANNEL]
        wrong = functional.binary_cross_entropy_with_logits(light_scores, light.clamp(0), reduction="none")
        total = total + _CLASS_WEIGHT * _mean_over(wrong, inside * (light >= 0))
        for channels, target in (
            (maps.TURN_CHANNELS, windows.TURN_TARGET),
            (maps.SCRIPT_CHANNELS, windows.SCRIPT_TARGET),
        ):
            classes = targets[:, target].long()
            wrong = functional.cross_entropy(scores[:, channels], classes, ignore_index=-1, reduction="none")
            total = total + _CLASS_WEIGHT * _mean_over(wrong, inside)
        return total * len(scores)

    def validation_errors(self, batch: Batch) -> tuple[int, int]:
        scores, targets = self._scores_and_targets(self.average, batch)
        return band_errors(scores[:, maps.BAND_CHANNELS] > 0, scores, targets)
