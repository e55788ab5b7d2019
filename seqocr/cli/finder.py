"""`seqocr finder`."""

import time
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument

from seqocr.cli import options
from seqocr.training.signals import stopping_on_signals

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
    steps: options.Steps = None,
    batch_size: options.BatchSize = None,
    seed: options.Seed = None,
    device: options.TrainDevice = None,
    devices: options.Devices = None,
    nodes: options.Nodes = None,
    encoding: options.Encoding = None,
    tensorboard: options.TensorBoard = False,
) -> None:
    """Train a line finder, or fine-tune one with --from finder, and print the best model's path."""
    started = time.monotonic()
    settings = options.over_config(
        config,
        **{"from": start_from},
        data=data,
        val=val,
        max_minutes=max_minutes,
        epochs=epochs,
        steps=steps,
        batch_size=batch_size,
        seed=seed,
        device=device,
        devices=devices,
        nodes=nodes,
        encoding=encoding,
        tensorboard=tensorboard or None,
    )
    with stopping_on_signals():  # also in the seconds that the import takes
        from seqocr.training.finder.train import train_finder

        model = train_finder(settings, config or "options", output, resume, started)
    print(model)
