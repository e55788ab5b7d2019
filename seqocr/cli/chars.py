"""`seqocr chars`."""

import json
import logging
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Exit, Option, Typer

from seqocr.cli import options
from seqocr.cli.console import print_json, print_table, progress
from seqocr.core.processes import usable_cores
from seqocr.errors import ImageError

log = logging.getLogger(__name__)
app = Typer(help="Train, run and compare classifiers of isolated characters.", no_args_is_help=True)

_DATA_HELP = "A folder for each class, or a manifest with image, text and optionally group."
_SYSTEM_HELP = (
    "cnn, es-saady, rachidi, oujaoura or sampath; or FEATURES/CLASSIFIER, such as zoning+hu/forest. "
    "Join systems with commas for a vote."
)
_MEASURES = {"accuracy": "top-1", "top3_accuracy": "top-3", "far": "FAR", "frr": "FRR"}
_Data = Annotated[list[Path] | None, Argument(metavar="DATA...", help=_DATA_HELP)]
_Models = Annotated[
    list[str], Option("--model", "-m", metavar="MODEL", help=f"{options.MODEL_HELP} Repeat for a vote.")
]


@app.command()
@options.grouped
def train(
    run: options.RunOptions,
    data: _Data = None,
    output: options.RunFolder = Path("checkpoints/chars"),
    system: Annotated[str | None, Option(help=f"{_SYSTEM_HELP} [default: cnn]")] = None,
    backbone: Annotated[str | None, Option(help="A torchvision classifier for cnn, such as resnet18.")] = None,
) -> None:
    """Train a character model, and print its path."""
    request = run.request(output, data=data, system=system, network={"backbone": backbone})
    from seqocr.training.chars.train import train_characters

    print(train_characters(request))


@app.command()
def predict(
    paths: Annotated[list[str], Argument(metavar="PATH...", help="Images of one character each, or folders of them.")],
    models: _Models,
    format_name: Annotated[Literal["text", "jsonl"], Option("--format", "-f")] = "text",
    top: Annotated[int | None, Option(min=1, help="How many classes to list. [default: 1 in text, 3 in jsonl]")] = None,
    polarity: options.Polarity = "auto",
    jobs: options.Jobs = None,
) -> None:
    """Classify images, and print a line for each."""
    from seqocr.core.imaging.codec import IMAGE_SUFFIXES
    from seqocr.jobs.plan import find_inputs
    from seqocr.recognition.characters.model import CharacterModel, Classifier, predict_files

    classifier = Classifier([CharacterModel.open(model) for model in models])
    inputs = find_inputs(paths, IMAGE_SUFFIXES)
    count = top or (3 if format_name == "jsonl" else 1)
    failed = False
    for found in progress(
        predict_files(classifier, inputs, count, polarity, jobs or usable_cores()), len(inputs), "images"
    ):
        if isinstance(found, ImageError):
            log.error("%s", found)
            failed = True
            continue
        if not found.text:
            log.warning("%s: the image is blank, so it gets no character; check the crop", found.source)
        plain = "\t".join(item.text for item in found.alternatives)
        print(json.dumps(found.to_dict(), ensure_ascii=False) if format_name == "jsonl" else plain)
    raise Exit(1 if failed else 0)


@app.command("eval")
def evaluate(
    data: Annotated[list[Path], Argument(metavar="DATA...", help=_DATA_HELP)],
    models: _Models,
    as_json: options.Json = False,
    report: Annotated[Path | None, Option(metavar="FILE.html", help="Write the confusions and mistakes.")] = None,
    polarity: options.Polarity = "auto",
    jobs: options.Jobs = None,
    encoding: options.Encoding = None,
) -> None:
    """Score a character model."""
    from seqocr.core.files import atomic_writer, encode_text
    from seqocr.core.problems import Problems
    from seqocr.datasets.characters import load_characters
    from seqocr.evaluation.characters import character_report, guesses, score_characters
    from seqocr.recognition.characters.model import CharacterModel, Classifier

    options.check_not_inputs([report], [*data, *map(Path, models)])
    classifier = Classifier([CharacterModel.open(model) for model in models])
    problems = Problems()
    with atomic_writer(report) if report else nullcontext() as stream:  # opened first, to fail before the work
        found = guesses(
            classifier, load_characters(data, problems, encoding, jobs or usable_cores(), polarity, to_score=True)
        )
        summary = {"model": ",".join(models), "data": list(map(str, data)), **score_characters(found)}
        summary["skipped"] = problems.counts()
        if stream:
            stream.write(encode_text(character_report(summary, found)))
    if unknown := [name for name in summary["classes"] if name not in classifier.classes]:
        log.warning("the model lacks %d class(es), which score as errors: %s", len(unknown), " ".join(unknown[:20]))
    problems.report()
    if as_json:
        print_json(summary)
        return
    print(f"{summary['samples']} characters, {len(summary['classes'])} classes")
    measures = {**_MEASURES, "binary_accuracy": "accuracy with true negatives"}
    print_table([(name, f"{summary[key]:.2%}") for key, name in measures.items()])


@app.command()
@options.grouped
def compare(
    training: options.TrainingOptions,
    data: _Data = None,
    folds: Annotated[int | None, Option(min=2, help="[default: 10]")] = None,
    by_group: Annotated[bool, Option("--by-group", help="Keep each writer in one fold.")] = False,
    test: Annotated[list[Path] | None, Option(metavar="DATA", help="One test set, in place of folds.")] = None,
    system: Annotated[list[str] | None, Option(help=f"{_SYSTEM_HELP} Repeatable. [default: those five]")] = None,
    as_json: options.Json = False,
) -> None:
    """Compare systems by cross-validation."""
    from seqocr.core.settings import validated
    from seqocr.training.chars.compare import CharacterComparison, compare_characters

    settings = training.settings(data=data, folds=folds, by_group=by_group or None, test=test, systems=system)
    rows = compare_characters(validated(CharacterComparison, settings, training.source))
    if as_json:
        print_json(rows)
        return
    table = [("system", *_MEASURES.values(), "deviation", "training s", "characters/s", "MB")]
    for row in rows:
        deviation = "" if row["accuracy_deviation"] is None else f"{row['accuracy_deviation']:.2%}"
        costs = (
            f"{row['training_seconds']:.0f}",
            f"{row['characters_per_second']:.0f}",
            f"{row['model_bytes'] / 1e6:.2f}",
        )
        table.append((row["system"], *(f"{row[key]:.2%}" for key in _MEASURES), deviation, *costs))
    print_table(table)
