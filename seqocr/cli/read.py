"""`seqocr read`."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Argument, Exit, Option

from seqocr.cli import options
from seqocr.cli.console import progress
from seqocr.core.processes import usable_cores
from seqocr.formats import FORMATS

if TYPE_CHECKING:
    FormatName = str
else:
    FormatName = Literal[tuple(FORMATS)]

_STATUSES = {"failed": 1, "cut_off": 4, "in_other_languages": 3}  # the first that applies; 2 is a wrong option
_PATHS_HELP = "Images, PDFs, DjVu files, videos, or folders of them; - is standard input."
_MODEL_HELP = (
    f"{options.MODEL_HELP} Repeat it for several scripts; `open` gives the shipped models that allow commercial use."
    " [default: urdu, tifinagh and arabic]"
)
_LINES_HELP = "Take the lines from this PAGE or ALTO file, or folder of them, instead of finding them."
_OUTPUT_HELP = "A file, or DIR/ for one file an input. Repeat it for several formats from one reading."
_PAGE_SIZE_HELP = "Of a Word file: a4, a5, b5, letter, or millimetres such as 140x215. [default: a4]"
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


def read(
    paths: Annotated[list[str], Argument(metavar="PATH...", help=_PATHS_HELP)],
    models: Annotated[list[str] | None, Option("--model", "-m", metavar="MODEL", help=_MODEL_HELP)] = None,
    layout: Annotated[Literal["auto", "line", "page"], Option(help="What an image holds.")] = "auto",
    decoder: options.Decoder = None,
    format_name: Annotated[
        FormatName | None, Option("--format", "-f", help="[default: by the extension of -o, or text]")
    ] = None,
    outputs: Annotated[list[str] | None, Option("--output", "-o", metavar="OUT", help=_OUTPUT_HELP)] = None,
    pages: Annotated[str | None, Option(metavar="1,4-6,9-", help="The pages of each document to read.")] = None,
    lines: Annotated[str | None, Option(metavar="XML", help=_LINES_HELP)] = None,
    overlay: Annotated[Path | None, Option(help=_OVERLAY_HELP)] = None,
    crops: Annotated[Path | None, Option(metavar="DIR", help="Save each line with a .gt.txt draft.")] = None,
    alternatives: Annotated[int, Option("--n-best", min=0, max=8, help="List this many readings, in jsonl.")] = 0,
    polarity: options.Polarity = "auto",
    words: Annotated[Path | None, Option(metavar="FILE", help="Favour the names and terms in this list.")] = None,
    language: Annotated[str | None, Option(metavar="TAG", help="Such as ur, ar or zgh. [default: guessed]")] = None,
    encoding: options.Encoding = None,
    form_feed: Annotated[bool, Option("--form-feed", help="In plain text, put a form feed between pages.")] = False,
    transliterate: Annotated[Literal["latin"] | None, Option(help="Write Tifinagh in Latin letters.")] = None,
    page_images: Annotated[
        Path | None, Option(metavar="DIR", help="Save a document's pages under the names that PAGE and ALTO give.")
    ] = None,
    reread: Annotated[bool, Option("--reread", help="For a searchable PDF, replace any text that differs.")] = False,
    title: Annotated[str | None, Option(metavar="TEXT", help="A book's title, for its title page and head.")] = None,
    author: Annotated[str | None, Option(metavar="TEXT", help="A book's author.")] = None,
    cover: Annotated[Path | None, Option(metavar="IMAGE", help="A picture for a book's cover.")] = None,
    page_size: Annotated[str | None, Option(metavar="SIZE", help=_PAGE_SIZE_HELP)] = None,
    split: Annotated[
        Literal["headings"] | None, Option(help="Write a book's chapters or articles a file each.")
    ] = None,
    resume: Annotated[bool, Option("--resume", help="Keep the results that are finished already.")] = False,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace earlier results, and read all again.")] = False,
    shard: Annotated[str, Option(metavar="I/N", help="Read only every Nth input, from the Ith.")] = "1/1",
    jobs: options.Jobs = None,
    device: Annotated[Literal["cpu", "cuda"], Option(help="Where the network runs.")] = "cpu",
) -> None:
    """Read lines, pages, PDFs and video."""
    with _loading():
        from seqocr.formats.book.edition import Edition
        from seqocr.jobs.pages import PageReader, ReadOptions, working_models
        from seqocr.jobs.plan import Request
        from seqocr.jobs.run import run_job

    sys.setswitchinterval(0.0005)  # or a network's thread waits as long for the interpreter as it then works
    opened = working_models(models, decoder, device, words or (), language, encoding)
    reader = PageReader(opened, ReadOptions(layout, polarity, alternatives, lines))
    request = Request(
        paths=paths,
        outputs=[output for output in outputs or () if output],
        format=format_name,
        pages=pages or None,
        overlay=overlay,
        crops=crops,
        reread=reread,
        resume=resume,
        overwrite=overwrite,
        shard=shard,
        form_feed=form_feed,
        transliterate=transliterate,
        page_images=page_images,
        also_read=[path for path in (words, cover) if path],
        edition=Edition.of(title, author, cover, page_size, split),
    )
    processes = 1 if device == "cuda" else jobs or usable_cores()  # CUDA does not survive a fork
    totals = run_job(reader, request, processes, progress)
    gc.freeze()  # as after loading: the compiler, for one, has come since
    raise Exit(next((status for count, status in _STATUSES.items() if getattr(totals, count)), 0))
