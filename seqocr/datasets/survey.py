"""What a dataset holds, and what is wrong with it."""

import hashlib
import statistics
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from seqocr.datasets.label_order import count_backwards
from seqocr.datasets.lines import Example, Unusable, as_line
from seqocr.datasets.regions import load_sample
from seqocr.datasets.sample import Problems, Sample
from seqocr.errors import ImageError
from seqocr.lines.spec import LineSpec
from seqocr.text.normalise import fold_look_alikes, normalisations_needed, normalise_label


@dataclass(frozen=True)
class Measured:
    sample: Sample
    width: int
    height: int
    digest: bytes


def measure(spec: LineSpec, sample: Sample) -> Measured | Unusable:
    """The size and digest of a sample's image, or why training would skip it."""
    try:
        grey = load_sample(sample)
    except ImageError as error:
        return Unusable.unreadable(str(error))
    line = as_line(grey, sample.text, sample.name, spec)
    return (
        Measured(sample, grey.shape[1], len(grey), hashlib.sha256(grey.tobytes()).digest())
        if isinstance(line, Example)
        else line
    )


def _spread(values: Sequence[int]) -> dict[str, float]:
    return {"min": min(values), "median": statistics.median_low(values), "max": max(values)}


def _alike(keyed: Iterable[tuple[object, str]]) -> list[list[str]]:
    """The groups of names that share a key."""
    groups = defaultdict(list)
    for key, name in keyed:
        groups[key].append(name)
    return [names for names in groups.values() if len(names) > 1]


def summarise(measured: Sequence[Measured], spec: LineSpec, problems: Problems) -> dict[str, Any]:
    """The object that `check --json` prints."""
    labels = [normalise_label(item.sample.text) for item in measured]
    alphabet = Counter("".join(labels))
    return {
        "samples": len(measured),
        "characters": alphabet.total(),
        "direction": spec.direction,
        "backwards": count_backwards(labels),
        "width": _spread([item.width for item in measured]),
        "height": _spread([item.height for item in measured]),
        "label_length": _spread([len(label) for label in labels]),
        "alphabet": dict(alphabet.most_common()),
        "look_alikes": _alike(
            (fold_look_alikes(char), char) for char in sorted(alphabet) if char.isalpha() and fold_look_alikes(char)
        ),
        "normalised": dict(Counter(step for item in measured for step in normalisations_needed(item.sample.text))),
        "duplicates": _alike((item.digest, item.sample.name) for item in measured),
        "skipped": problems.counts(),
        "problems": [message for messages in problems.by_kind.values() for message in messages],
    }
