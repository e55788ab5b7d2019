"""`seqocr eval`."""

import logging
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from seqocr.cli import options
from seqocr.cli.console import print_json, print_table, progress
from seqocr.cores import usable_cores

log = logging.getLogger(__name__)

_MEASURES = {
    "cer": "CER",
    "wer": "WER",
    "line_accuracy": "line accuracy",
    "character_accuracy": "character accuracy (UTRNet's measure)",
}


def evaluate(
    data: options.Data,
    model: options.Model,
    decoder: options.Decoder = None,
    as_json: options.Json = False,
    report: Annotated[Path | None, Option(metavar="FILE.html", help="Write the worst lines and confusions.")] = None,
    fold: Annotated[bool, Option("--fold", help="Score with look-alike letters and marks folded.")] = False,
    polarity: options.Polarity = "auto",
    jobs: options.Jobs = None,
    encoding: options.Encoding = None,
) -> None:
    """Score a model on labelled lines."""
    from seqocr.datasets.readers import nothing_usable, read_dataset
    from seqocr.datasets.sample import Problems
    from seqocr.evaluation.lines import read_samples
    from seqocr.evaluation.metrics import error_by_confidence, score
    from seqocr.evaluation.report import evaluation_report
    from seqocr.files import atomic_writer, encode_text
    from seqocr.reader import Reader
    from seqocr.text.normalise import normalise_label, tidy

    reader, problems = Reader(model, decoder), Problems()
    samples = read_dataset(data, problems, encoding)
    if not fold and (odd := sum(normalise_label(sample.text) != tidy(sample.text) for sample in samples)):
        log.warning("%d label(s) hold presentation forms or invisible marks, which score as errors; see --fold", odd)
    with atomic_writer(report) if report else nullcontext() as stream:  # opened first, to fail before the work
        outcomes = read_samples(reader, samples, problems, jobs or usable_cores(), fold, polarity)
        readings = list(progress(outcomes, len(samples), "lines"))
        if not readings:
            raise nothing_usable(data[0], problems)
        summary: dict[str, Any] = {
            "model": model,
            "data": list(map(str, data)),
            "decoder": reader.decoder,
            "folded": fold,
            **score(readings),
            "by_confidence": error_by_confidence(readings),
            "skipped": problems.counts(),
        }
        if stream:
            stream.write(encode_text(evaluation_report(summary, readings)))
    problems.report()
    if as_json:
        print_json(summary)
        return
    print(f"{summary['lines']} lines, {summary['characters']} characters, {reader.decoder} decoder")
    note = ", look-alikes folded" if fold else ""
    print_table([(name + note, f"{summary[key]:.2%}") for key, name in _MEASURES.items()])
