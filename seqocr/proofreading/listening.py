"""Open the port, say where it is, and answer until Ctrl-C."""

import asyncio
import logging
import signal
import socket
import sys
import threading
import webbrowser
from contextlib import suppress

import uvicorn

from seqocr.errors import ConfigError
from seqocr.proofreading.access import Access
from seqocr.proofreading.app import create_app
from seqocr.proofreading.workspace import Workspace

log = logging.getLogger(__name__)

_USUAL_PORT = 8765
_GRACE_SECONDS = 3


def listen(host: str, port: int | None) -> socket.socket:
    """A listening socket. Without a port, the usual one if it is free: a browser keeps edits by address."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    if port is None:
        with suppress(OSError):
            return socket.create_server((host, _USUAL_PORT), family=family)
    try:
        return socket.create_server((host, port or 0), family=family)
    except OSError as error:
        cause = (error.strerror or str(error)).partition(" (")[0]
        raise ConfigError(
            f"{host}:{port or 0}: cannot listen here ({cause}); choose another --port or --host"
        ) from None


def create_server(workspace: Workspace, access: Access, listener: socket.socket) -> uvicorn.Server:
    # Connections inherit this. Without it, each answer's body would wait 40 ms for its header to be acknowledged.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    config = uvicorn.Config(
        create_app(workspace, access),
        log_level="error",
        access_log=False,
        lifespan="off",  # FastAPI would start exporting telemetry there, if the environment named a collector
        ws="none",
        proxy_headers=False,
        timeout_graceful_shutdown=_GRACE_SECONDS,
    )
    return uvicorn.Server(config)


def serve_forever(workspace: Workspace, access: Access, listener: socket.socket, open_browser: bool) -> None:
    server = create_server(workspace, access, listener)
    if not access.is_local:
        log.warning("other machines can reach this server, and nothing is encrypted; prefer an SSH tunnel")
    log.info("serving %s at this link; Ctrl-C stops it", workspace.project.folder)
    print(access.link(), flush=True)
    if open_browser:
        threading.Thread(target=webbrowser.open, args=[access.launch_link()], daemon=True).start()
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # uvicorn raises its signal again once it has stopped
    with suppress(KeyboardInterrupt):
        if sys.platform == "win32":  # whose usual loop stops accepting for good when one client hangs up early
            with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
                runner.run(server.serve([listener]))
        else:
            server.run([listener])
