"""Give a line model a language model, and tune its weights on validation lines."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from seqocr.datasets.regions import load_sample
from seqocr.datasets.sample import Sample
from seqocr.decoding.beam import BeamSearch
from seqocr.decoding.greedy import LogProbs, decode_greedy
from seqocr.decoding.language import LanguageModel
from seqocr.errors import DataError
from seqocr.evaluation.metrics import total_errors
from seqocr.lines.inputs import frame_text
from seqocr.lines.recogniser import LineRecogniser
from seqocr.lines.spec import LineSpec
from seqocr.parallel import ordered_map
from seqocr.text.normalise import tidy

_NOVELTY = 0.03
UNTUNED: dict[str, Any] = {"decoder": "beam", "weight": 0.3, "bonus": 0.75, "novelty": _NOVELTY}
_WEIGHTS = (0.2, 0.35, 0.5, 0.7, 0.9)
# A character costs about two nats, so the bonus that keeps lengths fair grows with the weight.
_BONUS_PER_WEIGHT = (2.5, 1.5, 3.5)
_MOST_TUNING_LINES = 1000
_LEAST_KNOWN_SHARE = 0.7


def build_language_model(corpus: Sequence[str], source: Path, spec: LineSpec, order: int) -> LanguageModel:
    """A character model of the text in frame order, which is the order that the search meets it in."""
    letters = [char for line in corpus[:: len(corpus) // 2000 + 1] for char in line if not char.isspace()]
    known = sum(char in spec.alphabet for char in letters) / len(letters)
    if known < _LEAST_KNOWN_SHARE:
        raise DataError(
            f"{source}: only {known:.0%} of its characters are in the model's alphabet; give text in the model's script"
        )
    foreign = dict.fromkeys(map(ord, set("".join(corpus)) - set(spec.alphabet) - {" "}))
    return LanguageModel.build([frame_text(line.translate(foreign), spec) for line in corpus], order)


@dataclass(frozen=True)
class _Trial:
    recogniser: LineRecogniser
    language: LanguageModel
    lines: list[tuple[LogProbs, str]]

    def __call__(self, weights: tuple[float, float] | None) -> int:
        """The errors with these weights, or with greedy decoding."""
        search = (
            BeamSearch(self.recogniser.spec.alphabet, self.language, *weights, novelty=_NOVELTY) if weights else None
        )
        return total_errors(
            (label, self.recogniser.text_of(search(frames)[0] if search else decode_greedy(frames)))
            for frames, label in self.lines
        )


def _frames(recogniser: LineRecogniser, sample: Sample) -> LogProbs | None:
    scanned = recogniser.scan(load_sample(sample))
    return scanned[1] if scanned else None


def tune(recogniser: LineRecogniser, language: LanguageModel, samples: Sequence[Sample], jobs: int) -> dict[str, Any]:
    """The best weights, and the beam as default decoder only if it beats the greedy one."""
    samples = samples[:: len(samples) // _MOST_TUNING_LINES + 1]
    scans = zip(ordered_map(partial(_frames, recogniser), samples, jobs), samples, strict=True)
    lines = [(frames, tidy(sample.text)) for frames, sample in scans if frames is not None]
    trial = _Trial(recogniser, language, lines)
    errors: dict[tuple[float, float], int] = {}

    def best_of(weights: Sequence[float], ratios: Sequence[float]) -> tuple[float, float]:
        grid = [(weight, round(weight * ratio, 3)) for weight in weights for ratio in ratios]
        errors.update(zip(grid, ordered_map(trial, grid, jobs, chunk=1), strict=True))
        return min(errors, key=errors.__getitem__)

    weight, _ = best_of(_WEIGHTS, _BONUS_PER_WEIGHT[:1])
    weight, bonus = best_of([weight], _BONUS_PER_WEIGHT[1:])
    greedy, fewest = trial(None), errors[weight, bonus]
    characters = max(sum(len(label) for _, label in lines), 1)
    return {
        "decoder": "beam" if fewest < greedy else "greedy",
        "weight": weight,
        "bonus": bonus,
        "novelty": _NOVELTY,
        "val_cer_greedy": greedy / characters,
        "val_cer_beam": fewest / characters,
    }
