"""`seqocr finder`."""

import time
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from seqocr.cli import options

app = typer.Typer(help="Teach the line finder a collection's layout.", no_args_is_help=True, rich_markup_mode=None)


@app.command()
def train(
    data: Annotated[
        list[Path] | None, Argument(metavar="PAGES...", help="PAGE or ALTO files beside their images, or folders.")
    ] = None,
    val: options.Val = None,
    output: options.RunFolder = Path("checkpoints/finder"),
    config: options.Config = None,
    start_from: options.StartFrom = None,
    resume: options.Resume = False,
    max_minutes: options.MaxMinutes = None,
    epochs: options.Epochs = None,
    steps: Annotated[int | None, Option(min=1, help="Batches to train on, in place of --epochs.")] = None,
    seed: options.Seed = None,
    device: options.TrainDevice = None,
    devices: Annotated[int | None, Option(min=1, help="GPUs, or CPU processes, on each machine. [default: 1]")] = None,
    nodes: Annotated[int | None, Option(min=1, help="Machines. [default: 1]")] = None,
    encoding: options.Encoding = None,
) -> None:
    """Train a line finder, or fine-tune one with --from finder, and print the best model's path."""
    started = time.monotonic()
    from seqocr.training.finder.train import train_finder

    settings = options.over_config(
        config,
        **{"from": start_from},
        data=data,
        val=val,
        max_minutes=max_minutes,
        epochs=epochs,
        steps=steps,
        seed=seed,
        device=device,
        devices=devices,
        nodes=nodes,
        encoding=encoding,
    )
    print(train_finder(settings, config or "options", output, resume, started))
