"""The port on which a web application answers until Ctrl-C, be it a book or the start page."""

import asyncio
import mimetypes
import signal
import socket
from contextlib import suppress

import uvicorn
from starlette.types import ASGIApp

from seqocr.errors import ConfigError

_USUAL_PORT = 8765
_GRACE_SECONDS = 3
# Windows takes these from its registry, where they are often wrong, and browsers then refuse the files.
_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml", ".json": "application/json"}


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


class Server(uvicorn.Server):
    def __init__(self, app: ASGIApp, listener: socket.socket) -> None:
        for suffix, kind in _TYPES.items():
            mimetypes.add_type(kind, suffix)
        # Connections inherit this. Without it, each answer's body would wait 40 ms for its header to be acknowledged.
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        config = uvicorn.Config(
            app,
            log_level="error",
            access_log=False,
            lifespan="off",  # FastAPI would start exporting telemetry there, if the environment named a collector
            ws="none",
            proxy_headers=False,
            timeout_graceful_shutdown=_GRACE_SECONDS,
        )
        super().__init__(config)
        self._listener = listener

    def answer(self) -> None:
        """Until it is stopped."""
        # Windows' usual loop stops accepting for good when one client hangs up early.
        with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
            runner.run(self.serve([self._listener]))

    def answer_until_interrupted(self) -> None:
        """For the main thread, in which Ctrl-C or SIGTERM also stops it."""
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # uvicorn raises its signal again once it has stopped
        with suppress(KeyboardInterrupt):
            self.answer()

    def stop(self) -> None:
        self.should_exit = True
