"""A line model's losses: CTC on labelled lines, and the drift from its base on replayed ones."""

import copy

import torch
from rapidfuzz.distance import Levenshtein
from torch import Tensor, nn

from seqocr.core.text.alphabet import BLANK, Alphabet
from seqocr.core.text.normalise import tidy
from seqocr.datasets.batching import LineBatch
from seqocr.recognition.decoding.paths import LogProbs, decode_greedy
from seqocr.recognition.lines.spec import LineSpec
from seqocr.training.config import TrainConfig
from seqocr.training.hardware import Hardware
from seqocr.training.learner import Learner

_TYPICAL_LENGTH = 50  # not a batch's own count, or page numbers would weigh as much as full lines
_REPLAY_WEIGHT = 3  # of a line's drift from the base, against a labelled line's loss
_IMPOSSIBLE = -60.0  # a log-probability; a lower one would underflow, which is slow


def greedy_errors(log_probs: LogProbs, text: str, alphabet: Alphabet) -> int:
    """The edit distance between a line's greedy reading and its label."""
    return Levenshtein.distance(tidy(alphabet.decode(decode_greedy(log_probs).labels)), text)


def merged_into_blank(log_probs: Tensor, signs: Tensor, unlabelled: Tensor) -> Tensor:
    """Log-probabilities (batch, frames, classes) in which a line's `unlabelled` (batch, signs) count as the blank.

    CTC then neither asks for such a sign nor punishes it.
    """
    mask = unlabelled[:, None]
    of_signs = log_probs.index_select(2, signs)
    silent = torch.cat([log_probs.narrow(2, BLANK, 1), of_signs.masked_fill(~mask, _IMPOSSIBLE)], 2).logsumexp(2, True)
    changed = torch.cat([silent, of_signs.masked_fill(mask, _IMPOSSIBLE)], 2)
    return log_probs.index_copy(2, nn.functional.pad(signs, (1, 0), value=BLANK), changed)


class LineLearner(Learner[LineBatch]):
    metric = "CER"

    def __init__(self, network: nn.Module, spec: LineSpec, config: TrainConfig, hardware: Hardware) -> None:
        super().__init__(network, config, hardware)
        self._alphabet = Alphabet(spec.alphabet)
        self._omitted = [sign for sign in dict.fromkeys(config.text.omitted) if sign in spec.alphabet]

    def loss(self, network: nn.Module, batch: LineBatch) -> Tensor:
        log_probs = network(batch.inputs, torch.tensor(batch.frames))
        return self._ctc(log_probs, batch, list(range(len(batch)))) / _TYPICAL_LENGTH

    def _ctc(self, log_probs: Tensor, batch: LineBatch, rows: list[int]) -> Tensor:
        """The summed CTC loss of these rows of the batch."""
        log_probs = log_probs if len(rows) == len(batch) else log_probs[self.sent(rows)]
        frames = [batch.frames[row] for row in rows]
        texts = [batch.texts[row] for row in rows]
        if self._omitted:
            unlabelled = [
                [batch.supervision[row] == "partial label" and sign not in batch.texts[row] for sign in self._omitted]
                for row in rows
            ]
            signs = self._alphabet.encode("".join(self._omitted))
            log_probs = merged_into_blank(log_probs, self.sent(signs), self.sent(unlabelled))
        by_frame = log_probs.transpose(0, 1)
        if by_frame.device.type == "mps":  # which has no CTC loss
            by_frame = by_frame.cpu()
        labels = torch.tensor(self._alphabet.encode("".join(texts)), dtype=torch.long)
        labels = labels.to(by_frame.device, non_blocking=True)
        lengths = torch.tensor([len(text) for text in texts])
        return nn.functional.ctc_loss(by_frame, labels, torch.tensor(frames), lengths, reduction="sum")

    def validation_errors(self, batch: LineBatch) -> tuple[int, int]:
        log_probs = self.average(batch.inputs, torch.tensor(batch.frames)).cpu().numpy()
        lines = zip(log_probs, batch.frames, batch.texts, strict=True)
        errors = sum(greedy_errors(line[:frames], text, self._alphabet) for line, frames, text in lines)
        return errors, sum(map(len, batch.texts))


class ReplayingLearner(LineLearner):
    """Knowledge distillation on replayed lines: there the network must keep its base's frame probabilities."""

    def __init__(self, network: nn.Module, spec: LineSpec, config: TrainConfig, hardware: Hardware) -> None:
        for module in network.modules():
            if isinstance(module, nn.BatchNorm1d | nn.BatchNorm2d):
                module.eval()  # a few lines must not replace the statistics of all that the base has seen
        super().__init__(network, spec, config, hardware)
        self.teacher = copy.deepcopy(self.average)

    def loss(self, network: nn.Module, batch: LineBatch) -> Tensor:
        frames = torch.tensor(batch.frames)
        log_probs = network(batch.inputs, frames)
        replayed = [row for row, kind in enumerate(batch.supervision) if kind == "base model"]
        labelled = [row for row in range(len(batch)) if row not in replayed]
        total = self._ctc(log_probs, batch, labelled) if labelled else log_probs.new_zeros(())
        if replayed:
            rows = self.sent(replayed)
            with torch.no_grad():
                taught = self.teacher(batch.inputs[rows], frames[replayed])
            by_frame = nn.functional.kl_div(log_probs[rows], taught, reduction="none", log_target=True).sum(2)
            is_line = torch.arange(by_frame.shape[1]) < frames[replayed, None]  # the rest is padding
            drift = (by_frame * self.sent(is_line)).sum()
            total = total + _REPLAY_WEIGHT * drift.to(total.device)
        return total / _TYPICAL_LENGTH
