"""Who may use the server. Every request passes here first, and is refused before its body is read."""

import hashlib
import hmac
import ipaddress
import secrets
import socket
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import quote, urlsplit

from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import HTMLResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from seqocr.errors import ConfigError
from seqocr.proofreading.problems import refusal

MOST_UPLOAD_BYTES = 10**9
_FORM_WRAPPING_BYTES = 10**4
_MOST_JSON_BYTES = 10**6
_UPLOAD_PATHS = ("/api/read", "/api/documents", "/api/book/cover")
_LOCKED_PAGE = Path(__file__).parent / "static" / "locked.html"
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "private, no-cache",
}
_STYLED_ALONE = {"Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'"}


def _address(name: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(name)
    except ValueError:
        return None


def _is_loopback(name: str) -> bool:
    address = _address(name)
    return address.is_loopback if address else name == "localhost"


def _same(first: str, second: str) -> bool:
    return hmac.compare_digest(first.encode(errors="replace"), second.encode(errors="replace"))


@dataclass
class Access:
    token: str
    host: str
    port: int
    names: frozenset[str]
    _launch_keys: set[str] = field(default_factory=set)

    @classmethod
    def of(cls, token: str | None, host: str, port: int, other_names: Sequence[str]) -> "Access":
        if token is not None and not (token and token.isascii() and token.isprintable() and " " not in token):
            raise ConfigError("--token: cannot be sent in a header; give ASCII letters, digits and signs, no spaces")
        names = [host, *other_names] if _is_loopback(host) else [host, socket.gethostname(), *other_names]
        return cls(token or secrets.token_urlsafe(24), host, port, frozenset(name.lower() for name in names))

    @property
    def is_local(self) -> bool:
        return _is_loopback(self.host)

    @property
    def cookie_name(self) -> str:
        """Browsers share cookies among a host's ports, and two projects may be open at once."""
        return f"seqocr-{self.port}"

    @property
    def cookie(self) -> str:
        return hashlib.sha256(self.token.encode()).hexdigest()

    def link(self, key: str | None = None) -> str:
        """The address that lets a browser in, with the token or a launch key."""
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(self.host, self.host)
        return f"http://{f'[{host}]' if ':' in host else host}:{self.port}/?token={quote(key or self.token, safe='')}"

    def launch_link(self) -> str:
        """A link that works once. Other users of the machine can read a browser's command line."""
        key = secrets.token_urlsafe(24)
        self._launch_keys.add(key)
        return self.link(key)

    def opens(self, key: str) -> bool:
        """Whether a link's key is right. A launch key is spent by this."""
        spent = {known for known in self._launch_keys if _same(known, key)}
        self._launch_keys -= spent
        return bool(spent) or _same(key, self.token)

    def admits(self, authorization: str, cookie: str) -> bool:
        scheme, _, credentials = authorization.partition(" ")
        return (scheme.lower() == "bearer" and _same(credentials.strip(), self.token)) or _same(cookie, self.cookie)

    def answers_to(self, host_header: str) -> bool:
        """A foreign site can point a name of its own at this machine, but not an address. A tunnel may change ports."""
        try:
            parts = urlsplit(f"//{host_header}")
        except ValueError:
            return False
        if parts.netloc != host_header or "@" in host_header or not (name := parts.hostname):
            return False
        return name in self.names or _is_loopback(name) or (not self.is_local and _address(name) is not None)


def _body_limit(request: Request) -> tuple[int, str]:
    """The most bytes, and what to say of more."""
    if request.scope["path"] in _UPLOAD_PATHS:
        cause = f"the upload is past the limit of {MOST_UPLOAD_BYTES / 1e9:g} GB; split the file"
        return MOST_UPLOAD_BYTES + _FORM_WRAPPING_BYTES, cause
    return _MOST_JSON_BYTES, f"the request is past the limit of {_MOST_JSON_BYTES / 1e6:g} MB; send less"


def _is_from_elsewhere(request: Request) -> bool:
    """Whether another site's page made the request. A link from one may still be followed."""
    headers = request.headers
    if "origin" in headers:
        return headers["origin"].lower() not in (
            f"{scheme}://{headers['host'].lower()}" for scheme in ("http", "https")
        )
    return headers.get("sec-fetch-site") in ("cross-site", "same-site") and request.scope["path"] != "/"


class Guard:
    def __init__(self, app: ASGIApp, access: Access, project_id: str) -> None:
        self._app = app
        self._access = access
        self._project_id = project_id

    def _unauthorised(self, request: Request) -> Response:
        if request.scope["path"] == "/":
            response: Response = HTMLResponse(_LOCKED_PAGE.read_text("utf-8"), 401, _STYLED_ALONE)
        else:
            response = refusal(401, "the token is missing or wrong; send `Authorization: Bearer TOKEN`")
        response.headers["WWW-Authenticate"] = "Bearer"
        return response

    def _entry(self) -> Response:
        """Swap the link's token for a cookie, which also takes it out of the address bar."""
        response = RedirectResponse("/", 303)
        response.set_cookie(self._access.cookie_name, self._access.cookie, httponly=True, samesite="lax")
        return response

    def _own_answer(self, request: Request) -> Response | None:
        """None if the request may go on to its route."""
        access, headers = self._access, request.headers
        if not access.answers_to(headers.get("host", "")):
            return refusal(403, "the Host header is foreign; use the printed link, or start with --allow-host NAME")
        if _is_from_elsewhere(request):
            return refusal(403, "the request has a foreign Origin; only the server's own page may call it")
        if request.scope["path"] == "/" and access.opens(request.query_params.get("token", "")):
            return self._entry()
        if not access.admits(headers.get("authorization", ""), request.cookies.get(access.cookie_name, "")):
            return self._unauthorised(request)
        if headers.get("seqocr-project", self._project_id) != self._project_id:
            return refusal(412, "This address now serves another project. Start this one again, or reload.")
        limit, cause = _body_limit(request)
        return refusal(413, cause) if int(headers.get("content-length", 0)) > limit else None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return
        request = Request(scope)
        room, cause = _body_limit(request)

        async def receive_within_limit() -> Message:  # a chunked body does not state its length
            nonlocal room
            message = await receive()
            room -= len(message.get("body", b""))
            if room < 0:
                raise HTTPException(413, cause)
            return message

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        await (self._own_answer(request) or self._app)(scope, receive_within_limit, send_with_headers)
