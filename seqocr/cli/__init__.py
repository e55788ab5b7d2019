"""The `seqocr` command. Commands import what they need when they run, so that `--help` is quick."""

import copy
import glob
import io
import logging
import os
import sys
import warnings
from collections.abc import Callable
from itertools import pairwise
from typing import Annotated

import typer

from seqocr import __version__
from seqocr.cli import chars, check, evaluate, read, serve, synth, train
from seqocr.cli.console import start_logging
from seqocr.errors import SeqocrError

_TRAIN_EXTRA = {"torch", "torchvision", "lightning", "albumentations", "onnx", "safetensors", "pydantic", "yaml"}
_TRAIN_EXTRA |= {"uharfbuzz", "freetype", "matplotlib", "sklearn", "skimage", "pywt", "numba"}

app = typer.Typer(
    help="Read Urdu Nastaliq and Tifinagh, and train recognisers of your own.",
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
_COMMANDS: dict[str, Callable[..., None]] = {
    "read": read.read,
    "app": serve.app,
    "serve": serve.serve,
    "models": check.models,
    "check": check.check,
    "train": train.train,
    "eval": evaluate.evaluate,
    "synth": synth.synth,
    "lm": train.lm,
    "export": train.export,
    "features": check.features,
    "compare": train.compare,
    "doctor": check.doctor,
}
for name, command in _COMMANDS.items():
    app.command(name)(command)
app.add_typer(chars.app, name="chars")
app.add_typer(train.finder, name="finder")
app.add_typer(train.layout, name="layout")
app.add_typer(train.router, name="router")


@app.callback(invoke_without_command=True)
def _options(version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False) -> None:
    if version:
        print(__version__)
        raise typer.Exit


def _fail(message: str) -> None:
    logging.getLogger("seqocr").error("%s", message)
    sys.exit(1)


def expand_patterns(arguments: list[str]) -> list[str]:
    """What a Unix shell would have done, and Windows' do not. `scan[1].png` stays itself if there is such a file."""
    expanded = []
    for before, argument in pairwise(["", *arguments]):
        is_pattern = before not in ("-o", "--output") and not argument.startswith("-") and not os.path.exists(argument)
        path = os.path.expanduser(argument)
        expanded += (sorted(glob.glob(path, recursive=True)) if is_pattern else []) or [path]
    return expanded


def _app_for(arguments: list[str]) -> typer.Typer:
    """Typer builds every command before it runs one, which takes longer than reading a line."""
    if not arguments or arguments[0] not in _COMMANDS:
        return app
    narrowed = copy.copy(app)
    narrowed.registered_commands = [command for command in app.registered_commands if command.name == arguments[0]]
    narrowed.registered_groups = []
    return narrowed


def main(arguments: list[str] | None = None) -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # NumPy's threads would only spin beside ours
    start_logging()
    warnings.filterwarnings("ignore", module="PIL")  # we have limits and messages of our own
    if arguments is None and sys.platform == "win32":
        arguments = expand_patterns(sys.argv[1:])
    command = _app_for(sys.argv[1:] if arguments is None else arguments)
    try:
        try:
            command(arguments, prog_name="seqocr", windows_expand_args=False)
        finally:
            sys.stdout.flush()
    except SeqocrError as error:
        _fail(str(error))
    except ModuleNotFoundError as error:
        if (error.name or "").partition(".")[0] not in _TRAIN_EXTRA:
            raise
        _fail(f'this command needs {error.name}; in the seqocr folder, run: pip install ".[train]"')
    except ImportError as error:
        if "DLL load failed" not in str(error):
            raise
        _fail(f"{error.name} cannot be loaded; install Microsoft's Visual C++ Redistributable, and try again")
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # or Python tries the same flush on its way out
        if isinstance(error, BrokenPipeError):
            sys.exit(1)
        _fail(f"{error.filename or 'output'}: {error.strerror or error}; check the path and the free space")
