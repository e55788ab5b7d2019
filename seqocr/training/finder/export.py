"""What a finder's file holds, and how its network is read back for fine-tuning."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import torch

from seqocr.core.modelfile import ModelFile, reading_model
from seqocr.core.runtime import Graph
from seqocr.datasets.windows import WindowBatch
from seqocr.pages.spec import BAND_CHANNELS, KIND, FinderSpec
from seqocr.training.export import Exporter, Inputs, Int8Trial
from seqocr.training.finder.data import FinderConfig
from seqocr.training.finder.learner import FinderLearner, band_errors
from seqocr.training.folder import unpack_tensors
from seqocr.training.networks.finder import FinderNetwork
from seqocr.training.run import Setup

_CHECKED_SIZES = ((64, 96), (32, 320), (160, 64))
_LAYERS = ("/stem/", "/down.", "/narrow.", "/up.")  # all but the head


def load_finder_network(model: ModelFile) -> tuple[FinderNetwork, FinderSpec]:
    with reading_model(model.path):
        spec = FinderSpec.from_dict(model.manifest["spec"])
        network = FinderNetwork(spec)
        network.load_state_dict(unpack_tensors(model))
    return network, spec


def _inputs(batch: WindowBatch) -> Inputs:
    return np.asarray(batch.inputs.transpose(0, 3, 1, 2), np.float32, "C")


def _error_rate(spec: FinderSpec, graph: bytes, batches: list[WindowBatch]) -> float:
    network = Graph(graph)
    counts = []
    for batch in batches:
        maps = torch.from_numpy(np.concatenate([network(picture[None]) for picture in _inputs(batch)]))
        counts.append(band_errors(maps[:, BAND_CHANNELS].exp() > 0.5, maps, torch.from_numpy(batch.maps), spec))
    errors, marked = np.sum(counts, axis=0).tolist()
    return float(errors / max(marked, 1))


def finder_exporter(
    setup: Setup[FinderConfig], spec: FinderSpec, counts: Mapping[str, int], validation: list[WindowBatch]
) -> Exporter:
    rng = np.random.default_rng(0)
    examples = [rng.uniform(0, 255, (1, 3, *size)).astype(np.float32) for size in _CHECKED_SIZES]
    calibration = [_inputs(batch)[:1] for batch in validation]
    int8 = Int8Trial(calibration, partial(_error_rate, spec), validation, validation, 1, _LAYERS)
    return Exporter(setup, {"kind": KIND, "spec": spec.to_dict()}, counts, FinderLearner.metric, examples, [2, 3], int8)
