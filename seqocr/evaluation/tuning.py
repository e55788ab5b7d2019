"""Tune a language model's weights on validation lines."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from seqocr.core.modelfile import is_decoding
from seqocr.core.processes import ordered_map
from seqocr.datasets.sample import Sample
from seqocr.errors import ConfigError
from seqocr.evaluation.calibration import calibrate, scanned_lines
from seqocr.evaluation.metrics import total_errors
from seqocr.recognition.decoding.beam import Pruning
from seqocr.recognition.decoding.ngrams import LanguageModel
from seqocr.recognition.decoding.paths import LogProbs, decode_greedy
from seqocr.recognition.decoding.scorers import LanguageWeights
from seqocr.recognition.lines.language import beam_search
from seqocr.recognition.lines.recogniser import LineRecogniser

_WEIGHTS = (0.2, 0.35, 0.5, 0.6, 0.75)
# A character costs about two nats, so the bonus that keeps lengths fair grows with the weight.
_BONUS_PER_WEIGHT = (2.4, 1.8, 3)
_LONGEST_COMMON_PHRASE = 20  # characters; a longer label does not recur by chance
# Validation lines hold few of the names and old spellings that a heavy weight harms, so a lighter one wins a near tie.
_NEAR_TIE = 1.01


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
    lines = scanned_lines(recogniser, samples, jobs)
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
    return {
        **tuned,
        "decoder": "beam" if fewest < greedy else "greedy",
        **calibrate(recogniser, language, tuned, lines).as_decoding(),
        "val_cer_greedy": greedy / characters,
        "val_cer_beam": fewest / characters,
    }
