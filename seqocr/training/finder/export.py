"""What a finder's file holds, and how its network is read back for fine-tuning."""

from collections.abc import Mapping

import numpy as np

from seqocr.modelfile import ModelFile, reading_model
from seqocr.networks.finder import FinderNetwork
from seqocr.pages.spec import KIND, FinderSpec
from seqocr.training.export import Exporter
from seqocr.training.finder.config import FinderConfig
from seqocr.training.finder.learner import FinderLearner
from seqocr.training.folder import unpack_tensors
from seqocr.training.setup import Setup

_CHECKED_SIZES = ((64, 96), (32, 320), (160, 64))


def load_finder_network(model: ModelFile) -> tuple[FinderNetwork, FinderSpec]:
    with reading_model(model.path):
        spec = FinderSpec.from_dict(model.manifest["spec"])
        network = FinderNetwork(spec)
        network.load_state_dict(unpack_tensors(model))
    return network, spec


def finder_exporter(setup: Setup[FinderConfig], spec: FinderSpec, counts: Mapping[str, int]) -> Exporter:
    rng = np.random.default_rng(0)
    examples = [rng.uniform(0, 255, (1, 3, *size)).astype(np.float32) for size in _CHECKED_SIZES]
    manifest = {"kind": KIND, "spec": spec.to_dict()}
    return Exporter(setup, manifest, counts, FinderLearner.metric, examples, free_axes=[2, 3])
