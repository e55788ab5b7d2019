"""Score models on labelled lines or pages: what `seqocr eval` and `seqocr.evaluate` do."""

import logging
import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from seqocr.core.imaging.ink import Polarity
from seqocr.core.problems import Problems
from seqocr.core.text.normalise import fold_look_alikes, normalise_label, tidy
from seqocr.datasets.readers import LabelOrder, nothing_usable, read_truth
from seqocr.errors import ConfigError
from seqocr.evaluation.metrics import Reading, differences, read_samples
from seqocr.evaluation.pages import PageScore, score_each_page
from seqocr.evaluation.report import summarise
from seqocr.jobs.run import ProgressBar
from seqocr.pages.image import Layout
from seqocr.pages.models import ModelNames, language_of, listed_names
from seqocr.reader import Reader
from seqocr.recognition.lines.recogniser import Decoder

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class EvalOptions:
    decoder: Decoder | None = None
    layout: Layout = "auto"
    polarity: Polarity = "auto"
    fold: bool = False
    encoding: str | None = None
    label_order: LabelOrder = "logical"
    jobs: int = 1


class Evaluation(NamedTuple):
    """One system's figures, under the keys of `eval --json`, and the readings that they come from."""

    summary: dict[str, Any]
    lines: list[Reading]
    pages: list[PageScore]

    @property
    def readings(self) -> list[Reading]:
        """Those that the CER is of."""
        return self.lines or [page.reading for page in self.pages]

    def details(self) -> Iterator[dict[str, Any]]:
        """A row for each line and each page."""
        units = [*(("line", line) for line in self.lines), *(("page", page.reading) for page in self.pages)]
        for unit, reading in units:
            yield {
                "model": self.summary["model"],
                "unit": unit,
                "image": str(reading.image),
                "page": reading.page,
                "outline": [list(point) for point in reading.outline],
                "label": reading.reference,
                "text": reading.hypothesis,
                "confidence": round(reading.confidence, 4),
                "errors": reading.errors,
                "word_errors": reading.word_errors,
                "differences": [[label, text] for differs, label, text in differences(reading) if differs],
            }


def _systems(models: ModelNames) -> list[list[str]]:
    """The models together; or where several are of one language, each of those with the rest."""
    names = list(dict.fromkeys(os.fspath(name) for name in listed_names(models)))
    by_language = defaultdict(list)
    for name in names if len(names) > 1 else ():
        if language := language_of(name):
            by_language[language].append(name)
    rivalries = [own for own in by_language.values() if len(own) > 1]
    if len(rivalries) > 1:
        raise ConfigError("-m: there are rival models of more than one language; compare one language at a time")
    rivals = rivalries[0] if rivalries else []
    return [[name for name in names if name == rival or name not in rivals] for rival in rivals] or [names]


def _p_value(first: Evaluation, other: Evaluation) -> float:
    from seqocr.evaluation.significance import paired_p_value  # which one model's score need not wait for

    return paired_p_value(*(np.array([reading.errors for reading in one.readings]) for one in (first, other)))


def evaluate(
    data: Sequence[Path], models: ModelNames, options: EvalOptions, progress: ProgressBar = lambda items, *_: items
) -> list[Evaluation]:
    """One for each system. With several, the first one's summary also lists them all, under `compared`."""
    readers = {", ".join(names) or "default": Reader(names, options.decoder) for names in _systems(models)}
    problems, fold, polarity, jobs = Problems(), options.fold, options.polarity, options.jobs
    samples, pages = read_truth(data, options.layout, problems, options.encoding, options.label_order)
    labels = [sample.text for sample in samples] or [page.text for page in pages]
    if not fold and (odd := sum(normalise_label(label) != tidy(label) for label in labels)):
        log.warning("%d label(s) hold presentation forms or invisible marks, which score as errors; see --fold", odd)
    evaluations = []
    for name, reader in readers.items():
        lines = list(progress(read_samples(reader, samples, problems, jobs, fold, polarity), len(samples), "lines"))
        read_page = partial(reader.read, layout=options.layout, polarity=polarity)
        scoring = score_each_page(read_page, fold_look_alikes if fold else tidy, pages, problems, jobs)
        scores = list(progress(scoring, len(pages), "pages"))
        if not lines and not scores:
            raise nothing_usable(data[0], problems)
        summary = {"model": name, "data": list(map(str, data)), "decoder": reader.decoder, "folded": fold}
        evaluations.append(
            Evaluation({**summary, **summarise(lines, scores), "skipped": problems.counts()}, lines, scores)
        )
    first, *others = evaluations
    if len({len(one.readings) for one in evaluations}) > 1:
        raise ConfigError(f"{data[0]}: some images are past the limits of only one model; remove those named above")
    if others:
        p_values = [None, *(_p_value(first, other) for other in others)]
        first.summary["compared"] = [
            {**one.summary, "p_against_first": p} for one, p in zip(evaluations, p_values, strict=True)
        ]
    problems.report()
    return evaluations
