"""The CTC loss and the character error rate of a line network."""

import editdistance
import torch
from torch import Tensor, nn

from seqocr.datasets.batching import Batch
from seqocr.decoding.greedy import decode_greedy
from seqocr.lines.spec import LineSpec
from seqocr.text.alphabet import Alphabet
from seqocr.text.normalise import tidy
from seqocr.training.config import RunSettings
from seqocr.training.hardware import Hardware
from seqocr.training.module import Learner

_TYPICAL_LENGTH = 50  # not a batch's own count, or page numbers would weigh as much as full lines


class LineLearner(Learner):
    metric = "CER"

    def __init__(self, network: nn.Module, spec: LineSpec, config: RunSettings, hardware: Hardware) -> None:
        super().__init__(network, config, hardware)
        self._alphabet = Alphabet(spec.alphabet)

    def _log_probs(self, network: nn.Module, batch: Batch) -> Tensor:
        inputs = torch.as_tensor(batch.inputs).to(self.device, non_blocking=True)
        log_probs: Tensor = network(inputs, torch.tensor(batch.frames))
        return log_probs

    def loss(self, network: nn.Module, batch: Batch) -> Tensor:
        log_probs = self._log_probs(network, batch).transpose(0, 1)
        if log_probs.device.type == "mps":  # which has no CTC loss
            log_probs = log_probs.cpu()
        labels = torch.tensor(self._alphabet.encode("".join(batch.texts)), dtype=torch.long, device=log_probs.device)
        lengths = torch.tensor(batch.frames), torch.tensor([len(text) for text in batch.texts])
        return nn.functional.ctc_loss(log_probs, labels, *lengths, reduction="sum") / _TYPICAL_LENGTH

    def validation_errors(self, batch: Batch) -> tuple[int, int]:
        log_probs = self._log_probs(self.average, batch).cpu().numpy()
        errors = 0
        for line, frames, text in zip(log_probs, batch.frames, batch.texts, strict=True):
            errors += editdistance.eval(tidy(self._alphabet.decode(decode_greedy(line[:frames]).labels)), text)
        return errors, sum(map(len, batch.texts))
