"""The `seqocr` command. Commands import what they need when they run, so that `--help` is quick."""

import io
import logging
import os
import sys
import warnings
from collections.abc import Callable
from typing import Annotated

import typer

from seqocr import __version__
from seqocr.cli import chars, check, evaluate, read, serve, synth, train
from seqocr.cli.console import start_logging
from seqocr.errors import SeqocrError

_TRAIN_EXTRA = {"torch", "torchvision", "lightning", "albumentations", "onnx", "safetensors", "pydantic", "yaml"}
_TRAIN_EXTRA |= {"filelock", "uharfbuzz", "freetype", "matplotlib", "sklearn", "skimage", "pywt", "numba"}

app = typer.Typer(
    help="Read Urdu Nastaliq and Tifinagh, and train recognisers of your own.",
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
_COMMANDS: dict[str, Callable[..., None]] = {
    "read": read.read,
    "serve": serve.serve,
    "models": check.models,
    "check": check.check,
    "train": train.train,
    "eval": evaluate.evaluate,
    "synth": synth.synth,
    "lm": train.lm,
    "features": check.features,
    "compare": train.compare,
    "doctor": check.doctor,
}
for name, command in _COMMANDS.items():
    app.command(name)(command)
app.add_typer(chars.app, name="chars")
app.add_typer(train.finder, name="finder")
app.add_typer(train.layout, name="layout")


@app.callback(invoke_without_command=True)
def _options(version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False) -> None:
    if version:
        print(__version__)
        raise typer.Exit


def _fail(message: str) -> None:
    logging.getLogger("seqocr").error("%s", message)
    sys.exit(1)


def main(arguments: list[str] | None = None) -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # NumPy's threads would only spin beside ours
    start_logging()
    warnings.filterwarnings("ignore", module="PIL")  # we have limits and messages of our own
    try:
        try:
            app(arguments, prog_name="seqocr")
        finally:
            sys.stdout.flush()
    except SeqocrError as error:
        _fail(str(error))
    except ModuleNotFoundError as error:
        if (error.name or "").partition(".")[0] not in _TRAIN_EXTRA:
            raise
        _fail(f'this command needs {error.name}; in the seqocr folder, run: pip install ".[train]"')
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # or Python tries the same flush on its way out
        if isinstance(error, BrokenPipeError):
            sys.exit(1)
        _fail(f"{error.filename or 'output'}: {error.strerror or error}; check the path and the free space")
