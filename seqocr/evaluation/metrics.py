"""Error rates of readings against labels."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import editdistance
from rapidfuzz.distance import Levenshtein

from seqocr.datasets.drawn import Polyline

_CONFIDENCE_BANDS = (0, 0.8, 0.9, 0.95, 0.98, 1.01)


@dataclass(frozen=True)
class Reading:
    """A label and what was read. If `image` is a page, `outline` and `baseline` are in shares of its sides."""

    image: Path
    reference: str
    hypothesis: str
    confidence: float
    outline: Polyline = ()
    baseline: Polyline = ()
    page: int = 1

    @property
    def errors(self) -> int:
        return int(editdistance.eval(self.reference, self.hypothesis))


def character_error_rate(readings: Sequence[Reading]) -> float:
    return sum(reading.errors for reading in readings) / max(sum(len(reading.reference) for reading in readings), 1)


def score(readings: Sequence[Reading]) -> dict[str, float]:
    """Rates are fractions of 1. `character_accuracy` is UTRNet's measure, which is not 1 - CER."""
    characters = sum(len(reading.reference) for reading in readings)
    words = [(reading.reference.split(), reading.hypothesis.split()) for reading in readings]
    accuracy = sum(
        len(reading.reference) * (1 - reading.errors / max(len(reading.reference), len(reading.hypothesis), 1))
        for reading in readings
    )
    return {
        "lines": len(readings),
        "characters": characters,
        "cer": character_error_rate(readings),
        "wer": sum(editdistance.eval(*pair) for pair in words) / max(sum(len(pair[0]) for pair in words), 1),
        "line_accuracy": sum(reading.reference == reading.hypothesis for reading in readings) / len(readings),
        "character_accuracy": accuracy / max(characters, 1),
    }


def error_by_confidence(readings: Sequence[Reading]) -> list[dict[str, float]]:
    bands = [
        (low, min(high, 1), [reading for reading in readings if low <= reading.confidence < high])
        for low, high in pairwise(_CONFIDENCE_BANDS)
    ]
    return [
        {"from": low, "to": high, "lines": len(band), "cer": character_error_rate(band)}
        for low, high, band in bands
        if band
    ]


def confusions(readings: Iterable[Reading]) -> Counter[tuple[str, str]]:
    """(label's character, read character), with "" for one that is missing or added."""
    return Counter(
        (
            "" if edit.tag == "insert" else reading.reference[edit.src_pos],
            "" if edit.tag == "delete" else reading.hypothesis[edit.dest_pos],
        )
        for reading in readings
        for edit in Levenshtein.editops(reading.reference, reading.hypothesis)
    )


def differences(reading: Reading) -> list[tuple[bool, str, str]]:
    """Stretches of (differs, label's text, read text)."""
    return [
        (tag != "equal", reading.reference[start:stop], reading.hypothesis[read_start:read_stop])
        for tag, start, stop, read_start, read_stop in Levenshtein.opcodes(
            reading.reference, reading.hypothesis
        ).as_list()
    ]
