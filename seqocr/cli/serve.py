"""`seqocr serve` and `seqocr app`."""

from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from seqocr.cli import options
from seqocr.core.processes import usable_cores
from seqocr.errors import SeqocrError

_SERVE_EXTRA = ("fastapi", "uvicorn", "python_multipart")

NoBrowser = Annotated[bool, Option("--no-browser", help="Only print the link.")]


def _require_extra() -> None:
    if missing := [name for name in _SERVE_EXTRA if not find_spec(name)]:
        raise SeqocrError(f'this command needs {missing[0]}; in the seqocr folder, run: pip install ".[serve]"')


def app(
    folder: Annotated[
        Path | None, Option(file_okay=False, help="Where the books are. [default: seqocr, in your documents]")
    ] = None,
    install: Annotated[bool, Option("--install", help="Only add seqocr to Linux's applications menu.")] = False,
    no_browser: NoBrowser = False,
) -> None:
    """Open the start page, with your books, in the browser."""
    _require_extra()
    if install:
        from seqocr.app.menu import install_entry

        print(f"seqocr is in the applications menu. To take it out, delete {install_entry(folder)}")
    else:
        from seqocr.app.start import start

        start(folder, open_browser=not no_browser)


def serve(
    project: Annotated[Path, Argument(metavar="PROJECT", help="The project's folder, which is made if it is new.")],
    port: Annotated[int | None, Option(min=0, max=65535, help="[default: 8765, or a free one]")] = None,
    token: Annotated[
        str | None, Option(envvar="SEQOCR_TOKEN", help="The key that every request needs. [default: random]")
    ] = None,
    no_browser: NoBrowser = False,
    models: Annotated[
        list[str] | None,
        Option("--model", "-m", metavar="MODEL", help=f"{options.MODEL_HELP} The project remembers it. Repeatable."),
    ] = None,
    jobs: options.Jobs = None,
    host: Annotated[str, Option(help="The address to listen on; 0.0.0.0 lets other machines in.")] = "127.0.0.1",
    allow_host: Annotated[
        list[str] | None, Option(metavar="NAME", help="Another name by which browsers reach this machine. Repeatable.")
    ] = None,
    train_config: Annotated[
        Path | None, Option(metavar="YAML", exists=True, dir_okay=False, help="Training settings for teaching.")
    ] = None,
) -> None:
    """Read, proofread and teach in the browser."""
    _require_extra()
    from seqocr.proofreading.access import Access
    from seqocr.proofreading.app import serve_forever
    from seqocr.proofreading.listening import listen
    from seqocr.proofreading.workspace import open_workspace

    with listen(host, port) as listener:
        access = Access.of(token, host, listener.getsockname()[1], allow_host or [])
        with open_workspace(project, models, jobs or usable_cores(), train_config) as workspace:
            serve_forever(workspace, access, listener, open_browser=not no_browser)
