"""`seqocr train`."""

import time
from pathlib import Path
from typing import Annotated, Literal

from typer import Option

from seqocr.cli import options
from seqocr.training.signals import stopping_on_signals


def train(
    data: options.TrainData = None,
    val: options.Val = None,
    label_order: options.LabelOrder = None,
    output: options.RunFolder = Path("checkpoints/run"),
    config: options.Config = None,
    start_from: options.StartFrom = None,
    resume: options.Resume = False,
    max_minutes: options.MaxMinutes = None,
    epochs: options.Epochs = None,
    steps: options.Steps = None,
    batch_size: options.BatchSize = None,
    kind: options.Input = None,
    encoder: Annotated[Literal["blstm", "mdlstm"] | None, Option(help="[default: blstm]")] = None,
    window: options.Window = None,
    zones: options.Zones = None,
    seed: options.Seed = None,
    device: options.TrainDevice = None,
    devices: options.Devices = None,
    nodes: options.Nodes = None,
    encoding: options.Encoding = None,
    tensorboard: options.TensorBoard = False,
) -> None:
    """Train or fine-tune a line recogniser, and print the best model's path."""
    started = time.monotonic()
    settings = options.over_config(
        config,
        **{"from": start_from},
        data=data,
        val=val,
        label_order=label_order,
        image={"input": kind, "window": window, "zones": zones},
        network={"encoder": encoder},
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
        from seqocr.training.lines.train import train_lines

        model = train_lines(settings, config or "options", output, resume, started)
    print(model)
