"""Score isolated characters, and report on them."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

from seqocr.datasets.characters import CharacterSet
from seqocr.evaluation.report import render
from seqocr.recognition.characters.model import Classifier

_MISTAKES = 200
_MOST_DRAWN_CLASSES = 120


class Guess(NamedTuple):
    image: Path
    label: str
    ranking: tuple[str, ...]  # the best three
    confidence: float


def guesses(classifier: Classifier, data: CharacterSet) -> list[Guess]:
    """The classifier's answer for each sample. A blank image gets none, which counts as wrong."""
    return [
        Guess(sample.image, sample.text, tuple(item.text for item in best), best[0].confidence)
        if square.any()
        else Guess(sample.image, sample.text, ("",), 0)
        for sample, square, best in zip(
            data.samples, data.glyphs.squares, classifier.ranked(data.glyphs, 3), strict=True
        )
    ]


def _confusions(found: Sequence[Guess]) -> Counter[tuple[str, str]]:
    return Counter((guess.label, guess.ranking[0]) for guess in found)


def score_characters(found: Sequence[Guess]) -> dict[str, Any]:
    """The measures of all classes together, and of each under `classes`.

    The rates of false acceptance (`far`) and rejection (`frr`), and the accuracy that counts true negatives, take each
    class against the rest and are their mean.
    """
    total = len(found)
    confusions = _confusions(found)
    labelled = Counter(guess.label for guess in found)
    predicted = Counter(guess.ranking[0] for guess in found)
    classes: dict[str, dict[str, float]] = {}
    for name, count in sorted(labelled.items()):
        right = confusions[name, name]
        accepted = predicted[name] - right
        rejected = count - right
        classes[name] = {
            "samples": count,
            "precision": right / max(predicted[name], 1),
            "recall": right / count,
            "f1": 2 * right / (count + predicted[name]),
            "far": accepted / max(total - count, 1),
            "frr": rejected / count,
            "binary_accuracy": 1 - (accepted + rejected) / total,
        }
    return {
        "samples": total,
        "accuracy": fmean(guess.label == guess.ranking[0] for guess in found),
        "top3_accuracy": fmean(guess.label in guess.ranking for guess in found),
        **{key: fmean(row[key] for row in classes.values()) for key in ("far", "frr", "binary_accuracy")},
        "classes": classes,
    }


def character_report(summary: Mapping[str, Any], found: Sequence[Guess]) -> str:
    """The page that `chars eval --report` writes."""
    wrong = sorted((guess for guess in found if guess.label != guess.ranking[0]), key=lambda guess: -guess.confidence)
    trouble = Counter(name for guess in wrong for name in (guess.label, guess.ranking[0]))
    drawn = sorted({*summary["classes"], *trouble}, key=lambda name: (-trouble[name], name))[:_MOST_DRAWN_CLASSES]
    return render(
        "characters.html",
        summary=summary,
        names=sorted(drawn),
        confusions=_confusions(found),
        mistakes=wrong[:_MISTAKES],
    )
