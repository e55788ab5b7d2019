"""The commands that make a model: `seqocr train`, `compare`, `finder`, `layout`, `router`, `lm` and `export`."""

import logging
from pathlib import Path
from typing import Annotated, Literal

import typer
from typer import Argument, Option

from seqocr.cli import options
from seqocr.cli.console import print_table
from seqocr.core.processes import usable_cores
from seqocr.errors import ConfigError
from seqocr.training.signals import stopping_on_signals

log = logging.getLogger(__name__)

_SYSTEM_HELP = "INPUT+ENCODER, such as pixels+blstm; repeatable. [default: the paper's four inputs under the MDLSTM]"
_MIX_HELP = "A shipped language model to mix it with, such as urdu-text; or none. [default: as the model does]"

finder = typer.Typer(help="Teach the line finder a collection's print.", no_args_is_help=True, rich_markup_mode=None)
router = typer.Typer(help="Teach the router to tell languages apart.", no_args_is_help=True, rich_markup_mode=None)
layout = typer.Typer(help="Teach the layout model a collection's regions.", no_args_is_help=True, rich_markup_mode=None)

Pages = Annotated[
    list[Path] | None, Argument(metavar="PAGES...", help="PAGE or ALTO files beside their images, or folders.")
]


@options.grouped
def train(
    run: options.RunOptions,
    data: options.TrainData = None,
    output: options.RunFolder = Path("checkpoints/run"),
    label_order: options.LabelOrder = None,
    kind: options.Input = None,
    encoder: Annotated[Literal["blstm", "mdlstm"] | None, Option(help="[default: blstm]")] = None,
    window: options.Window = None,
    zones: options.Zones = None,
) -> None:
    """Train or fine-tune a line recogniser, and print the best model's path."""
    image = {"input": kind, "window": window, "zones": zones}
    request = run.request(output, data=data, label_order=label_order, image=image, network={"encoder": encoder})
    with stopping_on_signals():  # also in the seconds that the import takes
        from seqocr.training.lines.train import train_lines

        model = train_lines(request)
    print(model)


@options.grouped
def compare(
    training: options.TrainingOptions,
    data: options.TrainData = None,
    val: options.Val = None,
    test: Annotated[list[Path] | None, Option(metavar="DATA", help="The lines to compare on.")] = None,
    system: Annotated[list[str] | None, Option(help=_SYSTEM_HELP)] = None,
    output: options.RunFolder = Path("checkpoints/compare"),
    window: options.Window = None,
    zones: options.Zones = None,
    seeds: Annotated[int | None, Option(min=1, help="Train each system from so many seeds. [default: 1]")] = None,
) -> None:
    """Compare features with raw pixels on one split and budget. Run it again to go on after a break."""
    from seqocr.core.files import write_atomically
    from seqocr.core.settings import validated
    from seqocr.evaluation.comparison import comparison_csv, comparison_report, comparison_rows, comparison_table
    from seqocr.training.lines.compare import CompareConfig, compare_systems

    image = {"window": window, "zones": zones}
    settings = training.settings(data=data, val=val, test=test, systems=system, image=image, seeds=seeds)
    chosen = validated(CompareConfig, settings, training.source)
    with stopping_on_signals("the same command goes on"):
        trials = compare_systems(chosen, output)
    rows = comparison_rows(trials)
    print_table(comparison_table(rows))
    write_atomically(output / "comparison.csv", comparison_csv(rows))
    write_atomically(output / "comparison.html", comparison_report(trials, rows, chosen.budget))
    log.info("wrote %s and comparison.csv", output / "comparison.html")


@finder.command("train")
@options.grouped
def train_finder(
    run: options.RunOptions, data: Pages = None, output: options.RunFolder = Path("checkpoints/finder")
) -> None:
    """Train a line finder, or fine-tune one with --from finder, and print the best model's path."""
    request = run.request(output, data=data)
    with stopping_on_signals():  # also in the seconds that the import takes
        from seqocr.training import finder as training

        model = training.train_finder(request)
    print(model)


@layout.command("train")
@options.grouped
def train_layout(
    run: options.RunOptions, data: Pages = None, output: options.RunFolder = Path("checkpoints/layout")
) -> None:
    """Train a layout model, or fine-tune one with --from layout, and print the best model's path."""
    request = run.request(output, data=data)
    with stopping_on_signals():
        from seqocr.training import layout as training

        model = training.train_layout(request)
    print(model)


@router.command("train")
@options.grouped
def train_router(run: options.RunOptions, output: options.RunFolder = Path("checkpoints/router")) -> None:
    """Train a router on the pages and lines that its --config describes, and print the best model's path."""
    request = run.request(output)
    with stopping_on_signals():
        from seqocr.training import router as training

        model = training.train_router(request)
    print(model)


def lm(
    text: Annotated[list[Path], Argument(metavar="TEXT...", help="Text files, or folders of them or of labels.")],
    model: options.Model,
    val: Annotated[list[Path] | None, Option(metavar="DATA", help="Tune the weights on these lines.")] = None,
    output: Annotated[Path | None, Option("--output", "-o", metavar="FILE", help="[default: the model itself]")] = None,
    word_pairs: Annotated[
        Path | None, Option(metavar="FILE", help="Also learn from counts: two words and a number on each line.")
    ] = None,
    extras: Annotated[bool, Option("--extras", help="Also learn from made-up dates, amounts and addresses.")] = False,
    also_spelt: Annotated[
        list[str] | None, Option(metavar="USUAL=OTHER", help="Expect this spelling too, as in old books. Repeatable.")
    ] = None,
    order: Annotated[int, Option(min=2, max=12, help="The longest n-gram.")] = 6,
    public: Annotated[
        bool, Option("--public", help="The text is not private: also learn what only one or two lines have.")
    ] = False,
    mix_with: Annotated[str | None, Option(metavar="NAME", help=_MIX_HELP)] = None,
    weights: Annotated[
        Path | None, Option(metavar="YAML", help="Take the search's settings from this file; --val only calibrates.")
    ] = None,
    jobs: options.Jobs = None,
    encoding: options.Encoding = None,
) -> None:
    """Build a character language model, store it with a model, and print that model's path."""
    from seqocr.training.lines.language_model import LanguageRequest, store_language_model

    request = LanguageRequest(
        text=text,
        val=val or (),
        word_pairs=word_pairs,
        extras=extras,
        also_spelt=also_spelt or (),
        order=order,
        public=public,
        mix_with=mix_with,
        weights=weights,
        jobs=jobs or usable_cores(),
        encoding=encoding,
    )
    print(store_language_model(model, output, request))


def export(
    model: Annotated[str, Argument(metavar="MODEL", help=options.MODEL_HELP)],
    output: Annotated[Path, Option("--output", "-o", metavar="FILE.onnx", help="The graph's file.")],
    overwrite: Annotated[bool, Option("--overwrite", help="Replace that file if it is there.")] = False,
) -> None:
    """Write a line model's network as a plain ONNX graph, for other programs."""
    from seqocr.core.modelfile import ModelFile, locate
    from seqocr.recognition.lines.spec import KIND

    stored = ModelFile.open(locate(model), KIND)
    if output.is_file() and output.samefile(stored.path):
        raise ConfigError(f"{output}: is the model itself; choose another name")
    if output.is_file() and not overwrite:
        raise ConfigError(f"{output}: is there already; add --overwrite to replace it")
    from seqocr.training.lines.export import write_onnx

    write_onnx(stored, output)
    print(output)
