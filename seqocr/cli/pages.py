"""`seqocr finder` and `seqocr layout`, which train on whole pages."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument

from seqocr.cli import options
from seqocr.training.signals import stopping_on_signals

finder = typer.Typer(help="Teach the line finder a collection's print.", no_args_is_help=True, rich_markup_mode=None)
layout = typer.Typer(help="Teach the layout model a collection's regions.", no_args_is_help=True, rich_markup_mode=None)

Pages = Annotated[
    list[Path] | None, Argument(metavar="PAGES...", help="PAGE or ALTO files beside their images, or folders.")
]


@finder.command("train")
@options.grouped
def train_finder(
    run: options.RunOptions, data: Pages = None, output: options.RunFolder = Path("checkpoints/finder")
) -> None:
    """Train a line finder, or fine-tune one with --from finder, and print the best model's path."""
    request = run.request(output, data=data)
    with stopping_on_signals():  # also in the seconds that the import takes
        from seqocr.training.finder import train

        model = train.train_finder(request)
    print(model)


@layout.command("train")
@options.grouped
def train_layout(
    run: options.RunOptions, data: Pages = None, output: options.RunFolder = Path("checkpoints/layout")
) -> None:
    """Train a layout model, or fine-tune one with --from layout, and print the best model's path."""
    request = run.request(output, data=data)
    with stopping_on_signals():
        from seqocr.training.layout import train

        model = train.train_layout(request)
    print(model)
