"""Look at data before training: a dataset's contents, its probable label errors, augmentation and features."""

import hashlib
import io
import math
import statistics
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from PIL import Image

from seqocr.core.imaging.codec import png_bytes
from seqocr.core.imaging.ink import Grey
from seqocr.core.problems import Problems
from seqocr.core.text.bidi import Direction
from seqocr.core.text.normalise import fold_look_alikes, normalisations_needed, normalise_label
from seqocr.datasets.lines import Example, Unusable, as_line, load_line
from seqocr.datasets.readers import count_backwards
from seqocr.datasets.sample import Sample, load_sample
from seqocr.errors import ImageError
from seqocr.recognition.decoding.paths import decode_greedy, force_align
from seqocr.recognition.features.windows import Matrix
from seqocr.recognition.lines.recogniser import LineRecogniser
from seqocr.recognition.lines.spec import LineSpec, frame_text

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


def survey_lines(measured: Sequence[Measured], spec: LineSpec, problems: Problems) -> dict[str, Any]:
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
    from seqocr.datasets.augment import Augmenter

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


@dataclass(frozen=True)
class Suspect:
    image: str
    label: str
    reading: str
    doubt: float


def doubt_label(recogniser: LineRecogniser, sample: Sample) -> Suspect | None:
    """The sample as a suspect; None where there is no doubt, or where the survey has already named it.

    Doubt is the log of how much likelier the model's own path is than the label's, over the root of its length.
    A line that is merely hard has no likely path, so it scores low.
    """
    try:
        scanned = recogniser.scan(load_sample(sample))
    except ImageError:
        return None
    labels = recogniser.alphabet.encode(frame_text(sample.text, recogniser.spec))
    forced = force_align(scanned[1], labels) if scanned else None
    if scanned is None or forced is None:
        return None
    free = decode_greedy(scanned[1])
    if free.labels == labels:
        return None
    doubt = (free.score - forced.score) / math.sqrt(len(labels) + 1)
    return Suspect(sample.name, sample.text, recogniser.text_of(free), round(doubt, 3))


def matrix_file(matrix: Matrix, names: Sequence[str], as_csv: bool) -> bytes:
    """A row for each window, in reading order. In `.npy` the names are those of a structured array."""
    stream = io.BytesIO()
    if as_csv:
        np.savetxt(stream, matrix.T, fmt="%.7g", delimiter=",", header=",".join(names), comments="")
    else:
        np.save(stream, np.ascontiguousarray(matrix.T).view([(name, np.float32) for name in names])[:, 0])
    return stream.getvalue()


def matrix_picture(pixels: Grey, matrix: Matrix, names: Sequence[str], direction: Direction) -> bytes:
    """A PNG. Each feature is scaled to its own range, and each window lies under its part of the line."""
    from matplotlib.figure import Figure

    heights = (max(10 * len(pixels) / pixels.shape[1], 0.3), 0.17 * len(names))
    figure = Figure(figsize=(12, min(heights[0], 4) + heights[1] + 0.6), layout="constrained")
    line, heat = figure.subplots(2, 1, height_ratios=(min(heights[0], 4), heights[1]))
    line.imshow(pixels, cmap="gray_r", aspect="auto")
    line.set_axis_off()
    scaled = (matrix - matrix.min(axis=1, keepdims=True)) / np.maximum(np.ptp(matrix, axis=1, keepdims=True), 1e-9)
    heat.imshow(scaled, aspect="auto", interpolation="nearest")
    heat.set_yticks(range(len(names)), names, fontsize=8)
    heat.set_xlabel("window")
    heat.xaxis.set_inverted(direction == "rtl")
    stream = io.BytesIO()
    figure.savefig(stream, format="png", dpi=110)
    return stream.getvalue()
