"""`seqocr read`."""

import os
import re
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Argument, BadParameter, Exit, Option

from seqocr.cli import options
from seqocr.cli.console import progress
from seqocr.cores import usable_cores
from seqocr.errors import SeqocrError

if TYPE_CHECKING:
    from seqocr.reader import Reader

_OUTPUT_HELP = "A file, or a folder (one that exists, or a name that ends in /) for one file an input."


def _render(reader: "Reader", format_name: str, how: dict[str, Any], source: str) -> str:
    from seqocr.formats import FORMATS

    return FORMATS[format_name].render(reader.read(source, **how))


def _shard(text: str) -> slice:
    match = re.fullmatch(r"(\d+)/(\d+)", text)
    if not match or not 1 <= int(match[1]) <= int(match[2]):
        raise BadParameter("write I/N, with I from 1 to N", param_hint="--shard")
    return slice(int(match[1]) - 1, None, int(match[2]))


def read(
    paths: Annotated[list[str], Argument(metavar="PATH...", help="Images, or folders of them.")],
    model: options.Model,
    layout: Annotated[Literal["auto", "line"], Option(help="What an image holds.")] = "auto",
    decoder: options.Decoder = None,
    format_name: Annotated[
        Literal["text", "jsonl"] | None, Option("--format", "-f", help="[default: by the extension of -o, or text]")
    ] = None,
    output: Annotated[str | None, Option("--output", "-o", metavar="OUT", help=_OUTPUT_HELP)] = None,
    alternatives: Annotated[int, Option("--n-best", min=0, max=10, help="List this many readings, in jsonl.")] = 0,
    polarity: options.Polarity = "auto",
    resume: Annotated[bool, Option("--resume", help="Skip inputs that the output folder has results for.")] = False,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace results in the output folder.")] = False,
    shard: Annotated[str, Option(metavar="I/N", help="Read only every Nth input, from the Ith.")] = "1/1",
    jobs: options.Jobs = None,
    device: Annotated[Literal["cpu", "cuda"], Option(help="Where the network runs.")] = "cpu",
) -> None:
    """Read the text in images."""
    from seqocr.formats import FORMATS, format_for
    from seqocr.jobs import Attempt, Delivery, find_inputs, output_names
    from seqocr.parallel import ordered_map
    from seqocr.reader import Reader

    reader, part, inputs = Reader(model, decoder, device), _shard(shard), find_inputs(paths)
    target = Path(output) if output and output != "-" else None
    folder = target if target and (target.is_dir() or str(output).endswith(("/", os.sep))) else None
    chosen = format_name or format_for(target.suffix if target and not folder else "")
    names = output_names(inputs, FORMATS[chosen].suffixes[0])[part] if folder else []
    inputs = inputs[part]
    if folder and not overwrite:
        fresh = [not (folder / name).exists() for name in names]
        if not resume and not all(fresh):
            raise SeqocrError(f"{folder}: holds earlier results; add --resume to keep them, or --overwrite")
        inputs, names = ([item for item, keep in zip(items, fresh, strict=True) if keep] for items in (inputs, names))
    elif resume:
        raise SeqocrError("--resume needs a folder of results; give -o DIR/, without --overwrite")
    elif target and target.is_file() and any(os.path.exists(path) and target.samefile(path) for path in inputs):
        raise SeqocrError(f"{target}: is also an input; choose another -o")
    work = Attempt(
        partial(_render, reader, chosen, {"layout": layout, "polarity": polarity, "alternatives": alternatives})
    )
    processes = 1 if device == "cuda" else jobs or usable_cores()  # CUDA does not survive a fork
    outcomes, delivery = progress(ordered_map(work, inputs, processes), len(inputs), "files"), Delivery()
    if folder:
        delivery.to_files(outcomes, folder, names)
    else:
        delivery.to_stream(outcomes, target)
    raise Exit(1 if delivery.failures else 0)
