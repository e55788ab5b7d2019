"""`seqocr finder`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument

from seqocr.cli import options
from seqocr.training.signals import stopping_on_signals

app = typer.Typer(help="Teach the line finder a collection's layout.", no_args_is_help=True, rich_markup_mode=None)


@app.command()
@options.grouped
def train(
    run: options.RunOptions,
    data: Annotated[
        list[Path] | None, Argument(metavar="PAGES...", help="PAGE or ALTO files beside their images, or folders.")
    ] = None,
    output: options.RunFolder = Path("checkpoints/finder"),
) -> None:
    """Train a line finder, or fine-tune one with --from finder, and print the best model's path."""
    request = run.request(output, data=data)
    with stopping_on_signals():  # also in the seconds that the import takes
        from seqocr.training.finder.train import train_finder

        model = train_finder(request)
    print(model)
