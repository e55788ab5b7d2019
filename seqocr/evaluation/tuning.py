"""Tune a language model's weights on validation lines, and calibrate the confidences that come of them."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, fields
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from rapidfuzz.distance import Levenshtein

from seqocr.core.modelfile import is_decoding
from seqocr.core.processes import ordered_map
from seqocr.core.text.bidi import to_logical_order
from seqocr.core.text.normalise import fold_look_alikes, tidy
from seqocr.datasets.sample import Sample, load_sample
from seqocr.errors import ConfigError
from seqocr.evaluation.metrics import total_errors
from seqocr.recognition.decoding.beam import BeamSearch, Pruning
from seqocr.recognition.decoding.ngrams import LanguageModel
from seqocr.recognition.decoding.paths import LogProbs, decode_greedy
from seqocr.recognition.decoding.scorers import LanguageWeights
from seqocr.recognition.lines.assemble import Values, sigmoid
from seqocr.recognition.lines.language import beam_search
from seqocr.recognition.lines.recogniser import LineRecogniser, evidence_of_words

_FEWEST_OF_EACH = 100  # right words and wrong ones
_NEWTON_STEPS = 12

_WEIGHTS = (0.2, 0.35, 0.5, 0.6, 0.75)
# A character costs about two nats, so the bonus that keeps lengths fair grows with the weight.
_BONUS_PER_WEIGHT = (2.4, 1.8, 3)
_MOST_TUNING_LINES = 1500
_LONGEST_COMMON_PHRASE = 20  # characters; a longer label does not recur by chance
# Validation lines hold few of the names and old spellings that a heavy weight harms, so a lighter one wins a near tie.
_NEAR_TIE = 1.01


def logistic_regression(evidence: Values, outcomes: Values) -> list[float]:
    """The weights, with the intercept last, by Newton's method under a unit Gaussian prior."""
    inputs = np.column_stack([evidence, np.ones(len(evidence))])
    weights = np.zeros(inputs.shape[1])
    for _ in range(_NEWTON_STEPS):
        expected = sigmoid(inputs @ weights)
        curvature = inputs.T @ (inputs * (expected * (1 - expected))[:, None]) + np.eye(len(weights))
        weights += np.linalg.solve(curvature, inputs.T @ (outcomes - expected) - weights)
    return [round(weight, 4) for weight in weights.tolist()]


def _are_right(read: Sequence[str], true: Sequence[str]) -> Values:
    """1 for each item that the alignment matches, with nothing missing after it."""
    outcomes = np.ones(len(read))
    for edit in Levenshtein.editops(read, true):
        outcomes[max(edit.src_pos - (edit.tag == "insert"), 0)] = 0
    return outcomes


def _letters(word: str) -> str:
    return "".join(filter(str.isalnum, fold_look_alikes(word)))


def calibrate(recogniser: LineRecogniser, search: BeamSearch, lines: Iterable[tuple[LogProbs, str]]) -> list[float]:
    """The weights that give each word's confidence, or none if there are too few errors to learn from.

    Labels differ in their punctuation and look-alike letters, so a word is right if its letters are.
    """
    evidence, outcomes = [], []
    for frames, label in lines:
        [best] = search(frames)
        text, order = to_logical_order(recogniser.alphabet.decode(best.labels), recogniser.direction)
        if text.strip():
            evidence.append(evidence_of_words(text, order, best, recogniser.scores_of(best, frames)))
            outcomes.append(_are_right(list(map(_letters, text.split())), list(map(_letters, label.split()))))
    right = sum(float(part.sum()) for part in outcomes)
    if min(right, sum(map(len, outcomes)) - right) < _FEWEST_OF_EACH:
        return []
    return logistic_regression(np.concatenate(evidence), np.concatenate(outcomes))


@dataclass(frozen=True)
class _ErrorCounter:
    recogniser: LineRecogniser
    language: LanguageModel
    decoding: Mapping[str, Any]
    lines: list[tuple[LogProbs, str]]

    def __call__(self, weights: tuple[float, float] | None) -> int:
        """The errors with these weights, or with greedy decoding."""
        search = None
        if weights:
            decoding = {**self.decoding, "weight": weights[0], "bonus": weights[1]}
            search = beam_search(self.recogniser.spec, self.language, decoding)
        return total_errors(
            (label, self.recogniser.text_of(search(frames)[0] if search else decode_greedy(frames)))
            for frames, label in self.lines
        )


