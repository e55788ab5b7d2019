"""Give a new line model a language model of its own training labels."""

import logging
from pathlib import Path

from seqocr.decoding.language import DEFAULT_ORDER, LanguageModel
from seqocr.evaluation.language import describe_tuning, tune, unseen_samples
from seqocr.lines.language import build_language_model, untuned_decoding
from seqocr.lines.recogniser import LineRecogniser
from seqocr.modelfile import LANGUAGE, ModelFile, write_model
from seqocr.text.normalise import normalise_label
from seqocr.training.export import at_most
from seqocr.training.lines.data import LineData

log = logging.getLogger(__name__)

_FEWEST_LABELS = 1000
_FEWEST_TUNING_LINES = 50
_MOST_TUNING_LINES = 160  # so that the tuning fits in the time that a run keeps for its export


def add_language_model(path: Path, data: LineData) -> None:
    """Store one in the model at `path`, if there are enough lines and it lowers the validation CER."""
    if len(data.train) < _FEWEST_LABELS:
        return
    recogniser = LineRecogniser(path, "greedy")
    corpus = [normalise_label(sample.text, recogniser.spec.replace) for sample in data.train]
    unseen = unseen_samples(data.val, corpus)
    if len(unseen) < _FEWEST_TUNING_LINES:
        return
    content = build_language_model(corpus, path, recogniser.spec, DEFAULT_ORDER).to_bytes()
    untuned = untuned_decoding(corpus, recogniser.spec)
    # One process: forking one that has trained is not safe.
    decoding = tune(recogniser, LanguageModel.from_bytes(content), untuned, at_most(_MOST_TUNING_LINES, unseen), jobs=1)
    if decoding["decoder"] == "beam":
        log.info("added a language model of the training labels: %s", describe_tuning(decoding))
        stored = ModelFile.open(path)
        write_model(path, {**stored.manifest, "decoding": decoding}, {**stored.members, LANGUAGE: content})
