"""`seqocr train`."""

import time
from pathlib import Path
from typing import Annotated, Literal

from typer import Option

from seqocr.cli import options


def train(
    data: options.TrainData = None,
    val: options.Val = None,
    output: options.RunFolder = Path("checkpoints/run"),
    config: options.Config = None,
    start_from: Annotated[str | None, Option("--from", metavar="MODEL", help="Fine-tune this model.")] = None,
    resume: options.Resume = False,
    max_minutes: options.MaxMinutes = None,
    epochs: options.Epochs = None,
    kind: options.Input = None,
    encoder: Annotated[Literal["blstm", "mdlstm"] | None, Option(help="[default: blstm]")] = None,
    window: options.Window = None,
    zones: options.Zones = None,
    seed: options.Seed = None,
    device: options.TrainDevice = None,
    encoding: options.Encoding = None,
) -> None:
    """Train or fine-tune a line recogniser, and print the best model's path."""
    started = time.monotonic()
    from seqocr.training.lines import train_lines

    settings = options.over_config(
        config,
        **{"from": start_from},
        data=data,
        val=val,
        image={"input": kind, "window": window, "zones": zones},
        network={"encoder": encoder},
        max_minutes=max_minutes,
        epochs=epochs,
        seed=seed,
        device=device,
        encoding=encoding,
    )
    print(train_lines(settings, config or "options", output, resume, started))
