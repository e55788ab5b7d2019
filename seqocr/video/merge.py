"""Merge several readings of one text."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from rapidfuzz.distance import Levenshtein

_LEAST_DOUBT = 0.01
_MOST_DIFFERENCE = 0.55


class Sighting(NamedTuple):
    """A text, and the confidence of each of its characters."""

    text: str
    confidences: Sequence[float]

    @property
    def doubt(self) -> float:
        return 1 - sum(self.confidences) / max(len(self.confidences), 1)


def is_same_text(first: Sighting, second: Sighting, loosely: bool = False) -> bool:
    """The surer both readings are, the less they may differ."""
    allowed = _MOST_DIFFERENCE if loosely else min(0.1 + 4 * (first.doubt + second.doubt), _MOST_DIFFERENCE)
    return Levenshtein.normalized_distance(first.text, second.text) <= allowed


def _slots(pivot: str, sighting: Sighting) -> list[str]:
    """What the sighting has before each character of the pivot, in its place, and after the last."""
    slots = [""] * (2 * len(pivot) + 1)
    for edit in Levenshtein.opcodes(pivot, sighting.text):
        own = sighting.text[edit.dest_start : edit.dest_end]
        if edit.tag == "insert":
            slots[2 * edit.src_start] += own
        elif edit.tag != "delete":
            slots[2 * edit.src_start + 1 : 2 * edit.src_end : 2] = own
    return slots


def merge_sightings(sightings: Sequence[Sighting]) -> str:
    """A vote on each character, aligned to the most central reading. Only those nearly as sure as the best count."""
    weights = [1 / (sighting.doubt + _LEAST_DOUBT) ** 6 for sighting in sightings]
    voters = list(zip(sightings, weights, strict=True))
    pivot = min(
        (sighting.text for sighting in sightings),
        key=lambda text: sum(weight * Levenshtein.distance(text, other.text) for other, weight in voters),
    )
    merged = []
    for options in zip(*(_slots(pivot, sighting) for sighting in sightings), strict=True):
        votes: dict[str, float] = defaultdict(float)
        for option, weight in zip(options, weights, strict=True):
            votes[option] += weight
        merged.append(max(votes, key=votes.__getitem__))
    return "\n".join(" ".join(line.split()) for line in "".join(merged).split("\n") if line.strip())
