"""`seqocr models`."""

from typing import Annotated

from typer import Argument

from seqocr.cli import options
from seqocr.cli.console import print_json


def models(
    model: Annotated[
        str | None, Argument(metavar="[MODEL]", help="Show this model's card, or how it was trained.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """List the shipped models and their terms."""
    from seqocr.core.modelfile import PRETRAINED, ModelFile, locate, shipped_names

    if model:
        if model in shipped_names() and not as_json:
            print((PRETRAINED / f"{model}.md").read_text("utf-8"), end="")
        else:
            print_json(ModelFile.open(locate(model), wanted=()).manifest)
        return
    manifests = {name: ModelFile.open(locate(name), wanted=()).manifest for name in shipped_names()}
    rows = [
        {"name": name, "kind": found["kind"], "weights": found["weights"], **found["card"]}
        for name, found in manifests.items()
    ]
    if as_json:
        print_json(rows)
        return
    for row in rows:
        print(f"{row['name']}  ({row['weights'] / 1e6:.2f} M weights)\n  {row['summary']}\n  Terms: {row['terms']}")
