"""Rank labels by how firmly a model disbelieves them."""

import math
from dataclasses import dataclass

from seqocr.datasets.sample import Sample, load_sample
from seqocr.errors import ImageError
from seqocr.recognition.decoding.paths import decode_greedy, force_align
from seqocr.recognition.lines.recogniser import LineRecogniser
from seqocr.recognition.lines.spec import frame_text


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
