"""`seqocr compare`."""

import logging
from pathlib import Path
from typing import Annotated

from typer import Option

from seqocr.cli import options
from seqocr.cli.console import print_table

log = logging.getLogger(__name__)

_SYSTEM_HELP = "INPUT+ENCODER, such as pixels+blstm; repeatable. [default: the paper's four inputs under the MDLSTM]"


def compare(
    data: options.TrainData = None,
    val: options.Val = None,
    test: Annotated[list[Path] | None, Option(metavar="DATA", help="The lines to compare on.")] = None,
    system: Annotated[list[str] | None, Option(help=_SYSTEM_HELP)] = None,
    output: options.RunFolder = Path("checkpoints/compare"),
    config: options.Config = None,
    max_minutes: Annotated[float | None, Option(help="The training time of each system.")] = None,
    epochs: options.Epochs = None,
    steps: options.Steps = None,
    batch_size: options.BatchSize = None,
    window: options.Window = None,
    zones: options.Zones = None,
    seed: options.Seed = None,
    seeds: Annotated[int | None, Option(min=1, help="Train each system from so many seeds. [default: 1]")] = None,
    device: options.TrainDevice = None,
    encoding: options.Encoding = None,
) -> None:
    """Compare features with raw pixels on one split and budget. Run it again to go on after a break."""
    from seqocr.core.files import write_atomically
    from seqocr.core.settings import validated
    from seqocr.evaluation.comparison import comparison_csv, comparison_report, comparison_rows, comparison_table
    from seqocr.training.lines.compare import CompareConfig, compare_systems
    from seqocr.training.signals import stopping_on_signals

    settings = options.over_config(
        config,
        data=data,
        val=val,
        test=test,
        systems=system,
        max_minutes=max_minutes,
        epochs=epochs,
        steps=steps,
        batch_size=batch_size,
        image={"window": window, "zones": zones},
        seed=seed,
        seeds=seeds,
        device=device,
        encoding=encoding,
    )
    chosen = validated(CompareConfig, settings, config or "options")
    with stopping_on_signals("the same command goes on"):
        trials = compare_systems(chosen, output)
    rows = comparison_rows(trials)
    print_table(comparison_table(rows))
    write_atomically(output / "comparison.csv", comparison_csv(rows))
    write_atomically(output / "comparison.html", comparison_report(trials, rows, chosen.budget))
    log.info("wrote %s and comparison.csv", output / "comparison.html")
