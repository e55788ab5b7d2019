"""`seqocr train`."""

import time
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from seqocr.cli import options


def train(
    data: Annotated[list[Path] | None, Argument(metavar="DATA...", help=options.DATA_HELP)] = None,
    val: options.Val = None,
    output: Annotated[Path, Option("--output", "-o", metavar="DIR", help="The run's folder.")] = Path(
        "checkpoints/run"
    ),
    config: options.Config = None,
    start_from: Annotated[str | None, Option("--from", metavar="MODEL", help="Fine-tune this model.")] = None,
    resume: options.Resume = False,
    max_minutes: options.MaxMinutes = None,
    epochs: options.Epochs = None,
    seed: options.Seed = None,
    device: options.TrainDevice = None,
    encoding: options.Encoding = None,
) -> None:
    """Train or fine-tune a line recogniser, and print the best model's path."""
    started = time.monotonic()
    from seqocr.settings import merged, read_yaml
    from seqocr.training.lines import train_lines

    given = {
        "data": data or None,
        "val": val or None,
        "from": start_from,
        "max_minutes": max_minutes,
        "epochs": epochs,
        "seed": seed,
        "device": device,
        "encoding": encoding,
    }
    settings = merged(read_yaml(config) if config else {}, given)
    print(train_lines(settings, config or "options", output, resume, started))
