"""Read a dataset's lines for scoring."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from seqocr.core.geometry.shapes import Points
from seqocr.core.imaging.ink import Picture, Polarity
from seqocr.core.problems import UNREADABLE, Problems
from seqocr.core.processes import ordered_map
from seqocr.core.text.normalise import fold_look_alikes, tidy
from seqocr.datasets.sample import Sample, load_sample, locate_line
from seqocr.documents.formats.annotations import Polyline
from seqocr.errors import ImageError
from seqocr.evaluation.metrics import Reading
from seqocr.reader import Reader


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
