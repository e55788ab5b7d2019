"""What a dataset holds, what is wrong with it, and a picture of what augmentation does to it."""

import hashlib
import statistics
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from PIL import Image

from seqocr.core.imaging.codec import png_bytes
from seqocr.core.problems import Problems
from seqocr.core.text.normalise import fold_look_alikes, normalisations_needed, normalise_label
from seqocr.datasets.augment import Augmenter
from seqocr.datasets.label_order import count_backwards
from seqocr.datasets.lines import Example, Unusable, as_line, load_line
from seqocr.datasets.sample import Sample, load_sample
from seqocr.errors import ImageError
from seqocr.recognition.lines.spec import LineSpec

_SAMPLES = 6
_VARIANTS = 4
_GAP = 4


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


def augmentation_sheet(samples: Sequence[Sample], spec: LineSpec) -> bytes:
    """A PNG with each of a few lines as the network gets it, and augmented copies below it."""
    augment = Augmenter()
    step = spec.image.height + _GAP
    lines = [load_line(sample, spec) for sample in samples[:: -(-len(samples) // _SAMPLES)]]
    rows = [
        augment(line.pixels, number * _VARIANTS + variant) if variant else line.pixels
        for number, line in enumerate(lines)
        if isinstance(line, Example)
        for variant in range(_VARIANTS + 1)
    ]
    sheet = Image.new("L", (max(row.shape[1] for row in rows), len(rows) * step), 128)
    for index, row in enumerate(rows):
        sheet.paste(
            Image.fromarray(255 - row), (sheet.width - row.shape[1] if spec.direction == "rtl" else 0, index * step)
        )
    return png_bytes(sheet)
