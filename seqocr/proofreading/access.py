"""Who may use the server: the token, and the names under which it answers."""

import hashlib
import hmac
import ipaddress
import secrets
import socket
from collections.abc import Sequence
from dataclasses import dataclass, field
from urllib.parse import quote, urlsplit

from seqocr.errors import ConfigError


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
