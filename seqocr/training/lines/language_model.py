"""What `seqocr lm` does: build a language model of a user's text, and store it with a line model."""

import logging
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from seqocr.core.modelfile import (
    BEST_MODEL,
    CHECKPOINT,
    GRAPH,
    LANGUAGE,
    ModelFile,
    locate,
    shipped_names,
    write_model,
)
from seqocr.core.problems import Problems
from seqocr.core.text.corpus import common_words, read_corpus, read_word_pairs, respelt, text_of_pairs
from seqocr.datasets.readers import read_dataset
from seqocr.datasets.sample import Sample
from seqocr.datasets.synth.phrases import phrases_with_extras
from seqocr.errors import ConfigError, ModelError
from seqocr.evaluation.tuning import describe_tuning, tune, unseen_samples, with_settings
from seqocr.recognition.decoding.ngrams import DEFAULT_ORDER, LanguageModel
from seqocr.recognition.lines.language import (
    FEWEST_LINES,
    GENERAL,
    build_language_model,
    general_model,
    untuned_decoding,
)
from seqocr.recognition.lines.recogniser import LineRecogniser
from seqocr.recognition.lines.spec import LineSpec

log = logging.getLogger(__name__)

UNMIXED = "none"
_KEPT = "language.checkpoint"  # in a run's folder, since a resumed run writes its model anew


@dataclass(frozen=True, kw_only=True)
class LanguageRequest:
    """The options of `seqocr lm`."""

    text: Sequence[Path]
    val: Sequence[Path] = ()
    word_pairs: Path | None = None
    extras: bool = False
    also_spelt: Sequence[str] = ()
    order: int = DEFAULT_ORDER
    public: bool = False
    mix_with: str | None = None
    weights: Path | None = None
    jobs: int = 1
    encoding: str | None = None

    @property
    def fewest_lines(self) -> int:
        return 1 if self.public else FEWEST_LINES


def without_scores(decoding: Mapping[str, Any]) -> dict[str, Any]:
    """The settings for another network or text, of which the validation scores would be untrue."""
    return {key: value for key, value in decoding.items() if not key.startswith("val_")}


def _corpus(request: LanguageRequest, spec: LineSpec) -> list[str]:
    corpus = read_corpus(request.text, request.encoding, spec.replace)
    phrases = phrases_with_extras(common_words(corpus, request.fewest_lines), spec.alphabet) if request.extras else []
    corpus += respelt(corpus, request.also_spelt) + phrases
    if request.word_pairs:
        corpus += text_of_pairs(read_word_pairs(request.word_pairs, request.encoding), spec.replace)
    return corpus


def _decoding(request: LanguageRequest, untuned: dict[str, Any], earlier: Mapping[str, Any]) -> dict[str, Any]:
    """A model that mixes in a shipped language model goes on doing so, with the search that suits it."""
    decoding = untuned
    if request.mix_with is None and GENERAL in earlier:
        bonuses = {**earlier.get("letter_bonus", {}), **untuned["letter_bonus"]}
        decoding = {**without_scores(earlier), "letter_bonus": bonuses}
    elif request.mix_with and request.mix_with != UNMIXED:
        general_model(request.mix_with)
        decoding = {**untuned, GENERAL: request.mix_with}
    return with_settings(decoding, request.weights) if request.weights else decoding


def _validation_lines(request: LanguageRequest, corpus: Sequence[str]) -> list[Sample]:
    samples = read_dataset(request.val, Problems(), request.encoding)
    unseen = unseen_samples(samples, corpus)
    if not unseen:
        log.warning("every validation label is in the text, which flatters the language model; remove them")
    elif leaked := len(samples) - len(unseen):
        log.warning("left out %d validation label(s) that are also in the text", leaked)
    return unseen or samples


def _check_output(output: Path, model: ModelFile) -> None:
    """Only an earlier copy of the same network is replaced."""
    if not output.is_file() or not output.stat().st_size:
        return
    with suppress(ModelError):
        if ModelFile.open(output, wanted=(GRAPH,)).members.get(GRAPH) == model.members[GRAPH]:
            return
    raise ConfigError(f"{output}: is there already, and is no copy of {model.path}; delete it, or choose another name")


def store_language_model(model: str, output: Path | None, request: LanguageRequest) -> Path:
    """Returns the path of the model that now has it."""
    if output is None and model in shipped_names():
        raise ConfigError(f"{model}: a shipped model stays as it is; give -o FILE for your copy")
    recogniser = LineRecogniser(model, "greedy")
    stored, spec = ModelFile.open(locate(model)), recogniser.spec
    path = output or stored.path
    _check_output(path, stored)
    corpus = _corpus(request, spec)
    content = build_language_model(
        corpus, request.text[0], spec, request.order, fewest_lines=request.fewest_lines
    ).to_bytes()
    decoding = _decoding(request, untuned_decoding(corpus, spec), stored.manifest.get("decoding", {}))
    if request.val:
        samples = _validation_lines(request, corpus)
        decoding = tune(
            recogniser, LanguageModel.from_bytes(content), decoding, samples, request.jobs, bool(request.weights)
        )
        log.info(describe_tuning(decoding))
    elif not request.weights:
        log.warning("the weights are not tuned; --val DATA tunes them, and checks that the language model helps")
    write_model(path, {**stored.manifest, "decoding": decoding}, {**stored.members, LANGUAGE: content})
    if path.name == BEST_MODEL and path.with_name(CHECKPOINT).exists():
        kept = {"kind": "language checkpoint", "decoding": without_scores(decoding)}
        write_model(path.with_name(_KEPT), kept, {LANGUAGE: content})
    return path


def restore_language_model(path: Path) -> None:
    """Give a resumed run's model the language model that `seqocr lm` had stored in it."""
    if path.with_name(_KEPT).exists():
        kept, model = ModelFile.open(path.with_name(_KEPT)), ModelFile.open(path)
        write_model(path, {**model.manifest, "decoding": kept.manifest["decoding"]}, {**model.members, **kept.members})
        log.info("kept the language model that `seqocr lm` added")
