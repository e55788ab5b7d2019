"""Read a dataset's lines, and give the error rates of readings against their labels."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from pathlib import Path

from rapidfuzz.distance import Levenshtein

from seqocr.core.geometry.shapes import Points
from seqocr.core.imaging.ink import Picture, Polarity
from seqocr.core.problems import UNREADABLE, Problems
from seqocr.core.processes import ordered_map
from seqocr.core.text.normalise import fold_look_alikes, tidy
from seqocr.datasets.sample import Sample, load_sample, locate_line
from seqocr.errors import ImageError
from seqocr.formats.annotations import Polyline
from seqocr.reader import Reader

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
        """The edit distance in code points."""
        return Levenshtein.distance(self.reference, self.hypothesis)

    @property
    def word_errors(self) -> int:
        """The edit distance in words."""
        return Levenshtein.distance(self.reference.split(), self.hypothesis.split())


def total_errors(pairs: Iterable[tuple[str, str]]) -> int:
    """The summed edit distance between each label and its reading."""
    return sum(Levenshtein.distance(*pair) for pair in pairs)


def character_error_rate(readings: Sequence[Reading]) -> float:
    """All errors over the length of all labels."""
    errors = total_errors((reading.reference, reading.hypothesis) for reading in readings)
    return errors / max(sum(len(reading.reference) for reading in readings), 1)


def word_error_rate(readings: Sequence[Reading]) -> float:
    """All word errors over the words of all labels."""
    errors = sum(reading.word_errors for reading in readings)
    return errors / max(sum(len(reading.reference.split()) for reading in readings), 1)


def score(readings: Sequence[Reading]) -> dict[str, float]:
    """The counts, and the rates as fractions of 1. `character_accuracy` is UTRNet's measure, which is not 1 - CER."""
    characters = sum(len(reading.reference) for reading in readings)
    accuracy = sum(
        len(reading.reference) * (1 - reading.errors / max(len(reading.reference), len(reading.hypothesis), 1))
        for reading in readings
    )
    return {
        "lines": len(readings),
        "characters": characters,
        "cer": character_error_rate(readings),
        "wer": word_error_rate(readings),
        "line_accuracy": sum(reading.reference == reading.hypothesis for reading in readings) / len(readings),
        "character_accuracy": accuracy / max(characters, 1),
    }


def error_by_confidence(readings: Sequence[Reading]) -> list[dict[str, float]]:
    """The CER in each band of confidence that has readings."""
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
    """How often each (label's character, read character) occurs, with "" for one that is missing or added."""
    return Counter(
        (
            "" if edit.tag == "insert" else reading.reference[edit.src_pos],
            "" if edit.tag == "delete" else reading.hypothesis[edit.dest_pos],
        )
        for reading in readings
        for edit in Levenshtein.editops(reading.reference, reading.hypothesis)
    )


def differences(reading: Reading) -> list[tuple[bool, str, str]]:
    """The label and its reading in stretches of (whether they differ, the label's text, the text read)."""
    return [
        (tag != "equal", reading.reference[start:stop], reading.hypothesis[read_start:read_stop])
        for tag, start, stop, read_start, read_stop in Levenshtein.opcodes(
            reading.reference, reading.hypothesis
        ).as_list()
    ]


def _in_shares(points: Points, picture: Picture) -> Polyline:
    return tuple((x, y) for x, y in (points / picture.shape[1::-1]).round(5).tolist())


def _read(reader: Reader, fold: bool, polarity: Polarity, sample: Sample) -> Reading | ImageError:
    try:
        result = reader.read(load_sample(sample) if sample.outline else sample.image, layout="line", polarity=polarity)
    except ImageError as error:
        return error
    spelling = fold_look_alikes if fold else tidy
    reading = Reading(sample.image, spelling(sample.text), spelling(result.text), result.confidence)
    if sample.outline is None:
        return reading
    picture, shape, _ = locate_line(sample.outline)
    outline, baseline = (_in_shares(points, picture) for points in (shape.polygon, shape.baseline))
    return replace(reading, outline=outline, baseline=baseline, page=sample.outline.page.number)


def read_samples(
    reader: Reader,
    samples: Sequence[Sample],
    problems: Problems,
    jobs: int,
    fold: bool = False,
    polarity: Polarity = "auto",
) -> Iterator[Reading]:
    """A reading of every line that can be decoded, also those that training would skip."""
    for outcome in ordered_map(partial(_read, reader, fold, polarity), samples, jobs):
        if isinstance(outcome, ImageError):
            problems.add(UNREADABLE, str(outcome))
        else:
            yield outcome
