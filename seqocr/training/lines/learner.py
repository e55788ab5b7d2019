"""The loss and the character error rate of a line network."""

import copy

import torch
from rapidfuzz.distance import Levenshtein
from torch import Tensor, nn

from seqocr.core.text.alphabet import BLANK, Alphabet
from seqocr.core.text.normalise import tidy
from seqocr.datasets.batching import Batch
from seqocr.recognition.decoding.paths import LogProbs, decode_greedy
from seqocr.recognition.lines.spec import LineSpec
from seqocr.training.config import TrainConfig
from seqocr.training.hardware import Hardware
from seqocr.training.learner import Learner

_TYPICAL_LENGTH = 50  # not a batch's own count, or page numbers would weigh as much as full lines
_REPLAY_WEIGHT = 3  # of a line's drift from the base, against a labelled line's loss
_IMPOSSIBLE = -1e4  # a log-probability; with minus infinity, CTC's gradient is NaN


def greedy_errors(log_probs: LogProbs, text: str, alphabet: Alphabet) -> int:
    """The edit distance between a line's greedy reading and its label."""
    return Levenshtein.distance(tidy(alphabet.decode(decode_greedy(log_probs).labels)), text)


def pardoned(log_probs: Tensor, signs: Tensor) -> Tensor:
    """Log-probabilities (batch, frames, classes) in which each line's `signs` (batch, classes) count as the blank.

    CTC then neither asks for such a sign nor punishes it.
    """
    is_blank = torch.arange(log_probs.shape[2], device=log_probs.device) == BLANK
    silent = log_probs.masked_fill(~(signs | is_blank)[:, None], _IMPOSSIBLE).logsumexp(2, keepdim=True)
    return torch.where(is_blank, silent, log_probs.masked_fill(signs[:, None], _IMPOSSIBLE))


class LineLearner(Learner):
    metric = "CER"

    def __init__(self, network: nn.Module, spec: LineSpec, config: TrainConfig, hardware: Hardware) -> None:
        super().__init__(network, config, hardware)
        self._alphabet = Alphabet(spec.alphabet)
        self._omitted = set(config.text.omitted)

    def loss(self, network: nn.Module, batch: Batch) -> Tensor:
        log_probs = network(batch.inputs, torch.tensor(batch.frames))
        return self._ctc(log_probs, batch).sum() / _TYPICAL_LENGTH

    def _unlabelled_signs(self, batch: Batch) -> Tensor:
        """(batch, classes): the signs that each line may show although its label has none."""
        signs = torch.zeros(len(batch.texts), self._alphabet.classes, dtype=torch.bool)
        for row, omits_signs in enumerate(batch.omits_signs or ()):
            if omits_signs:
                signs[row, self._alphabet.encode("".join(self._omitted - set(batch.texts[row])))] = True
        return signs

    def _ctc(self, log_probs: Tensor, batch: Batch) -> Tensor:
        """Each line's loss."""
        frames, texts = batch.frames, batch.texts
        if self._omitted:
            log_probs = pardoned(log_probs, self._unlabelled_signs(batch).to(log_probs.device))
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

    def __init__(self, network: nn.Module, spec: LineSpec, config: TrainConfig, hardware: Hardware) -> None:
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
        total = self._ctc(log_probs, batch)[labelled].sum()
        if replayed:
            with torch.no_grad():
                taught = self.teacher(batch.inputs[replayed], frames[replayed])
            by_frame = nn.functional.kl_div(log_probs[replayed], taught, reduction="none", log_target=True).sum(2)
            is_line = torch.arange(by_frame.shape[1]) < frames[replayed, None]  # the rest is padding
            drift = by_frame[is_line.to(by_frame.device)].sum()
            total = total + _REPLAY_WEIGHT * drift.to(total.device)
        return total / _TYPICAL_LENGTH
