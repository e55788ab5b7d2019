"""`seqocr eval`."""

import json
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Option

from seqocr.cli import options
from seqocr.cli.console import print_json, print_table, progress
from seqocr.core.processes import usable_cores

_MODEL_HELP = f"{options.MODEL_HELP} Several of one language are compared. [default: those that `read` takes]"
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

    systems = summary.get("compared", [summary])

    def print_measures(counts: str, measures: dict[str, str]) -> None:
        note = ", look-alikes folded" if summary["folded"] else ""
        print(f"{counts}, {' and '.join(dict.fromkeys(system['decoder'] for system in systems))} decoder")
        header = [["", *(system["model"] for system in systems)]] if systems[1:] else []
        rows = [[name + note, *(percent(system[key]) for system in systems)] for key, name in measures.items()]
        print_table(header + rows)

    if summary["unit"] == "line":
        print_measures("{lines} lines, {characters} characters".format(**summary), _LINE_MEASURES)
    if "pages" in summary:
        gap = "\n" if summary["unit"] == "line" else ""
        counts = "{pages} whole page(s), {page_characters} characters, {found_lines} lines found for {true_lines}"
        print_measures(gap + counts.format(**summary), _PAGE_MEASURES)
    for system in systems[1:]:
        print(f"{system['model']} against {summary['model']}: p = {system['p_against_first']:.3f}")


def evaluate(
    data: options.Data,
    models: Annotated[list[str] | None, Option("--model", "-m", metavar="MODEL", help=_MODEL_HELP)] = None,
    decoder: options.Decoder = None,
    as_json: options.Json = False,
    report: Annotated[
        Path | None, Option(metavar="FILE.html", help="Write the worst lines, pages and confusions.")
    ] = None,
    details: Annotated[Path | None, Option(metavar="FILE.jsonl", help="Write each line's reading and errors.")] = None,
    fold: Annotated[bool, Option("--fold", help="Score with look-alike letters and marks folded.")] = False,
    layout: Annotated[Literal["auto", "line", "page"], Option(help=_LAYOUT_HELP, show_default=False)] = "auto",
    polarity: options.Polarity = "auto",
    jobs: options.Jobs = None,
    encoding: options.Encoding = None,
    label_order: options.LabelOrder = None,
) -> None:
    """Score models on labelled lines or pages."""
    from seqocr.core.files import atomic_writer, encode_text
    from seqocr.evaluation import run
    from seqocr.evaluation.report import evaluation_report

    options.check_not_inputs([report, details], [*data, *map(Path, models or ())])
    chosen = run.EvalOptions(
        decoder, layout, polarity, fold, encoding, label_order or "logical", jobs or usable_cores()
    )
    with ExitStack() as stack:  # the files are opened first, to fail before the work
        html, rows = (stack.enter_context(atomic_writer(path)) if path else None for path in (report, details))
        evaluations = run.evaluate(data, models, chosen, progress)
        if html:
            html.write(encode_text(evaluation_report(*evaluations[0])))
        if rows:
            for row in (row for evaluation in evaluations for row in evaluation.details()):
                rows.write(encode_text(json.dumps(row, ensure_ascii=False) + "\n"))
    (print_json if as_json else _print)(evaluations[0].summary)
