"""Write a trained finder as a model file, and read one back for fine-tuning."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from torch import nn

from seqocr.modelfile import GRAPH, WEIGHTS, ModelFile, reading_model, write_model
from seqocr.networks.finder import FinderNetwork
from seqocr.pages.spec import KIND, FinderSpec
from seqocr.training.export import export_onnx, rounded_to_half, training_record
from seqocr.training.finder.config import FinderConfig
from seqocr.training.folder import RunState, unpack_tensors
from seqocr.training.hardware import Hardware

_CHECKED_SIZES = ((64, 96), (32, 320), (160, 64))


def load_finder_network(model: ModelFile) -> tuple[FinderNetwork, FinderSpec]:
    with reading_model(model.path):
        spec = FinderSpec.from_dict(model.manifest["spec"])
        network = FinderNetwork(spec)
        network.load_state_dict(unpack_tensors(model))
    return network, spec


@dataclass(frozen=True)
class FinderExporter:
    path: Path
    spec: FinderSpec
    config: FinderConfig
    hardware: Hardware
    counts: Mapping[str, int]
    base: ModelFile | None

    def __call__(self, best: nn.Module, state: RunState, final: bool) -> None:
        network, weights = rounded_to_half(best)
        rng = np.random.default_rng(0)
        examples = [rng.uniform(0, 255, (1, 3, *size)).astype(np.float32) for size in _CHECKED_SIZES]
        record = training_record(self.config, state, self.hardware)
        manifest = {
            "kind": KIND,
            "spec": self.spec.to_dict(),
            "weights": sum(parameter.numel() for parameter in network.parameters()),
            "card": self.config.card.inheriting(self.base),
            "training": {**self.counts, "val_error": state.best_score, **record},
        }
        write_model(self.path, manifest, {GRAPH: export_onnx(network, examples, free_axis=(2, 3)), WEIGHTS: weights})
