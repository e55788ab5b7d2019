"""The loss and the character error rate of a line network."""

import copy

import torch
from rapidfuzz.distance import Levenshtein
from torch import Tensor, nn

from seqocr.datasets.batching import Batch
from seqocr.decoding.greedy import LogProbs, decode_greedy
from seqocr.lines.spec import LineSpec
from seqocr.text.alphabet import Alphabet
from seqocr.text.normalise import tidy
from seqocr.training.config import RunSettings
from seqocr.training.hardware import Hardware
from seqocr.training.module import Learner

_TYPICAL_LENGTH = 50  # not a batch's own count, or page numbers would weigh as much as full lines
_REPLAY_WEIGHT = 3  # of a line's drift from the base, against a labelled line's loss


def greedy_errors(log_probs: LogProbs, text: str, alphabet: Alphabet) -> int:
    """The edit distance between a line's greedy reading and its label."""
    return Levenshtein.distance(tidy(alphabet.decode(decode_greedy(log_probs).labels)), text)


class LineLearner(Learner):
    metric = "CER"

    def __init__(self, network: nn.Module, spec: LineSpec, config: RunSettings, hardware: Hardware) -> None:
        super().__init__(network, config, hardware)
        self._alphabet = Alphabet(spec.alphabet)

    def loss(self, network: nn.Module, batch: Batch) -> Tensor:
        log_probs = network(batch.inputs, torch.tensor(batch.frames))
        return self._ctc(log_probs, batch.frames, batch.texts).sum() / _TYPICAL_LENGTH

    def _ctc(self, log_probs: Tensor, frames: list[int], texts: list[str]) -> Tensor:
        """Each line's loss."""
        by_frame = log_probs.transpose(0, 1)
        if by_frame.device.type == "mps":  # which has no CTC loss
            by_frame = by_frame.cpu()
        labels = torch.tensor(self._alphabet.encode("".join(texts)), dtype=torch.long, device=by_frame.device)
        lengths = torch.tensor([len(text) for text in texts])
        return nn.functional.ctc_loss(by_frame, labels, torch.tensor(frames), lengths, reduction="none")

    def validation_errors(self, batch: Batch) -> tuple[int, int]:
        log_probs = self.average(batch.inputs, torch.tensor(batch.frames)).cpu().numpy()
        lines = zip(log_probs, batch.frames, batch.texts, strict=True)
        errors = sum(greedy_errors(line[:frames], text, self._alphabet) for line, frames, text in lines)
        return errors, sum(map(len, batch.texts))


class ReplayingLearner(LineLearner):
    """On lines without a label, the network must keep the frame probabilities that it starts with."""

    def __init__(self, network: nn.Module, spec: LineSpec, config: RunSettings, hardware: Hardware) -> None:
        for module in network.modules():
            if isinstance(module, nn.BatchNorm1d | nn.BatchNorm2d):
                module.eval()  # a few lines must not replace the statistics of all that the base has seen
        super().__init__(network, spec, config, hardware)
        self.teacher = copy.deepcopy(self.average)

    def loss(self, network: nn.Module, batch: Batch) -> Tensor:
        frames = torch.tensor(batch.frames)
        log_probs = network(batch.inputs, frames)
        labelled = [row for row, text in enumerate(batch.texts) if text]
        replayed = [row for row, text in enumerate(batch.texts) if not text]
        total = self._ctc(log_probs, batch.frames, batch.texts)[labelled].sum()
        if replayed:
            with torch.no_grad():
                taught = self.teacher(batch.inputs[replayed], frames[replayed])
            drift = nn.functional.kl_div(log_probs[replayed], taught, reduction="sum", log_target=True)
            total = total + _REPLAY_WEIGHT * drift.to(total.device)
        return total / _TYPICAL_LENGTH
