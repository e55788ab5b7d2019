"""`seqocr train` and `seqocr compare`."""

import logging
from pathlib import Path
from typing import Annotated, Literal

from typer import Option

from seqocr.cli import options
from seqocr.cli.console import print_table
from seqocr.training.signals import stopping_on_signals

log = logging.getLogger(__name__)

_SYSTEM_HELP = "INPUT+ENCODER, such as pixels+blstm; repeatable. [default: the paper's four inputs under the MDLSTM]"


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
