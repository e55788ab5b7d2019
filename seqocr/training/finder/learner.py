"""The loss and the error of a finder's network."""

import copy

import torch
from torch import Tensor, nn
from torch.nn import functional

from seqocr.datasets import windows
from seqocr.datasets.windows import WindowBatch
from seqocr.pages import spec as maps
from seqocr.pages.spec import FinderSpec
from seqocr.training.config import RunSettings
from seqocr.training.hardware import Hardware
from seqocr.training.learner import Learner
from seqocr.training.networks.finder import FinderNetwork

_BAND_WEIGHT, _CLASS_WEIGHT, _SCRIPT_WEIGHT = 2, 0.35, 0.6
_PICTURE_WEIGHT, _RULE_WEIGHT = 0.4, 2.5


def _mean_over(losses: Tensor, weights: Tensor) -> Tensor:
    return (losses * weights).sum() / (weights.sum() + 1)


def band_errors(found: Tensor, scores: Tensor, targets: Tensor, spec: FinderSpec) -> tuple[int, int]:
    """How many pixels of band, true or found, the other lacks or has in another script or way up; and of how many."""
    true = targets[:, windows.BAND_TARGETS] > 0.5
    script = targets[:, windows.SCRIPT_TARGET]
    agrees = (scores[:, spec.script_channels].argmax(1) == script) | (script < 0)
    agrees &= scores[:, maps.TURN_CHANNELS].argmax(1) == targets[:, windows.TURN_TARGET]
    marked = int(found.sum() + true.sum())
    return marked - 2 * int((found & true & agrees[:, None]).sum()), marked


class FinderLearner(Learner[WindowBatch]):
    """Real pages have no labelled pictures or rules, so there the marks of a `teacher`, the base, are the target."""

    metric = "error"

    def __init__(
        self, network: FinderNetwork, config: RunSettings, hardware: Hardware, keeps_marks: bool = False
    ) -> None:
        super().__init__(network, config, hardware)
        self.spec = network.spec
        self.teacher = copy.deepcopy(network).requires_grad_(False).eval() if keeps_marks else None

    def _scores(self, network: nn.Module, batch: WindowBatch) -> Tensor:
        assert isinstance(network, FinderNetwork)
        pictures = torch.as_tensor(batch.inputs).to(self.device, non_blocking=True).float().permute(0, 3, 1, 2)
        if self.device.type == "mps":  # whose batch normalisation is wrong with channels last
            pictures = pictures.contiguous()
        return network.scores(pictures).contiguous()

    def _targets(self, batch: WindowBatch) -> Tensor:
        return torch.as_tensor(batch.maps).to(self.device).float()

    def _mark_loss(self, scores: Tensor, marks: Tensor, batch: WindowBatch) -> Tensor:
        if self.teacher:
            with torch.no_grad():
                taught = self._scores(self.teacher.eval(), batch)[:, -maps.MARK_COUNT :].sigmoid()
            marks = torch.where(marks < 0, taught, marks)
        wrong = functional.binary_cross_entropy_with_logits(
            scores, marks.clamp(0), (marks >= 0).float(), reduction="none"
        )
        pictures, level_rules, upright_rules = wrong.mean((0, 2, 3))
        return torch.add(_PICTURE_WEIGHT * pictures, _RULE_WEIGHT * (level_rules + upright_rules))

    def loss(self, network: nn.Module, batch: WindowBatch) -> Tensor:
        scores, targets = self._scores(network, batch), self._targets(batch)
        band_scores, band = scores[:, maps.BAND_CHANNELS], targets[:, windows.BAND_TARGETS]
        weights = targets[:, windows.WEIGHT_TARGETS]
        counted = weights.clamp(max=1)
        found = band_scores.sigmoid() * counted
        total = _BAND_WEIGHT * functional.binary_cross_entropy_with_logits(band_scores, band, weights)
        band = band * counted
        total = total + 1 - (2 * (found * band).sum() + 1) / ((found * found + band * band).sum() + 1)  # Dice
        log_height = targets[:, windows.HEIGHT_TARGET]
        # By length and not by area, or a headline would outweigh a paragraph.
        inside = (targets[:, windows.TURN_TARGET] >= 0) * (-0.5 * log_height).exp()
        inside = inside * weights[:, 0].clamp(min=1)
        total = total + _mean_over((scores[:, maps.HEIGHT_CHANNEL] - log_height).abs(), inside)
        light = targets[:, windows.LIGHT_INK_TARGET]
        light_scores = scores[:, maps.LIGHT_INK_CHANNEL]
        wrong = functional.binary_cross_entropy_with_logits(light_scores, light.clamp(0), reduction="none")
        total = total + _CLASS_WEIGHT * _mean_over(wrong, inside * (light >= 0))
        for channels, target, weight in (
            (maps.TURN_CHANNELS, windows.TURN_TARGET, _CLASS_WEIGHT),
            (self.spec.script_channels, windows.SCRIPT_TARGET, _SCRIPT_WEIGHT),
        ):
            classes = targets[:, target].long()
            wrong = functional.cross_entropy(scores[:, channels], classes, ignore_index=-1, reduction="none")
            total = total + weight * _mean_over(wrong, inside)
        if self.spec.has_marks:
            total = total + self._mark_loss(scores[:, -maps.MARK_COUNT :], targets[:, windows.MARK_TARGETS], batch)
        return total * len(scores)

    def validation_errors(self, batch: WindowBatch) -> tuple[int, int]:
        scores = self._scores(self.average, batch)
        return band_errors(scores[:, maps.BAND_CHANNELS] > 0, scores, self._targets(batch), self.spec)