def _frames(recogniser: LineRecogniser, sample: Sample) -> LogProbs | None:
    scanned = recogniser.scan(load_sample(sample))
    return scanned[1] if scanned else None


def unseen_samples(samples: Sequence[Sample], corpus: Sequence[str]) -> list[Sample]:
    """The samples whose labels a language model of `corpus` has not learnt by heart."""
    leaked = {sample.text for sample in samples if len(sample.text) > _LONGEST_COMMON_PHRASE}.intersection(corpus)
    return [sample for sample in samples if sample.text not in leaked]


def with_settings(decoding: Mapping[str, Any], path: Path) -> dict[str, Any]:
    """The decoding settings, under those of a YAML file."""
    from pydantic import TypeAdapter, ValidationError

    from seqocr.core.settings import merged, read_yaml

    given = read_yaml(path)
    names = [part.name for group in (LanguageWeights, Pruning) for part in fields(group)]
    if unknown := [name for name in given if name not in names]:
        raise ConfigError(f"{path}: {unknown[0]} is no setting of the search; use {', '.join(names)}")
    with suppress(ValidationError):  # YAML takes 5e-4 for text; what is no number at all is refused below
        given = TypeAdapter(dict[str, int | float | dict[str, float] | None]).validate_python(given)
    settings = merged(decoding, given)
    if not is_decoding(settings) or settings["weight"] <= 0:
        raise ConfigError(f"{path}: a setting is no number, or is out of its range; see recipes/urdu-search.yaml")
    return settings


def describe_tuning(decoding: Mapping[str, Any]) -> str:
    """What `tune` found, for the log."""
    return (
        "validation CER {val_cer_greedy:.2%} greedy, {val_cer_beam:.2%} with weight {weight} and bonus {bonus}; "
        "the default decoder is {decoder}".format(**decoding)
    )


def lightest_good_weight(errors: Mapping[tuple[float, float], int]) -> float:
    """The least weight that makes nearly the fewest errors. `errors` is by weight and bonus."""
    fewest = min(errors.values())
    return min(weight for (weight, _), count in errors.items() if count <= _NEAR_TIE * fewest)


def tune(
    recogniser: LineRecogniser,
    language: LanguageModel,
    untuned: Mapping[str, Any],
    samples: Sequence[Sample],
    jobs: int,
    keep_weights: bool = False,
) -> dict[str, Any]:
    """The settings with the best weights, and the beam as default decoder only if it beats the greedy one."""
    samples = samples[:: len(samples) // _MOST_TUNING_LINES + 1]
    scans = zip(ordered_map(partial(_frames, recogniser), samples, jobs), samples, strict=True)
    lines = [(frames, tidy(sample.text)) for frames, sample in scans if frames is not None]
    count_errors = _ErrorCounter(recogniser, language, untuned, lines)
    errors: dict[tuple[float, float], int] = {}

    def try_out(weights: Sequence[float], ratios: Sequence[float]) -> None:
        grid = [(weight, round(weight * ratio, 3)) for weight in weights for ratio in ratios]
        errors.update(zip(grid, ordered_map(count_errors, grid, jobs, chunk=1), strict=True))

    if keep_weights:
        weight = untuned["weight"]
        try_out([weight], [untuned["bonus"] / weight])
    else:
        try_out(_WEIGHTS, _BONUS_PER_WEIGHT[:1])
        weight = lightest_good_weight(errors)
        try_out([weight], _BONUS_PER_WEIGHT[1:])
    _, bonus = min((pair for pair in errors if pair[0] == weight), key=errors.__getitem__)
    greedy = count_errors(None)
    fewest = errors[weight, bonus]
    characters = max(sum(len(label) for _, label in lines), 1)
    tuned = {**untuned, "weight": weight, "bonus": bonus}
    calibration = calibrate(recogniser, beam_search(recogniser.spec, language, tuned), lines)
    return {
        **tuned,
        "decoder": "beam" if fewest < greedy else "greedy",
        "calibration": calibration or untuned.get("calibration", []),
        "val_cer_greedy": greedy / characters,
        "val_cer_beam": fewest / characters,
    }
