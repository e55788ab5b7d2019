"""`seqocr read`."""

import gc
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Exit, Option

from seqocr.cli import options
from seqocr.cli.console import progress
from seqocr.cores import usable_cores
from seqocr.errors import ConfigError

_MODEL_HELP = f"{options.MODEL_HELP} [default: urdu or tifinagh, whichever fits]"
_OUTPUT_HELP = "A file, or DIR/ for one file an input."
_OVERLAY_HELP = "Draw lines, order and doubtful words: FILE.png for one page, or a folder."


@contextmanager
def _loading() -> Iterator[None]:
    """Looking for cycles among the imports, as they come and again at exit, takes longer than reading a line."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def _means_folder(output: str, several: bool) -> bool:
    if os.path.exists(output):
        return os.path.isdir(output)
    return output.endswith(("/", os.sep)) or (several and not Path(output).suffix)


def read(
    paths: Annotated[list[str], Argument(metavar="PATH...", help="Images, PDFs, videos, or folders of them.")],
    model: Annotated[str | None, Option("--model", "-m", metavar="MODEL", help=_MODEL_HELP)] = None,
    layout: Annotated[Literal["auto", "line", "page"], Option(help="What an image holds.")] = "auto",
    decoder: options.Decoder = None,
    format_name: Annotated[
        Literal["text", "jsonl", "hocr", "alto", "page", "pdf", "srt"] | None,
        Option("--format", "-f", help="[default: by the extension of -o, or text]"),
    ] = None,
    output: Annotated[str | None, Option("--output", "-o", metavar="OUT", help=_OUTPUT_HELP)] = None,
    pages: Annotated[str | None, Option(metavar="1,4-6,9-", help="The pages of each PDF or TIFF to read.")] = None,
    overlay: Annotated[Path | None, Option(help=_OVERLAY_HELP)] = None,
    crops: Annotated[Path | None, Option(metavar="DIR", help="Save each line with a .gt.txt draft.")] = None,
    alternatives: Annotated[int, Option("--n-best", min=0, max=8, help="List this many readings, in jsonl.")] = 0,
    polarity: options.Polarity = "auto",
    resume: Annotated[bool, Option("--resume", help="Skip inputs that the output folder has results for.")] = False,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace results in the output folder.")] = False,
    shard: Annotated[str, Option(metavar="I/N", help="Read only every Nth input, from the Ith.")] = "1/1",
    jobs: options.Jobs = None,
    device: Annotated[Literal["cpu", "cuda"], Option(help="Where the network runs.")] = "cpu",
) -> None:
    """Read lines, pages, PDFs and video."""
    with _loading():
        from seqocr.documents.sources import DOCUMENT_SUFFIXES, VIDEO_SUFFIXES
        from seqocr.files import check_writable
        from seqocr.formats import FORMATS, format_for
        from seqocr.jobs.inputs import find_inputs, output_stems, parse_pages, parse_shard
        from seqocr.jobs.options import ReadOptions
        from seqocr.jobs.output import OutputFolder, check_together, write_together
        from seqocr.jobs.pages import PageReader
        from seqocr.jobs.work import Job, PageWork
        from seqocr.pages.models import open_models

    reader, part = (
        PageReader(open_models(model, decoder, device), ReadOptions(layout, polarity, alternatives)),
        parse_shard(shard),
    )
    inputs = find_inputs(
        paths, VIDEO_SUFFIXES if (format_name or format_for(output or "")) == "srt" else DOCUMENT_SUFFIXES
    )
    target = Path(output) if output and output != "-" else None
    to_folder = output and target and _means_folder(output, several=inputs != paths[:1])
    chosen = format_name or format_for(target.name if target and not to_folder else "")
    folder = OutputFolder(target, FORMATS[chosen]) if target and to_folder else None
    job = Job(
        inputs[part],
        output_stems(inputs)[part] if folder or overlay or crops else inputs[part],
        parse_pages(pages) if pages else None,
    )

    for written in (target, overlay):
        if written and written.is_file() and any(os.path.exists(path) and written.samefile(path) for path in inputs):
            raise ConfigError(f"{written}: is also an input; choose another name")
    if overlay and overlay.suffix.lower() == ".png" and job.size > 1:
        raise ConfigError(f"{overlay}: can show only one page; give --overlay a folder")
    if resume and (overwrite or not folder):
        raise ConfigError("--resume needs a folder of results; give -o DIR/, without --overwrite")
    if folder:
        folder.check(job, may_hold_results=resume or overwrite)
    else:
        check_together(job, chosen, target)
    if crops:
        check_writable(crops)

    units = (unit for unit in job.units() if not (resume and folder and folder.path_for(unit).exists()))
    work = PageWork(reader, chosen, overlay, crops)
    processes = 1 if device == "cuda" else jobs or usable_cores()  # CUDA does not survive a fork
    outcomes = job.good(progress(job.run(work, units, processes), job.size, "pages"), announce_model=model is None)
    if folder:
        folder.write(outcomes)
    else:
        write_together(outcomes, FORMATS[chosen], target)
    raise Exit(1 if job.failed else 0)
