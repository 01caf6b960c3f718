"""Who is let in: tokens, origins and host names. Every request passes here before any route."""

import base64
import hashlib
import ipaddress
import time
from functools import lru_cache
from urllib.parse import urlsplit

from starlette.requests import HTTPConnection, cookie_parser
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from service.contract.problems import Problem
from service.server.options import ServerOptions
from service.worker import metrics

from .replies import refusal
from .scopes import GRANTED

_ALL_SCOPES = frozenset({"read", "write"})
_latency = {method: metrics.latency.labels(method) for method in ("GET", "PUT", "PATCH", "POST", "DELETE")}
_requests = lru_cache(metrics.requests.labels)


class Gate:
    def __init__(self, app: ASGIApp, options: ServerOptions) -> None:
        self._app = app
        self._options = options
        # Comparing digests takes the same time however much of a guess is right.
        self._scopes = {_digest(token.encode()): scopes for token, scopes in options.tokens.items()}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        path = scope.get("path", "")
        if not path.startswith(("/v1/", "/metrics")):
            return await self._app(scope, receive, send)
        if path.startswith("/v1/streams/"):
            scope["path"] = scope["raw_path"].decode("latin-1")
        if scope["type"] == "http" and path != "/metrics":
            send = _measured(scope["method"], send)
        try:
            scope[GRANTED] = self._admit(scope, dict(scope["headers"]))
        except Problem as problem:
            return await refusal(HTTPConnection(scope), problem)(scope, receive, send)
        return await self._app(scope, receive, send)

    def _admit(self, scope: Scope, headers: dict[bytes, bytes]) -> frozenset[str]:
        """The scopes that the request has."""
        host = headers.get(b"host", b"").decode("latin-1").lower()
        if (origin := headers.get(b"origin")) is not None:
            _, _, site = origin.decode("latin-1").lower().partition("://")
            if not site or (site != host and _host_name(site) not in self._options.allowed_hosts):
                raise Problem(403, "pages of another origin may not use this service", field="Origin")
        if not self._scopes:
            # With no token, only the name in Host gives away a page whose DNS now points here.
            if not self._is_our_name(_host_name(host)):
                detail = "without a token the service answers only to its address; see --allow-host"
                raise Problem(403, detail, field="Host")
            return _ALL_SCOPES
        scopes = self._scopes.get(_digest(_token(scope, headers)))
        if scopes is None:
            raise Problem(401, "send a valid token: Authorization: Bearer TOKEN", field="Authorization")
        return scopes

    def _is_our_name(self, name: str) -> bool:
        if name == "localhost" or name.endswith(".localhost") or name in self._options.allowed_hosts:
            return True
        # A name with no dot, such as a container's, cannot be registered by a stranger.
        return _is_address(name) or (self._options.no_auth and "." not in name and bool(name))


def _token(scope: Scope, headers: dict[bytes, bytes]) -> bytes:
    kind, _, token = headers.get(b"authorization", b"").partition(b" ")
    if kind.lower() == b"bearer":
        return token.strip()
    # Browsers cannot set that header on a feed, and a token in the URL would reach proxies' logs.
    encoded = ""
    if scope["type"] == "websocket":
        encoded = next((offer[7:] for offer in scope["subprotocols"] if offer.startswith("bearer.")), "")
    elif scope["path"] == "/v1/events":
        encoded = cookie_parser(headers.get(b"cookie", b"").decode("latin-1")).get("lastchange_token", "")
    try:
        return base64.urlsafe_b64decode(encoded + "==")
    except ValueError:
        return b""


def _digest(token: bytes) -> bytes:
    return hashlib.sha256(token).digest()


@lru_cache(maxsize=64)
def _host_name(host: str) -> str:
    try:
        return urlsplit(f"//{host}").hostname or ""
    except ValueError:
        return ""


@lru_cache(maxsize=64)
def _is_address(name: str) -> bool:
    try:
        ipaddress.ip_address(name)
    except ValueError:
        return False
    return True


def _measured(method: str, send: Send) -> Send:
    started = time.perf_counter()

    async def measured_send(message: Message) -> None:
        if message["type"] == "http.response.start":
            _requests(message["status"]).inc()
            if method in _latency:
                _latency[method].observe(time.perf_counter() - started)
        await send(message)

    return measured_send
