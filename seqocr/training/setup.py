"""Set up the training of any kind of network."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import torch

from seqocr.core.modelfile import ModelFile, locate
from seqocr.core.settings import as_given
from seqocr.datasets.batching import Batcher, BatchStream, Source
from seqocr.training.config import Config
from seqocr.training.folder import Checkpoint, RunState, Start
from seqocr.training.hardware import Hardware, choose_hardware
from seqocr.training.run import Run, TrainingTask


@dataclass(frozen=True)
class Setup(Start[Config]):
    hardware: Hardware
    base: ModelFile | None  # if a model is fine-tuned

    @classmethod
    def of(cls, kind: str, start: Start[Config]) -> "Setup[Config]":
        """Choose the hardware, open the base, which must be of this `kind`, and seed the network's first weights."""
        config = start.config
        hardware = choose_hardware(config)
        base = ModelFile.open(locate(config.start_from), kind) if config.start_from else None
        torch.manual_seed(config.seed)
        return cls(config, start.folder, start.earlier, start.started, hardware, base)

    def stream(self, sources: Sequence[tuple[Source, float]], batcher: Batcher, batch_size: int) -> BatchStream:
        return BatchStream(sources, batcher, batch_size, self.config.seed, self.hardware.processes.size)

    def fit(self, task: TrainingTask, spec: dict[str, Any], data_fingerprint: str) -> None:
        """Train and export. `spec` and the fingerprint go into the checkpoint, for a resumed run to compare."""
        state, tensors = (self.earlier.state, self.earlier.tensors) if self.earlier else (RunState(), {})
        checkpoint = Checkpoint(as_given(self.config), spec, data_fingerprint, state, tensors)
        Run(task, self.config, self.folder, checkpoint, self.started).fit()
