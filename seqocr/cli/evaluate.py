"""`seqocr eval`."""

import logging
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Option

from seqocr.cli import options
from seqocr.cli.console import print_json, print_table, progress
from seqocr.core.processes import usable_cores

log = logging.getLogger(__name__)

_MODEL_HELP = f"{options.MODEL_HELP} Repeat it for several, or give `open`. [default: those that `read` takes]"
_LAYOUT_HELP = "Score only given lines, or only whole pages. [default: whichever the labels allow]"
_LINE_MEASURES = {
    "cer": "CER",
    "wer": "WER",
    "line_accuracy": "line accuracy",
    "character_accuracy": "character accuracy (UTRNet's measure)",
}
_PAGE_MEASURES = {
    "page_cer": "page CER",
    "page_wer": "page WER",
    "line_precision": "line precision",
    "line_recall": "line recall",
    "line_order": "lines in order",
    "pages_in_order": "pages whole and in order",
    "region_recall": "regions right",
}


def _print(summary: dict[str, Any]) -> None:
    from seqocr.evaluation.report import percent

    def print_measures(counts: str, measures: dict[str, str]) -> None:
        note = ", look-alikes folded" if summary["folded"] else ""
        print(f"{counts}, {summary['decoder']} decoder")
        print_table([(name + note, percent(summary[key])) for key, name in measures.items()])

    if summary["unit"] == "line":
        print_measures("{lines} lines, {characters} characters".format(**summary), _LINE_MEASURES)
    if "pages" in summary:
        gap = "\n" if summary["unit"] == "line" else ""
        counts = "{pages} whole page(s), {page_characters} characters, {found_lines} lines found for {true_lines}"
        print_measures(gap + counts.format(**summary), _PAGE_MEASURES)


def evaluate(
    data: options.Data,
    models: Annotated[list[str] | None, Option("--model", "-m", metavar="MODEL", help=_MODEL_HELP)] = None,
    decoder: options.Decoder = None,
    as_json: options.Json = False,
    report: Annotated[
        Path | None, Option(metavar="FILE.html", help="Write the worst lines, pages and confusions.")
    ] = None,
    fold: Annotated[bool, Option("--fold", help="Score with look-alike letters and marks folded.")] = False,
    layout: Annotated[Literal["auto", "line", "page"], Option(help=_LAYOUT_HELP, show_default=False)] = "auto",
    polarity: options.Polarity = "auto",
    jobs: options.Jobs = None,
    encoding: options.Encoding = None,
    label_order: options.LabelOrder = None,
) -> None:
    """Score models on labelled lines or pages."""
    from seqocr.core.files import atomic_writer, encode_text
    from seqocr.core.problems import Problems
    from seqocr.core.text.normalise import fold_look_alikes, normalise_label, tidy
    from seqocr.datasets.readers import nothing_usable, read_truth
    from seqocr.evaluation.metrics import read_samples
    from seqocr.evaluation.pages import score_each_page
    from seqocr.evaluation.report import evaluation_report, summarise
    from seqocr.reader import Reader

    reader = Reader(models, decoder)
    problems = Problems()
    jobs = jobs or usable_cores()
    samples, pages = read_truth(data, layout, problems, encoding, label_order or "logical")
    labels = [sample.text for sample in samples] or [page.text for page in pages]
    if not fold and (odd := sum(normalise_label(label) != tidy(label) for label in labels)):
        log.warning("%d label(s) hold presentation forms or invisible marks, which score as errors; see --fold", odd)
    with atomic_writer(report) if report else nullcontext() as stream:  # opened first, to fail before the work
        readings = list(progress(read_samples(reader, samples, problems, jobs, fold, polarity), len(samples), "lines"))
        read_page = partial(reader.read, layout=layout, polarity=polarity)
        scoring = score_each_page(read_page, fold_look_alikes if fold else tidy, pages, problems, jobs)
        page_scores = list(progress(scoring, len(pages), "pages"))
        if not readings and not page_scores:
            raise nothing_usable(data[0], problems)
        summary: dict[str, Any] = {
            "model": ", ".join(models or ["default"]),
            "data": list(map(str, data)),
            "decoder": reader.decoder,
            "folded": fold,
            **summarise(readings, page_scores),
            "skipped": problems.counts(),
        }
        if stream:
            stream.write(encode_text(evaluation_report(summary, readings, page_scores)))
    problems.report()
    (print_json if as_json else _print)(summary)
